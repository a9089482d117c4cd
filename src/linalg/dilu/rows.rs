//! The triangular solves y_i = (b_i + Σ_{j<i} w_ij y_j) / d_i and their transpose, on an unstructured matrix
//! whose blocks are runs of rows. They are vectorised by level scheduling.
//!
//! A row's level is one more than that of any earlier row that it is coupled to. Rows of one level do not
//! need each other, so they are swept in slices, with the result that the natural order would give.

use std::ops::Range;

use super::{Store, inverse_pivot};
use crate::linalg::lanes::{self, Instructions, with_lanes};
use crate::linalg::parallel::{self, Scratch};
use crate::linalg::slices::{Draft, Slices, WINDOW, windows};
use crate::linalg::{Laplacian, Real};

/// The weights within one block, each triangle in the order of its sweep.
struct Triangles<T> {
    lower: Slices<T>,
    upper: Slices<T>,
}

pub struct Runs<T> {
    starts: Vec<usize>,
    blocks: Vec<Triangles<T>>,
    scratch: Scratch<T>,
}

impl<T: Real> Triangles<T> {
    fn new(matrix: &Laplacian<T>, rows: Range<usize>) -> Self {
        let (mut lower, mut upper, mut levels) = (Draft::new(), Draft::new(), vec![0u16; rows.len()]);
        for row in 0..rows.len() {
            matrix.visit_row(rows.start + row, |column, entry| match column.wrapping_sub(rows.start) {
                earlier if earlier < row => {
                    levels[row] = levels[row].max(levels[earlier] + 1);
                    lower.push(earlier, T::of(-entry));
                }
                later if later > row && later < rows.len() => upper.push(later, T::of(-entry)),
                _ => {}
            });
            lower.end_row();
            upper.end_row();
        }
        let level = |row: &u16| levels[usize::from(*row)];
        let mut order = Vec::from_iter(0..rows.len() as u16);
        order.sort_by_cached_key(level);
        Self {
            lower: Slices::new(&lower, order.chunk_by_mut(|a, b| level(a) == level(b))),
            upper: Slices::new(&upper, order.chunk_by_mut(|a, b| level(a) == level(b)).rev()),
        }
    }
}

impl<T: Real> Runs<T> {
    pub fn new(matrix: &Laplacian<T>) -> Self {
        let count = matrix.size().div_ceil(WINDOW).max(1);
        let starts: Vec<usize> = (0..=count).map(|block| block * matrix.size() / count).collect();
        let blocks = parallel::map(count, &|block| Triangles::new(matrix, starts[block]..starts[block + 1]));
        Self { blocks, starts, scratch: Scratch::new(2 * WINDOW) }
    }

    pub fn factor(&self, diagonal: &(dyn Fn(usize, &mut [T]) + Sync), inverse_pivots: &mut [T]) {
        parallel::segments(inverse_pivots, &self.starts, 0, |block, out| {
            let mut scratch = self.scratch.take();
            let [pivots] = windows(&mut scratch);
            diagonal(self.starts[block], &mut pivots[..out.len()]);
            with_lanes!(|unit| self.blocks[block].lower.each(
                #[inline(always)]
                |rows, slice| {
                    let lost = slice.sum(unit, pivots, |weights, pivots| lanes::zip(weights, pivots, T::mul));
                    rows.write(pivots, lanes::zip(rows.read(pivots), lost, inverse_pivot));
                }
            ));
            out.copy_from_slice(&pivots[..out.len()]);
        });
    }

    pub fn sweep(&self, inverse_pivots: &[T], b: &[T], x: &mut [T], store: Store) {
        parallel::segments(x, &self.starts, 0, |block, x| {
            let (Triangles { lower, upper }, first) = (&self.blocks[block], self.starts[block]);
            let mut scratch = self.scratch.take();
            let [pivots, solution] = windows(&mut scratch);
            pivots[..x.len()].copy_from_slice(&inverse_pivots[first..][..x.len()]);
            with_lanes!(|unit| {
                solution
                    .iter_mut()
                    .zip(&pivots[..x.len()])
                    .zip(&b[first..])
                    .for_each(|((y, &pivot), &b)| *y = pivot * b);
                for triangle in [lower, upper] {
                    triangle.each(
                        #[inline(always)]
                        |rows, slice| {
                            let owed = slice.sum(unit, solution, |_, known| known);
                            rows.write(solution, unit.mul_add(rows.read(pivots), owed, rows.read(solution)));
                        },
                    );
                }
                store.put(&solution[..x.len()], x);
            });
        });
    }
}
