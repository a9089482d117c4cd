//! The sweeps for one right-hand side, with eight rows of a panel in the lanes of a vector.

use super::{Cholesky, Rows, take_first, take_last};
use crate::linalg::lanes::{Instructions, Lanes, with_lanes};
use crate::linalg::panel::{self, Panels, ROWS, Stored, Sums, WIDTH, with_panels};
use crate::linalg::vector::piece_add;
use crate::linalg::{Real, prefetch};

/// The prefetch distance of the forward sweep, in bytes.
const READ_AHEAD: isize = 1024;

pub(super) trait Index: Copy + Into<u32> {}
impl Index for u16 {}
impl Index for u32 {}

impl<T: Real> Cholesky<T> {
    /// Replaces the first [`Self::size`] entries of `work` by the solution. The rest is scratch.
    pub fn solve(&self, work: &mut [T]) {
        let (x, front) = work.split_at_mut(self.size() + 1);
        let aligned = front.as_ptr().align_offset(size_of::<Lanes<T>>()).min(ROWS);
        let front = front[aligned..].as_chunks_mut().0;
        x[self.size()] = T::ZERO;
        match &self.panels {
            Panels::Compact { columns, scales } if self.rows.is_empty() => {
                self.sweep(&self.short_rows, columns, scales, x, front)
            }
            panels => {
                with_panels!(panels, |columns, scales| self.sweep(&self.rows, columns, scales, x, front))
            }
        }
    }

    fn sweep(
        &self,
        rows: &[Rows<impl Index>],
        panels: &[impl Stored<T>],
        scales: &[T],
        x: &mut [T],
        front: &mut [Lanes<T>],
    ) {
        with_lanes!(|unit| {
            self.forward(unit, rows, panels, scales, x, front);
            x.iter_mut().zip(&self.inverse_pivots).for_each(|(x, &inverse)| *x *= inverse);
            self.backward(unit, rows, panels, scales, x, front);
        });
    }

    /// x = L⁻¹ x. A supernode of several panels works on `front`, a dense copy of its rows of x.
    #[inline(always)]
    fn forward<S: Stored<T>>(
        &self,
        unit: impl Instructions,
        mut all_rows: &[Rows<impl Index>],
        mut panels: &[S],
        scales: &[T],
        x: &mut [T],
        front: &mut [Lanes<T>],
    ) {
        for supernode in &self.supernodes {
            let (first, width) = (supernode.first as usize, supernode.width as usize);
            let rows = take_first(&mut all_rows, supernode.blocks as usize);
            if width <= WIDTH {
                let panel = (take_first(&mut panels, width * rows.len()), scales, first);
                by_width!(width, forward_scattered[T, S](unit, panel, rows, x));
            } else {
                let front = &mut front[..rows.len()];
                front.iter_mut().zip(rows).for_each(|(front, rows)| *front = rows.gather(x));
                for column in (0..width).step_by(WIDTH) {
                    let (width, row) = supernode.panel(column);
                    let front = &mut front[row / ROWS..];
                    let panel = (take_first(&mut panels, width * front.len()), scales, first + column);
                    by_width!(width, forward_dense[T, S](unit, panel, row % ROWS, front));
                }
                front.iter().zip(rows).for_each(|(&front, rows)| rows.scatter(front, x));
            }
        }
    }

    /// x = L⁻ᵀ x
    #[inline(always)]
    fn backward<S: Stored<T>>(
        &self,
        unit: impl Instructions,
        mut all_rows: &[Rows<impl Index>],
        mut panels: &[S],
        scales: &[T],
        x: &mut [T],
        front: &mut [Lanes<T>],
    ) {
        for supernode in self.supernodes.iter().rev() {
            let (first, width) = (supernode.first as usize, supernode.width as usize);
            let rows = take_last(&mut all_rows, supernode.blocks as usize);
            if width <= WIDTH {
                let panel = (take_last(&mut panels, width * rows.len()), scales, first);
                by_width!(width, backward_scattered[T, S](unit, panel, rows, x));
            } else {
                let front = &mut front[..rows.len()];
                front.iter_mut().zip(rows).for_each(|(front, rows)| *front = rows.gather(x));
                for column in (0..width.div_ceil(WIDTH)).rev().map(|panel| panel * WIDTH) {
                    let (width, row) = supernode.panel(column);
                    let front = &mut front[row / ROWS..];
                    let panel = (take_last(&mut panels, width * front.len()), scales, first + column);
                    by_width!(width, backward_dense[T, S](unit, panel, row % ROWS, front));
                }
                x[first..first + width]
                    .copy_from_slice(&front.as_flattened()[supernode.spare as usize..][..width]);
            }
        }
    }
}

