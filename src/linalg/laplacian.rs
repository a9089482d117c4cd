//! Symmetric scalar matrices in difference form: (A x)_i = s_i x_i + Σ_j w_ij (x_i − x_j).
//!
//! Here w_ij = −a_ij and s holds the row sums, which a stiffness matrix does without. Constants then
//! stay in the kernel exactly, even in single precision, and no diagonal is stored. On a grid the
//! weights lie in bands, which need no column indices and serve both triangles.

use rayon::prelude::*;

use super::{Csr, Matrix, Real, parallel, prefetch, simd, vector};

/// Rows that the banded kernels take at a time.
pub(super) const LANES: usize = 16;

/// How many bytes ahead of those kernels each of their arrays is asked for.
const STREAM_AHEAD: isize = 768;

/// The weights between each row and the row `offset` after it.
pub(super) struct Band<T> {
    pub offset: usize,
    /// Row i's weight is at `offset + i`, so the weight towards the row before it is at i. Zeros pad
    /// both ends.
    pub weights: Vec<T>,
}

pub(super) enum Weights<T> {
    Bands { shape: [usize; 3], bands: Vec<Band<T>> },
    Rows(Csr<T>),
}

/// A symmetric matrix in difference form.
pub struct Laplacian<T> {
    size: usize,
    pub(super) weights: Weights<T>,
    pub(super) row_sums: Option<Vec<T>>,
}

/// The entries of `x` from `start` on.
#[inline(always)]
pub(super) fn lanes<T: Real>(x: &[T], start: usize) -> [T; LANES] {
    x[start..start + LANES].try_into().unwrap_or([T::ZERO; LANES])
}

/// As [`lanes`], for one of several arrays that a loop reads from memory side by side.
#[inline(always)]
pub(super) fn streamed_lanes<T: Real>(x: &[T], start: usize) -> [T; LANES] {
    prefetch(x.as_ptr().wrapping_add(start).cast::<[T; LANES]>(), STREAM_AHEAD);
    lanes(x, start)
}

/// The entries of `x` from `start` on, which may have wrapped below zero, and zeros outside `x`.
#[inline(always)]
pub(super) fn clipped_lanes<T: Real>(x: &[T], start: usize) -> [T; LANES] {
    #[cold]
    fn straddling<T: Real>(x: &[T], start: usize) -> [T; LANES] {
        std::array::from_fn(|lane| x.get(start.wrapping_add(lane)).copied().unwrap_or(T::ZERO))
    }
    match x.get(start..).and_then(<[T]>::first_chunk) {
        Some(inside) => *inside,
        None if start >= x.len() && start.wrapping_add(LANES - 1) >= start => [T::ZERO; LANES],
        None => straddling(x, start),
    }
}

impl Laplacian<f64> {
    /// The matrix with zero row sums that has the entries of `matrix` above the diagonal. `shape`
    /// gives the nodes along each axis if the rows are those of a grid.
    pub fn from_upper(matrix: &Csr, shape: Option<[usize; 3]>) -> Self {
        let size = matrix.row_count();
        let upper = |row: usize| matrix.row(row).filter(move |&(column, value)| column > row && value != 0.0);
        let Some(shape) = shape else {
            let lower = matrix.transposed();
            let weights = Csr::from_rows(size, size, |index, row| {
                let before = lower.row(index).filter(|&(column, value)| column < index && value != 0.0);
                before.chain(upper(index)).for_each(|(column, value)| row.add(column, -value));
            });
            return Self { size, weights: Weights::Rows(weights), row_sums: None };
        };
        let note = |mut offsets: Vec<usize>, offset| {
            if !offsets.contains(&offset) {
                offsets.push(offset);
            }
            offsets
        };
        let rows = (0..size).into_par_iter().with_min_len(parallel::CHUNK);
        let mut offsets = rows
            .fold(Vec::new, |offsets, row| upper(row).map(|entry| entry.0 - row).fold(offsets, note))
            .reduce(Vec::new, |offsets, more| more.into_iter().fold(offsets, note));
        offsets.sort_unstable();
        let mut bands: Vec<_> = offsets
            .iter()
            .map(|&offset| Band { offset, weights: vec![0.0; offset + size + LANES] })
            .collect();
        let columns: Vec<&mut [f64]> =
            bands.iter_mut().map(|band| &mut band.weights[band.offset..][..size]).collect();
        parallel::chunks((0..size, columns), |first, (rows, mut columns)| {
            for row in rows {
                let mut band = 0;
                for (column, value) in upper(row) {
                    while offsets[band] != column - row {
                        band += 1;
                    }
                    columns[band][row - first] = -value;
                }
            }
        });
        Self { size, weights: Weights::Bands { shape, bands }, row_sums: None }
    }

