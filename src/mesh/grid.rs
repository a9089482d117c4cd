//! The slab and the truncated ellipsoid, meshed uniformly in their three parameters.
//!
//! The ellipsoid is (a cos θ cos φ, b cos θ sin φ, c sin θ), with a, b and c linear in the depth r.
//! Fibres turn linearly with r in the plane of the first two parameters.

use super::vector::{self, Vector};
use super::{CellKind, Cells, Frame, Mesh};
use crate::linalg::lists;
use crate::linalg::parallel::CHUNK;

/// A logical box of elements. Nodes and boxes are numbered with the first axis running fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    /// Boxes along each axis; 0 along the third for a sheet, and along the second too for a cable.
    pub boxes: [usize; 3],
    /// Whether the first axis closes into a ring.
    pub ring: bool,
    /// Whether each box is cut into triangles or tetrahedra, which then follow each other.
    pub simplices: bool,
}

/// A truncated ellipsoid, in cm and degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipsoid {
    /// The semi-axes a, b and c, each at the endocardium and the epicardium.
    pub semi_axes: [[f64; 2]; 3],
    pub phi_deg: [f64; 2],
    pub theta_deg: [f64; 2],
}

/// The body that a grid is laid over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Solid {
    /// The box from the origin to this corner.
    Slab(Vector),
    Ellipsoid(Ellipsoid),
}

/// The fibres' angle to the first parameter at either wall. A sheet takes the mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FibreRotation {
    pub endo_deg: f64,
    pub epi_deg: f64,
}

/// The corners of a box that make up each simplex. All share the box's main diagonal, so that
/// neighbouring boxes match.
const TRIANGLES: [usize; 6] = [0, 1, 2, 0, 2, 3];
const TETRAHEDRA: [usize; 24] = [0, 1, 2, 6, 0, 2, 3, 6, 0, 3, 7, 6, 0, 7, 4, 6, 0, 4, 5, 6, 0, 5, 1, 6];

impl Grid {
    /// Nodes along each axis.
    pub fn nodes(&self) -> [usize; 3] {
        let [x, y, z] = self.boxes;
        [if self.ring { x } else { x + 1 }, y + 1, z + 1]
    }

    pub fn node_count(&self) -> usize {
        self.nodes().iter().product()
    }

    pub fn cell_count(&self) -> usize {
        self.boxes.iter().map(|&n| n.max(1)).product::<usize>() * self.cells_per_box()
    }

    pub fn cell_kind(&self) -> CellKind {
        match (self.boxes[2] == 0, self.simplices) {
            _ if self.boxes[1] == 0 => CellKind::Line,
            (true, true) => CellKind::Triangle,
            (true, false) => CellKind::Quadrilateral,
            (false, true) => CellKind::Tetrahedron,
            (false, false) => CellKind::Hexahedron,
        }
    }

    pub fn cells_per_box(&self) -> usize {
        self.box_corners().len() / self.cell_kind().corner_count()
    }

    /// The position of a node along each axis.
    pub fn node_position(&self, node: usize) -> [usize; 3] {
        let [x, y, _] = self.nodes();
        [node % x, node / x % y, node / (x * y)]
    }

    /// The position along each axis of the box that holds a cell.
    pub fn cell_position(&self, cell: usize) -> [usize; 3] {
        let (index, [x, y, _]) = (cell / self.cells_per_box(), self.boxes);
        [index % x, index / x % y.max(1), index / (x * y.max(1))]
    }

