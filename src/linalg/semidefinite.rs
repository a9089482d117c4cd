//! The pseudo-inverse of a symmetric positive semidefinite matrix with a known kernel.
//!
//! Rounding lets a singular matrix pass Cholesky, so the kernel is handled by structure: on each
//! connected piece just enough unknowns are pinned, and both the right-hand side and the solution
//! are projected.

use super::dense::Basis;
use super::{Cholesky, Csr, DisjointSets, Factor, NotDefinite, Operator, Real};

/// The orthonormal null vectors of one connected piece.
struct Floating {
    rows: Vec<u32>,
    kernel: Basis,
}

/// A direct solver for a matrix that may be singular.
pub struct SemidefiniteCholesky<T> {
    factor: Cholesky<T>,
    /// The rows that are not pinned, each with its place in the factor.
    free: Vec<(u32, u32)>,
    floating: Vec<Floating>,
    work: Vec<T>,
}

impl<T: Real> SemidefiniteCholesky<T> {
    /// The restrictions of the `kernel` vectors to each connected piece must span the kernel.
    pub fn new(matrix: &Csr, kernel: &[Vec<f64>]) -> Result<Self, NotDefinite> {
        let mut pinned = vec![false; matrix.row_count()];
        let mut floating = Vec::new();
        for rows in DisjointSets::of_matrix(matrix).groups() {
            let restricted =
                kernel.iter().map(|vector| rows.iter().map(|&row| vector[row as usize]).collect());
            let kernel = Basis::spanning(restricted);
            let (mut fixed, places) = (Basis::default(), Vec::from_iter(0..rows.len() as u32));
            let values_at = |place: u32| kernel.vectors.iter().map(|vector| vector[place as usize]).collect();
            for _ in &kernel.vectors {
                if let Some(place) = fixed.extend_with_best(&places, values_at) {
                    pinned[rows[place as usize] as usize] = true;
                }
            }
            if !kernel.vectors.is_empty() {
                floating.push(Floating { rows, kernel });
            }
        }
        let free: Vec<u32> = (0..pinned.len() as u32).filter(|&row| !pinned[row as usize]).collect();
        let factor = Factor::new(&matrix.principal(&free))?;
        let free = free.into_iter().zip(factor.places().iter().copied()).collect();
        let factor = Cholesky::new(&factor);
        Ok(Self { work: vec![T::ZERO; factor.work_length()], factor, free, floating })
    }

    fn project(&self, x: &mut [T]) {
        for Floating { rows, kernel } in &self.floating {
            for null in &kernel.vectors {
                let overlap: f64 =
                    rows.iter().zip(null).map(|(&row, null)| x[row as usize].wide() * null).sum();
                rows.iter().zip(null).for_each(|(&row, null)| x[row as usize] -= T::of(overlap * null));
            }
        }
    }
}

impl<T: Real> Operator<T> for SemidefiniteCholesky<T> {
    fn apply(&mut self, b: &[T], x: &mut [T]) {
        x.copy_from_slice(b);
        self.project(x);
        self.free.iter().for_each(|&(row, place)| self.work[place as usize] = x[row as usize]);
        self.factor.solve(&mut self.work);
        x.fill(T::ZERO);
        self.free.iter().for_each(|&(row, place)| x[row as usize] = self.work[place as usize]);
        self.project(x);
    }
}
