//! Carries vectors between two levels.

use super::grid::Line;
use crate::linalg::parallel::{self, Scratch};
use crate::linalg::vector::piece_add;
use crate::linalg::{Csr, Real, simd};

/// A rectangular matrix that adds its product to a vector.
pub enum Transfer<T> {
    Sparse(Csr<T>),
    /// The tensor product of one matrix for each axis, which is next to nothing to read.
    Tensor {
        /// Along the lines every row has three entries, some of them zero, so that its loop never branches.
        along_x: Vec<[(u32, T); 3]>,
        across: Box<[Csr<T>; 2]>,
        line_starts: Vec<usize>,
        scratch: Scratch<T>,
    },
}

impl<T: Real> Transfer<T> {
    /// The interpolation and the restriction of a grid.
    pub fn along(lines: [Line; 3]) -> [Self; 2] {
        let up = lines.map(|line| line.interpolation.converted::<T>());
        let down = up.each_ref().map(Csr::transposed);
        [up, down].map(|[x, y, z]| {
            let padded = |row: usize| {
                let mut entries = [(0, T::ZERO); 3];
                x.row(row).enumerate().for_each(|(k, (column, weight))| entries[k] = (column as u32, weight));
                entries
            };
            Self::Tensor {
                along_x: (0..x.row_count()).map(padded).collect(),
                line_starts: (0..=y.row_count() * z.row_count()).map(|line| line * x.row_count()).collect(),
                scratch: Scratch::new(x.column_count()),
                across: Box::new([y, z]),
            }
        })
    }

    /// y += T x
    pub fn add_product(&self, x: &[T], y: &mut [T]) {
        match self {
            Self::Sparse(matrix) => parallel::chunks(y, |first, y| {
                (first..).zip(y).for_each(|(row, y)| *y += matrix.row_product(row, x));
            }),
            Self::Tensor { along_x, across, line_starts, scratch } => {
                let [along_y, along_z] = &**across;
                parallel::segments(y, line_starts, 4 * parallel::CHUNK, |line, y| {
                    let sum = &mut scratch.take()[..];
                    simd!({
                        sum.fill(T::ZERO);
                        for (k, weight_z) in along_z.row(line / along_y.row_count()) {
                            for (j, weight_y) in along_y.row(line % along_y.row_count()) {
                                piece_add(
                                    sum,
                                    weight_y * weight_z,
                                    &x[(j + along_y.column_count() * k) * sum.len()..],
                                );
                            }
                        }
                    });
                    for (y, row) in y.iter_mut().zip(along_x) {
                        let term = |k: usize| row[k].1 * sum[row[k].0 as usize];
                        *y += term(0) + term(1) + term(2);
                    }
                });
            }
        }
    }
}
