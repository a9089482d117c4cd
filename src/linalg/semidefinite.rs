//! The pseudo-inverse of a symmetric positive semidefinite matrix with a known kernel.
//!
//! Rounding lets a singular matrix pass Cholesky, so the kernel is handled by structure: on each
//! connected piece just enough unknowns are pinned, and both the right-hand side and the solution
//! are projected.

use std::sync::Arc;

use super::dense::Basis;
use super::{Cholesky, Csr, DisjointSets, Factor, NotDefinite, Operator, Real, Symbolic};

/// The orthonormal null vectors of one connected piece.
struct Floating {
    rows: Vec<u32>,
    null: Basis,
}

/// The kernel of a matrix, piece by piece.
pub struct Kernel(Vec<Floating>);

impl Kernel {
    /// The restrictions of `vectors` to each connected piece of the matrix must span its kernel.
    pub fn new(matrix: &Csr, vectors: &[Vec<f64>]) -> Self {
        let floating = DisjointSets::of_matrix(matrix).groups().into_iter().map(|rows| {
            let restricted =
                vectors.iter().map(|vector| rows.iter().map(|&row| vector[row as usize]).collect());
            Floating { null: Basis::spanning(restricted), rows }
        });
        Self(floating.filter(|piece| !piece.null.vectors.is_empty()).collect())
    }

    /// Removes from `x` its part in the kernel.
    pub fn project<T: Real>(&self, x: &mut [T]) {
        for Floating { rows, null } in &self.0 {
            for null in &null.vectors {
                let overlap: f64 =
                    rows.iter().zip(null).map(|(&row, null)| x[row as usize].wide() * null).sum();
                rows.iter().zip(null).for_each(|(&row, null)| x[row as usize] -= T::of(overlap * null));
            }
        }
    }

    /// As few rows as leave no null vector when they are held at zero.
    fn pins(&self) -> impl Iterator<Item = u32> {
        self.0.iter().flat_map(|Floating { rows, null }| {
            let (mut fixed, places) = (Basis::default(), Vec::from_iter(0..rows.len() as u32));
            let values_at = |place: u32| null.vectors.iter().map(|vector| vector[place as usize]).collect();
            null.vectors
                .iter()
                .filter_map(move |_| Some(rows[fixed.extend_with_best(&places, values_at)? as usize]))
        })
    }
}

/// The pinned rows of a matrix and the ordering of the others, which new values leave as they are.
pub struct SemidefiniteSymbolic {
    kernel: Arc<Kernel>,
    /// The rows that are not pinned.
    free: Vec<u32>,
    symbolic: Arc<Symbolic>,
}

impl SemidefiniteSymbolic {
    /// `kernel` is as in [`Kernel::new`].
    pub fn new(matrix: &Csr, kernel: &[Vec<f64>]) -> Result<Self, NotDefinite> {
        let (kernel, mut pinned) = (Kernel::new(matrix, kernel), vec![false; matrix.row_count()]);
        kernel.pins().for_each(|row| pinned[row as usize] = true);
        let free: Vec<u32> = (0..pinned.len() as u32).filter(|&row| !pinned[row as usize]).collect();
        let symbolic = Arc::new(Symbolic::new(&matrix.principal(&free))?);
        Ok(Self { kernel: Arc::new(kernel), free, symbolic })
    }

    /// Factors a matrix with the same pattern and kernel.
    pub fn factor<T: Real>(&self, matrix: &Csr) -> Result<SemidefiniteCholesky<T>, NotDefinite> {
        let factor = Factor::numeric(Arc::clone(&self.symbolic), &matrix.principal(&self.free))?;
        let free = self.free.iter().copied().zip(factor.places().iter().copied()).collect();
        let (factor, kernel) = (Cholesky::new(&factor), Arc::clone(&self.kernel));
        Ok(SemidefiniteCholesky { work: vec![T::ZERO; factor.work_length()], factor, free, kernel })
    }
}

/// A direct solver for a matrix that may be singular.
pub struct SemidefiniteCholesky<T> {
    factor: Cholesky<T>,
    /// The rows that are not pinned, each with its place in the factor.
    free: Vec<(u32, u32)>,
    kernel: Arc<Kernel>,
    work: Vec<T>,
}

impl<T: Real> SemidefiniteCholesky<T> {
    /// `kernel` is as in [`Kernel::new`].
    pub fn new(matrix: &Csr, kernel: &[Vec<f64>]) -> Result<Self, NotDefinite> {
        SemidefiniteSymbolic::new(matrix, kernel)?.factor(matrix)
    }
}

impl<T: Real> Operator<T> for SemidefiniteCholesky<T> {
    fn apply(&mut self, b: &[T], x: &mut [T]) {
        x.copy_from_slice(b);
        self.kernel.project(x);
        self.free.iter().for_each(|&(row, place)| self.work[place as usize] = x[row as usize]);
        self.factor.solve(&mut self.work);
        x.fill(T::ZERO);
        self.free.iter().for_each(|&(row, place)| x[row as usize] = self.work[place as usize]);
        self.kernel.project(x);
    }
}
