//! Dense panels: a few columns, stored in the very order in which a product reads them.
//!
//! A panel of width W is a run of blocks, each [`ROWS`] rows of its W columns, with zeros below the
//! last row. A product is then one sequential pass over memory with no remainder loop.

use faer::Mat;

use super::lanes::{Instructions, LANES, Lanes, with_lanes};
use super::vector::piece_add;
use super::{Real, prefetch};

/// Rows in a block.
pub const ROWS: usize = LANES;

/// The width of a full panel.
pub const WIDTH: usize = 4;

/// `rows` rounded up to whole blocks.
#[inline(always)]
fn padded(rows: usize) -> usize {
    rows.next_multiple_of(ROWS)
}

/// One column of a block. Its alignment keeps a load within a cache line.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Column<T>(Lanes<T>);

/// Appends a panel to `out`. Rows beyond the end of a column are zero.
pub fn pack<T: Real>(columns: &[&[f64]], out: &mut Vec<Column<T>>) {
    for first in (0..columns[0].len()).step_by(ROWS) {
        out.extend(columns.iter().map(|column| match column.get(first..).and_then(<[f64]>::first_chunk) {
            Some(whole) => Column(whole.map(T::of)),
            None => Column(std::array::from_fn(|row| {
                column.get(first + row).map_or(T::ZERO, |&value| T::of(value))
            })),
        }));
    }
}

/// y + B x for one block B.
#[inline(always)]
pub fn added<T: Real, const W: usize>(
    unit: impl Instructions,
    mut y: Lanes<T>,
    block: &[Column<T>; W],
    x: [T; W],
) -> Lanes<T> {
    for k in 0..W {
        y = unit.mul_add(block[k].0, [x[k]; ROWS], y);
    }
    y
}

/// The partial sums of Pᵀ y, one in each lane.
pub struct Sums<T>([Lanes<T>; WIDTH]);

impl<T: Real> Sums<T> {
    pub const ZERO: Self = Self([[T::ZERO; ROWS]; WIDTH]);

    /// Adds Bᵀ y for one block B.
    #[inline(always)]
    pub fn add<const W: usize>(&mut self, unit: impl Instructions, block: &[Column<T>; W], y: Lanes<T>) {
        for (sum, column) in self.0.iter_mut().zip(block) {
            *sum = unit.mul_add(column.0, y, *sum);
        }
    }

    /// x += factor Pᵀ y
    #[inline(always)]
    pub fn add_to(self, unit: impl Instructions, factor: T, x: &mut [T]) {
        piece_add(x, factor, &unit.totals(self.0));
    }
}

/// The prefetch distance of a dense product, in bytes.
const READ_AHEAD: isize = 2048;

/// A dense matrix stored as panels.
pub struct Dense<T> {
    rows: usize,
    values: Vec<Column<T>>,
}

impl<T: Real> Dense<T> {
    pub fn new(matrix: &Mat<f64>) -> Self {
        let mut values =
            Vec::with_capacity(matrix.nrows().div_ceil(ROWS) * matrix.ncols().next_multiple_of(WIDTH));
        for first in (0..matrix.ncols()).step_by(WIDTH) {
            let column =
                |k: usize| if first + k < matrix.ncols() { matrix.col_as_slice(first + k) } else { &[] };
            pack(&std::array::from_fn::<_, WIDTH, _>(column), &mut values);
        }
        Self { rows: matrix.nrows(), values }
    }

    /// The scratch space that products need for a matrix with this many rows.
    pub fn scratch_length(rows: usize) -> usize {
        padded(rows)
    }

    fn panels(&self) -> impl Iterator<Item = &[[Column<T>; WIDTH]]> {
        self.values.as_chunks().0.chunks_exact(self.rows.div_ceil(ROWS).max(1))
    }

    /// y += factor A x
    pub fn add_product(&self, factor: T, x: &[T], y: &mut [T], scratch: &mut [T]) {
        let sum = &mut scratch[..padded(self.rows)];
        with_lanes!(|unit| {
            sum.fill(T::ZERO);
            for (panel, x) in self.panels().zip(x.chunks(WIDTH)) {
                let x: [T; WIDTH] = std::array::from_fn(|k| x.get(k).copied().unwrap_or(T::ZERO));
                for (block, sum) in panel.iter().zip(sum.as_chunks_mut().0) {
                    prefetch(block, READ_AHEAD);
                    *sum = added(unit, *sum, block, x);
                }
            }
            piece_add(y, factor, sum);
        });
    }

    /// y += factor Aᵀ x
    pub fn add_transposed_product(&self, factor: T, x: &[T], y: &mut [T], scratch: &mut [T]) {
        let input = &mut scratch[..padded(self.rows)];
        input[..self.rows].copy_from_slice(x);
        input[self.rows..].fill(T::ZERO);
        with_lanes!(|unit| for (panel, y) in self.panels().zip(y.chunks_mut(WIDTH)) {
            let mut sums = Sums::ZERO;
            for (block, &input) in panel.iter().zip(input.as_chunks().0) {
                prefetch(block, READ_AHEAD);
                sums.add(unit, block, input);
            }
            sums.add_to(unit, factor, y);
        });
    }
}
