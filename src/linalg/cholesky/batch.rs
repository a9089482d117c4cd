//! The sweeps for eight right-hand sides, one in each lane of a vector. Each entry of the factor is read once for all.

use std::ops::Range;

use super::{Cholesky, Rows, take_first, take_last};
use crate::linalg::lanes::{Instructions, LANES, Lanes, with_lanes, zip};
use crate::linalg::panel::{Column, ROWS, WIDTH};
use crate::linalg::{Real, prefetch};

/// The prefetch distance, in bytes.
const READ_AHEAD: isize = 1024;

impl<T: Real> Cholesky<T> {
    pub(super) fn solve_batch(&self, work: &mut [Lanes<T>]) {
        self.forward_batch(work, &mut |_| ());
        let (x, mut all_rows, mut panels) = (&mut work[..=self.size()], &self.rows[..], self.full_panels());
        with_lanes!(|unit| {
            for (x, &inverse) in x.iter_mut().zip(&self.inverse_pivots) {
                x.iter_mut().for_each(|x| *x *= inverse);
            }
            for supernode in self.supernodes.iter().rev() {
                let rows = take_last(&mut all_rows, supernode.blocks as usize);
                for column in (0..(supernode.width as usize).div_ceil(WIDTH)).rev().map(|panel| panel * WIDTH)
                {
                    let (width, row) = supernode.panel(column);
                    let (rows, first) = (&rows[row / ROWS..], supernode.first as usize + column);
                    let panel = take_last(&mut panels, width * rows.len());
                    by_width!(width, backward[T](unit, panel, rows, first, x));
                }
            }
        });
    }

    /// x = L⁻¹ x. A supernode where x is still zero is passed over, and `reached` gets the columns of the others.
    pub(super) fn forward_batch(&self, work: &mut [Lanes<T>], reached: &mut dyn FnMut(Range<usize>)) {
        let (x, mut all_rows, mut panels) = (&mut work[..=self.size()], &self.rows[..], self.full_panels());
        x[self.size()] = [T::ZERO; LANES];
        with_lanes!(|unit| for supernode in &self.supernodes {
            let own = supernode.first as usize..(supernode.first + supernode.width) as usize;
            let rows = take_first(&mut all_rows, supernode.blocks as usize);
            let is_zero = |x: &Lanes<T>| x.iter().fold(true, |so_far, &x| so_far & (x == T::ZERO));
            if x[own.clone()].iter().all(is_zero) {
                take_first(&mut panels, supernode.stored());
                continue;
            }
            for column in (0..own.len()).step_by(WIDTH) {
                let (width, row) = supernode.panel(column);
                let rows = &rows[row / ROWS..];
                let panel = take_first(&mut panels, width * rows.len());
                by_width!(width, forward[T](unit, panel, rows, own.start + column, x));
            }
            reached(own);
        });
    }
}

/// x += P x, for a panel with these rows whose columns start at `first`.
#[inline(always)]
fn forward<T: Real, const W: usize>(
    unit: impl Instructions,
    panel: &[Column<T>],
    rows: &[Rows],
    first: usize,
    x: &mut [Lanes<T>],
) {
    let mut own = [[T::ZERO; LANES]; W];
    own.copy_from_slice(&x[first..first + W]);
    for (block, rows) in panel.as_chunks::<W>().0.iter().zip(rows) {
        prefetch(block, READ_AHEAD);
        for r in 0..ROWS {
            // SAFETY: `Cholesky::new` has checked the rows against the length that the sweeps give to x.
            let x = unsafe { x.get_unchecked_mut(rows.0[r] as usize) };
            let mut sum = *x;
            for k in 0..W {
                sum = unit.mul_add([block[k].0[r]; LANES], own[k], sum);
            }
            *x = sum;
        }
    }
}

/// x += Pᵀ x
#[inline(always)]
fn backward<T: Real, const W: usize>(
    unit: impl Instructions,
    panel: &[Column<T>],
    rows: &[Rows],
    first: usize,
    x: &mut [Lanes<T>],
) {
    // Eight registers of sums hide the latency of the additions: two sets in single precision, one in double.
    let sets = size_of::<f64>() / size_of::<T>();
    let mut sums = [[[T::ZERO; LANES]; W]; 2];
    for (block, rows) in panel.as_chunks::<W>().0.iter().zip(rows).rev() {
        prefetch(block, -READ_AHEAD);
        for pair in (0..ROWS).step_by(2) {
            for side in 0..2 {
                // SAFETY: as in `forward`.
                let known = unsafe { *x.get_unchecked(rows.0[pair + side] as usize) };
                for (sum, column) in sums[side % sets].iter_mut().zip(block) {
                    *sum = unit.mul_add([column.0[pair + side]; LANES], known, *sum);
                }
            }
        }
    }
    for (k, x) in x[first..first + W].iter_mut().enumerate() {
        *x = zip(*x, zip(sums[0][k], sums[1][k], |a, b| a + b), |a, b| a + b);
    }
}
