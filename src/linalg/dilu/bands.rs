//! The triangular solves of the diagonal incomplete factorization on a grid. With w_ij = −a_ij, the forward one is
//!
//! ```text
//! y_k = s_k + f_k y_{k−1},   s_k = (b_k + Σ_j w_kj y_j) / d_k,   f_k = w_{k,k−1} / d_k
//! ```
//!
//! where k runs along a grid line and j over the neighbours on lines that are already solved. All s_k of a line
//! are independent, so they vectorise. To vectorise the recurrence too, it is expanded and truncated after
//! three terms: y_k ≈ s_k + f_k (s_{k−1} + f_{k−1} (s_{k−2} + f_{k−2} s_{k−3})). The backward solve is the exact
//! transpose of that, so the preconditioner stays symmetric.
//!
//! The blocks are tiles of whole lines. Each keeps its y in a buffer that is indexed like the grid and is zero
//! outside the tile, which drops the couplings between tiles without a test in the loop.

use std::ops::Range;

use super::{Store, inverse_pivot};
use crate::linalg::laplacian::bands::{Band, LANES, lanes};
use crate::linalg::parallel::{self, Scratch, Shared};
use crate::linalg::{Real, prefetch, simd};

/// Smaller tiles give more tasks but cost iterations. So there are this many, unless that leaves a tile with fewer rows
/// than this, or with more lines than fit in the cache.
const TILES: usize = 64;
const FEWEST_ROWS: usize = 1024;
const MOST_LINES: usize = 384;

/// The coupling along an axis is judged from one row in this many.
const SAMPLED: usize = 7;

/// The prefetch distance, in lines.
const LINES_AHEAD: usize = 2;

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

/// The band along the lines, which comes first, and the others.
fn split<T>(bands: &[Band<T>]) -> (&[T], &[Band<T>]) {
    (&bands[0].weights, &bands[1..])
}

/// A line of a tile, as a sweep comes to it.
#[derive(Clone, Copy)]
struct Visit {
    first: usize,
    /// The distance in bytes, in any array, to the line that is prefetched.
    ahead: isize,
}

/// The lines of a tile in the order of a sweep.
#[inline(always)]
fn visits<T>(tile: &[usize], towards: Towards) -> impl Iterator<Item = Visit> {
    let last = tile.len() - 1;
    let line =
        move |k: usize| tile[if towards == Towards::Earlier { k.min(last) } else { last.saturating_sub(k) }];
    (0..tile.len()).map(move |k| Visit {
        first: line(k),
        ahead: (line(k + LINES_AHEAD) as isize - line(k) as isize) * size_of::<T>() as isize,
    })
}

impl Visit {
    /// Loads the entries of `x` from `start` on, and prefetches those of a later line.
    #[inline(always)]
    fn stream<T: Real>(self, x: &[T], start: usize) -> [T; LANES] {
        prefetch(x.as_ptr().wrapping_add(start).cast::<[T; LANES]>(), self.ahead);
        lanes(x, start)
    }

    /// Σ term(weight, known neighbour) over `bands`, for the rows from `row` on, which is at `place` in `known`.
    #[inline(always)]
    fn gather<T: Real>(
        self,
        bands: &[Band<T>],
        towards: Towards,
        (row, place): (usize, usize),
        known: &[T],
        term: impl Fn(T, T) -> T,
    ) -> [T; LANES] {
        let mut sum = [T::ZERO; LANES];
        for band in bands {
            let (weights, values) = match towards {
                Towards::Earlier => (self.stream(&band.weights, row), lanes(known, place - band.offset)),
                Towards::Later => {
                    (self.stream(&band.weights, row + band.offset), lanes(known, place + band.offset))
                }
            };
            for lane in 0..LANES {
                sum[lane] += term(weights[lane], values[lane]);
            }
        }
        sum
    }
}

