//! What the Krylov methods share: the system, the stopping rule and the outcome.

use super::{Operator, Real};

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub struct Stop {
    /// Of the residual's 2-norm, relative to the right-hand side's.
    pub reduction: f64,
    pub max_iterations: usize,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    pub iterations: usize,
    pub converged: bool,
    /// CG met a direction of negative curvature, in the matrix or the preconditioner.
    pub indefinite: bool,
    /// CG's estimates of the extreme eigenvalues of the preconditioned matrix.
    pub eigenvalues: Option<[f64; 2]>,
}

/// Makes sure of `count` vectors of `size` entries.
pub(super) fn provide<T: Real>(vectors: &mut Vec<Vec<T>>, count: usize, size: usize) {
    vectors.resize_with(vectors.len().max(count), || vec![T::ZERO; size]);
}

/// A preconditioned system A x = b.
pub(super) struct System<'a, T> {
    pub matrix: &'a mut dyn Operator<T>,
    pub preconditioner: &'a mut dyn Operator<T>,
    pub b: &'a [T],
}
