//! The transfers between two levels: coarse = Pᵀ fine, and fine += P coarse. On a grid P = P_z ⊗ P_y ⊗ P_x,
//! which is applied axis by axis.

use super::grid::Line;
use crate::linalg::parallel::{self, Scratch};
use crate::linalg::vector::piece_add;
use crate::linalg::{Csr, Matrix, Real, simd};

/// The lines of a plane that one task makes.
const TASK_LINES: usize = 32;

/// An interpolation P, and the restriction Pᵀ.
pub enum Transfer<T> {
    Sparse {
        up: Csr<T>,
        down: Csr<T>,
    },
    /// On a grid, where P is a product of one matrix for each axis, and so next to nothing to read.
    Tensor {
        up: Box<Factors<T, 2>>,
        down: Box<Factors<T, 3>>,
    },
}

/// The factors of a tensor product.
pub struct Factors<T, const TERMS: usize> {
    /// Along the lines every row has `TERMS` entries, some of them zero, so that its loop never branches.
    along_x: Vec<[(u32, T); TERMS]>,
    /// The length of a line of the input.
    input_line: usize,
    along_y: Csr<T>,
    along_z: Csr<T>,
    /// Where in the output each task starts.
    starts: Vec<usize>,
    scratch: Scratch<T>,
}

impl<T: Real, const TERMS: usize> Factors<T, TERMS> {
    fn new([x, along_y, along_z]: [Csr<T>; 3]) -> Self {
        let padded = |row: usize| {
            let mut entries = [(0, T::ZERO); TERMS];
            x.row(row).enumerate().for_each(|(k, (column, weight))| entries[k] = (column as u32, weight));
            entries
        };
        let (line, lines) = (x.row_count(), along_y.row_count());
        let plane = (0..lines).step_by(TASK_LINES).map(|first| line * TASK_LINES.min(lines - first));
        Self {
            along_x: (0..line).map(padded).collect(),
            input_line: x.column_count(),
            starts: parallel::starts_of((0..along_z.row_count()).flat_map(|_| plane.clone())),
            scratch: Scratch::new(x.column_count() + 2 * line),
            along_y,
            along_z,
        }
    }

    /// Calls `body(plane, first line, output, scratch)` for every task.
    #[inline(always)]
    fn each_task(&self, output: &mut [T], body: impl Fn(usize, usize, &mut [T], &mut [T]) + Sync) {
        let per_plane = self.along_y.row_count().div_ceil(TASK_LINES);
        parallel::segments(output, &self.starts, parallel::CHUNK / 2, |task, output| {
            let scratch = &mut self.scratch.take()[..];
            simd!(body(task / per_plane, task % per_plane * TASK_LINES, output, scratch));
        });
    }

    /// Overwrites `out` with what the factor along the lines makes of these lines of the input's planes.
    #[inline(always)]
    fn combine(
        &self,
        input: &[T],
        plane: usize,
        lines: impl Iterator<Item = (usize, T)>,
        sum: &mut [T],
        out: &mut [T],
    ) {
        sum.fill(T::ZERO);
        for (j, weight_y) in lines {
            for (k, weight_z) in self.along_z.row(plane) {
                piece_add(
                    sum,
                    weight_y * weight_z,
                    &input[(j + self.along_y.column_count() * k) * sum.len()..],
                );
            }
        }
        for (out, row) in out.iter_mut().zip(&self.along_x) {
            let term = |k: usize| row[k].1 * sum[row[k].0 as usize];
            *out = (1..TERMS).fold(term(0), |total, k| total + term(k));
        }
    }
}

impl<T: Real> Transfer<T> {
    pub fn along(lines: [Line; 3]) -> Self {
        let up = lines.map(|line| line.interpolation.converted::<T>());
        Self::Tensor {
            down: Box::new(Factors::new(up.each_ref().map(Csr::transposed))),
            up: Box::new(Factors::new(up)),
        }
    }

    /// coarse = Pᵀ fine
    pub fn restrict(&self, fine: &[T], coarse: &mut [T]) {
        match self {
            Self::Sparse { down, .. } => down.product(fine, coarse),
            Self::Tensor { down, .. } => down.each_task(
                coarse,
                #[inline(always)]
                |plane, first, coarse, scratch| {
                    for (line, coarse) in (first..).zip(coarse.chunks_mut(down.along_x.len())) {
                        down.combine(
                            fine,
                            plane,
                            down.along_y.row(line),
                            &mut scratch[..down.input_line],
                            coarse,
                        );
                    }
                },
            ),
        }
    }

    /// fine += P coarse
    pub fn interpolate(&self, coarse: &[T], fine: &mut [T]) {
        match self {
            Self::Sparse { up, .. } => parallel::chunks(fine, |first, fine| {
                (first..).zip(fine).for_each(|(row, fine)| *fine += up.row_product(row, coarse));
            }),
            Self::Tensor { up, .. } => up.each_task(
                fine,
                #[inline(always)]
                |plane, first, fine, scratch| {
                    // Applying P_x to a coarse line is the slow part, so the last two results serve all fine lines between them.
                    let (line, (sum, stretched)) = (up.along_x.len(), scratch.split_at_mut(up.input_line));
                    let mut kept = [usize::MAX; 2];
                    for (index, fine) in (first..).zip(fine.chunks_mut(line)) {
                        for (j, weight) in up.along_y.row(index) {
                            let stretched = &mut stretched[j % 2 * line..][..line];
                            if std::mem::replace(&mut kept[j % 2], j) != j {
                                up.combine(coarse, plane, std::iter::once((j, T::ONE)), sum, stretched);
                            }
                            piece_add(fine, weight, stretched);
                        }
                    }
                },
            ),
        }
    }
}
