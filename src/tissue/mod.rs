//! The Bidomain problem.
