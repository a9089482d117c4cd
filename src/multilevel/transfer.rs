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
        axes: Box<[Csr<T>; 3]>,
        line_starts: Vec<usize>,
        scratch: Scratch<T>,
    },
}

impl<T: Real> Transfer<T> {
    /// The interpolation and the restriction.
    pub fn pair(interpolation: Csr, restriction: Csr, lines: Option<[Line; 3]>) -> [Self; 2] {
        let Some(lines) = lines else {
            return [interpolation, restriction].map(|matrix| Self::Sparse(matrix.converted()));
        };
        let up = lines.map(|line| line.interpolation.converted::<T>());
        let down = up.each_ref().map(Csr::transposed);
        [up, down].map(|axes| Self::Tensor {
            line_starts: (0..=axes[1].row_count() * axes[2].row_count())
                .map(|line| line * axes[0].row_count())
                .collect(),
            scratch: Scratch::new(axes[0].column_count()),
            axes: Box::new(axes),
        })
    }

    /// y += T x
    pub fn add_product(&self, x: &[T], y: &mut [T]) {
        match self {
            Self::Sparse(matrix) => parallel::chunks(y, |first, y| {
                (first..).zip(y).for_each(|(row, y)| *y += matrix.row_product(row, x));
            }),
            Self::Tensor { axes, line_starts, scratch } => {
                let [along_x, along_y, along_z] = &**axes;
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
                    y.iter_mut().enumerate().for_each(|(i, y)| *y += along_x.row_product(i, sum));
                });
            }
        }
    }
}
