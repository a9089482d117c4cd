//! Dense panels: a few columns, stored in the very order in which a product reads them.
//!
//! A panel of width W is a run of blocks, each [`ROWS`] rows of its W columns, with zeros below the
//! last row. A product is then one sequential pass over memory with no remainder loop.

use faer::MatRef;

use super::{Real, prefetch, simd};

/// Rows in a block.
pub const ROWS: usize = 8;

/// The width of a full panel.
pub const WIDTH: usize = 4;

/// `rows` rounded up to whole blocks.
#[inline(always)]
pub fn padded(rows: usize) -> usize {
    rows.next_multiple_of(ROWS)
}

/// Appends `columns` to `out` as a panel of `width` columns.
pub fn pack<T: Real>(columns: MatRef<f64>, width: usize, out: &mut Vec<T>) {
    let start = out.len();
    out.resize(start + padded(columns.nrows()) * width, T::ZERO);
    for (k, column) in columns.col_iter().enumerate() {
        for (row, &value) in column.iter().enumerate() {
            out[start + (row / ROWS * width + k) * ROWS + row % ROWS] = T::of(value);
        }
    }
}

/// How many bytes ahead of a pass over panels their memory is asked for.
const READ_AHEAD: isize = 2048;

/// y += P x
#[inline(always)]
pub fn add_product<T: Real, const W: usize>(panel: &[T], x: [T; W], y: &mut [T]) {
    let blocks = panel.as_chunks::<ROWS>().0.as_chunks::<W>().0;
    for (block, y) in blocks.iter().zip(y.as_chunks_mut::<ROWS>().0) {
        prefetch(block, READ_AHEAD);
        let mut sum = *y;
        for k in 0..W {
            for row in 0..ROWS {
                sum[row] += block[k][row] * x[k];
            }
        }
        *y = sum;
    }
}

/// Pᵀ y
#[inline(always)]
pub fn transposed_product<T: Real, const W: usize>(panel: &[T], y: &[T]) -> [T; W] {
    let blocks = panel.as_chunks::<ROWS>().0.as_chunks::<W>().0;
    let mut sums = [[T::ZERO; ROWS]; W];
    for (block, y) in blocks.iter().zip(y.as_chunks::<ROWS>().0) {
        prefetch(block, READ_AHEAD);
        for k in 0..W {
            for row in 0..ROWS {
                sums[k][row] += block[k][row] * y[row];
            }
        }
    }
    // Without the barrier the compiler vectorises across the columns, with a shuffle for each load.
    let sums = std::hint::black_box(sums);
    let mut result = [T::ZERO; W];
    for (result, s) in result.iter_mut().zip(sums) {
        *result = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
    }
    result
}

/// A dense matrix stored as panels.
pub struct Dense<T> {
    rows: usize,
    values: Vec<T>,
}

impl<T: Real> Dense<T> {
    pub fn new(matrix: MatRef<f64>) -> Self {
        let mut values = Vec::with_capacity(padded(matrix.nrows()) * matrix.ncols().next_multiple_of(WIDTH));
        for first in (0..matrix.ncols()).step_by(WIDTH) {
            pack(matrix.subcols(first, WIDTH.min(matrix.ncols() - first)), WIDTH, &mut values);
        }
        Self { rows: matrix.nrows(), values }
    }

    /// The scratch space that products need for a matrix with this many rows.
    pub fn scratch_length(rows: usize) -> usize {
        padded(rows)
    }

    fn panels(&self) -> impl Iterator<Item = &[T]> {
        self.values.chunks_exact(padded(self.rows).max(1) * WIDTH)
    }

    /// y += factor A x
    pub fn add_product(&self, factor: T, x: &[T], y: &mut [T], scratch: &mut [T]) {
        let sum = &mut scratch[..padded(self.rows)];
        simd!({
            sum.fill(T::ZERO);
            for (panel, x) in self.panels().zip(x.chunks(WIDTH)) {
                let x: [T; WIDTH] = std::array::from_fn(|k| x.get(k).copied().unwrap_or(T::ZERO));
                add_product(panel, x, sum);
            }
            super::vector::piece_add(y, factor, sum);
        });
    }

    /// y += factor Aᵀ x
    pub fn add_transposed_product(&self, factor: T, x: &[T], y: &mut [T], scratch: &mut [T]) {
        let input = &mut scratch[..padded(self.rows)];
        input[..self.rows].copy_from_slice(x);
        input[self.rows..].fill(T::ZERO);
        simd!(for (panel, y) in self.panels().zip(y.chunks_mut(WIDTH)) {
            let product = transposed_product::<T, WIDTH>(panel, input);
            y.iter_mut().zip(product).for_each(|(y, product)| *y += factor * product);
        });
    }
}
