//! The operator trait, sparse matrices, factorizations and Krylov methods.
//!
//! Everything that runs in an iteration is generic over [`Real`], because solves are bound by memory
//! and single precision moves half the bytes. Matrices are factored in double precision.

mod cg;
mod cholesky;
mod csr;
pub mod dense;
mod dilu;
mod error;
mod factor;
mod gmres;
mod graph;
mod hardware;
mod ilu;
mod iteration;
mod krylov;
pub mod lanes;
mod laplacian;
pub mod lists;
mod packed;
mod panel;
pub mod parallel;
mod real;
mod semidefinite;
mod slices;
pub mod task_log;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
pub mod vector;

pub use cg::Lanczos;
pub use cholesky::Cholesky;
pub use csr::Csr;
pub use dilu::Dilu;
pub use error::NotDefinite;
pub use factor::{Factor, Symbolic};
pub use graph::{DisjointSets, Graph, grouped};
pub use hardware::avx2;
use hardware::prefetch;
pub(crate) use hardware::{dispatch, simd};
pub use hardware::{instructions, release_free_memory};
pub use ilu::Ilu;
pub use iteration::{Norm, Outcome, Stop};
pub use krylov::{Krylov, KrylovMethod};
pub use laplacian::Laplacian;
pub use packed::Dense;
pub use real::Real;
pub use semidefinite::{Kernel, SemidefiniteCholesky, SemidefiniteSymbolic};

/// Marks an index that is absent.
pub const NONE: u32 = u32::MAX;

/// A matrix, a solver or a preconditioner. It is mutable for the sake of its scratch space.
pub trait Operator<T>: Send {
    /// Overwrites `y` with the operator's action on `x`.
    fn apply(&mut self, x: &[T], y: &mut [T]);
}

impl<T, F: FnMut(&[T], &mut [T]) + Send> Operator<T> for F {
    fn apply(&mut self, x: &[T], y: &mut [T]) {
        self(x, y);
    }
}

/// A matrix that yields its product a few rows at a time, so that callers can finish with those
/// rows while they are in cache.
pub trait Matrix<T: Real>: Send + Sync {
    /// Overwrites `out` with the rows of A x from `first` on, which are a piece of [`parallel::chunks`].
    fn product_rows(&self, x: &[T], first: usize, out: &mut [T]);

    /// y = A x
    fn product(&self, x: &[T], y: &mut [T]) {
        parallel::chunks(y, |first, y| self.product_rows(x, first, y));
    }

    /// r = b − A x
    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) {
        parallel::chunks(r, |first, r| {
            self.product_rows(x, first, r);
            simd!(r.iter_mut().zip(&b[first..]).for_each(|(r, &b)| *r = b - *r));
        });
    }
}

/// An approximate inverse S, as a multilevel cycle uses it on the way down and on the way up.
pub trait Smoother<T>: Send {
    /// x = S b
    fn solve(&mut self, b: &[T], x: &mut [T]);

    /// x += Sᵀ r
    fn correct(&mut self, r: &[T], x: &mut [T]);
}
