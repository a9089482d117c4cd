//! What the Krylov methods share: the system, the stopping rule and the outcome.

use super::{Operator, Real};

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub struct Stop {
    /// Of the norm, relative to its value at the start.
    pub reduction: f64,
    pub max_iterations: usize,
    pub norm: Norm,
}

/// What is to fall by the reduction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Norm {
    /// ‖r‖₂
    Residual,
    /// √(rᵀ M⁻¹ r), which stands for the energy of the error and so weighs both sides of a jump. Only for CG.
    Energy,
}

impl Stop {
    pub fn new(reduction: f64, max_iterations: usize) -> Self {
        Self { reduction, max_iterations, norm: Norm::Residual }
    }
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
