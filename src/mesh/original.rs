//! A mesh as its file has it: with all the file's nodes in their order, and without refinement.

use super::vector::{self, Vector};
use super::{CellKind, MAX_CORNERS, Mesh};

/// The nodes of a file that its mesh does without.
#[derive(Clone, Debug, Default)]
pub struct SpareNodes {
    /// In the file's order and unit.
    pub(super) nodes: Vec<SpareNode>,
    /// The mesh's extent in that unit, which tells how it has been scaled since.
    pub(super) extent: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct SpareNode {
    pub position: u32,
    pub point: Vector,
    /// Nothing if no element uses the node.
    pub stand_in: Option<StandIn>,
}

/// Where a spare node gets its values, by position in the mesh as it was read.
#[derive(Clone, Copy, Debug)]
pub(super) enum StandIn {
    /// The file's node that it was merged with.
    Node(u32),
    /// The quadratic or higher cell that has it.
    Cell(u32),
}

/// A cell before refinement.
pub struct OriginalCell {
    /// Its shape.
    pub kind: CellKind,
    /// The positions of its corners in the file, padded with zeros.
    pub nodes: [u32; MAX_CORNERS],
    /// The cell of the present mesh that lies at its centre.
    pub cell: usize,
}

/// Carries values from the nodes of a mesh to those of its file.
pub struct Sampler {
    /// The mesh's node for each of the file's, or [`Mesh::NOT_IN_FILE`].
    nodes: Vec<u32>,
    /// For nodes inside cells: a position in the file, a node of the mesh and its weight.
    shares: Vec<(u32, u32, f32)>,
}

impl Sampler {
    /// A value for each node of the file. Those that no element uses get zero.
    pub fn sample(&self, values: &[f32]) -> Vec<f32> {
        let value = |&node: &u32| values.get(node as usize).copied().unwrap_or(0.0);
        let mut sampled: Vec<f32> = self.nodes.iter().map(value).collect();
        for (position, node, weight) in &self.shares {
            sampled[*position as usize] += weight * value(node);
        }
        sampled
    }
}

/// A view of a mesh as it was read. One that is from no file is shown as it is.
pub struct Original<'a> {
    mesh: &'a Mesh,
    /// The mesh's node for each of the file's, or [`Mesh::NOT_IN_FILE`].
    nodes: Vec<u32>,
    /// See [`cell_order`](Self::cell_order).
    cells: Vec<u32>,
    /// Where each of its rows starts, and where the last ends.
    families: Vec<usize>,
    /// From the file's unit to the mesh's.
    scale: f64,
}

impl<'a> Original<'a> {
    /// Undoes the renumbering and the refinement of `mesh`.
    pub fn of(mesh: &'a Mesh) -> Self {
        let positions = (0..mesh.points.len() as u32).map(|node| (node, mesh.file_node(node)));
        let positions = positions.filter(|&(_, position)| position != Mesh::NOT_IN_FILE);
        let mut nodes = vec![Mesh::NOT_IN_FILE; mesh.last_file_node() as usize + 1];
        positions.for_each(|(node, position)| nodes[position as usize] = node);
        let mut cells: Vec<u32> = (0..mesh.cells.len() as u32).collect();
        (0..).zip(&mesh.file_cells).for_each(|(cell, &position)| cells[position as usize] = cell);
        let levels = if mesh.file_nodes.is_empty() { 0 } else { mesh.refinements.len() };
        let scale = vector::extent(&mesh.points) / mesh.spare_nodes.extent;
        let next = |&start: &usize| {
            Some(start + (1 << (mesh.cells.kind(*cells.get(start)? as usize).dimension() * levels)))
        };
        Self { families: std::iter::successors(Some(0), next).collect(), mesh, nodes, cells, scale }
    }

    /// The coordinates of all the file's nodes, in the mesh's unit.
    pub fn points(&self) -> Vec<Vector> {
        let point = |&node: &u32| self.mesh.points.get(node as usize).copied().unwrap_or_default();
        let mut points: Vec<Vector> = self.nodes.iter().map(point).collect();
        for spare in &self.mesh.spare_nodes.nodes {
            points[spare.position as usize] = vector::scale(spare.point, self.scale);
        }
        points
    }

    /// The mesh's cells in the file's order, with the descendants of each in a row.
    pub fn cell_order(&self) -> &[u32] {
        &self.cells
    }

    /// The number of cells before refinement.
    pub fn cell_count(&self) -> usize {
        self.families.len() - 1
    }

    /// The cell at this position in the file's order.
    pub fn cell(&self, position: usize) -> OriginalCell {
        let (kind, corners) = self.corners(position);
        let corners = &corners[..kind.corner_count()];
        let mut nodes = [0; MAX_CORNERS];
        nodes.iter_mut().zip(corners).for_each(|(node, &corner)| *node = self.mesh.file_node(corner));
        let centre = vector::mean(corners.iter().map(|&node| self.mesh.points[node as usize]));
        let family = self.family(position).iter().map(|&cell| cell as usize);
        let cell = vector::nearest(family, |&cell| self.mesh.centre(cell), centre).unwrap_or_default();
        OriginalCell { kind, nodes, cell }
    }