    /// Any symmetric matrix. Row sums that are mere rounding are dropped.
    pub fn from_symmetric(matrix: &Csr, shape: Option<[usize; 3]>) -> Self {
        let row_sum = |row: usize| {
            let sum: f64 = matrix.row(row).map(|entry| entry.1).sum();
            if sum.abs() > 1e-10 * matrix.diagonal_entry(row) { sum } else { 0.0 }
        };
        let sums: Vec<f64> =
            (0..matrix.row_count()).into_par_iter().with_min_len(parallel::CHUNK).map(row_sum).collect();
        Self {
            row_sums: sums.iter().any(|&sum| sum != 0.0).then_some(sums),
            ..Self::from_upper(matrix, shape)
        }
    }

    /// The matrix in another precision.
    pub fn converted<T: Real>(&self) -> Laplacian<T> {
        let weights = match &self.weights {
            Weights::Bands { shape, bands } => {
                let convert = |band: &Band<f64>| Band {
                    offset: band.offset,
                    weights: vector::converted(&band.weights),
                };
                Weights::Bands { shape: *shape, bands: bands.iter().map(convert).collect() }
            }
            Weights::Rows(rows) => Weights::Rows(rows.clone().converted()),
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
            Weights::Rows(rows) => rows.entry_count() * (size_of::<T>() + 4) + self.size * size_of::<usize>(),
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
            Weights::Rows(rows) => rows.row(row).for_each(|(column, weight)| edge(column, weight)),
        }
        visit(row, diagonal);
    }

    pub fn diagonal_entry(&self, row: usize) -> f64 {
        let mut last = 0.0;
        self.visit_row(row, |_, entry| last = entry);
        last
    }
}

/// The product's rows from `row` on. `load` fetches lanes of x.
#[inline(always)]
fn banded_lanes<T: Real>(bands: &[Band<T>], row: usize, load: impl Fn(usize) -> [T; LANES]) -> [T; LANES] {
    let centre = load(row);
    let mut sum = [T::ZERO; LANES];
    for &Band { offset, ref weights } in bands {
        let (before, after) = (load(row.wrapping_sub(offset)), load(row + offset));
        let (backward, forward) = (lanes(weights, row), streamed_lanes(weights, row + offset));
        for lane in 0..LANES {
            sum[lane] +=
                backward[lane] * (centre[lane] - before[lane]) + forward[lane] * (centre[lane] - after[lane]);
        }
    }
    sum
}

#[inline(always)]
fn banded_product<T: Real>(bands: &[Band<T>], x: &[T], first: usize, out: &mut [T]) {
    let reach = bands.last().map_or(0, |band| band.offset);
    let (blocks, rest) = out.as_chunks_mut::<LANES>();
    let clipped = |row: usize| {
        banded_lanes(
            bands,
            row,
            #[inline(always)]
            |start| clipped_lanes(x, start),
        )
    };
    for (row, block) in (first..).step_by(LANES).zip(blocks.iter_mut()) {
        if row >= reach && row + reach + LANES <= x.len() {
            prefetch(x.as_ptr().wrapping_add(row + reach).cast::<[T; LANES]>(), STREAM_AHEAD);
            *block = banded_lanes(
                bands,
                row,
                #[inline(always)]
                |start| lanes(x, start),
            );
        } else {
            *block = banded_lanes(
                bands,
                row,
                #[inline(always)]
                |start| clipped_lanes(x, start),
            );
        }
    }
    if !rest.is_empty() {
        rest.copy_from_slice(&clipped(first + blocks.len() * LANES)[..rest.len()]);
    }
}

impl<T: Real> Matrix<T> for Laplacian<T> {
    fn product_rows(&self, x: &[T], first: usize, out: &mut [T]) {
        match &self.weights {
            Weights::Bands { bands, .. } => simd!(banded_product(bands, x, first, out)),
            Weights::Rows(rows) => {
                for (row, out) in (first..).zip(out.iter_mut()) {
                    let centre = x[row];
                    *out = rows
                        .row(row)
                        .fold(T::ZERO, |sum, (column, weight)| sum + weight * (centre - x[column]));
                }
            }
        }
        if let Some(sums) = &self.row_sums {
            simd!(for ((out, &sum), &x) in out.iter_mut().zip(&sums[first..]).zip(&x[first..]) {
                *out += sum * x;
            });
        }
    }
}
