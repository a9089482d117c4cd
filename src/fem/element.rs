//! The element matrices ∫ ∇φ_a · D ∇φ_b and ∫ ρ φ_a φ_b by quadrature, for a pack of cells of one kind.

use super::Quadrature;
use super::pack::{self, Pack, Vectors};
use crate::linalg::simd;
use crate::mesh::vector::{self, Vector};
use crate::mesh::{CellKind, Frame, MAX_CORNERS};

/// The pairs among the fibre, the sheet and their normal.
pub const AXIS_PAIRS: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];

/// A symmetric conductivity tensor, by rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tensor([Vector; 3]);

impl Tensor {
    pub fn isotropic(sigma: f64) -> Self {
        Self([[sigma, 0.0, 0.0], [0.0, sigma, 0.0], [0.0, 0.0, sigma]])
    }

    /// The tensor with these values along the fibre, the sheet and their normal.
    #[inline]
    pub fn oriented(frame: &Frame, values: [f64; 3]) -> Self {
        let [along, across, rest] = frame.by_axis(values);
        let Self(base) = Self::isotropic(rest);
        Self(std::array::from_fn(|i| {
            let fibre = vector::scale(frame.fibre, (along - rest) * frame.fibre[i]);
            vector::add(
                base[i],
                vector::add(fibre, vector::scale(frame.sheet, (across - rest) * frame.sheet[i])),
            )
        }))
    }

    /// The tensor with these components in a frame that has a sheet: along its three axes, then between its [`AXIS_PAIRS`].
    pub fn in_frame(frame: &Frame, [along, across, normal, between @ ..]: [f64; 6]) -> Self {
        let Self(mut rows) = Self::oriented(frame, [along, across, normal]);
        let axes = [frame.fibre, frame.sheet, vector::cross(frame.fibre, frame.sheet)];
        for ([a, b], value) in AXIS_PAIRS.into_iter().zip(between) {
            for (i, row) in rows.iter_mut().enumerate() {
                let term =
                    vector::add(vector::scale(axes[a], axes[b][i]), vector::scale(axes[b], axes[a][i]));
                *row = vector::add(*row, vector::scale(term, value));
            }
        }
        Self(rows)
    }

