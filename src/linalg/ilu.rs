//! ILU(0) of a symmetric matrix: A ≈ (D + L) D⁻¹ (D + Lᵀ), with L on the pattern of A.
//!
//! Rows form runs in which each needs the one before it: on a grid, its lines. Runs that do not need
//! each other go in parallel, wave after wave, so the factor is that of the serial algorithm.

use std::ops::Range;

use rayon::prelude::*;

use super::parallel::{CHUNK, Shared};
use super::{Csr, Real, Smoother, vector};

/// A wave with fewer entries than this is not worth sharing out.
const PARALLEL_ENTRIES: usize = 20_000;

struct Wave {
    runs: Vec<Range<usize>>,
    /// How many runs make a task.
    grain: usize,
}

impl Wave {
    fn each_run(&self, body: impl Fn(Range<usize>) + Sync) {
        if self.grain >= self.runs.len() {
            self.runs.iter().cloned().for_each(body);
        } else {
            let body: &(dyn Fn(Range<usize>) + Sync) = &body;
            self.runs.par_iter().with_min_len(self.grain).cloned().for_each(body);
        }
    }
}

/// An incomplete factorization.
pub struct Ilu<T> {
    lower: Csr<T>,
    upper: Csr<T>,
    inverse_pivots: Vec<T>,
    waves: Vec<Wave>,
    work: Vec<T>,
}

/// Groups the rows so that each needs only earlier rows of its own run, and earlier waves.
fn schedule(lower: &Csr) -> Vec<Wave> {
    let (size, (starts, columns, _)) = (lower.row_count(), lower.parts());
    let (mut waves, mut wave_of_row): (Vec<Vec<Range<usize>>>, _) = (Vec::new(), vec![0; size]);
    let mut first = 0;
    for end in 1..=size {
        if end == size || columns[starts[end]..starts[end + 1]].last() != Some(&(end as u32 - 1)) {
            let needed =
                columns[starts[first]..starts[end]].iter().filter(|&&column| (column as usize) < first);
            let wave = needed.map(|&column| wave_of_row[column as usize] + 1).max().unwrap_or(0);
            wave_of_row[first..end].fill(wave);
            waves.resize(waves.len().max(wave + 1), Vec::new());
            waves[wave].push(first..end);
            first = end;
        }
    }
    let with_grain = |runs: Vec<Range<usize>>| {
        let entries: usize = runs.iter().map(|run| starts[run.end] - starts[run.start]).sum();
        Wave { grain: (runs.len() * PARALLEL_ENTRIES / 2).div_ceil(entries.max(1)), runs }
    };
    let waves: Vec<Wave> = waves.into_iter().map(with_grain).collect();
    // With nothing to share out, the natural order is kinder to the cache.
    if size <= 16 * CHUNK || waves.iter().all(|wave| 2 * wave.grain > wave.runs.len()) {
        return vec![Wave { runs: std::iter::once(0..size).collect(), grain: 1 }];
    }
    waves
}

/// The entries of L and the inverse pivots, with the diagonal raised by the share `shift`.
/// A pivot that breaks down comes back negative or not a number.
fn eliminate(lower: &Csr, diagonal: &[f64], shift: f64, waves: &[Wave]) -> (Vec<f64>, Vec<f64>) {
    let (starts, columns, values) = lower.parts();
    let (mut values, mut inverse_pivots) = (values.to_vec(), vec![0.0; diagonal.len()]);
    let (entries, pivots) = (Shared::new(&mut values), Shared::new(&mut inverse_pivots));
    let eliminate_row = |row: usize, own: &mut [f64]| {
        let own_columns = &columns[starts[row]..starts[row + 1]];
        let mut pivot = diagonal[row] * (1.0 + shift);
        for (k, &earlier) in own_columns.iter().enumerate() {
            let (earlier, mut place) = (earlier as usize, 0);
            for (entry, &column) in (starts[earlier]..).zip(lower.columns(earlier)) {
                while own_columns[place] < column {
                    place += 1;
                }
                if own_columns[place] == column {
                    // SAFETY: both rows are needed by this one, so the schedule has finished them.
                    own[k] -= own[place] * unsafe { entries.get(entry) * pivots.get(column as usize) };
                }
            }
            // SAFETY: as above.
            pivot -= own[k] * own[k] * unsafe { pivots.get(earlier) };
        }
        // Where the factorization is complete, a singular matrix ends on a zero pivot.
        if pivot.abs() <= 1e-9 * diagonal[row] { 1.0 / diagonal[row] } else { 1.0 / pivot }
    };
    for wave in waves {
        wave.each_run(|rows| {
            for row in rows {
                // SAFETY: a row is written by its own run alone, and read only after that.
                unsafe {
                    entries.edit(starts[row]..starts[row + 1], |own| {
                        let inverse = eliminate_row(row, own);
                        pivots.edit(row..row + 1, |pivot| pivot[0] = inverse);
                    });
                }
            }
        });
    }
    (values, inverse_pivots)
}