impl<I: Index> Rows<I> {
    #[inline(always)]
    fn gather<T: Real>(self, x: &[T]) -> Lanes<T> {
        let mut lanes = [T::ZERO; ROWS];
        for (lane, row) in lanes.iter_mut().zip(self.0) {
            // SAFETY: `Cholesky::new` has checked the rows against the length that `solve` gives to x.
            *lane = unsafe { *x.get_unchecked(row.into() as usize) };
        }
        lanes
    }

    #[inline(always)]
    fn scatter<T: Real>(self, lanes: Lanes<T>, x: &mut [T]) {
        for (lane, row) in lanes.into_iter().zip(self.0) {
            // SAFETY: as in `gather`.
            unsafe { *x.get_unchecked_mut(row.into() as usize) = lane };
        }
    }
}

/// A panel's blocks, the scales of all columns, and its first column.
type Panel<'a, T, S> = (&'a [S], &'a [T], usize);

/// x += P x, for a panel with these rows.
#[inline(always)]
fn forward_scattered<T: Real, S: Stored<T>, const W: usize>(
    unit: impl Instructions,
    (panel, scales, first): Panel<T, S>,
    rows: &[Rows<impl Index>],
    x: &mut [T],
) {
    let mut own = [T::ZERO; W];
    own.copy_from_slice(&x[first..first + W]);
    let own = panel::scaled::<T, S, W>(own, scales, first);
    for (block, rows) in panel.as_chunks::<W>().0.iter().zip(rows) {
        prefetch(block, READ_AHEAD);
        rows.scatter(panel::added(unit, rows.gather(x), block, own), x);
    }
}

/// The same for a panel whose rows are all of `front`, where its own start at `row`.
#[inline(always)]
fn forward_dense<T: Real, S: Stored<T>, const W: usize>(
    unit: impl Instructions,
    (panel, scales, first): Panel<T, S>,
    row: usize,
    front: &mut [Lanes<T>],
) {
    let mut own = [T::ZERO; W];
    own.copy_from_slice(&front.as_flattened()[row..row + W]);
    let own = panel::scaled::<T, S, W>(own, scales, first);
    for (block, front) in panel.as_chunks::<W>().0.iter().zip(front) {
        prefetch(block, READ_AHEAD);
        *front = panel::added(unit, *front, block, own);
    }
}

/// x += Pᵀ x
#[inline(always)]
fn backward_scattered<T: Real, S: Stored<T>, const W: usize>(
    unit: impl Instructions,
    (panel, scales, first): Panel<T, S>,
    rows: &[Rows<impl Index>],
    x: &mut [T],
) {
    let mut sums = Sums::ZERO;
    for (block, rows) in panel.as_chunks::<W>().0.iter().zip(rows).rev() {
        sums.add(unit, block, rows.gather(x));
    }
    piece_add(&mut x[first..first + W], T::ONE, &panel::scaled::<T, S, W>(sums.totals(unit), scales, first));
}

#[inline(always)]
fn backward_dense<T: Real, S: Stored<T>, const W: usize>(
    unit: impl Instructions,
    (panel, scales, first): Panel<T, S>,
    row: usize,
    front: &mut [Lanes<T>],
) {
    let mut sums = Sums::ZERO;
    // The first rows hold the previous panel's result. Summing them last hides its latency.
    for (block, &front) in panel.as_chunks::<W>().0.iter().zip(&*front).rev() {
        sums.add(unit, block, front);
    }
    let totals = panel::scaled::<T, S, W>(sums.totals(unit), scales, first);
    piece_add(&mut front.as_flattened_mut()[row..row + W], T::ONE, &totals);
}
