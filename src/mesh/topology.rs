//! How cells hang together: the cells at a node, the outer boundary, and the pieces.

use super::{Grid, Mesh};
use crate::linalg::lists;

/// For each node, the cells that have it as a corner, in ascending order.
pub(super) struct Incidence {
    starts: Vec<usize>,
    cells: Vec<u32>,
}

impl Incidence {
    pub fn new(mesh: &Mesh) -> Self {
        let mut starts = vec![0; mesh.points.len() + 1];
        for &node in mesh.cells.iter().flat_map(|(_, nodes)| nodes) {
            starts[node as usize + 1] += 1;
        }
        for node in 0..mesh.points.len() {
            starts[node + 1] += starts[node];
        }
        let mut next = starts.clone();
        let mut cells = vec![0; starts[mesh.points.len()]];
        for (cell, (_, nodes)) in mesh.cells.iter().enumerate() {
            for &node in nodes {
                cells[next[node as usize]] = cell as u32;
                next[node as usize] += 1;
            }
        }
        Self { starts, cells }
    }

    pub fn cells_at(&self, node: usize) -> impl Iterator<Item = usize> {
        self.cells[self.starts[node]..self.starts[node + 1]].iter().map(|&cell| cell as usize)
    }
}

/// The same for every cell that has this side: its nodes in order, padded with `u32::MAX`.
pub(super) fn side_key(nodes: &[u32], corners: &[usize]) -> [u32; 4] {
    let mut key = [u32::MAX; 4];
    for (entry, &corner) in key.iter_mut().zip(corners) {
        *entry = nodes[corner];
    }
    key.sort_unstable();
    key
}

impl Mesh {
    /// The sides that belong to one cell only, as (cell, index into [`super::CellKind::sides`]):
    /// the outer faces of a solid, or the rim of a surface.
    pub fn boundary(&self) -> Vec<(usize, usize)> {
        if let Some(grid) = &self.grid {
            return self.grid_boundary(grid);
        }
        let incidence = Incidence::new(self);
        // Each side is matched at its lowest node, so that no table of all sides is needed.
        let unmatched = |sides: &mut Vec<([u32; 4], usize, usize)>, node: usize| {
            sides.clear();
            for cell in incidence.cells_at(node) {
                let nodes = self.cells.nodes(cell);
                for (side, corners) in self.cells.kind(cell).sides().iter().enumerate() {
                    if corners.iter().map(|&corner| nodes[corner]).min() == Some(node as u32) {
                        sides.push((side_key(nodes, corners), cell, side));
                    }
                }
            }
            sides.sort_unstable();
            let alone = sides.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 1);
            alone.map(|same| (same[0].1, same[0].2)).collect::<Vec<_>>()
        };
        let mut boundary = lists::joined(lists::runs(self.points.len(), |nodes| {
            let mut sides = Vec::new();
            nodes.flat_map(|node| unmatched(&mut sides, node)).collect()
        }));
        boundary.sort_unstable();
        boundary
    }

    /// The number of pieces that share no node with each other.
    pub fn component_count(&self) -> usize {
        fn root(links: &mut [u32], mut node: u32) -> u32 {
            while links[node as usize] != node {
                links[node as usize] = links[links[node as usize] as usize];
                node = links[node as usize];
            }
            node
        }
        let mut links: Vec<u32> = (0..self.points.len() as u32).collect();
        for pair in self.cells.iter().flat_map(|(_, nodes)| nodes.windows(2)) {
            let (a, b) = (root(&mut links, pair[0]), root(&mut links, pair[1]));
            links[a.max(b) as usize] = a.min(b);
        }
        (0..).zip(links).filter(|(node, link)| node == link).count()
    }

    fn grid_boundary(&self, grid: &Grid) -> Vec<(usize, usize)> {
        let bounded = || (0..3).filter(|&axis| grid.boxes[axis] > 0 && !(axis == 0 && grid.ring));
        let touches_wall = |&cell: &usize| {
            let position = grid.cell_position(cell);
            bounded().any(|axis| position[axis] == 0 || position[axis] + 1 == grid.boxes[axis])
        };
        let lies_in_wall = |cell: usize, corners: &[usize]| {
            let position = |corner: usize| grid.node_position(self.cells.nodes(cell)[corner] as usize);
            let all_at = |axis: usize, end| corners.iter().all(|&corner| position(corner)[axis] == end);
            bounded().any(|axis| all_at(axis, 0) || all_at(axis, grid.boxes[axis]))
        };
        let (sides, lies_in_wall) = (grid.cell_kind().sides(), &lies_in_wall);
        let outer_sides = |cell| {
            (0..sides.len())
                .filter(move |&side| lies_in_wall(cell, sides[side]))
                .map(move |side| (cell, side))
        };
        lists::joined(lists::runs(self.cells.len(), |cells| {
            cells.filter(touches_wall).flat_map(outer_sides).collect()
        }))
    }
}
