//! A dense matrix, stored as panels for its products with a vector.

use faer::Mat;

use super::lanes::{Instructions, with_lanes};
use super::panel::{self, Column, Panels, ROWS, Stored, Sums, WIDTH, with_panels};
use super::vector::piece_add;
use super::{Real, prefetch};

/// The prefetch distance of a product, in bytes.
const READ_AHEAD: isize = 2048;

pub struct Dense<T> {
    rows: usize,
    panels: Panels<T>,
}

fn columns_of<T: Real>(matrix: &Mat<f64>) -> Vec<Column<T>> {
    let mut columns =
        Vec::with_capacity(matrix.nrows().div_ceil(ROWS) * matrix.ncols().next_multiple_of(WIDTH));
    for first in (0..matrix.ncols()).step_by(WIDTH) {
        let column = |k: usize| if first + k < matrix.ncols() { matrix.col_as_slice(first + k) } else { &[] };
        panel::pack(&std::array::from_fn::<_, WIDTH, _>(column), &mut columns);
    }
    columns
}

impl<T: Real> Dense<T> {
    pub fn new(matrix: &Mat<f64>) -> Self {
        Self { rows: matrix.nrows(), panels: Panels::Full(columns_of(matrix)) }
    }

    /// With each entry rounded to 16 bits of the largest in its column.
    pub fn compact(matrix: &Mat<f64>) -> Self {
        let shapes =
            std::iter::repeat_n((WIDTH, matrix.nrows().div_ceil(ROWS)), matrix.ncols().div_ceil(WIDTH));
        Self { rows: matrix.nrows(), panels: Panels::compact(&columns_of(matrix), shapes) }
    }

    /// The scratch space that products need for a matrix with this many rows.
    pub fn scratch_length(rows: usize) -> usize {
        rows.next_multiple_of(ROWS)
    }

    /// y += factor A x
    pub fn add_product(&self, factor: T, x: &[T], y: &mut [T], scratch: &mut [T]) {
        let sum = &mut scratch[..Self::scratch_length(self.rows)];
        with_lanes!(|unit| {
            sum.fill(T::ZERO);
            with_panels!(&self.panels, |columns, scales| add_product(unit, columns, scales, x, sum));
            piece_add(y, factor, sum);
        });
    }

    /// y += factor Aᵀ x
    pub fn add_transposed_product(&self, factor: T, x: &[T], y: &mut [T], scratch: &mut [T]) {
        let input = &mut scratch[..Self::scratch_length(self.rows)];
        input[..self.rows].copy_from_slice(x);
        input[self.rows..].fill(T::ZERO);
        with_lanes!(|unit| with_panels!(&self.panels, |columns, scales| {
            add_transposed_product(unit, columns, scales, factor, input, y)
        }));
    }
}

#[inline(always)]
fn add_product<T: Real, S: Stored<T>>(
    unit: impl Instructions,
    columns: &[S],
    scales: &[T],
    x: &[T],
    y: &mut [T],
) {
    let panels = columns.as_chunks::<WIDTH>().0.chunks_exact((y.len() / ROWS).max(1));
    for (number, (panel, x)) in panels.zip(x.chunks(WIDTH)).enumerate() {
        let x = std::array::from_fn(|k| x.get(k).copied().unwrap_or(T::ZERO));
        let x = panel::scaled::<T, S, WIDTH>(x, scales, number * WIDTH);
        for (block, y) in panel.iter().zip(y.as_chunks_mut().0) {
            prefetch(block, READ_AHEAD);
            *y = panel::added(unit, *y, block, x);
        }
    }
}

#[inline(always)]
fn add_transposed_product<T: Real, S: Stored<T>>(
    unit: impl Instructions,
    columns: &[S],
    scales: &[T],
    factor: T,
    x: &[T],
    y: &mut [T],
) {
    let panels = columns.as_chunks::<WIDTH>().0.chunks_exact((x.len() / ROWS).max(1));
    for (number, (panel, y)) in panels.zip(y.chunks_mut(WIDTH)).enumerate() {
        let mut sums = Sums::ZERO;
        for (block, &x) in panel.iter().zip(x.as_chunks().0) {
            prefetch(block, READ_AHEAD);
            sums.add(unit, block, x);
        }
        piece_add(y, factor, &panel::scaled::<T, S, WIDTH>(sums.totals(unit), scales, number * WIDTH));
    }
}
