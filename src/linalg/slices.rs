//! Sparse rows in slices of eight, which are stored and summed side by side: sliced ELLPACK.
//!
//! Rows of like length share a slice, and zeros fill the shorter ones. Rows and columns are places in a small
//! window of values, so an index takes two bytes and needs no check.

use super::lanes::{Instructions, LANES, Lanes};
use super::{Real, prefetch};

/// Values in a window. In single precision they fill a first-level cache.
pub const WINDOW: usize = 8192;

/// The prefetch distance, in bytes.
const READ_AHEAD: isize = 1536;

pub type Window<T> = [T; WINDOW];

/// A place in a window for each row of a slice.
#[derive(Clone, Copy)]
pub struct Places([u16; LANES]);

/// One entry of each row of a slice.
#[derive(Clone, Copy)]
struct Layer<T> {
    columns: Places,
    weights: [T; LANES],
}

#[derive(Clone, Copy)]
struct Head {
    /// A slice that is not full repeats its last row.
    rows: Places,
    layers: [u32; 2],
}

pub struct Slices<T> {
    heads: Vec<Head>,
    layers: Vec<Layer<T>>,
}

/// Sparse rows that have yet to be sliced.
pub struct Draft<T> {
    starts: Vec<usize>,
    entries: Vec<(u16, T)>,
}

/// The entries of one slice.
pub struct Slice<'a, T>(&'a [Layer<T>]);

impl Places {
    #[inline(always)]
    pub fn read<T: Real>(&self, values: &Window<T>) -> Lanes<T> {
        let mut lanes = [T::ZERO; LANES];
        for (lane, &place) in lanes.iter_mut().zip(&self.0) {
            // SAFETY: every place comes from a `Draft`, which has checked it against the size of a window.
            *lane = unsafe { *values.get_unchecked(usize::from(place)) };
        }
        lanes
    }

    #[inline(always)]
    pub fn write<T: Real>(self, values: &mut Window<T>, lanes: Lanes<T>) {
        for (lane, place) in lanes.into_iter().zip(self.0) {
            // SAFETY: as in `read`.
            unsafe { *values.get_unchecked_mut(usize::from(place)) = lane };
        }
    }
}

impl<T: Real> Slice<'_, T> {
    /// Σ weight · term(weight, value at the column) for each row.
    #[inline(always)]
    pub fn sum(
        &self,
        unit: impl Instructions,
        values: &Window<T>,
        term: impl Fn(Lanes<T>, Lanes<T>) -> Lanes<T>,
    ) -> Lanes<T> {
        let mut sums = [T::ZERO; LANES];
        for layer in self.0 {
            prefetch(layer, READ_AHEAD);
            sums = unit.mul_add(layer.weights, term(layer.weights, layer.columns.read(values)), sums);
        }
        sums
    }
}

impl<T: Real> Draft<T> {
    pub fn new() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, column: usize, weight: T) {
        assert!(column < WINDOW);
        self.entries.push((column as u16, weight));
    }

    pub fn end_row(&mut self) {
        assert!(self.starts.len() <= WINDOW);
        self.starts.push(self.entries.len());
    }

    pub fn row(&self, row: u16) -> &[(u16, T)] {
        &self.entries[self.starts[usize::from(row)]..self.starts[usize::from(row) + 1]]
    }
}

impl<T: Real> Slices<T> {
    /// Slices each group of rows in turn, and leaves it sorted as its slices are.
    pub fn new<'a>(draft: &Draft<T>, groups: impl Iterator<Item = &'a mut [u16]>) -> Self {
        let mut sliced = Self { heads: Vec::new(), layers: Vec::with_capacity(draft.entries.len() / 6) };
        for group in groups {
            group.sort_by_cached_key(|&row| std::cmp::Reverse(draft.row(row).len() as u16));
            for rows in group.chunks(LANES) {
                let rows = Places(std::array::from_fn(|lane| rows[lane.min(rows.len() - 1)]));
                let first = sliced.layers.len();
                let padding = Layer { columns: rows, weights: [T::ZERO; LANES] };
                sliced.layers.resize(first + draft.row(rows.0[0]).len(), padding);
                for (lane, row) in rows.0.into_iter().enumerate() {
                    for (layer, &entry) in sliced.layers[first..].iter_mut().zip(draft.row(row)) {
                        (layer.columns.0[lane], layer.weights[lane]) = entry;
                    }
                }
                sliced.heads.push(Head { rows, layers: [first as u32, sliced.layers.len() as u32] });
            }
        }
        sliced.layers.shrink_to_fit();
        sliced
    }

    #[inline(always)]
    fn layers(&self, head: &Head) -> &[Layer<T>] {
        &self.layers[head.layers[0] as usize..head.layers[1] as usize]
    }

    /// Calls `visit(rows, entries)` on each slice in turn.
    #[inline(always)]
    pub fn each(&self, mut visit: impl FnMut(Places, Slice<T>)) {
        for head in &self.heads {
            prefetch(head, READ_AHEAD / 8);
            visit(head.rows, Slice(self.layers(head)));
        }
    }

    /// The columns and weights of the row at this position of a single group, with zeros after them.
    #[inline]
    pub fn row(&self, position: usize) -> impl Iterator<Item = (usize, T)> {
        let (layers, lane) = (self.layers(&self.heads[position / LANES]), position % LANES);
        layers.iter().map(move |layer| (layer.columns.0[lane].into(), layer.weights[lane]))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.heads[..]) + size_of_val(&self.layers[..])
    }

    /// The slices in another precision.
    pub fn converted<U: Real>(&self) -> Slices<U> {
        let convert = |layer: &Layer<T>| Layer {
            columns: layer.columns,
            weights: layer.weights.map(|weight| U::of(weight.wide())),
        };
        Slices { heads: self.heads.clone(), layers: self.layers.iter().map(convert).collect() }
    }
}

/// The first windows of a scratch buffer.
#[inline(always)]
pub fn windows<T, const COUNT: usize>(scratch: &mut [T]) -> &mut [Window<T>; COUNT] {
    scratch.as_chunks_mut().0.first_chunk_mut().expect("the scratch space was made for these windows")
}
