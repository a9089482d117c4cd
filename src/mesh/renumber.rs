//! Ordering nodes and cells along Morton's curve, so that neighbours in space are near in memory.

use rayon::prelude::*;

use super::vector::{self, Vector};
use super::{Cells, Facet, Mesh, Refinement};
use crate::linalg::lists;

impl Mesh {
    /// The same mesh, numbered for locality on every level of refinement. A grid is left as it is.
    pub fn renumbered(mut self) -> Mesh {
        if self.grid.is_some() {
            return self;
        }
        let (origin, extent) = (self.bounds()[0], vector::extent(&self.points));
        let place = |node: usize| vector::scale(vector::sub(self.points[node], origin), 1.0 / extent);
        let node_order = order_by(self.points.len(), |node| morton(place(node)));
        let new_node = inverse(&node_order);
        let new_nodes = |cell: usize| self.cells.nodes(cell).iter().map(|&node| new_node[node as usize]);
        let cell_order = order_by(self.cells.len(), |cell| new_nodes(cell).min().unwrap_or(0));

        let kinds = lists::gather(cell_order.len(), |new| [self.cells.kind(cell_order[new] as usize)]);
        let nodes = lists::gather(cell_order.len(), |new| new_nodes(cell_order[new] as usize));
        self.cells = Cells::mixed(kinds, nodes);
        reorder(&mut self.points, &node_order);
        reorder(&mut self.file_nodes, &node_order);
        reorder(&mut self.tags, &cell_order);
        reorder(&mut self.frames, &cell_order);
        reorder(&mut self.sections, &cell_order);
        for facet in &mut self.facets {
            *facet = Facet::new(facet.tag, facet.nodes().iter().map(|&node| new_node[node as usize]));
        }
        let new_cell = inverse(&cell_order);
        for (cell, _) in &mut self.further_tags {
            *cell = new_cell[*cell as usize];
        }
        self.refinements.iter_mut().rev().fold(node_order, |order, refinement| refinement.reorder(&order));
        self.file_cells = cell_order;
        self
    }
}

impl Refinement {
    /// Follows a new order of the fine nodes, and returns the order that it gives the coarse ones.
    fn reorder(&mut self, fine_order: &[u32]) -> Vec<u32> {
        let rows = || fine_order.iter().map(|&node| self.parents_of(node as usize));
        let coarse_order: Vec<u32> = rows().filter(|row| row.len() == 1).map(|row| row[0]).collect();
        let new_coarse = inverse(&coarse_order);
        let (mut starts, mut parents) = (vec![0], Vec::with_capacity(self.parents.len()));
        for row in rows() {
            parents.extend(row.iter().map(|&parent| new_coarse[parent as usize]));
            starts.push(parents.len());
        }
        (self.starts, self.parents) = (starts, parents);
        coarse_order
    }
}

/// The position along the curve of a point in the unit cube: the bits of its coordinates, interleaved.
fn morton(point: Vector) -> u64 {
    const BITS: u32 = 21;
    let [x, y, z] = point.map(|x| (x * f64::from((1u32 << BITS) - 1)) as u64);
    (0..BITS).map(|bit| ((x >> bit & 1) | (y >> bit & 1) << 1 | (z >> bit & 1) << 2) << (3 * bit)).sum()
}

/// The old number of each item, once they are sorted by `key`.
fn order_by<K: Ord + Send>(count: usize, key: impl Fn(usize) -> K + Sync) -> Vec<u32> {
    let mut keyed: Vec<(K, u32)> = lists::tabulate(count, &|item| (key(item), item as u32));
    keyed.par_sort_unstable();
    keyed.into_iter().map(|(_, item)| item).collect()
}

fn inverse(order: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; order.len()];
    for (new, &old) in order.iter().enumerate() {
        inverse[old as usize] = new as u32;
    }
    inverse
}

/// Puts values in a new order, unless there are none.
fn reorder<T: Copy + Send + Sync>(values: &mut Vec<T>, order: &[u32]) {
    if !values.is_empty() {
        *values = lists::tabulate(order.len(), &|new| values[order[new] as usize]);
    }
}
