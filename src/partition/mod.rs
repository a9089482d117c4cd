//! Partitions of a mesh.
