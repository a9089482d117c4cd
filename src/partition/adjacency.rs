//! The graphs that METIS cuts: of cells that share a side, or of bricks of cells.

use super::{box_of_cell, even_cuts};
use crate::linalg::{Csr, Graph, lists};
use crate::mesh::{Grid, Mesh};

/// Bricks are as large as leaves METIS this many for each subdomain.
const BRICKS_PER_SUBDOMAIN: usize = 24;

/// Cells are neighbours if they share a side. The side of a line is a node.
pub fn cell_graph(mesh: &Mesh) -> Graph {
    let cells_of_node =
        Csr::incidence(mesh.cells.len(), mesh.points.len(), &|cell| mesh.cells.nodes(cell)).transposed();
    let has_lines = (0..mesh.cells.len()).any(|cell| mesh.is_line(cell));
    let adjacency = Csr::from_rows(mesh.cells.len(), mesh.cells.len(), |cell, row| {
        let nodes = mesh.cells.nodes(cell);
        for side in mesh.cells.kind(cell).sides() {
            for (other, _) in cells_of_node.row(nodes[side[0]] as usize).filter(|entry| entry.0 != cell) {
                if side[1..].iter().all(|&corner| mesh.cells.nodes(other).contains(&nodes[corner])) {
                    row.add(other, 1.0);
                }
            }
        }
        for &node in nodes.iter().filter(|_| has_lines && !mesh.is_line(cell)) {
            cells_of_node
                .row(node as usize)
                .filter(|entry| mesh.is_line(entry.0))
                .for_each(|(line, _)| row.add(line, 1.0));
        }
    });
    Graph::new(&adjacency, |_| 1)
}

/// A grid's elements, gathered into small boxes. Cutting between bricks is many times faster than
/// cutting between cells, and gives flatter interfaces with fewer classes.
pub struct Bricks {
    grid: Grid,
    cuts: [Vec<usize>; 3],
}

impl Bricks {
    /// `None` if subdomains are too small for bricks of even one box.
    pub fn new(grid: Grid, subdomains: usize) -> Option<Self> {
        let counts = |side: usize| grid.boxes.map(|boxes| boxes.div_ceil(side).max(1));
        let enough =
            |side: &usize| counts(*side).iter().product::<usize>() >= BRICKS_PER_SUBDOMAIN * subdomains;
        let side = (1..=grid.boxes.into_iter().max()?).take_while(enough).last()?;
        Some(Self { grid, cuts: [0, 1, 2].map(|axis| even_cuts(grid.boxes[axis], counts(side)[axis])) })
    }

    pub fn graph(&self) -> Graph {
        let counts = self.cuts.each_ref().map(|cuts| cuts.len() - 1);
        let (size, strides) = (counts.iter().product(), [1, counts[0], counts[0] * counts[1]]);
        let adjacency = Csr::from_rows(size, size, |brick, row| {
            for (axis, (count, stride)) in counts.into_iter().zip(strides).enumerate() {
                let position = brick / stride % count;
                let closed = axis == 0 && self.grid.ring;
                for next in [position + 1, position + count - 1].map(|next| next % count) {
                    if closed || next.abs_diff(position) == 1 {
                        row.add(brick - position * stride + next * stride, 1.0);
                    }
                }
            }
        });
        Graph::new(&adjacency, |_| 1)
    }

    pub fn parts_of_cells(&self, parts_of_bricks: &[u32]) -> Vec<u32> {
        lists::tabulate(self.grid.cell_count(), &|cell| {
            parts_of_bricks[box_of_cell(&self.grid, &self.cuts, cell)]
        })
    }
}
