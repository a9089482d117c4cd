//! H/h of a subdomain of any shape: the elements that lie between its two nodes that are furthest apart, along the
//! shortest path inside it. Elements that share a node are neighbours, so a box of n³ elements has n.

use rayon::prelude::*;

use crate::linalg::NONE;
use crate::mesh::Mesh;

/// The largest H/h among subdomains with these cells.
pub fn elements_across(mesh: &Mesh, subdomains: &[Vec<u32>]) -> usize {
    let widths = subdomains.par_iter().with_min_len(32).map_init(
        || vec![NONE; mesh.points.len()],
        // The node furthest from any other is an end of a longest path, or nearly so.
        |distances, cells| {
            let (end, _) = furthest(mesh, cells, mesh.cells.nodes(*cells.first()? as usize)[0], distances);
            Some(furthest(mesh, cells, end, distances).1)
        },
    );
    widths.flatten().max().unwrap_or(0) as usize
}

/// The node that is furthest from `start`, and its distance. `distances` holds [`NONE`] before and after.
fn furthest(mesh: &Mesh, cells: &[u32], start: u32, distances: &mut [u32]) -> (u32, u32) {
    let nodes = |cell: &u32| mesh.cells.nodes(*cell as usize);
    distances[start as usize] = 0;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for nodes in cells.iter().chain(cells.iter().rev()).map(nodes) {
            let next =
                nodes.iter().fold(NONE, |least, &node| distances[node as usize].min(least)).saturating_add(1);
            for &node in nodes {
                changed |= next < distances[node as usize];
                distances[node as usize] = next.min(distances[node as usize]);
            }
        }
    }
    let reached = cells
        .iter()
        .flat_map(nodes)
        .map(|&node| (node, std::mem::replace(&mut distances[node as usize], NONE)));
    reached.filter(|found| found.1 != NONE).max_by_key(|found| found.1).unwrap_or((start, 0))
}