    fn box_corners(&self) -> &'static [usize] {
        match self.cell_kind() {
            CellKind::Line => &[0, 1],
            CellKind::Triangle => &TRIANGLES,
            CellKind::Tetrahedron => &TETRAHEDRA,
            CellKind::Quadrilateral => &[0, 1, 2, 3],
            _ => &[0, 1, 2, 3, 4, 5, 6, 7],
        }
    }

    /// The offsets within its box of each corner of a cell.
    pub fn corner_offsets(&self, cell: usize) -> impl Iterator<Item = Vector> {
        let count = self.cell_kind().corner_count();
        let corners = &self.box_corners()[cell % self.cells_per_box() * count..][..count];
        corners.iter().map(|&corner| CellKind::Hexahedron.reference_corners()[corner])
    }

    /// The mean side of the box at the middle of `solid`.
    pub fn spacing(&self, solid: &Solid) -> f64 {
        let side = |axis: usize| {
            let end = |sign: f64| {
                let mut parameters = [0.5; 3];
                parameters[axis] += sign * 0.5 / self.boxes[axis] as f64;
                solid.point(parameters)
            };
            vector::distance(end(1.0), end(-1.0))
        };
        let dimension = self.cell_kind().dimension();
        (0..dimension).map(side).sum::<f64>() / dimension as f64
    }

    /// Meshes `solid`.
    pub fn mesh(self, solid: &Solid, fibres: FibreRotation) -> Mesh {
        let parameters =
            |position: Vector| [0, 1, 2].map(|axis| position[axis] / self.boxes[axis].max(1) as f64);
        let point = |node| solid.point(parameters(self.node_position(node).map(|i| i as f64)));
        let points = lists::tabulate(self.node_count(), &point);

        let (kind, [nx, ny, _]) = (self.cell_kind(), self.nodes());
        let corners = kind.corner_count();
        let mut nodes = vec![0; self.cell_count() * corners];
        lists::map(nodes.chunks_mut(CHUNK * corners).enumerate(), |(chunk, nodes)| {
            for (cell, nodes) in (chunk * CHUNK..).zip(nodes.chunks_mut(corners)) {
                let [i, j, k] = self.cell_position(cell);
                for (node, offset) in nodes.iter_mut().zip(self.corner_offsets(cell)) {
                    let [di, dj, dk] = offset.map(|x| x as usize);
                    let wrapped = if i + di == nx { 0 } else { i + di };
                    *node = (wrapped + nx * (j + dj + ny * (k + dk))) as u32;
                }
            }
        });
        let frames = lists::tabulate(self.cell_count(), &|cell| {
            let shares = self.corner_offsets(cell).map(|offset| vector::scale(offset, 1.0 / corners as f64));
            let [s, t, r] = parameters(shares.fold(self.cell_position(cell).map(|i| i as f64), vector::add));
            solid.frame([s, t, if kind.dimension() == 2 { 0.5 } else { r }], fibres)
        });
        Mesh { points, cells: Cells::uniform(kind, nodes), frames, grid: Some(self), ..Mesh::default() }
    }
}

fn between([from, to]: [f64; 2], fraction: f64) -> f64 {
    from + fraction * (to - from)
}

impl Ellipsoid {
    /// The point at parameters in [0, 1]³, and the tangents along φ and θ.
    fn point_and_tangents(&self, [s, t, r]: Vector) -> [Vector; 3] {
        let [a, b, c] = self.semi_axes.map(|axis| between(axis, r));
        let (sin_phi, cos_phi) = between(self.phi_deg, s).to_radians().sin_cos();
        let (sin_theta, cos_theta) = between(self.theta_deg, t).to_radians().sin_cos();
        [
            [a * cos_theta * cos_phi, b * cos_theta * sin_phi, c * sin_theta],
            [-a * sin_phi, b * cos_phi, 0.0],
            [-a * sin_theta * cos_phi, -b * sin_theta * sin_phi, c * cos_theta],
        ]
    }
}

impl Solid {
    /// The point at parameters in [0, 1]³.
    pub fn point(&self, at: Vector) -> Vector {
        match self {
            Self::Slab(size) => [0, 1, 2].map(|axis| size[axis] * at[axis]),
            Self::Ellipsoid(ellipsoid) => ellipsoid.point_and_tangents(at)[0],
        }
    }

    fn frame(&self, at: Vector, fibres: FibreRotation) -> Frame {
        let (first, second) = match self {
            Self::Slab(_) => ([1.0, 0.0, 0.0], [0.0, 1.0, 0.0]),
            Self::Ellipsoid(ellipsoid) => {
                let [_, along_phi, along_theta] = ellipsoid.point_and_tangents(at);
                let first = vector::unit(along_phi);
                (first, vector::unit(vector::reject(along_theta, first)))
            }
        };
        let (sin, cos) = between([fibres.endo_deg, fibres.epi_deg], at[2]).to_radians().sin_cos();
        Frame {
            fibre: vector::add(vector::scale(first, cos), vector::scale(second, sin)),
            sheet: vector::cross(first, second),
        }
    }
}
