use super::*;
use crate::linalg::{Csr, Laplacian, Matrix, vector::dot};
use crate::mesh::vector::{self, Vector};
use crate::mesh::{CellKind, Cells, Ellipsoid, FibreRotation, Frame, Grid, Mesh, Solid};

const SIZE: Vector = [0.6, 0.4, 0.5];
const FIBRES: FibreRotation = FibreRotation { endo_deg: 30.0, epi_deg: 30.0 };

/// The slab in every kind of cell, with its inner nodes shifted.
fn slabs() -> Vec<Mesh> {
    let slab = |boxes, simplices| Grid { boxes, ring: false, simplices }.mesh(&Solid::Slab(SIZE), FIBRES);
    let mut meshes =
        vec![slab([3, 4, 0], true), slab([3, 4, 0], false), slab([3, 4, 2], true), slab([3, 4, 2], false)];
    let halves =
        meshes[3].cells.iter().flat_map(|(_, nodes)| [0, 1, 2, 4, 5, 6, 0, 2, 3, 4, 6, 7].map(|k| nodes[k]));
    let cells = Cells::uniform(CellKind::Prism, halves.collect());
    meshes.push(Mesh { frames: vec![meshes[3].frames[0]; cells.len()], cells, ..meshes[3].clone() });
    // Every third box stays whole, so that packs of cells end at every length.
    let (boxes, prisms) = (&meshes[3].cells, &meshes[4].cells);
    let mixed = (0..boxes.len())
        .flat_map(|k| if k % 3 == 0 { vec![(boxes, k)] } else { vec![(prisms, 2 * k), (prisms, 2 * k + 1)] });
    let kinds = mixed.clone().map(|(cells, k)| cells.kind(k)).collect();
    let cells = Cells::mixed(kinds, mixed.flat_map(|(cells, k)| cells.nodes(k)).copied().collect());
    meshes.push(Mesh { frames: vec![meshes[3].frames[0]; cells.len()], cells, ..meshes[3].clone() });
    for point in meshes.iter_mut().flat_map(|mesh| &mut mesh.points) {
        point[0] += 0.2 * point[0] * (SIZE[0] - point[0]) * (9.0 * point[1]).sin();
    }
    meshes
}

fn energy(upper: &Csr, x: &[f64]) -> f64 {
    let mut y = vec![0.0; x.len()];
    Laplacian::from_upper(upper, None).product(x, &mut y);
    dot(x, &y)
}

#[test]
fn a_linear_field_has_its_exact_energy_on_every_kind_of_cell() {
    for mesh in slabs() {
        let solid = mesh.dimension() == 3;
        let (volume, gradient) = if solid { (0.12, [1.0, -2.0, 3.0]) } else { (0.24, [1.0, -2.0, 0.0]) };
        let field: Vec<f64> = mesh.points.iter().map(|&point| vector::dot(point, gradient)).collect();
        let Frame { fibre, sheet } = mesh.frames[0];
        let axes = [(3.0, fibre), (2.0, sheet), (0.5, vector::cross(fibre, sheet))];
        let density: f64 =
            axes.iter().map(|&(sigma, axis)| sigma * vector::dot(axis, gradient).powi(2)).sum();
        for quadrature in [Quadrature::Nodal, Quadrature::Gauss] {
            let tensors =
                |cell| [Tensor::oriented(&mesh.frames[cell], [3.0, 2.0, 0.5]), Tensor::isotropic(1.0)];
            let Assembled { upper, volumes } = Patch::whole(&mesh).stiffness(quadrature, tensors, |_| 1.0);
            assert!((volumes[0].iter().sum::<f64>() - volume).abs() < 2e-15);
            assert!((energy(&upper[0], &field) - density * volume).abs() < 8e-15, "{:?}", mesh.cells.kind(0));
            assert!((energy(&upper[1], &field) - vector::dot(gradient, gradient) * volume).abs() < 2e-15);
        }
    }
}

#[test]
fn consistent_mass_integrates_the_square_of_a_linear_field() {
    for mesh in slabs() {
        let Assembled { upper, volumes } = Patch::whole(&mesh).mass(|_| 1.0);
        let field: Vec<f64> = mesh.points.iter().map(|point| point[1]).collect();
        let lumped: f64 = field.iter().zip(&volumes[0]).map(|(y, volume)| y * y * volume).sum();
        let exact = volumes[1].iter().sum::<f64>() * SIZE[1].powi(2) / 3.0;
        assert!((lumped + energy(&upper[0], &field) - exact).abs() < 2e-15, "{:?}", mesh.cells.kind(0));
    }
}

#[test]
fn the_volume_of_a_closed_ring_converges_at_second_order() {
    let shell = Ellipsoid { semi_axes: [[1.0, 2.0]; 3], phi_deg: [0.0, 360.0], theta_deg: [-30.0, 30.0] };
    let error = |n: usize| {
        let mesh = Grid { boxes: [6 * n, n, n], ring: true, simplices: false }
            .mesh(&Solid::Ellipsoid(shell), FIBRES);
        let volumes = Patch::whole(&mesh)
            .stiffness(Quadrature::Gauss, |_| [Tensor::isotropic(1.0); 2], |_| 1.0)
            .volumes;
        (volumes[1].iter().sum::<f64>() - 14.0 * std::f64::consts::PI / 3.0).abs()
    };
    // The finer mesh is large enough to be assembled in several tasks.
    assert!((error(9) / error(18) - 4.0).abs() < 9e-3);
}
