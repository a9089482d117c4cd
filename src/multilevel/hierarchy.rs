//! Galerkin coarsening, A_coarse = Pᵀ A P, with P from a grid, from the refinements of a mesh or from aggregation.

use super::aggregation;
use super::grid::{self, Lattice, Line};
use crate::linalg::{Csr, NONE};
use crate::mesh::Refinement;

/// Unless the levels are counted out, coarsening goes on until this few nodes are left.
const COARSEST_NODES: usize = 500;

/// A symmetric matrix on one level, with the fields of a node next to each other.
pub struct System {
    pub matrix: Csr,
    /// The last field is the elliptic one, which guides the coarsening.
    pub fields: usize,
    /// Whether each unknown exists. One that does not has only a diagonal entry, and stays zero.
    pub active: Vec<bool>,
    /// A vector whose restrictions to the connected pieces span the kernel.
    pub kernel: Vec<f64>,
    /// The subdomain of each node, if there is a partition.
    pub owners: Option<Vec<u32>>,
}

/// Where coarser levels come from.
#[derive(Clone)]
pub enum Source<'a> {
    Grid(Lattice),
    /// The refinements that made the mesh, coarsest first. Aggregation goes on below them.
    Refinements(&'a [Refinement]),
    Aggregation,
}

/// How far to coarsen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// To this many levels if possible, halving every axis of a grid each time.
    Levels(usize),
    /// Until little is left, sparing the weakly coupled axes of a grid.
    Automatic,
}

/// The step down from a level.
pub(super) struct Descent<'a> {
    pub coarse: System,
    pub source: Source<'a>,
    pub interpolation: Csr,
    pub restriction: Csr,
    /// The interpolation's factors, if it is a plain tensor product.
    pub lines: Option<[Line; 3]>,
}

impl Depth {
    /// Whether a level, counted from the top, is the last.
    pub(super) fn ends_at(self, level: usize, nodes: usize) -> bool {
        self == Self::Levels(level + 1) || self == Self::Automatic && nodes <= COARSEST_NODES
    }

    /// The next level of a grid, whose matrix `row` gives as [`Lattice::strengths`] needs it.
    pub(super) fn coarsen(
        self,
        lattice: &Lattice,
        row: impl Fn(usize, &mut dyn FnMut(usize, f64)),
    ) -> Option<(Lattice, [Line; 3])> {
        lattice.coarsened(if self == Self::Automatic { lattice.strengths(row) } else { [1.0; 3] })
    }
}

impl Source<'_> {
    /// The nodes along each axis, on a grid.
    pub(super) fn shape(&self) -> Option<[usize; 3]> {
        match self {
            Self::Grid(lattice) => Some(lattice.shape()),
            _ => None,
        }
    }
}

impl System {
    pub(super) fn node_count(&self) -> usize {
        self.matrix.row_count() / self.fields
    }

    /// The level below this one, which is level `level` from the top, or `None` if it is the last.
    pub(super) fn descend<'a>(&self, source: &Source<'a>, depth: Depth, level: usize) -> Option<Descent<'a>> {
        if depth.ends_at(level, self.node_count()) {
            return None;
        }
        let (fields, mut lines, mut source) = (self.fields, None, source.clone());
        let (nodal, twins) = match &mut source {
            Source::Grid(lattice) => {
                let factors;
                (*lattice, factors) = depth.coarsen(lattice, |node, visit| {
                    aggregation::last_field(&self.matrix, fields, node)
                        .for_each(|(other, value)| visit(other, value));
                })?;
                grid::tensor_product(lines.insert(factors))
            }
            Source::Refinements(refinements) if !refinements.is_empty() => {
                averaging(refinements.split_off_last()?)
            }
            _ => aggregation::interpolation(&self.matrix, self.fields),
        };
        if twins.is_empty() || twins.len() == self.node_count() {
            return None;
        }

        let twin = |dof: usize| twins[dof / fields] as usize * fields + dof % fields;
        let active: Vec<bool> = (0..twins.len() * fields).map(|dof| self.active[twin(dof)]).collect();
        let plain = fields == 1 && !self.active.contains(&false);
        let interpolation = if plain {
            nodal
        } else {
            Csr::from_rows(self.active.len(), active.len(), |dof, row| {
                let entries =
                    nodal.row(dof / fields).map(|(node, weight)| (node * fields + dof % fields, weight));
                entries
                    .filter(|entry| self.active[dof] && active[entry.0])
                    .for_each(|(column, weight)| row.add(column, weight));
            })
        };
        let restriction = interpolation.transposed();
        let matrix = restriction.times(&self.matrix.times(&interpolation));
        let kernel = (0..active.len()).map(|dof| self.kernel[twin(dof)]).collect();
        let owners =
            self.owners.as_ref().map(|owners| twins.iter().map(|&twin| owners[twin as usize]).collect());
        let mut coarse = Self { matrix, fields, active, kernel, owners };
        coarse.retire_empty_rows(|dof| self.matrix.diagonal_entry(twin(dof)));
        Some(Descent { coarse, source, interpolation, restriction, lines: lines.filter(|_| plain) })
    }

    /// Takes out the unknowns without energy: inactive ones, and floating pieces shrunk to one node.
    fn retire_empty_rows(&mut self, fine_diagonal: impl Fn(usize) -> f64 + Sync) {
        let diagonal = self.matrix.diagonal();
        for (dof, entry) in diagonal.into_iter().enumerate() {
            if entry <= 1e-10 * fine_diagonal(dof) {
                (self.active[dof], self.kernel[dof]) = (false, 0.0);
            }
        }
        if self.active.contains(&false) {
            self.matrix =
                Csr::from_rows(self.active.len(), self.active.len(), |dof, row| match self.active[dof] {
                    true => self
                        .matrix
                        .row(dof)
                        .filter(|entry| self.active[entry.0])
                        .for_each(|(j, value)| row.add(j, value)),
                    false => row.add(dof, fine_diagonal(dof)),
                });
        }
    }
}

/// The interpolation of a uniform refinement, and the fine node under each coarse one.
fn averaging(refinement: &Refinement) -> (Csr, Vec<u32>) {
    let parents = |node: usize| &refinement.parents[refinement.starts[node]..refinement.starts[node + 1]];
    let nodes = refinement.starts.len() - 1;
    let mut twins = vec![NONE; refinement.coarse_nodes];
    for node in 0..nodes {
        if let &[parent] = parents(node) {
            twins[parent as usize] = node as u32;
        }
    }
    let interpolation = Csr::from_rows(nodes, refinement.coarse_nodes, |node, row| {
        parents(node).iter().for_each(|&parent| row.add(parent as usize, 1.0 / parents(node).len() as f64));
    });
    (interpolation, twins)
}
