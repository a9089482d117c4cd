//! The coarse basis Φ of a subdomain: the functions of least energy with C Φ = I.
//!
//! They span the same space as W, which holds the harmonic extension of each vertex and A_rr⁻¹ cᵀ for each other
//! constraint c. So Φ = W (C W)⁻¹, and nothing indefinite is factored. The coarse matrix is the energy Φᵀ A Φ itself,
//! in which the errors of Φ are squared. Functions are held as rows, so that the work on one unknown is contiguous.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::local_solver::Factored;
use crate::linalg::vector::piece_add;
use crate::linalg::{Csr, NotDefinite, Real, dense, simd};

/// If C W has a larger condition number, as a large jump gives it, cancellation leaves noise in Φ whose energy would
/// hide that of the weak side. Each step of iterative refinement squares it.
const WELL_CONDITIONED: f64 = 1e7;
const REFINEMENTS: usize = 2;

/// The rows `interface` of Φ, and Φᵀ A Φ. `vertices` has the number of each constraint that is a vertex, with its row.
pub fn coarse_basis<T: Real>(
    matrix: &Csr,
    constraints: &Csr,
    vertices: &[(usize, u32)],
    interface: &[u32],
    factored: &Factored<T>,
) -> Result<(Mat<f64>, Mat<f64>), NotDefinite> {
    let count = constraints.row_count();
    let mut functions = Mat::zeros(count, matrix.row_count());
    (0..count).for_each(|k| constraints.row(k).for_each(|(row, weight)| functions[(k, row)] = weight));
    for &(k, vertex) in vertices {
        matrix.row(vertex as usize).for_each(|(row, entry)| functions[(k, row)] = -entry);
    }
    factored.solve_rows(&mut functions);
    vertices.iter().for_each(|&(k, vertex)| functions[(k, vertex as usize)] = 1.0);

    let (mut mixing, condition) = inverse_of_values(&functions, constraints)?;
    // Mixing the energies, and not the functions, is cheaper but squares the condition number.
    if !factored.bears_rounding() {
        functions = &mixing * &functions;
        for _ in 0..if condition > WELL_CONDITIONED { REFINEMENTS } else { 0 } {
            functions = inverse_of_values(&functions, constraints)?.0 * &functions;
            refine(&mut functions, matrix, constraints, factored);
        }
        mixing = inverse_of_values(&functions, constraints)?.0;
    }
    let energies = dense::symmetric_product(&times_transposed(&functions, matrix), &functions);
    let mut traces = Mat::zeros(count, interface.len());
    for (position, &row) in interface.iter().enumerate() {
        traces.col_as_slice_mut(position).copy_from_slice(functions.col_as_slice(row as usize));
    }
    Ok((traces.transpose() * mixing.transpose(), dense::symmetric_product(&(&mixing * energies), &mixing)))
}

/// One step of iterative refinement on A Φ = Cᵀ Φᵀ A Φ, which holds for the true basis.
fn refine<T: Real>(basis: &mut Mat<f64>, matrix: &Csr, constraints: &Csr, factored: &Factored<T>) {
    let mut defect = times_transposed(basis, matrix);
    let energies = &defect * basis.transpose();
    for k in 0..constraints.row_count() {
        for (row, weight) in constraints.row(k) {
            piece_add(defect.col_as_slice_mut(row), -weight, energies.col_as_slice(k));
        }
    }
    factored.solve_rows(&mut defect);
    *basis -= defect;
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

/// (C W)⁻ᵀ, and an estimate of its condition number.
fn inverse_of_values(functions: &Mat<f64>, constraints: &Csr) -> Result<(Mat<f64>, f64), NotDefinite> {
    let (count, values) = (functions.nrows(), times_transposed(functions, constraints));
    let sizes: Vec<f64> = values.row_iter().map(|function| function.norm_max()).collect();
    // An inverse X from LU has a small residual only in A X = I. So A is C W itself, and not its transpose.
    let inverse = Mat::from_fn(count, count, |i, j| values[(j, i)] / sizes[j]).partial_piv_lu().inverse();
    if !inverse.is_all_finite() {
        return Err(NotDefinite::Pivot);
    }
    Ok((Mat::from_fn(count, count, |i, j| inverse[(j, i)] / sizes[j]), inverse.norm_max()))
}
