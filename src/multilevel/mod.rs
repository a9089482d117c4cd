//! One hierarchy of levels, geometric or algebraic, under multigrid, multilevel Schwarz and BPX.
//!
//! Each level's matrix is the Galerkin product Pᵀ A P of the one above it, and all fields share one
//! nodal interpolation P. The coarsest level is solved directly.

mod aggregation;
mod blocks;
mod cycle;
mod galerkin;
mod grid;
mod hierarchy;
mod local;
#[cfg(test)]
mod tests;
mod transfer;

pub use blocks::Blocks;
pub use cycle::{Cycle, Multilevel, Relaxation};
pub use grid::Lattice;
pub use hierarchy::{Depth, Source, System};
pub use local::{Label, LocalCycle};
