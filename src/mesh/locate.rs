//! The point of a mesh that is nearest to a given one, and how to interpolate there.

use std::ops::Range;

use super::vector::{self, Vector};
use super::{CellKind, Mesh};
use crate::linalg::lists;

/// A place in a mesh.
#[derive(Clone, Debug, PartialEq)]
pub struct Location {
    /// Nodes and their weights, which are positive and sum to one.
    pub weights: Vec<(u32, f64)>,
    /// How far the given point is from this place; zero, to rounding, inside the mesh.
    pub distance: f64,
}

impl Mesh {
    /// Where `point` lies in the mesh or, if it is outside, the nearest place on the surface.
    pub fn locate(&self, point: Vector) -> Location {
        let distance = |other: Vector| vector::distance(other, point);
        let least =
            |nodes: Range<usize>| nodes.map(|node| distance(self.points[node])).fold(f64::INFINITY, f64::min);
        let nearest_node = lists::runs(self.points.len(), least).into_iter().fold(f64::INFINITY, f64::min);
        let within_reach = |cell: usize| {
            let [low, high] = vector::bounds(&self.corners(cell)[..self.cells.nodes(cell).len()]);
            distance([0, 1, 2].map(|axis| point[axis].max(low[axis]).min(high[axis]))) <= nearest_node
        };
        let place = |cell| self.nearest_in(self.cells.kind(cell), self.cells.nodes(cell), point);
        let places = lists::gather(self.cells.len(), |cell| within_reach(cell).then(|| place(cell)));
        let best = places.into_iter().min_by(|a, b| a.distance.total_cmp(&b.distance));
        best.expect("the cells at the nearest node are within reach")
    }

    /// The nearest place is inside the cell or on a side, and so on down to the edges.
    fn nearest_in(&self, kind: CellKind, nodes: &[u32], point: Vector) -> Location {
        if let [from, to] = *nodes {
            return self.nearest_on_edge(from, to, point);
        }
        self.nearest_inside(kind, nodes, point).unwrap_or_else(|| {
            let on_sides = kind.sides().iter().map(|corners| {
                let side: Vec<u32> = corners.iter().map(|&corner| nodes[corner]).collect();
                match side[..] {
                    [from, to] => self.nearest_on_edge(from, to, point),
                    [_, _, _] => self.nearest_in(CellKind::Triangle, &side, point),
                    _ => self.nearest_in(CellKind::Quadrilateral, &side, point),
                }
            });
            on_sides.min_by(|a, b| a.distance.total_cmp(&b.distance)).expect("every cell has sides")
        })
    }

    /// Inverts the cell's map by Newton's method; for a flat cell, Gauss-Newton.
    fn nearest_inside(&self, kind: CellKind, nodes: &[u32], point: Vector) -> Option<Location> {
        let corners: Vec<Vector> = nodes.iter().map(|&node| self.points[node as usize]).collect();
        let weights =
            |at| nodes.iter().enumerate().map(move |(corner, &node)| (node, kind.shape(corner, at).0));
        let mut at = kind.reference_centre();
        for _ in 0..30 {
            let miss = vector::sub(point, self.interpolate(weights(at)));
            let mut step = vector::dual_basis(kind.tangents(&corners, at)).map(|row| vector::dot(row, miss));
            step[kind.dimension()..].fill(0.0);
            at = vector::add(at, step);
            if vector::norm(step) < 1e-9 {
                return weights(at)
                    .all(|(_, weight)| weight >= 0.0)
                    .then(|| self.location(weights(at), point));
            }
        }
        None
    }

    fn nearest_on_edge(&self, from: u32, to: u32, point: Vector) -> Location {
        let start = self.points[from as usize];
        let edge = vector::sub(self.points[to as usize], start);
        let along = vector::dot(vector::sub(point, start), edge) / vector::dot(edge, edge);
        let along = if along > 0.0 { along.min(1.0) } else { 0.0 };
        self.location([(from, 1.0 - along), (to, along)].into_iter(), point)
    }

    fn interpolate(&self, weights: impl Iterator<Item = (u32, f64)>) -> Vector {
        weights
            .map(|(node, weight)| vector::scale(self.points[node as usize], weight))
            .fold([0.0; 3], vector::add)
    }

    fn location(&self, weights: impl Iterator<Item = (u32, f64)>, point: Vector) -> Location {
        let weights: Vec<_> = weights.filter(|&(_, weight)| weight > 0.0).collect();
        let distance = vector::distance(self.interpolate(weights.iter().copied()), point);
        Location { weights, distance }
    }
}
