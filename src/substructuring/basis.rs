//! The coarse basis Φ of a subdomain: the functions of least energy with C Φ = I.
//!
//! They span the same space as W, which holds the harmonic extension of each vertex and A_rr⁻¹ cᵀ for each other
//! constraint c. So Φ = W (C W)⁻¹, and nothing indefinite is factored. The coarse matrix is the energy Φᵀ A Φ itself,
//! in which the errors of Φ are squared. Functions are held as rows, so that the work on one unknown is contiguous.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::local_solver::Factored;
use crate::linalg::vector::piece_add;
use crate::linalg::{Csr, NotDefinite, Real, simd};

/// If C W has a larger condition number, as a large jump gives it, cancellation leaves noise in Φ whose energy would
/// hide that of the weak side. Each step of iterative refinement squares it.
const WELL_CONDITIONED: f64 = 1e7;
const REFINEMENTS: usize = 2;

/// Φᵀ and Φᵀ A Φ. `vertices` has the number of each constraint that is a vertex, with its row.
pub fn coarse_basis<T: Real>(
    matrix: &Csr,
    constraints: &Csr,
    vertices: &[(usize, u32)],
    factored: &Factored<T>,
) -> Result<(Mat<f64>, Mat<f64>), NotDefinite> {
    let count = constraints.row_count();
    let mut basis = Mat::zeros(count, matrix.row_count());
    (0..count).for_each(|k| constraints.row(k).for_each(|(row, weight)| basis[(k, row)] = weight));
    for &(k, vertex) in vertices {
        matrix.row(vertex as usize).for_each(|(row, entry)| basis[(k, row)] = -entry);
    }
    factored.solve_rows(&mut basis);
    vertices.iter().for_each(|&(k, vertex)| basis[(k, vertex as usize)] = 1.0);

    let condition = normalise::<T>(&mut basis, constraints)?;
    for _ in 0..if condition > WELL_CONDITIONED && !factored.bears_rounding() { REFINEMENTS } else { 0 } {
        // For the true basis, A Φ = Cᵀ Φᵀ A Φ.
        let mut defect = times_transposed(&basis, matrix);
        let energies = &defect * basis.transpose();
        for k in 0..count {
            for (row, weight) in constraints.row(k) {
                piece_add(defect.col_as_slice_mut(row), -weight, energies.col_as_slice(k));
            }
        }
        factored.solve_rows(&mut defect);
        basis -= defect;
        normalise::<T>(&mut basis, constraints)?;
    }
    let energies = times_transposed(&basis, matrix) * basis.transpose();
    Ok((basis, Mat::from_fn(count, count, |i, j| (energies[(i, j)] + energies[(j, i)]) / 2.0)))
}

/// X Sᵀ for a sparse S.
fn times_transposed(dense: &Mat<f64>, sparse: &Csr) -> Mat<f64> {
    let mut product = Mat::zeros(dense.nrows(), sparse.row_count());
    simd!(for row in 0..sparse.row_count() {
        let sum = product.col_as_slice_mut(row);
        for (column, entry) in sparse.row(row) {
            piece_add(sum, entry, dense.col_as_slice(column));
        }
    });
    product
}

/// Recombines the functions until C Φ = I to the precision of the solves, and gives the first condition number.
fn normalise<T: Real>(basis: &mut Mat<f64>, constraints: &Csr) -> Result<f64, NotDefinite> {
    let (count, mut worst) = (basis.nrows(), 1.0);
    for pass in 0..3 {
        let values = times_transposed(basis, constraints);
        if (&values - Mat::<f64>::identity(count, count)).norm_max() < 0.05 * T::ATTAINABLE_REDUCTION {
            break;
        }
        // Vertices and averages differ in their units, which must not steer the pivoting.
        let sizes: Vec<f64> = values.row_iter().map(|function| function.norm_max()).collect();
        let inverse = Mat::from_fn(count, count, |i, j| values[(i, j)] / sizes[i]).partial_piv_lu().inverse();
        if !inverse.is_all_finite() {
            return Err(NotDefinite::Pivot);
        }
        if pass == 0 {
            worst = inverse.norm_max();
        }
        *basis = Mat::from_fn(count, count, |i, j| inverse[(i, j)] / sizes[j]) * &*basis;
    }
    Ok(worst)
}
