//! The share of each node that a shape covers: ∫_shape φ_a / ∫ φ_a. With those as its weights, a stimulus has the
//! volume of its shape on any mesh.

use std::collections::BTreeMap;

use super::selection::Entity;
use crate::case::{Result, Shape};
use crate::linalg::lists;
use crate::mesh::{CellKind, Mesh, Vector, vector};

/// The points along each axis of a cell at which the integrals are taken.
const POINTS: usize = 6;

/// The middles of a lattice of boxes, as far as they lie in the reference cell.
fn sample_points(kind: CellKind) -> impl Iterator<Item = Vector> {
    let point = move |index: usize| {
        let place = |axis: usize| ((index / POINTS.pow(axis as u32) % POINTS) as f64 + 0.5) / POINTS as f64;
        [0, 1, 2].map(|axis| if axis < kind.dimension() { place(axis) } else { 0.0 })
    };
    let is_inside =
        move |&at: &Vector| (0..kind.corner_count()).all(|corner| kind.shape(corner, at).0 > -1e-9);
    (0..POINTS.pow(kind.dimension() as u32)).map(point).filter(is_inside)
}

impl Shape {
    /// Each node that the shape covers in part or whole, ascending, with its share of the cells that `counts` picks.
    /// `selected` are the nodes inside. Where the shape has no volume, as a surface, they keep a share of 1.
    pub(super) fn coverage(
        &self,
        selected: &[u32],
        counts: impl Fn(usize) -> bool + Sync,
        mesh: &Mesh,
        path: &str,
    ) -> Result<Vec<(u32, f64)>> {
        let (region, mut shares) =
            (self.region(mesh, path)?, BTreeMap::from_iter(selected.iter().map(|&node| (node, 1.0))));
        let tagged = if region.is_none() {
            self.select(Entity::Cell, mesh, path).unwrap_or_default()
        } else {
            Vec::new()
        };
        let cells_with = |is_wanted: &(dyn Fn(&[u32]) -> bool + Sync)| -> Vec<usize> {
            lists::gather(mesh.cells.len(), |cell| {
                (counts(cell) && is_wanted(mesh.cells.nodes(cell))).then_some(cell)
            })
        };
        let (mut is_inside, mut is_on_rim) = (vec![false; mesh.points.len()], vec![false; mesh.points.len()]);
        selected.iter().for_each(|&node| is_inside[node as usize] = true);
        let is_cut = |nodes: &[u32]| {
            nodes.iter().any(|&node| is_inside[node as usize] != is_inside[nodes[0] as usize])
        };
        for cell in cells_with(&is_cut) {
            mesh.cells.nodes(cell).iter().for_each(|&node| is_on_rim[node as usize] = true);
        }

        let integrate = |cell: usize| {
            let (kind, corners, coordinates) =
                (mesh.cells.kind(cell), mesh.corners(cell), self.coordinates(mesh, cell));
            let (mut integrals, count) =
                (vec![[0.0; 2]; kind.corner_count()], sample_points(kind).count() as f64);
            let measure: f64 = kind.gauss_rule().iter().map(|point| point.1).sum();
            for at in sample_points(kind) {
                let value = |corner: usize| kind.shape(corner, at).0;
                let terms =
                    (0..kind.corner_count()).map(|corner| vector::scale(coordinates[corner], value(corner)));
                let is_covered = match &region {
                    Some(contains) => contains(terms.fold([0.0; 3], vector::add)),
                    None => tagged.binary_search(&(cell as u32)).is_ok(),
                };
                let volume =
                    vector::determinant(kind.tangents(&corners, at)).abs() * mesh.section(cell) * measure
                        / count;
                for (corner, [covered, whole]) in integrals.iter_mut().enumerate() {
                    *covered += f64::from(is_covered) * volume * value(corner);
                    *whole += volume * value(corner);
                }
            }
            integrals
        };
        let cells = cells_with(&|nodes| nodes.iter().any(|&node| is_on_rim[node as usize]));
        let mut sums = BTreeMap::<u32, [f64; 2]>::new();
        for (&cell, integrals) in cells.iter().zip(lists::gather(cells.len(), |k| [integrate(cells[k])])) {
            for (&node, [covered, whole]) in mesh.cells.nodes(cell).iter().zip(integrals) {
                let sum = sums.entry(node).or_default();
                *sum = [sum[0] + covered, sum[1] + whole];
            }
        }
        let on_rim =
            sums.into_iter().filter(|&(node, [covered, _])| is_on_rim[node as usize] && covered > 0.0);
        shares.extend(on_rim.map(|(node, [covered, whole])| (node, covered / whole)));
        Ok(shares.into_iter().collect())
    }
}
