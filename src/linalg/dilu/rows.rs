//! The sweeps on an unstructured matrix, whose blocks are runs of rows.

use rayon::prelude::*;

use super::{Store, inverse_pivot};
use crate::linalg::parallel::{self, Scratch};
use crate::linalg::{Csr, Real};

/// The most rows in a block: its matrix stays in the second-level cache between the two sweeps.
const BLOCK: usize = 8192;

/// The weights below the diagonal within one block. The backward sweep uses them by columns.
struct Lower<T> {
    counts: Vec<u16>,
    columns: Vec<u16>,
    weights: Vec<T>,
}

pub struct Runs<T> {
    starts: Vec<usize>,
    blocks: Vec<Lower<T>>,
    scratch: Scratch<T>,
}

impl<T: Real> Lower<T> {
    #[inline(always)]
    fn entries(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = (usize, T)> {
        self.columns[range.clone()]
            .iter()
            .zip(&self.weights[range])
            .map(|(&column, &w)| (column as usize % BLOCK, w))
    }
}

impl<T: Real> Runs<T> {
    pub fn new(weights: &Csr<T>) -> Self {
        let (size, count) = (weights.row_count(), weights.row_count().div_ceil(BLOCK).max(1));
        let starts: Vec<usize> = (0..=count).map(|block| block * size / count).collect();
        let blocks = starts.par_windows(2).map(|ends| {
            let mut lower = Lower { counts: Vec::new(), columns: Vec::new(), weights: Vec::new() };
            for row in ends[0]..ends[1] {
                let before = lower.columns.len();
                for (column, weight) in weights.row(row).filter(|entry| (ends[0]..row).contains(&entry.0)) {
                    lower.columns.push((column - ends[0]) as u16);
                    lower.weights.push(weight);
                }
                lower.counts.push((lower.columns.len() - before) as u16);
            }
            lower
        });
        Self { blocks: blocks.collect(), starts, scratch: Scratch::new(2 * BLOCK) }
    }

    pub fn factor(&self, diagonal: &(dyn Fn(usize, &mut [T]) + Sync), inverse_pivots: &mut [T]) {
        parallel::segments(inverse_pivots, &self.starts, 0, |block, pivots| {
            diagonal(self.starts[block], pivots);
            let (lower, mut next) = (&self.blocks[block], 0);
            for (row, &count) in lower.counts.iter().enumerate() {
                let entries = lower.entries(next..next + count as usize);
                let lost =
                    entries.fold(T::ZERO, |sum, (column, weight)| sum + weight * weight * pivots[column]);
                pivots[row] = inverse_pivot(pivots[row], lost);
                next += count as usize;
            }
        });
    }

    pub fn sweep(&self, inverse_pivots: &[T], b: &[T], x: &mut [T], store: Store) {
        parallel::segments(x, &self.starts, 0, |block, x| {
            let (lower, rows) = (&self.blocks[block], self.starts[block]..self.starts[block + 1]);
            let (pivots, b) = (&inverse_pivots[rows.clone()], &b[rows]);
            let mut scratch = self.scratch.take();
            let (solution, sums) = scratch[..2 * BLOCK].split_at_mut(BLOCK);
            let mut next = 0;
            for (row, &count) in lower.counts.iter().enumerate() {
                let entries = lower.entries(next..next + count as usize);
                sums[row] = entries.fold(b[row], |sum, (column, weight)| sum + weight * solution[column]);
                solution[row] = pivots[row] * sums[row];
                next += count as usize;
            }
            for (row, &count) in lower.counts.iter().enumerate().rev() {
                let value = pivots[row] * sums[row];
                solution[row] = value;
                lower
                    .entries(next - count as usize..next)
                    .for_each(|(column, weight)| sums[column] += weight * value);
                next -= count as usize;
            }
            store.put(&solution[..x.len()], x);
        });
    }
}