    /// What carries values to the file's nodes.
    pub fn sampler(&self) -> Sampler {
        let mut sampler = Sampler { nodes: self.nodes.clone(), shares: Vec::new() };
        for &SpareNode { position, point, stand_in } in &self.mesh.spare_nodes.nodes {
            match stand_in {
                Some(StandIn::Node(twin)) => sampler.nodes[position as usize] = self.nodes[twin as usize],
                Some(StandIn::Cell(cell)) => {
                    let (kind, nodes) = self.corners(cell as usize);
                    let corners = nodes.map(|node| self.mesh.points[node as usize]);
                    let shares =
                        nodes.into_iter().zip(weights(kind, &corners, vector::scale(point, self.scale)));
                    let shares = shares.filter(|&(_, weight)| weight > 0.0);
                    sampler.shares.extend(shares.map(|(node, weight)| (position, node, weight as f32)));
                }
                None => {}
            }
        }
        sampler
    }

    fn family(&self, position: usize) -> &[u32] {
        &self.cells[self.families[position]..self.families[position + 1]]
    }

    /// Refinement leaves corner k of a cell as corner k of its child k.
    fn corners(&self, position: usize) -> (CellKind, [u32; MAX_CORNERS]) {
        let family = self.family(position);
        let kind = self.mesh.cells.kind(family[0] as usize);
        let stride = (family.len() - 1) / ((1 << kind.dimension()) - 1);
        let mut nodes = [0; MAX_CORNERS];
        for (corner, node) in nodes[..kind.corner_count()].iter_mut().enumerate() {
            *node = self.mesh.cells.nodes(family[corner * stride] as usize)[corner];
        }
        (kind, nodes)
    }
}

/// The share of each corner in a point, which a curved edge may have put a little outside the cell.
fn weights(kind: CellKind, corners: &[Vector], point: Vector) -> [f64; MAX_CORNERS] {
    let (mut at, count) = (kind.reference_centre(), kind.corner_count());
    for _ in 0..4 {
        let terms = (0..count).map(|corner| vector::scale(corners[corner], kind.shape(corner, at).0));
        let miss = terms.fold(point, vector::sub);
        let steps = vector::dual_basis(kind.tangents(corners, at)).map(|dual| vector::dot(dual, miss));
        (0..kind.dimension()).for_each(|axis| at[axis] += steps[axis]);
    }
    // Rounding must not give a corner in the bath a share in a node on the muscle's edge.
    let share = |corner| Some(kind.shape(corner, at).0).filter(|&share| share > 1e-4).unwrap_or(0.0);
    let sum: f64 = (0..count).map(share).sum();
    std::array::from_fn(|corner| if corner < count { share(corner) / sum } else { 0.0 })
}

impl Mesh {
    /// A node's position in the mesh's file, or its own number if there is no file.
    pub fn file_node(&self, node: u32) -> u32 {
        self.file_nodes.get(node as usize).copied().unwrap_or(node)
    }

    /// The highest position of any of the file's nodes.
    pub(super) fn last_file_node(&self) -> u32 {
        let positions = (0..self.points.len() as u32).map(|node| self.file_node(node));
        let spare = self.spare_nodes.nodes.last().map(|spare| spare.position);
        positions.filter(|&position| position != Self::NOT_IN_FILE).chain(spare).max().unwrap_or(0)
    }

    /// Keeps the values at the file's nodes, and gives those that refinement made what `combine` makes of their parents'.
    pub(super) fn inherited<T: Copy + Default>(&self, values: Vec<T>, combine: impl Fn(&[T]) -> T) -> Vec<T> {
        let coarsest = self.refinements.iter().rev().fold(values, |fine, refinement| {
            let mut coarse = vec![T::default(); refinement.coarse_nodes];
            for (node, value) in fine.into_iter().enumerate() {
                if let [parent] = *refinement.parents_of(node) {
                    coarse[parent as usize] = value;
                }
            }
            coarse
        });
        self.refinements.iter().fold(coarsest, |coarse, refinement| {
            let parents = |node| {
                Vec::from_iter(refinement.parents_of(node).iter().map(|&parent| coarse[parent as usize]))
            };
            (0..refinement.starts.len() - 1).map(|node| combine(&parents(node))).collect()
        })
    }

    /// Carries values from the nodes of the file to those of the mesh, linearly where it is refined.
    pub fn values_from_file(&self, values: &[f64]) -> Vec<f64> {
        let own =
            (0..self.points.len() as u32).map(|node| values.get(self.file_node(node) as usize).copied());
        self.inherited(own.map(|value| value.unwrap_or(f64::NAN)).collect(), |parents| {
            parents[0] + parents.iter().map(|value| value - parents[0]).sum::<f64>() / parents.len() as f64
        })
    }
}
