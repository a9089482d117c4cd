//! The conduction velocity 1 / |∇t| of a map of activation times t.

use crate::linalg::lists;
use crate::mesh::{Mesh, vector};

const METRES_A_SECOND: f64 = 10.0;

/// By node, in m/s, with NaN where no cell around has a time at all its corners. The slowness |∇t| is averaged,
/// and not the gradient, which would vanish where two waves meet.
pub fn velocities(mesh: &Mesh, times: &[f64]) -> Vec<f64> {
    let slowness = |cell: usize| {
        let (kind, nodes) = (mesh.cells.kind(cell), mesh.cells.nodes(cell));
        let (centre, mut gradient) = (kind.reference_centre(), [0.0; 3]);
        let basis = vector::dual_basis(kind.tangents(&mesh.corners(cell), centre));
        for (corner, &node) in nodes.iter().enumerate() {
            let lag = times[node as usize] - times[nodes[0] as usize];
            for (slope, axis) in kind.shape(corner, centre).1.into_iter().zip(basis) {
                gradient = vector::add(gradient, vector::scale(axis, lag * slope));
            }
        }
        vector::norm(gradient) as f32
    };
    let of_cells = lists::gather(mesh.cells.len(), |cell| [slowness(cell)]);
    let mut sums = vec![[0f32; 2]; times.len()];
    for ((_, nodes), slowness) in mesh.cells.iter().zip(of_cells).filter(|(_, slowness)| slowness.is_finite())
    {
        for &node in nodes {
            let [sum, count] = &mut sums[node as usize];
            (*sum, *count) = (*sum + slowness, *count + 1.0);
        }
    }
    let velocity = |[sum, count]: [f32; 2]| if sum > 0.0 { f64::from(count / sum) } else { f64::NAN };
    sums.into_iter().map(|sums| METRES_A_SECOND * velocity(sums)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{FibreRotation, Grid, Solid};

    #[test]
    fn a_plane_wave_has_its_speed_on_every_kind_of_cell() {
        for (depth, simplices) in [(0, false), (0, true), (2, false), (2, true)] {
            let mesh = Grid { boxes: [4, 3, depth], ring: false, simplices }
                .mesh(&Solid::Slab([0.4, 0.6, 0.1]), FibreRotation { endo_deg: 0.0, epi_deg: 0.0 });
            let times: Vec<f64> =
                mesh.points.iter().map(|&[x, y, _]| 7.0 + (0.6 * x - 0.8 * y) / 0.05).collect();
            assert!(velocities(&mesh, &times).iter().all(|velocity| (velocity - 0.5).abs() < 1e-7));
        }
    }
}
