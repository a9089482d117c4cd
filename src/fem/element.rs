//! Integrals over one element.

use super::Quadrature;
use crate::mesh::vector::{self, Vector};
use crate::mesh::{CellKind, Frame, MAX_CORNERS};

/// A symmetric conductivity tensor, by rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tensor([Vector; 3]);

impl Tensor {
    pub fn isotropic(sigma: f64) -> Self {
        Self([[sigma, 0.0, 0.0], [0.0, sigma, 0.0], [0.0, 0.0, sigma]])
    }

    /// The tensor with these values along the fibre, the sheet and their normal.
    #[inline]
    pub fn oriented(frame: &Frame, [along, across, normal]: [f64; 3]) -> Self {
        let rest = if frame.sheet == [0.0; 3] { across } else { normal };
        let Self(base) = Self::isotropic(rest);
        Self(std::array::from_fn(|i| {
            let fibre = vector::scale(frame.fibre, (along - rest) * frame.fibre[i]);
            vector::add(
                base[i],
                vector::add(fibre, vector::scale(frame.sheet, (across - rest) * frame.sheet[i])),
            )
        }))
    }

    #[inline(always)]
    pub fn times(&self, x: Vector) -> Vector {
        [vector::dot(self.0[0], x), vector::dot(self.0[1], x), vector::dot(self.0[2], x)]
    }
}

/// A quadrature point of a reference cell. It lists only the corners whose shape functions matter
/// there, which at a corner of a hexahedron is four of the eight.
struct Point {
    weight: f64,
    corners: Vec<usize>,
    values: Vec<f64>,
    gradients: Vec<Vector>,
}

/// A quadrature rule for every kind of cell.
pub struct Rules([Vec<Point>; CellKind::ALL.len()]);

/// What one element adds to two matrices at once.
#[derive(Default)]
pub struct Contribution {
    /// The entry of corners a < b.
    pub pairs: [[[f64; 2]; MAX_CORNERS]; MAX_CORNERS],
    /// ∫ φ_a
    pub volumes: [f64; MAX_CORNERS],
}

impl Rules {
    fn new(rule: impl Fn(CellKind) -> Vec<(Vector, f64)>) -> Self {
        Self(CellKind::ALL.map(|kind| {
            let point = |(at, weight): (Vector, f64)| {
                let corners =
                    (0..kind.corner_count()).filter(|&corner| kind.shape(corner, at) != (0.0, [0.0; 3]));
                let corners: Vec<usize> = corners.collect();
                let (values, gradients) = corners.iter().map(|&corner| kind.shape(corner, at)).unzip();
                Point { weight, corners, values, gradients }
            };
            rule(kind).into_iter().map(point).collect()
        }))
    }

    /// For stiffness and lumped mass.
    pub fn stiffness(quadrature: Quadrature) -> Self {
        Self::new(|kind| {
            let (gauss, corners) = (kind.gauss_rule(), kind.reference_corners());
            let volume: f64 = gauss.iter().map(|point| point.1).sum();
            match (kind, quadrature) {
                // Gradients are constant in a simplex, so its centre gives what either rule would.
                (CellKind::Triangle, _) => vec![([1.0 / 3.0, 1.0 / 3.0, 0.0], volume)],
                (CellKind::Tetrahedron, _) => vec![([0.25; 3], volume)],
                (_, Quadrature::Nodal) => {
                    corners.iter().map(|&at| (at, volume / corners.len() as f64)).collect()
                }
                (_, Quadrature::Gauss) => gauss,
            }
        })
    }

    /// For consistent mass.
    pub fn gauss() -> Self {
        Self::new(CellKind::gauss_rule)
    }

    /// Calls `visit(volume, corners, values, gradients)` at each quadrature point of an element, with
    /// the share of its volume and the shape functions there.
    #[inline(always)]
    pub fn visit(
        &self,
        kind: CellKind,
        positions: &[Vector; MAX_CORNERS],
        mut visit: impl FnMut(f64, &[usize], &[f64], &[Vector]),
    ) {
        for point in &self.0[kind as usize] {
            // A fixed count lets the compiler unroll the loops over corners.
            match point.corners.len() {
                3 => point.map::<3>(kind, positions, &mut visit),
                4 => point.map::<4>(kind, positions, &mut visit),
                6 => point.map::<6>(kind, positions, &mut visit),
                _ => point.map::<8>(kind, positions, &mut visit),
            }
        }
    }

    /// ∫ ∇φ_a · D ∇φ_b for two tensors D.
    pub fn diffusion(
        &self,
        kind: CellKind,
        positions: &[Vector; MAX_CORNERS],
        tensors: [Tensor; 2],
    ) -> Contribution {
        let mut element = Contribution::default();
        self.visit(
            kind,
            positions,
            #[inline(always)]
            |volume, corners, values, gradients| {
                for a in 0..corners.len() {
                    element.volumes[corners[a]] += volume * values[a];
                    let weighted = vector::scale(gradients[a], volume);
                    let fluxes = [tensors[0].times(weighted), tensors[1].times(weighted)];
                    for b in a + 1..corners.len() {
                        let pair = &mut element.pairs[corners[a]][corners[b]];
                        pair[0] += vector::dot(fluxes[0], gradients[b]);
                        pair[1] += vector::dot(fluxes[1], gradients[b]);
                    }
                }
            },
        );
        element
    }

    /// ∫ ρ φ_a φ_b for two densities ρ.
    pub fn mass(
        &self,
        kind: CellKind,
        positions: &[Vector; MAX_CORNERS],
        densities: [f64; 2],
    ) -> Contribution {
        let mut element = Contribution::default();
        self.visit(kind, positions, |volume, corners, values, _| {
            for a in 0..corners.len() {
                element.volumes[corners[a]] += volume * values[a];
                for b in a + 1..corners.len() {
                    let pair = &mut element.pairs[corners[a]][corners[b]];
                    *pair = [0, 1].map(|k| pair[k] + densities[k] * volume * values[a] * values[b]);
                }
            }
        });
        element
    }
}

impl Point {
    #[inline(always)]
    fn map<const N: usize>(
        &self,
        kind: CellKind,
        positions: &[Vector; MAX_CORNERS],
        visit: &mut impl FnMut(f64, &[usize], &[f64], &[Vector]),
    ) {
        let (corners, reference) = (&self.corners[..N], &self.gradients[..N]);
        let mut tangents = [[0.0; 3]; 3];
        for (&corner, gradient) in corners.iter().zip(reference) {
            for axis in 0..3 {
                tangents[axis] =
                    vector::add(tangents[axis], vector::scale(positions[corner], gradient[axis]));
            }
        }
        let [first, second, mut third] = tangents;
        let normal = vector::cross(first, second);
        if kind.dimension() == 2 {
            // With the unit normal as its third tangent, a surface takes the formulas of a solid.
            third = vector::unit(normal);
        }
        let determinant = vector::dot(normal, third);
        // A collapsed corner holds no volume.
        if determinant == 0.0 {
            return;
        }
        let inverse = 1.0 / determinant;
        let duals = [vector::cross(second, third), vector::cross(third, first), normal];
        let mut gradients = [[0.0; 3]; N];
        for (gradient, reference) in gradients.iter_mut().zip(reference) {
            for axis in 0..3 {
                *gradient = vector::add(*gradient, vector::scale(duals[axis], inverse * reference[axis]));
            }
        }
        visit(self.weight * determinant.abs(), corners, &self.values[..N], &gradients);
    }
}
