//! The sweeps on a grid, whose blocks are tiles of whole lines.
//!
//! A line takes what it owes to other lines in vector lanes, which leaves a two-term recurrence
//! along it. Results gather in a buffer that is indexed like the grid but is zero outside the
//! finished part of the tile, and that alone drops the couplings between tiles.

use std::ops::Range;

use rayon::prelude::*;

use super::{Store, inverse_pivot};
use crate::linalg::laplacian::{Band, LANES, lanes};
use crate::linalg::parallel::{Scratch, Shared};
use crate::linalg::{Real, simd};

/// A tile has about this many lines along each of the two slower axes.
const SIDE: usize = 12;

/// Tiles of short lines grow to this many rows.
const FEWEST_ROWS: usize = 8192;

pub struct Tiles<T> {
    line: usize,
    /// The first row of each line of each tile, ascending. Every line is in exactly one tile.
    tiles: Vec<Vec<usize>>,
    /// The zeros that the buffer has before and after a tile.
    margin: usize,
    scratch: Scratch<T>,
}

/// Which neighbours a sweep has already solved for.
#[derive(Clone, Copy, PartialEq)]
enum Towards {
    Earlier,
    Later,
}

/// The band along the lines, if there is one, and the others.
fn split<T>(bands: &[Band<T>]) -> (Option<&[T]>, &[Band<T>]) {
    match bands {
        [first, rest @ ..] if first.offset == 1 => (Some(&first.weights), rest),
        _ => (None, bands),
    }
}

/// sums = Σ term(weight, known neighbour) over `bands`, for the line at `row`, which is at `place`
/// in `known`. The last lanes run past the line and mean nothing.
#[inline(always)]
fn gather<T: Real>(
    bands: &[Band<T>],
    towards: Towards,
    (row, place): (usize, usize),
    known: &[T],
    sums: &mut [T],
    term: impl Fn(T, T) -> T,
) {
    for (k, out) in sums.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let (row, place) = (row + k * LANES, place + k * LANES);
        let mut sum = [T::ZERO; LANES];
        for band in bands {
            let (weights, values) = match towards {
                Towards::Earlier => (lanes(&band.weights, row), lanes(known, place - band.offset)),
                Towards::Later => {
                    (lanes(&band.weights, row + band.offset), lanes(known, place + band.offset))
                }
            };
            for lane in 0..LANES {
                sum[lane] += term(weights[lane], values[lane]);
            }
        }
        *out = sum;
    }
}

/// Solves y_k = sum_k + factor_k y_{k−1}, two terms at a time to halve the chain of dependences.
#[inline(always)]
fn recur<'a, T: Real>(mut terms: impl Iterator<Item = (&'a mut T, (&'a T, &'a T))>) {
    let mut last = T::ZERO;
    while let Some((y, (&sum, &factor))) = terms.next() {
        *y = sum + factor * last;
        if let Some((next_y, (&next_sum, &next_factor))) = terms.next() {
            last = (next_sum + next_factor * sum) + (next_factor * factor) * last;
            *next_y = last;
        }
    }
}

impl<T: Real> Tiles<T> {
    pub fn new([line, ny, nz]: [usize; 3], bands: &[Band<T>]) -> Self {
        let cut = |length: usize, side: usize| {
            let count = ((length + side / 2) / side).max(1);
            (0..count).map(move |k| k * length / count..(k + 1) * length / count)
        };
        let along_y = SIDE.max(FEWEST_ROWS / (line * nz.min(SIDE)));
        let lines = |ys: Range<usize>, zs: Range<usize>| -> Vec<usize> {
            zs.flat_map(|z| ys.clone().map(move |y| line * (y + ny * z))).collect()
        };
        let tiles: Vec<Vec<usize>> =
            cut(nz, SIDE).flat_map(|zs| cut(ny, along_y).map(move |ys| lines(ys, zs.clone()))).collect();
        let margin = bands.last().map_or(0, |band| band.offset) + LANES;
        let span = tiles.iter().map(|tile| tile[tile.len() - 1] - tile[0] + line).max().unwrap_or(0);
        Self {
            line,
            tiles,
            margin,
            scratch: Scratch::new(2 * line.next_multiple_of(LANES) + span + 2 * margin),
        }
    }