/// Into how many pieces the second and the third axis are cut. The one with the weaker coupling takes more of the cuts.
fn pieces<T: Real>([line, ny, nz]: [usize; 3], bands: &[Band<T>]) -> [usize; 2] {
    let mut coupling = [f64::MIN_POSITIVE; 2];
    for band in split(bands).1 {
        let lines = (band.offset + 1) / line;
        let along_z = (lines + 1) / ny.max(2);
        let weight: f64 = band.weights.iter().step_by(SAMPLED).map(|weight| weight.wide()).sum();
        coupling[0] += weight * f64::from(lines != along_z * ny);
        coupling[1] += weight * along_z as f64;
    }
    let tiles = (line * ny * nz / FEWEST_ROWS).clamp(1, TILES).max(ny * nz / MOST_LINES);
    let ideal = (coupling[0] / coupling[1]).abs() * ((tiles * nz) as f64 / ny as f64).sqrt();
    // Tiles of single planes would leave an error that alternates between them as it is.
    let most = |length: usize| (length / 2).clamp(1, tiles);
    let along_z = (ideal.round() as usize).max(tiles / most(ny)).clamp(1, most(nz));
    [(tiles / along_z).min(most(ny)), along_z]
}

impl<T: Real> Tiles<T> {
    pub fn new([line, ny, nz]: [usize; 3], bands: &[Band<T>]) -> Self {
        let cut = |length: usize, count: usize| {
            (0..count).map(move |k| k * length / count..(k + 1) * length / count)
        };
        let [along_y, along_z] = pieces([line, ny, nz], bands);
        let lines = |ys: Range<usize>, zs: Range<usize>| -> Vec<usize> {
            zs.flat_map(|z| ys.clone().map(move |y| line * (y + ny * z))).collect()
        };
        let tiles: Vec<Vec<usize>> =
            cut(nz, along_z).flat_map(|zs| cut(ny, along_y).map(move |ys| lines(ys, zs.clone()))).collect();
        let margin = bands.last().map_or(0, |band| band.offset) + LANES;
        let span = tiles.iter().map(|tile| tile[tile.len() - 1] - tile[0] + line).max().unwrap_or(0);
        Self { line, tiles, margin, scratch: Scratch::new(3 * (line + 3 * LANES) + span + 2 * margin) }
    }

    /// Calls `body(tile, shift, buffer, spare line)` on every tile. A row's place in the buffer is the row
    /// plus `shift`.
    #[inline(always)]
    fn each_tile(&self, body: impl Fn(&[usize], usize, &mut [T], &mut [T]) + Sync) {
        parallel::each(self.tiles.len(), &|tile| {
            let (tile, mut scratch) = (&self.tiles[tile][..], self.scratch.take());
            let (spare, buffer) = scratch.split_at_mut(3 * (self.line + 3 * LANES));
            let shift = self.margin.wrapping_sub(tile[0]);
            simd!(body(tile, shift, buffer, spare));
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
            |tile, shift, buffer, spare| {
                // Rows past the end of a line get no pivots.
                spare[LANES + line..][..LANES].fill(T::ZERO);
                for visit in visits::<T>(tile, Towards::Earlier) {
                    let (first, start) = (visit.first, visit.first.wrapping_add(shift));
                    diagonal(first, &mut spare[LANES..][..line]);
                    for k in (0..line).step_by(LANES) {
                        let (row, place) = (first + k, start + k);
                        let lost =
                            visit.gather(across, Towards::Earlier, (row, place), buffer, |weight, pivot| {
                                weight * weight * pivot
                            });
                        let (weights, own) = (visit.stream(along, row), lanes(spare, LANES + k));
                        // d_k = a_kk − lost − w² / d_{k−1} is sequential. With d_{k−1} ≈ d_k it becomes a fixed
                        // point in each lane, for which three iterations are enough.
                        let mut pivots = [T::ZERO; LANES];
                        for _ in 0..3 {
                            for lane in 0..LANES {
                                pivots[lane] = inverse_pivot(
                                    own[lane],
                                    lost[lane] + weights[lane] * weights[lane] * pivots[lane],
                                );
                            }
                        }
                        buffer[place..place + LANES].copy_from_slice(&pivots);
                    }
                    // SAFETY: this line belongs to this tile alone.
                    unsafe {
                        out.edit(first..first + line, |out| out.copy_from_slice(&buffer[start..start + line]))
                    };
                }
            },
        );
    }

    pub fn sweep(&self, bands: &[Band<T>], inverse_pivots: &[T], b: &[T], x: &mut [T], store: Store) {
        let ((along, across), line, out) = (split(bands), self.line, Shared::new(x));
        self.each_tile(
            #[inline(always)]
            |tile, shift, buffer, spare| {
                let (sums, spare) = spare.split_at_mut(spare.len() / 3);
                let (factors, last_load) = spare.split_at_mut(sums.len());
                let mut sweep = LineSweep { along, across, inverse_pivots, line, shift, sums, factors };
                for visit in visits::<T>(tile, Towards::Earlier) {
                    let load = b.get(visit.first..visit.first + line + LANES).unwrap_or_else(|| {
                        last_load[..line].copy_from_slice(&b[visit.first..][..line]);
                        last_load
                    });
                    sweep.solve(Towards::Earlier, visit, load, buffer);
                }
                for visit in visits::<T>(tile, Towards::Later) {
                    // SAFETY: this line belongs to this tile alone.
                    unsafe {
                        out.edit(
                            visit.first..visit.first + line,
                            #[inline(always)]
                            |out| {
                                sweep.solve(Towards::Later, visit, out, buffer);
                                store.put(&buffer[visit.first.wrapping_add(shift)..][..line], out);
                            },
                        )
                    };
                }
            },
        );
    }
}

/// Sweeps a tile line by line.
struct LineSweep<'a, T> {
    along: &'a [T],
    across: &'a [Band<T>],
    inverse_pivots: &'a [T],
    line: usize,
    shift: usize,
    /// s and f of the line, between a block of zeros at either end.
    sums: &'a mut [T],
    factors: &'a mut [T],
}

