//! Two idealised ventricles of an adult's size, as cubes.
//!
//! The left is the wall between two ellipsoids about the z axis, with its apex downwards. The right is a thinner wall
//! that leans on it from −x. Both are cut off at the base.

use std::collections::HashMap;

use super::vector::Vector;
use super::{CellKind, Cells, Facet, Mesh, TagName};
use crate::linalg::lists;

/// The semi-axes of the endocardium and of the epicardium, in cm.
const LEFT: [Vector; 2] = [[2.4, 2.4, 6.2], [3.39, 3.3, 7.0]];
const RIGHT: [Vector; 2] = [[3.8, 2.9, 5.6], [4.2, 3.3, 6.0]];
/// The x of their axes. On the left that makes the septum 1.08 cm thick, and the free wall 0.9.
const LEFT_AXES: [f64; 2] = [0.0, -0.09];
const RIGHT_AXIS: f64 = -2.18;
/// The z of the base.
const BASE: f64 = 1.5;

/// What lies beyond the muscle. Its number is the tag of the surface between them.
#[derive(Clone, Copy)]
enum Space {
    LeftCavity = 1,
    RightCavity,
    Outside,
    AboveBase,
}

#[derive(Clone, Copy)]
pub struct Ventricles {
    /// The side of a cube, in cm.
    pub spacing: f64,
}

impl Ventricles {
    /// The names of the tags 1 to 4.
    pub const SURFACES: [&str; 4] = ["lv", "rv", "epi", "base"];

    /// `None` for muscle. A cube is known by its lowest corner, in units of the spacing.
    fn space(self, cube: [i32; 3]) -> Option<Space> {
        let [x, y, z] = cube.map(|index| (f64::from(index) + 0.5) * self.spacing);
        let within =
            |[a, b, c]: Vector, axis: f64| ((x - axis) / a).powi(2) + (y / b).powi(2) + (z / c).powi(2) < 1.0;
        match (
            [0, 1].map(|side| within(LEFT[side], LEFT_AXES[side])),
            RIGHT.map(|axes| within(axes, RIGHT_AXIS)),
        ) {
            _ if z > BASE => Some(Space::AboveBase),
            ([true, _], _) => Some(Space::LeftCavity),
            ([_, true], _) | (_, [false, true]) => None,
            (_, [true, _]) => Some(Space::RightCavity),
            _ => Some(Space::Outside),
        }
    }

    /// The cubes of muscle, layer by layer.
    fn layers(self) -> impl Iterator<Item = impl Iterator<Item = [i32; 3]>> {
        let span = move |low: f64, high: f64| {
            (low / self.spacing).floor() as i32..(high / self.spacing).ceil() as i32
        };
        let [a, b, c] = LEFT[1];
        let layer =
            move |k| span(-b, b).flat_map(move |j| span(RIGHT_AXIS - RIGHT[1][0], a).map(move |i| [i, j, k]));
        span(-c, BASE).map(move |k| layer(k).filter(move |&cube| self.space(cube).is_none()))
    }

    /// The nodes, as an estimate, and the cells.
    pub fn size(self) -> [usize; 2] {
        /// Half the area of the cubes' outer faces over their volume, in 1/cm.
        const EXCESS: f64 = 2.0;
        let cells = lists::map(self.layers(), Iterator::count).iter().sum();
        [(cells as f64 * (1.0 + EXCESS * self.spacing)) as usize, cells]
    }

    /// The mesh, without frames.
    pub fn mesh(self) -> Mesh {
        const KIND: CellKind = CellKind::Hexahedron;
        let offsets: Vec<[i32; 3]> =
            KIND.reference_corners().iter().map(|corner| corner.map(|x| x as i32)).collect();
        let (mut mesh, mut numbers, mut corners) = (Mesh::default(), HashMap::new(), Vec::new());
        for cube in lists::joined(lists::map(self.layers(), Vec::from_iter)) {
            let first = corners.len();
            for offset in &offsets {
                let place = [0, 1, 2].map(|axis| cube[axis] + offset[axis]);
                corners.push(*numbers.entry(place).or_insert_with(|| {
                    mesh.points.push(place.map(|index| f64::from(index) * self.spacing));
                    mesh.points.len() as u32 - 1
                }));
            }
            for side in KIND.sides() {
                let outward =
                    |axis: usize| side.iter().map(|&corner| offsets[corner][axis]).sum::<i32>() / 2 - 1;
                let beyond = self.space([0, 1, 2].map(|axis| cube[axis] + outward(axis)));
                let nodes = side.iter().map(|&corner| corners[first + corner]);
                mesh.facets.extend(beyond.map(|space| Facet::new(space as i32, nodes)));
            }
        }
        let named = |(tag, name): (i32, &str)| TagName { name: name.into(), tag, dimension: 2 };
        Mesh {
            cells: Cells::uniform(KIND, corners),
            tag_names: (1..).zip(Self::SURFACES).map(named).collect(),
            file_nodes: (0..mesh.points.len() as u32).collect(),
            ..mesh
        }
        .renumbered()
    }
}