    /// Calls `body(lines, buffer, sums, factors)` on every tile, where `lines` yields each line's
    /// first row and its place in the buffer.
    #[inline(always)]
    fn each_tile(&self, body: impl Fn(&[usize], usize, &mut [T], [&mut [T]; 2]) + Sync) {
        self.tiles.par_iter().with_max_len(1).for_each(|tile| {
            let mut scratch = self.scratch.take();
            let (sums, rest) = scratch.split_at_mut(self.line.next_multiple_of(LANES));
            let (factors, buffer) = rest.split_at_mut(sums.len());
            let shift = self.margin.wrapping_sub(tile[0]);
            simd!(body(tile, shift, buffer, [sums, &mut factors[..self.line]]));
            tile.iter().for_each(|row| buffer[row.wrapping_add(shift)..][..self.line].fill(T::ZERO));
        });
    }

    pub fn factor(
        &self,
        bands: &[Band<T>],
        diagonal: &(dyn Fn(usize, &mut [T]) + Sync),
        inverse_pivots: &mut [T],
    ) {
        let ((along, across), line, out) = (split(bands), self.line, Shared::new(inverse_pivots));
        self.each_tile(
            #[inline(always)]
            |tile, shift, buffer, [lost, entries]| {
                for &row in tile {
                    let place = row.wrapping_add(shift);
                    gather(across, Towards::Earlier, (row, place), buffer, lost, |weight, pivot| {
                        weight * weight * pivot
                    });
                    diagonal(row, entries);
                    let (pivots, mut last) = (&mut buffer[place..place + line], T::ZERO);
                    for k in 0..line {
                        let weight = along.map_or(T::ZERO, |weights| weights[row + k]);
                        last = inverse_pivot(entries[k], lost[k] + weight * weight * last);
                        pivots[k] = last;
                    }
                    // SAFETY: this line belongs to this tile alone.
                    unsafe { out.edit(row..row + line, |out| out.copy_from_slice(pivots)) };
                }
            },
        );
    }

    pub fn sweep(&self, bands: &[Band<T>], inverse_pivots: &[T], b: &[T], x: &mut [T], store: Store) {
        let ((along, across), line, out) = (split(bands), self.line, Shared::new(x));
        self.each_tile(
            #[inline(always)]
            |tile, shift, buffer, [sums, factors]| {
                if along.is_none() {
                    factors.fill(T::ZERO);
                }
                let scale_along = |factors: &mut [T], pivots: &[T], start: usize| {
                    let weights = along.map_or(&[][..], |weights| &weights[start..]);
                    factors
                        .iter_mut()
                        .zip(pivots)
                        .zip(weights)
                        .for_each(|((factor, &p), &w)| *factor = p * w);
                };
                for &row in tile {
                    let (place, pivots) = (row.wrapping_add(shift), &inverse_pivots[row..row + line]);
                    gather(across, Towards::Earlier, (row, place), buffer, sums, |weight, value| {
                        weight * value
                    });
                    sums.iter_mut()
                        .zip(pivots)
                        .zip(&b[row..])
                        .for_each(|((sum, &p), &b)| *sum = p * (*sum + b));
                    scale_along(factors, pivots, row);
                    recur(buffer[place..place + line].iter_mut().zip(sums[..line].iter().zip(&*factors)));
                }
                for &row in tile.iter().rev() {
                    let (place, pivots) = (row.wrapping_add(shift), &inverse_pivots[row..row + line]);
                    // A ring couples the ends of a line. The forward sweep saw zeros there, so this must.
                    factors.copy_from_slice(&buffer[place..place + line]);
                    if across.first().is_some_and(|band| band.offset < line) {
                        buffer[place + line - 1] = T::ZERO;
                    }
                    gather(across, Towards::Later, (row, place), buffer, sums, |weight, value| {
                        weight * value
                    });
                    sums.iter_mut()
                        .zip(pivots)
                        .zip(&*factors)
                        .for_each(|((sum, &p), &y)| *sum = y + p * *sum);
                    factors.fill(T::ZERO);
                    scale_along(factors, pivots, row + 1);
                    let solution = &mut buffer[place..place + line];
                    recur(solution.iter_mut().zip(sums[..line].iter().zip(&*factors)).rev());
                    // SAFETY: this line belongs to this tile alone.
                    unsafe { out.edit(row..row + line, |out| store.put(solution, out)) };
                }
            },
        );
    }
}
