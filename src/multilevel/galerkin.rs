//! The Galerkin product Pᵀ A P of a scalar matrix on a grid, where P is a product of one matrix for each axis.
//!
//! With P = P_z ⊗ P_y ⊗ P_x it takes two stages, and never forms P: B = Qᵀ A Q for Q = P_z ⊗ P_y ⊗ I, which
//! adds up whole grid lines and so vectorises, and then Rᵀ B R for R = I ⊗ I ⊗ P_x.

use super::grid::Line;
use crate::linalg::vector::piece_add;
use crate::linalg::{Csr, Laplacian, parallel, simd};

/// A coarse line's entries above the diagonal lie on itself and on four later lines, at these steps along the
/// second and the third axis.
const LATER_LINES: [[isize; 2]; 5] = [[0, 0], [1, 0], [-1, 1], [0, 1], [1, 1]];

/// The product's entries above the diagonal.
pub fn upper(matrix: &Laplacian<f64>, lines: &[Line; 3]) -> Csr {
    let [up_x, up_y, up_z] = lines.each_ref().map(|line| &line.interpolation);
    let (down_x, nx) = (up_x.transposed(), up_x.row_count());
    let [cx, cy, cz] = [up_x, up_y, up_z].map(Csr::column_count);
    let combined = combine_lines(matrix, nx, [up_y, up_z]);
    Csr::from_rows(cx * cy * cz, cx * cy * cz, |node, row| {
        let (line, x) = (node / cx, node % cx);
        let later_lines = combined[line * LATER_LINES.len() * 3 * nx..].chunks(3 * nx).zip(LATER_LINES);
        for (entries, [dy, dz]) in later_lines {
            let other_line = line.wrapping_add_signed(dy + cy as isize * dz);
            for (i, restricted) in down_x.row(x) {
                let neighbours = [i, if i + 1 == nx { 0 } else { i + 1 }, i.checked_sub(1).unwrap_or(nx - 1)];
                for (shift, j) in
                    neighbours.into_iter().enumerate().filter(|(shift, _)| entries[shift * nx + i] != 0.0)
                {
                    for (other_x, interpolated) in
                        up_x.row(j).filter(|entry| other_line > line || entry.0 > x)
                    {
                        row.add(
                            other_line * cx + other_x,
                            restricted * entries[shift * nx + i] * interpolated,
                        );
                    }
                }
            }
        }
    })
}

/// The product over the second and the third axis alone. For each coarse line and each of its [`LATER_LINES`] it
/// has three runs of `nx` entries: towards the node in the same place, the next one and the one before.
fn combine_lines(matrix: &Laplacian<f64>, nx: usize, [up_y, up_z]: [&Csr; 2]) -> Vec<f64> {
    let (down_y, down_z, diagonal) = (up_y.transposed(), up_z.transposed(), matrix.diagonal());
    let (ny, cy, length) = (up_y.row_count(), up_y.column_count(), LATER_LINES.len() * 3 * nx);
    let starts: Vec<usize> = (0..=cy * up_z.column_count()).map(|line| line * length).collect();
    let mut combined = vec![0.0; starts[starts.len() - 1]];
    let diagonals =
        matrix.bands().map(|(offset, weights)| (offset, -1.0, weights)).chain([(0, 1.0, &diagonal[..])]);
    let diagonals: Vec<(isize, f64, &[f64])> = diagonals.collect();

    parallel::segments(&mut combined, &starts, 16 * parallel::CHUNK, |coarse, out| {
        // Adds entries that lead from the coarse line to a fine one.
        let mut add = |target: usize, start: usize, factor: f64, entries: &[f64]| {
            for (z, along_z) in up_z.row(target / ny) {
                for (y, along_y) in up_y.row(target % ny) {
                    let step = [y as isize - (coarse % cy) as isize, z as isize - (coarse / cy) as isize];
                    if let Some(later) = LATER_LINES.iter().position(|&later| later == step) {
                        simd!(piece_add(
                            &mut out[later * 3 * nx + start..],
                            factor * along_y * along_z,
                            entries
                        ));
                    }
                }
            }
        };
        let sources = down_z.row(coarse / cy).flat_map(|(z, along_z)| {
            down_y.row(coarse % cy).map(move |(y, along_y)| (y + ny * z, along_y * along_z))
        });
        for (line, restricted) in sources {
            for &(offset, sign, entries) in &diagonals {
                // From node `turn` on, the neighbour at this offset lies one grid line further.
                let (lines_ahead, shift) =
                    (offset.div_euclid(nx as isize), offset.rem_euclid(nx as isize) as usize);
                let (turn, run) = (nx - shift, shift.min(2) * nx);
                for (ahead, nodes) in [(lines_ahead, 0..turn), (lines_ahead + 1, turn..nx)] {
                    if let Some(target) =
                        line.checked_add_signed(ahead).filter(|&target| target < ny * up_z.row_count())
                    {
                        add(target, run + nodes.start, sign * restricted, &entries[line * nx..][nodes]);
                    }
                }
            }
        }
    });
    combined
}