/// Σ_j a_ij x_j over one row of a triangle.
///
/// # Safety
/// No task may be writing the entries of `x` that the row needs.
#[inline(always)]
unsafe fn row_sum<T: Real>(triangle: &Csr<T>, row: usize, x: &Shared<T>) -> T {
    let mut sums = [T::ZERO; 2];
    for (column, value) in triangle.row(row) {
        // SAFETY: the caller's promise. Swapping the sums halves the chain of additions.
        sums = [sums[1], sums[0] + value * unsafe { x.get(column) }];
    }
    sums[0] + sums[1]
}

impl<T: Real> Ilu<T> {
    /// Factors a symmetric matrix with a positive diagonal. Stored zeros count as pattern. If a pivot
    /// breaks down, the diagonal is raised until none does (Manteuffel, 1980).
    pub fn new(matrix: &Csr) -> Self {
        let size = matrix.row_count();
        let lower = Csr::from_rows(size, size, |index, row| {
            matrix
                .row(index)
                .take_while(|entry| entry.0 < index)
                .for_each(|(column, value)| row.add(column, value));
        });
        let (diagonal, waves) = (matrix.diagonal(), schedule(&lower));
        let mut shift = 0.0;
        let (values, inverse_pivots) = loop {
            let (values, inverse_pivots) = eliminate(&lower, &diagonal, shift, &waves);
            if inverse_pivots.iter().all(|&pivot| pivot > 0.0) || shift > 1e3 {
                break (values, inverse_pivots);
            }
            shift = f64::max(4.0 * shift, 0.01);
        };
        let lower = lower.with_values(values).converted::<T>();
        let inverse_pivots = vector::converted(&inverse_pivots);
        Self { upper: lower.transposed(), lower, inverse_pivots, waves, work: Vec::new() }
    }

    /// Replaces `x` by the factorization's inverse applied to it.
    pub fn solve_in_place(&self, x: &mut [T]) {
        let x = Shared::new(x);
        for wave in &self.waves {
            wave.each_run(|rows| {
                for row in rows {
                    // SAFETY: the schedule has finished the rows that this one needs, and a row is
                    // written by its own run alone.
                    unsafe {
                        let sum = row_sum(&self.lower, row, &x);
                        x.edit(row..row + 1, |x| x[0] = (x[0] - sum) * self.inverse_pivots[row]);
                    }
                }
            });
        }
        for wave in self.waves.iter().rev() {
            wave.each_run(|rows| {
                for row in rows.rev() {
                    // SAFETY: as above, since the transposed pattern needs the reverse order.
                    unsafe {
                        let sum = row_sum(&self.upper, row, &x);
                        x.edit(row..row + 1, |x| x[0] -= sum * self.inverse_pivots[row]);
                    }
                }
            });
        }
    }
}

impl<T: Real> Smoother<T> for Ilu<T> {
    fn solve(&mut self, b: &[T], x: &mut [T]) {
        vector::copy(x, b);
        self.solve_in_place(x);
    }

    fn correct(&mut self, r: &[T], x: &mut [T]) {
        let mut work = std::mem::take(&mut self.work);
        work.resize(r.len(), T::ZERO);
        self.solve(r, &mut work);
        vector::add(x, 1.0, &work);
        self.work = work;
    }
}