impl<T: Real> LineSweep<'_, T> {
    /// `outside` is the line's load on the way forward, and the place for its result on the way back.
    #[inline(always)]
    fn solve(&mut self, towards: Towards, visit: Visit, outside: &[T], buffer: &mut [T]) {
        let (line, first, forward) = (self.line, visit.first, towards == Towards::Earlier);
        let start = first.wrapping_add(self.shift);
        // On a ring the ends of a line are coupled. The forward solve drops that entry, so its transpose must too.
        let ring = self.across.iter().find(|band| !forward && band.offset + 1 == line);
        let wrapped = ring.map(|band| {
            band.weights[first + line - 1] * buffer[start + line - 1] * self.inverse_pivots[first]
        });
        for k in (0..line).step_by(LANES) {
            let (row, place) = (first + k, start + k);
            let mut sum =
                visit.gather(self.across, towards, (row, place), buffer, |weight, value| weight * value);
            let (pivots, mut factor) = (
                visit.stream(self.inverse_pivots, row),
                visit.stream(self.along, row + usize::from(!forward)),
            );
            prefetch(outside.as_ptr().wrapping_add(k).cast::<[T; LANES]>(), visit.ahead);
            let own = if forward { lanes(outside, k) } else { lanes(buffer, place) };
            for lane in 0..LANES {
                sum[lane] = if forward {
                    pivots[lane] * (sum[lane] + own[lane])
                } else {
                    own[lane] + pivots[lane] * sum[lane]
                };
                factor[lane] *= pivots[lane];
            }
            self.sums[LANES + k..][..LANES].copy_from_slice(&sum);
            self.factors[LANES + k..][..LANES].copy_from_slice(&factor);
        }
        self.sums[LANES + line..][..LANES].fill(T::ZERO);
        self.sums[LANES] -= wrapped.unwrap_or(T::ZERO);

        // The last vector of lanes overwrites the start of the next line, which is restored below.
        let beyond = lanes(buffer, start + line);
        for k in (0..line).step_by(LANES) {
            let neighbour =
                |distance: usize| if forward { LANES + k - distance } else { LANES + k + distance };
            let mut solved = lanes(self.sums, neighbour(3));
            for distance in [2, 1, 0] {
                let (sum, factor) =
                    (lanes(self.sums, neighbour(distance)), lanes(self.factors, neighbour(distance)));
                for lane in 0..LANES {
                    solved[lane] = sum[lane] + factor[lane] * solved[lane];
                }
            }
            buffer[start + k..][..LANES].copy_from_slice(&solved);
        }
        buffer[start + line..][..LANES].copy_from_slice(&beyond);
    }
}
