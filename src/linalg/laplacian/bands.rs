//! The weights of a grid, in bands. They need no column indices, and a product takes whole vectors of rows.

use crate::linalg::{Real, lists, parallel, prefetch, vector};

/// Rows that the banded kernels take at a time.
pub const LANES: usize = 16;

/// Their prefetch distance, in bytes.
const STREAM_AHEAD: isize = 768;

/// The weights between each row and the row `offset` after it.
pub struct Band<T> {
    pub offset: usize,
    /// Row i's weight is at `offset + i`, so the weight towards the row before it is at i. Zeros pad
    /// both ends.
    pub weights: Vec<T>,
}

impl Band<f64> {
    pub fn converted<T: Real>(&self) -> Band<T> {
        Band { offset: self.offset, weights: vector::converted(&self.weights) }
    }
}

/// The entries of `x` from `start` on.
#[inline(always)]
pub fn lanes<T: Real>(x: &[T], start: usize) -> [T; LANES] {
    x[start..start + LANES].try_into().unwrap_or([T::ZERO; LANES])
}

/// As [`lanes`], for one of several arrays that a loop reads from memory side by side.
#[inline(always)]
fn streamed_lanes<T: Real>(x: &[T], start: usize) -> [T; LANES] {
    prefetch(x.as_ptr().wrapping_add(start).cast::<[T; LANES]>(), STREAM_AHEAD);
    lanes(x, start)
}

/// The entries of `x` from `start` on, which may have wrapped below zero, and zeros outside `x`.
#[inline(always)]
fn clipped_lanes<T: Real>(x: &[T], start: usize) -> [T; LANES] {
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

/// The bands of a matrix, from the weights that each row has towards later rows, in ascending order.
pub fn collect<I: Iterator<Item = (usize, f64)>>(
    size: usize,
    upper: impl Fn(usize) -> I + Sync,
) -> Vec<Band<f64>> {
    let note = |mut offsets: Vec<usize>, offset| {
        if !offsets.contains(&offset) {
            offsets.push(offset);
        }
        offsets
    };
    let of_row = |row: usize| upper(row).map(move |entry| entry.0 - row);
    let found = lists::runs(size, |rows| rows.flat_map(of_row).fold(Vec::new(), note));
    // The triangular solves expect a band of offset 1, even if it is all zero.
    let mut offsets = found.into_iter().flatten().fold(vec![1], note);
    offsets.sort_unstable();
    let mut bands: Vec<_> =
        offsets.iter().map(|&offset| Band { offset, weights: vec![0.0; offset + size + LANES] }).collect();
    let columns: Vec<&mut [f64]> =
        bands.iter_mut().map(|band| &mut band.weights[band.offset..][..size]).collect();
    parallel::chunks((0..size, columns), |first, (rows, mut columns)| {
        for row in rows {
            let mut band = 0;
            for (column, weight) in upper(row) {
                while offsets[band] != column - row {
                    band += 1;
                }
                columns[band][row - first] = weight;
            }
        }
    });
    bands
}

/// The bands of the sum of two matrices.
pub fn sum(first: &[Band<f64>], second: &[Band<f64>]) -> Vec<Band<f64>> {
    let mut all: Vec<&Band<f64>> = first.iter().chain(second).collect();
    all.sort_by_key(|band| band.offset);
    let add = |terms: &[&Band<f64>]| Band {
        offset: terms[0].offset,
        weights: vector::from_fn(terms[0].weights.len(), |row| {
            terms.iter().map(|band| band.weights[row]).sum()
        }),
    };
    all.chunk_by(|a, b| a.offset == b.offset).map(add).collect()
}

/// Adds to each of the rows from `first` on the sum of its weights.
#[inline(always)]
pub fn add_weights<T: Real>(bands: &[Band<T>], first: usize, sums: &mut [T]) {
    for band in bands {
        vector::piece_add(sums, T::ONE, &band.weights[first..]);
        vector::piece_add(sums, T::ONE, &band.weights[first + band.offset..]);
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
pub fn product<T: Real>(bands: &[Band<T>], x: &[T], first: usize, out: &mut [T]) {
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
