//! Symmetric scalar matrices in difference form: (A x)_i = s_i x_i + Σ_j w_ij (x_i − x_j).
//!
//! Here w_ij = −a_ij and s holds the row sums, which a stiffness matrix does without. Constants then
//! stay in the kernel exactly, even in single precision, and no diagonal is stored. Products are bound
//! by memory, so the weights lie in bands on a grid, and in slices with short indices elsewhere.

pub(super) mod bands;
mod rows;

use std::ops::RangeBounds;

use super::lanes::with_lanes;
use super::parallel::{self, CHUNK, Scratch};
use super::slices::{WINDOW, windows};
use super::{Csr, Matrix, Real, simd, vector};
use bands::Band;
use rows::Chunk;

pub(super) enum Weights<T> {
    Bands { shape: [usize; 3], bands: Vec<Band<T>> },
    Rows { chunks: Vec<Chunk<T>>, scratch: Scratch<T> },
}

/// A symmetric matrix in difference form.
pub struct Laplacian<T> {
    size: usize,
    pub(super) weights: Weights<T>,
    row_sums: Option<Vec<T>>,
}

impl<T: Real> Weights<T> {
    fn rows(chunks: Vec<Chunk<T>>) -> Self {
        Self::Rows { chunks, scratch: Scratch::new(2 * WINDOW) }
    }
}

/// The weights that a row's entries in these columns stand for.
fn weights_in(
    matrix: &Csr,
    row: usize,
    columns: impl RangeBounds<usize>,
) -> impl Iterator<Item = (usize, f64)> {
    let entries = matrix.row(row).filter(move |(column, value)| columns.contains(column) && *value != 0.0);
    entries.map(|(column, value)| (column, -value))
}

impl Laplacian<f64> {
    /// The matrix with zero row sums that has the entries of `matrix` above the diagonal. `shape`
    /// gives the nodes along each axis if the rows are those of a grid.
    pub fn from_upper(matrix: &Csr, shape: Option<[usize; 3]>) -> Self {
        let (size, later) = (matrix.row_count(), |row: usize| weights_in(matrix, row, row + 1..));
        let weights = match shape {
            Some(shape) => Weights::Bands { shape, bands: bands::collect(size, later) },
            None => {
                let lower = matrix.transposed();
                let all = |row: usize| weights_in(&lower, row, ..row).chain(later(row));
                let chunk = |k: usize| Chunk::new(k * CHUNK..size.min((k + 1) * CHUNK), all);
                Weights::rows(parallel::map(size.div_ceil(CHUNK), &chunk))
            }
        };
        Self { size, weights, row_sums: None }
    }

    /// Any symmetric matrix. Row sums that are mere rounding are dropped.
    pub fn from_symmetric(matrix: &Csr, shape: Option<[usize; 3]>) -> Self {
        let row_sum = |row: usize| {
            let sum: f64 = matrix.row(row).map(|entry| entry.1).sum();
            if sum.abs() > 1e-10 * matrix.diagonal_entry(row) { sum } else { 0.0 }
        };
        let sums = vector::from_fn(matrix.row_count(), row_sum);
        Self {
            row_sums: sums.iter().any(|&sum| sum != 0.0).then_some(sums),
            ..Self::from_upper(matrix, shape)
        }
    }

    /// On a grid, the weights between each row and the row at a given offset from it. Otherwise none.
    pub fn bands(&self) -> impl Iterator<Item = (isize, &[f64])> {
        let bands = match &self.weights {
            Weights::Bands { bands, .. } => &bands[..],
            Weights::Rows { .. } => &[],
        };
        bands.iter().flat_map(|Band { offset, weights }| {
            [
                (-(*offset as isize), &weights[..self.size]),
                (*offset as isize, &weights[*offset..][..self.size]),
            ]
        })
    }

    /// The sum of two matrices in bands that have no row sums, or `None` for any others.
    pub fn banded_sum(&self, other: &Self) -> Option<Self> {
        match (&self.weights, &other.weights) {
            (Weights::Bands { shape, bands }, Weights::Bands { bands: more, .. })
                if self.row_sums.is_none() && other.row_sums.is_none() =>
            {
                let weights = Weights::Bands { shape: *shape, bands: bands::sum(bands, more) };
                Some(Self { size: self.size, weights, row_sums: None })
            }
            _ => None,
        }
    }

    /// The matrix in another precision.
    pub fn converted<T: Real>(&self) -> Laplacian<T> {
        let weights = match &self.weights {
            Weights::Bands { shape, bands } => {
                Weights::Bands { shape: *shape, bands: bands.iter().map(Band::converted).collect() }
            }
            Weights::Rows { chunks, .. } => {
                Weights::rows(parallel::map(chunks.len(), &|k| chunks[k].converted()))
            }
        };
        Laplacian { size: self.size, weights, row_sums: self.row_sums.as_deref().map(vector::converted) }
    }
}

impl<T: Real> Laplacian<T> {
    pub fn size(&self) -> usize {
        self.size
    }

    /// The bytes of the matrix that a product reads.
    #[allow(dead_code, reason = "the benchmark of the kernels uses it")]
    pub fn bytes(&self) -> usize {
        let weights = match &self.weights {
            Weights::Bands { bands, .. } => bands.len() * self.size * size_of::<T>(),
            Weights::Rows { chunks, .. } => chunks.iter().map(Chunk::bytes).sum(),
        };
        weights + self.row_sums.as_deref().map_or(0, size_of_val)
    }

    /// Calls `visit(column, entry)` on the nonzero entries of a row, the diagonal last.
    #[inline]
    pub fn visit_row(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        let mut diagonal = self.row_sums.as_ref().map_or(0.0, |sums| sums[row].wide());
        let mut edge = |column: usize, weight: T| {
            if weight != T::ZERO {
                diagonal += weight.wide();
                visit(column, -weight.wide());
            }
        };
        match &self.weights {
            Weights::Bands { bands, .. } => {
                bands.iter().rev().for_each(|band| edge(row.wrapping_sub(band.offset), band.weights[row]));
                bands.iter().for_each(|band| edge(row + band.offset, band.weights[band.offset + row]));
            }
            Weights::Rows { chunks, .. } => chunks[row / CHUNK].visit_row(row, edge),
        }
        visit(row, diagonal);
    }

    pub fn diagonal(&self) -> Vec<T> {
        let mut diagonal = self.row_sums.clone().unwrap_or_else(|| vec![T::ZERO; self.size]);
        parallel::chunks(&mut diagonal[..], |first, sums| match &self.weights {
            Weights::Bands { bands, .. } => simd!(bands::add_weights(bands, first, sums)),
            Weights::Rows { chunks, .. } => {
                for (row, sum) in (first..).zip(sums) {
                    chunks[row / CHUNK].visit_row(row, |_, weight| *sum += weight);
                }
            }
        });
        diagonal
    }
}

impl<T: Real> Matrix<T> for Laplacian<T> {
    fn product_rows(&self, x: &[T], first: usize, out: &mut [T]) {
        match &self.weights {
            Weights::Bands { bands, .. } => simd!(bands::product(bands, x, first, out)),
            Weights::Rows { chunks, scratch } => {
                let mut scratch = scratch.take();
                with_lanes!(|unit| chunks[first / CHUNK].product(unit, x, out, windows(&mut scratch)))
            }
        }
        if let Some(sums) = &self.row_sums {
            simd!(for ((out, &sum), &x) in out.iter_mut().zip(&sums[first..]).zip(&x[first..]) {
                *out += sum * x;
            });
        }
    }
}
