//! The weights of an unstructured mesh, in slices for each chunk of rows.
//!
//! A chunk's window holds its own entries of x, and after them its halo: the other entries that it needs.

use crate::linalg::lanes::{self, Instructions, LANES};
use crate::linalg::parallel::CHUNK;
use crate::linalg::slices::{Draft, Slices, WINDOW, Window};
use crate::linalg::{Real, prefetch};

/// The weights of one chunk of rows.
pub struct Chunk<T> {
    first: usize,
    slices: Slices<T>,
    /// Where each row stands among the slices.
    positions: Vec<u16>,
    halo: Vec<u32>,
    /// The row, the column and the weight of what the window has no room for, by ascending row. Only a
    /// numbering with no locality has any.
    far: Vec<(usize, usize, T)>,
}

impl Chunk<f64> {
    /// The chunk of these rows, from each row's columns and weights.
    pub fn new<I: Iterator<Item = (usize, f64)>>(
        rows: std::ops::Range<usize>,
        weights: impl Fn(usize) -> I,
    ) -> Self {
        let mut halo = Vec::new();
        for row in rows.clone() {
            weights(row).filter(|entry| !rows.contains(&entry.0)).for_each(|entry| halo.push(entry.0 as u32));
        }
        halo.sort_unstable();
        halo.dedup();
        halo.truncate(WINDOW - CHUNK);
        halo.shrink_to_fit();

        let (mut draft, mut far) = (Draft::new(), Vec::new());
        for row in rows.clone() {
            weights(row).for_each(|(column, weight)| {
                if rows.contains(&column) {
                    draft.push(column - rows.start, weight);
                } else if let Ok(place) = halo.binary_search(&(column as u32)) {
                    draft.push(CHUNK + place, weight);
                } else {
                    far.push((row, column, weight));
                }
            });
            draft.end_row();
        }
        let (mut order, mut positions) = (Vec::from_iter(0..rows.len() as u16), vec![0; rows.len()]);
        let slices = Slices::new(&draft, std::iter::once(&mut order[..]));
        order.iter().zip(0..).for_each(|(&row, position)| positions[usize::from(row)] = position);
        Self { first: rows.start, slices, positions, halo, far }
    }

    pub fn converted<T: Real>(&self) -> Chunk<T> {
        Chunk {
            first: self.first,
            slices: self.slices.converted(),
            positions: self.positions.clone(),
            halo: self.halo.clone(),
            far: self.far.iter().map(|&(row, column, weight)| (row, column, T::of(weight))).collect(),
        }
    }
}

impl<T: Real> Chunk<T> {
    /// Calls `visit(column, weight)` on the weights of a row, some of which may be zero.
    #[inline]
    pub fn visit_row(&self, row: usize, mut visit: impl FnMut(usize, T)) {
        for (place, weight) in self.slices.row(self.positions[row - self.first].into()) {
            visit(
                place.checked_sub(CHUNK).map_or(self.first + place, |place| self.halo[place] as usize),
                weight,
            );
        }
        let far = &self.far[self.far.partition_point(|entry| entry.0 < row)..];
        far.iter().take_while(|entry| entry.0 == row).for_each(|&(_, column, weight)| visit(column, weight));
    }

    pub fn bytes(&self) -> usize {
        self.slices.bytes() + size_of_val(&self.halo[..]) + size_of_val(&self.far[..])
    }

    /// Overwrites `out` with the chunk's rows of the product.
    #[inline(always)]
    pub fn product(
        &self,
        unit: impl Instructions,
        x: &[T],
        out: &mut [T],
        [window, sums]: &mut [Window<T>; 2],
    ) {
        window[..out.len()].copy_from_slice(&x[self.first..][..out.len()]);
        window[CHUNK..].iter_mut().zip(&self.halo).for_each(|(value, &column)| *value = x[column as usize]);
        // The output and the next chunk of x are prefetched while the sums are computed.
        let mut done = 0;
        self.slices.each(
            #[inline(always)]
            |rows, slice| {
                prefetch(out.as_ptr().wrapping_add(done), 0);
                prefetch(x.as_ptr().wrapping_add(self.first + CHUNK + done), 0);
                done += LANES;
                let centres = rows.read(window);
                rows.write(
                    sums,
                    slice.sum(
                        unit,
                        window,
                        #[inline(always)]
                        |_, others| lanes::zip(centres, others, T::sub),
                    ),
                );
            },
        );
        out.copy_from_slice(&sums[..out.len()]);
        for &(row, column, weight) in &self.far {
            out[row - self.first] += weight * (x[row] - x[column]);
        }
    }
}