    /// The components of D^½ F D^½ for the diagonal D of `values`, and the components `factors` of F.
    pub fn scaled(values: [f64; 3], factors: [f64; 6]) -> [f64; 6] {
        let [first, second, third] = AXIS_PAIRS.map(|[a, b]| (values[a] * values[b]).sqrt());
        let sizes = [values[0], values[1], values[2], first, second, third];
        std::array::from_fn(|k| factors[k] * sizes[k])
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

/// Where the corners of a pack of cells are.
pub struct Shapes {
    pub kind: CellKind,
    pub positions: [Vectors; MAX_CORNERS],
    /// The cross-sections of lines.
    pub sections: Pack,
}

/// A tensor in each cell of a pack, by rows.
#[derive(Default)]
pub struct Tensors([Vectors; 3]);

impl Tensors {
    #[inline(always)]
    pub fn set(&mut self, cell: usize, tensor: &Tensor) {
        self.0.iter_mut().zip(tensor.0).for_each(|(rows, row)| pack::set(rows, cell, row));
    }

    #[inline(always)]
    fn times(&self, x: &Vectors) -> Vectors {
        [pack::dot(&self.0[0], x), pack::dot(&self.0[1], x), pack::dot(&self.0[2], x)]
    }
}

/// What a pack of elements adds to two matrices at once.
#[derive(Default)]
pub struct Contribution {
    /// The entry of corners a < b, at [`pair`].
    pub pairs: [[Pack; 2]; PAIRS],
    /// ∫ φ_a
    pub volumes: [Pack; MAX_CORNERS],
}

pub const PAIRS: usize = MAX_CORNERS * (MAX_CORNERS - 1) / 2;

/// The number of the pair of corners a < b. The pairs of a cell with fewer corners come first.
#[inline(always)]
pub const fn pair(a: usize, b: usize) -> usize {
    b * (b - 1) / 2 + a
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
                (CellKind::Line, _) => vec![([0.5, 0.0, 0.0], volume)],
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

    /// Calls `visit(volume, corners, values, gradients)` at each quadrature point of the elements, with
    /// the share of their volume and the shape functions there.
    #[inline(always)]
    pub fn visit(&self, shapes: &Shapes, mut visit: impl FnMut(Pack, &[usize], &[f64], &[Vectors])) {
        let mut gradients = [Vectors::default(); MAX_CORNERS];
        for point in &self.0[shapes.kind as usize] {
            let mut tangents = [Vectors::default(); 3];
            for (&corner, reference) in point.corners.iter().zip(&point.gradients) {
                for axis in 0..3 {
                    pack::add_scaled(&mut tangents[axis], &shapes.positions[corner], reference[axis]);
                }
            }
            let [first, second, mut third] = tangents;
            if shapes.kind == CellKind::Line {
                let square = pack::dot(&first, &first);
                gradients[..2]
                    .copy_from_slice(&[-1.0, 1.0].map(|sign| pack::scale(&first, square.inverse() * sign)));
                visit(
                    square.map(f64::sqrt) * shapes.sections * point.weight,
                    &point.corners,
                    &point.values,
                    &gradients,
                );
                continue;
            }
            let normal = pack::cross(&first, &second);
            if shapes.kind.dimension() == 2 {
                // With the unit normal as its third tangent, a surface takes the formulas of a solid.
                third = pack::scale(&normal, pack::dot(&normal, &normal).map(f64::sqrt).inverse());
            }
            // A collapsed corner holds no volume, and gets no gradients.
            let determinant = pack::dot(&normal, &third);
            let inverse = determinant.inverse();
            let duals = [
                pack::scale(&pack::cross(&second, &third), inverse),
                pack::scale(&pack::cross(&third, &first), inverse),
                pack::scale(&normal, inverse),
            ];
            for (gradient, reference) in gradients.iter_mut().zip(&point.gradients) {
                *gradient = Vectors::default();
                for axis in 0..3 {
                    pack::add_scaled(gradient, &duals[axis], reference[axis]);
                }
            }
            visit(determinant.map(f64::abs) * point.weight, &point.corners, &point.values, &gradients);
        }
    }

    /// Adds ∫ ∇φ_a · D ∇φ_b for two tensors D.
    pub fn diffusion(&self, shapes: &Shapes, tensors: &[Tensors; 2], elements: &mut Contribution) {
        simd!(self.visit(
            shapes,
            #[inline(always)]
            |volume, corners, values, gradients| {
                for a in 0..corners.len() {
                    elements.volumes[corners[a]] += volume * values[a];
                    let weighted = pack::scale(&gradients[a], volume);
                    let fluxes = [tensors[0].times(&weighted), tensors[1].times(&weighted)];
                    for b in a + 1..corners.len() {
                        let entries = &mut elements.pairs[pair(corners[a], corners[b])];
                        entries[0] += pack::dot(&fluxes[0], &gradients[b]);
                        entries[1] += pack::dot(&fluxes[1], &gradients[b]);
                    }
                }
            },
        ));
    }

    /// Adds ∫ ρ φ_a φ_b for the density ρ, and for 1.
    pub fn mass(&self, shapes: &Shapes, density: Pack, elements: &mut Contribution) {
        self.visit(shapes, |volume, corners, values, _| {
            for a in 0..corners.len() {
                elements.volumes[corners[a]] += volume * values[a];
                for b in a + 1..corners.len() {
                    let (entries, mass) =
                        (&mut elements.pairs[pair(corners[a], corners[b])], volume * (values[a] * values[b]));
                    *entries = [entries[0] + density * mass, entries[1] + mass];
                }
            }
        });
    }
}
