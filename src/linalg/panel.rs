//! Dense panels: a few columns, stored in the very order in which a product reads them.
//!
//! A panel of width W is a run of blocks, each [`ROWS`] rows of its W columns, with zeros below the
//! last row. A product is then one sequential pass over memory with no remainder loop. Its speed is that of the
//! memory, so a panel may also be kept as 16-bit integers with a scale for each column.

use super::lanes::{Instructions, LANES, Lanes};
use super::{Real, simd};

/// Rows in a block.
pub const ROWS: usize = LANES;

/// The width of a full panel.
pub const WIDTH: usize = 4;

/// One column of a block. Its alignment keeps a load within a cache line.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Column<T>(pub Lanes<T>);

/// The same, in multiples of its column's scale.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct Compact(Lanes<i16>);

/// [`Column`] or [`Compact`].
pub trait Stored<T>: Copy {
    const SCALED: bool;

    fn load(&self, unit: impl Instructions) -> Lanes<T>;
}

impl<T: Real> Stored<T> for Column<T> {
    const SCALED: bool = false;

    #[inline(always)]
    fn load(&self, _: impl Instructions) -> Lanes<T> {
        self.0
    }
}

impl<T: Real> Stored<T> for Compact {
    const SCALED: bool = true;

    #[inline(always)]
    fn load(&self, unit: impl Instructions) -> Lanes<T> {
        unit.widen(self.0)
    }
}

/// A run of panels.
pub enum Panels<T> {
    Full(Vec<Column<T>>),
    Compact { columns: Vec<Compact>, scales: Vec<T> },
}

/// Evaluates `$body` for either kind of [`Panels`]. Full ones have no scales.
macro_rules! with_panels {
    ($panels:expr, |$columns:ident, $scales:ident| $body:expr) => {
        match $panels {
            Panels::Full(columns) => {
                let ($columns, $scales) = (&columns[..], &[][..]);
                $body
            }
            Panels::Compact { columns, scales } => {
                let ($columns, $scales) = (&columns[..], &scales[..]);
                $body
            }
        }
    };
}
pub(super) use with_panels;

impl<T: Real> Panels<T> {
    /// Rounds `full` to 16 bits. `shapes` has the width of each panel and its number of blocks.
    pub fn compact(mut full: &[Column<f32>], shapes: impl Iterator<Item = (usize, usize)>) -> Self {
        /// Adding this leaves the nearest integer in the low bits of a float.
        const ROUNDING: f32 = (3 << 22) as f32;
        let (mut columns, mut scales) = (vec![Compact([0; ROWS]); full.len()], Vec::new());
        let mut rest = &mut columns[..];
        simd!(for (width, blocks) in shapes {
            let (panel, out);
            (panel, full) = full.split_at(width * blocks);
            (out, rest) = std::mem::take(&mut rest).split_at_mut(panel.len());
            for k in 0..width {
                // Without their sign, floats are ordered like their bits.
                let mut largest = [0; ROWS];
                for block in 0..blocks {
                    for (largest, entry) in largest.iter_mut().zip(panel[block * width + k].0) {
                        *largest = entry.abs().to_bits().max(*largest);
                    }
                }
                let largest = f32::from_bits(largest.into_iter().fold(0, u32::max));
                let scale = (largest / f32::from(i16::MAX)).max(f32::MIN_POSITIVE);
                for index in (0..blocks).map(|block| block * width + k) {
                    for (out, entry) in out[index].0.iter_mut().zip(panel[index].0) {
                        *out = (entry * scale.recip() + ROUNDING).to_bits() as i16;
                    }
                }
                scales.push(T::of(if scale > f32::MIN_POSITIVE { scale.into() } else { 0.0 }));
            }
        });
        Self::Compact { columns, scales }
    }

    #[allow(dead_code, reason = "the benchmark of the kernels uses it")]
    pub fn bytes(&self) -> usize {
        with_panels!(self, |columns, scales| size_of_val(columns) + size_of_val::<[T]>(scales))
    }
}

/// Appends a panel to `out`. Rows beyond the end of a column are zero.
#[inline(always)]
pub fn pack<T: Real>(columns: &[&[f64]], out: &mut Vec<Column<T>>) {
    let (first, width) = (out.len(), columns.len());
    out.resize(first + width * columns[0].len().div_ceil(ROWS), Column([T::ZERO; ROWS]));
    for (k, column) in columns.iter().enumerate() {
        let (whole, rest) = column.as_chunks::<ROWS>();
        for (block, entries) in whole.iter().enumerate() {
            for (out, &entry) in out[first + block * width + k].0.iter_mut().zip(entries) {
                *out = T::of(entry);
            }
        }
        for (row, &entry) in rest.iter().enumerate() {
            out[first + whole.len() * width + k].0[row] = T::of(entry);
        }
    }
}

/// `values` times the scales of the columns from `first` on, if the panels have any.
#[inline(always)]
pub fn scaled<T: Real, S: Stored<T>, const W: usize>(
    mut values: [T; W],
    scales: &[T],
    first: usize,
) -> [T; W] {
    if S::SCALED {
        values.iter_mut().zip(&scales[first..first + W]).for_each(|(value, &scale)| *value *= scale);
    }
    values
}

/// y + B x for one block B.
#[inline(always)]
pub fn added<T: Real, const W: usize>(
    unit: impl Instructions,
    mut y: Lanes<T>,
    block: &[impl Stored<T>; W],
    x: [T; W],
) -> Lanes<T> {
    for k in 0..W {
        y = unit.mul_add(block[k].load(unit), [x[k]; ROWS], y);
    }
    y
}

/// The partial sums of Pᵀ y, one in each lane.
pub struct Sums<T>([Lanes<T>; WIDTH]);

impl<T: Real> Sums<T> {
    pub const ZERO: Self = Self([[T::ZERO; ROWS]; WIDTH]);

    /// Adds Bᵀ y for one block B.
    #[inline(always)]
    pub fn add<const W: usize>(&mut self, unit: impl Instructions, block: &[impl Stored<T>; W], y: Lanes<T>) {
        for (sum, column) in self.0.iter_mut().zip(block) {
            *sum = unit.mul_add(column.load(unit), y, *sum);
        }
    }

    /// Pᵀ y
    #[inline(always)]
    pub fn totals<const W: usize>(self, unit: impl Instructions) -> [T; W] {
        let (all, mut totals) = (unit.totals(self.0), [T::ZERO; W]);
        totals.copy_from_slice(&all[..W]);
        totals
    }
}
