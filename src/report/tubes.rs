//! Cables as thin tubes of triangles, which the pictures then draw like the rest of the surface.

use std::collections::{HashMap, HashSet};

use super::surface::Surface;
use crate::mesh::{Mesh, Vector, vector};

/// The corners around a node. A tetrahedron has some width from every side.
const OFFSETS: [Vector; 4] = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];

/// Their distance from it, as a share of the mesh's extent: in a mesh of lines alone, and in any other.
const THICKNESS: [f64; 2] = [0.008, 0.002];

/// Adds the lines that leave the other cells. Nodes are merged on a grid until they need at most `budget` vertices.
pub fn add(surface: &mut Surface, mesh: &Mesh, budget: usize) {
    let lines: Vec<usize> = (0..mesh.cells.len()).filter(|&cell| mesh.is_line(cell)).collect();
    if lines.is_empty() {
        return;
    }
    let mut in_bulk = vec![false; mesh.points.len()];
    let bulk = mesh.cells.iter().filter(|(kind, _)| kind.dimension() > 1);
    bulk.flat_map(|(_, nodes)| nodes).for_each(|&node| in_bulk[node as usize] = true);
    let is_free = |&cell: &usize| mesh.cells.nodes(cell).iter().any(|&node| !in_bulk[node as usize]);
    let (lines, extent) = (Vec::from_iter(lines.into_iter().filter(is_free)), vector::extent(&mesh.points));
    let key = |node: u32, spacing: f64| mesh.points[node as usize].map(|x| (x / spacing).round() as i64);
    let ends = || lines.iter().flat_map(|&cell| mesh.cells.nodes(cell)).copied();
    let fits = |&spacing: &f64| {
        ends().map(|node| key(node, spacing)).collect::<HashSet<_>>().len() * OFFSETS.len() <= budget
    };
    let spacing = (0..).map(|step| extent * 1e-4 * 2f64.powi(step)).find(fits).unwrap_or(extent);

    let (radius, mut first_vertices) =
        (THICKNESS[usize::from(mesh.dimension() > 1)] * extent, HashMap::new());
    for &cell in &lines {
        let [from, to] =
            [0, 1].map(|end| {
                let node = mesh.cells.nodes(cell)[end];
                *first_vertices.entry(key(node, spacing)).or_insert_with(|| {
                    surface.nodes.extend([node; OFFSETS.len()]);
                    surface.points.extend(OFFSETS.map(|offset| {
                        vector::add(mesh.points[node as usize], vector::scale(offset, radius))
                    }));
                    (surface.nodes.len() - OFFSETS.len()) as u16
                })
            });
        for [a, b] in [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2], [1, 3]].into_iter().filter(|_| from != to) {
            surface.triangles.extend([[from + a, from + b, to + a], [from + b, to + b, to + a]]);
            surface.cells.extend([cell as u32; 2]);
        }
    }
}
