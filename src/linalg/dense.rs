//! The small dense problems of set-up, on faer.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, Mat, MatRef, Par, Side};

use super::{NotDefinite, vector};

/// X Yᵀ, where that is known to be symmetric.
pub fn symmetric_product(x: &Mat<f64>, y: &Mat<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(x.nrows(), x.nrows());
    let (upper, full) = (BlockStructure::TriangularUpper, BlockStructure::Rectangular);
    triangular::matmul(product.as_mut(), upper, Accum::Replace, x, full, y.transpose(), full, 1.0, Par::Seq);
    mirrored(product)
}

/// The symmetric matrix that has this upper triangle.
fn mirrored(mut matrix: Mat<f64>) -> Mat<f64> {
    for column in 0..matrix.ncols() {
        (0..column).for_each(|row| matrix[(column, row)] = matrix[(row, column)]);
    }
    matrix
}

/// A symmetric matrix of which one triangle is kept, in single precision if that is all that it has.
pub struct Triangle {
    size: usize,
    entries: Entries,
}

enum Entries {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

impl Triangle {
    pub fn new(matrix: &Mat<f64>, single: bool) -> Self {
        let size = matrix.nrows();
        let mut entries = Vec::with_capacity(size * (size + 1) / 2);
        (0..size).for_each(|column| entries.extend_from_slice(&matrix.col_as_slice(column)[..=column]));
        let entries = match single {
            true => Entries::Single(entries.iter().map(|&entry| entry as f32).collect()),
            false => Entries::Double(entries),
        };
        Self { size, entries }
    }

    pub fn full(&self) -> Mat<f64> {
        let mut full = Mat::zeros(self.size, self.size);
        for column in 0..self.size {
            let (out, start) = (&mut full.col_as_slice_mut(column)[..=column], column * (column + 1) / 2);
            match &self.entries {
                Entries::Single(entries) => {
                    out.iter_mut().zip(&entries[start..]).for_each(|(out, &x)| *out = x.into())
                }
                Entries::Double(entries) => out.copy_from_slice(&entries[start..=start + column]),
            }
        }
        mirrored(full)
    }
}

/// The inverse of a symmetric positive definite matrix.
pub fn inverse(matrix: MatRef<f64>) -> Result<Mat<f64>, NotDefinite> {
    Ok(matrix.llt(Side::Lower).map_err(|_| NotDefinite::Pivot)?.inverse())
}

/// A⁻¹ B for each B, with A symmetric positive definite.
pub fn solve_each(matrix: MatRef<f64>, sides: &[Mat<f64>]) -> Result<Vec<Mat<f64>>, NotDefinite> {
    let factor = matrix.llt(Side::Lower).map_err(|_| NotDefinite::Pivot)?;
    Ok(sides.iter().map(|side| factor.solve(side)).collect())
}

/// Bᵀ A⁻¹ B for a symmetric positive definite A, as a square, so that rounding cannot make it indefinite.
pub fn inverse_form(matrix: MatRef<f64>, side: &Mat<f64>) -> Result<Mat<f64>, NotDefinite> {
    let (factor, mut root) =
        (matrix.llt(Side::Lower).map_err(|_| NotDefinite::Pivot)?, side.transpose().to_owned());
    solve_lower_triangular_in_place(factor.L(), root.as_mut().transpose_mut(), Par::Seq);
    Ok(symmetric_product(&root, &root))
}

/// An orthonormal basis of the vectors that are orthogonal to the given independent columns.
pub fn complement(columns: MatRef<f64>) -> Mat<f64> {
    let (size, count) = columns.shape();
    if count == 0 {
        return Mat::identity(size, size);
    }
    columns.qr().compute_Q().subcols(count, size - count).to_owned()
}

/// The eigenvalues, ascending, and eigenvectors of A x = λ B x, for symmetric A and definite B.
pub fn generalised_eigen(a: MatRef<f64>, b: MatRef<f64>) -> Result<(Vec<f64>, Mat<f64>), NotDefinite> {
    let factor = b.llt(Side::Lower).map_err(|_| NotDefinite::Pivot)?;
    let mut standard = a.to_owned();
    solve_lower_triangular_in_place(factor.L(), standard.as_mut(), Par::Seq);
    solve_lower_triangular_in_place(factor.L(), standard.as_mut().transpose_mut(), Par::Seq);
    let eigen = standard.self_adjoint_eigen(Side::Lower).map_err(|_| NotDefinite::Pivot)?;
    let mut vectors = eigen.U().to_owned();
    solve_upper_triangular_in_place(factor.L().transpose(), vectors.as_mut(), Par::Seq);
    Ok((eigen.S().column_vector().iter().copied().collect(), vectors))
}

/// An orthonormal set that grows by Gram–Schmidt.
#[derive(Clone, Debug, Default)]
pub struct Basis {
    pub vectors: Vec<Vec<f64>>,
}

impl Basis {
    /// A vector that keeps less than this share of its length counts as lying in the span.
    const DEPENDENT: f64 = 1e-7;

    pub fn spanning(vectors: impl IntoIterator<Item = Vec<f64>>) -> Self {
        let mut basis = Self::default();
        vectors.into_iter().for_each(|vector| _ = basis.extend(vector));
        basis
    }

    /// Removes from `x` its part in the span, and returns the length of what is left, or 0 if that
    /// is mere rounding.
    pub fn reject(&self, x: &mut [f64]) -> f64 {
        let before = vector::piece_dot(x, x).sqrt();
        // Twice is enough to keep orthogonality to working precision.
        for direction in self.vectors.iter().chain(&self.vectors) {
            let overlap = vector::piece_dot(direction, x);
            vector::piece_add(x, -overlap, direction);
        }
        let after = vector::piece_dot(x, x).sqrt();
        if after > Self::DEPENDENT * before { after } else { 0.0 }
    }

    /// Adds the new direction in `x`, and tells whether it had one.
    pub fn extend(&mut self, mut x: Vec<f64>) -> bool {
        let length = self.reject(&mut x);
        if length > 0.0 {
            x.iter_mut().for_each(|x| *x /= length);
            self.vectors.push(x);
        }
        length > 0.0
    }

    /// Adds the candidate that sticks out of the span furthest, and returns it, if any does.
    pub fn extend_with_best(&mut self, candidates: &[u32], vector: impl Fn(u32) -> Vec<f64>) -> Option<u32> {
        let mut best = (0.0, None);
        for &candidate in candidates {
            let length = self.reject(&mut vector(candidate));
            // The margin keeps rounding from choosing among equals.
            if length > best.0 * (1.0 + 1e-9) {
                best = (length, Some(candidate));
            }
        }
        best.1.filter(|&candidate| self.extend(vector(candidate)))
    }
}
