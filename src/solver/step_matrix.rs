//! The matrices that preconditioners are built from. With R = c G^½ M G^½ for the gain G,
//!
//! ```text
//! in (u_i, u_e):  [ R + dt A_i   −R         ]     in (v, u_e):  [ R + dt A_i   dt A_i         ]
//!                 [ −R           R + dt A_e ]                   [ dt A_i       dt (A_i + A_e) ]
//! ```

use crate::fem::Patch;
use crate::linalg::{Csr, Laplacian};
use crate::model::Discrete;
use crate::multilevel::System;
use crate::partition::Partition;

/// A lower gain would leave the matrix barely definite, or not at all.
pub const LOWEST_GAIN: f64 = 0.1;

/// Which matrix is meant.
#[derive(Clone, Copy)]
pub enum Block<'a> {
    /// The Jacobian of all fields. An empty `gain` stands for ones, which gives c M + dt A.
    Step { dt: f64, gain: &'a [f64] },
    /// A_i + A_e
    Elliptic,
}

#[derive(Clone, Copy)]
pub struct StepMatrix<'a> {
    pub discrete: &'a Discrete,
    /// Present if the method needs one or the user gave one.
    pub partition: Option<&'a Partition>,
    pub block: Block<'a>,
    /// Whether factors must be exact unless the user asks otherwise.
    pub exact: bool,
}

/// G^½ at a node.
pub fn root_of_gain(gain: &[f64], node: usize) -> f64 {
    gain.get(node).map_or(1.0, |gain| gain.max(LOWEST_GAIN).sqrt())
}

impl StepMatrix<'_> {
    pub fn field_count(&self) -> usize {
        match self.block {
            Block::Step { .. } => self.discrete.field_count(),
            Block::Elliptic => 1,
        }
    }

    /// The pairs of nodes that share a cell.
    pub fn node_graph(&self) -> Csr {
        Patch::whole(&self.discrete.problem.mesh).node_graph()
    }

    /// The subdomain of each node, if there is a partition.
    pub fn owners(&self) -> Option<Vec<u32>> {
        self.partition.map(|partition| partition.owners(&self.discrete.problem.mesh))
    }

    /// Whether a field is u_e, which a ground fixes and which may float.
    fn is_extracellular(&self, field: usize) -> bool {
        field == 1 || matches!(self.block, Block::Elliptic)
    }

    pub(super) fn exists(&self, field: usize, node: usize, mass: f64) -> bool {
        if self.is_extracellular(field) { !self.discrete.is_grounded(node) } else { mass > 0.0 }
    }

    /// Visits one row of c G^½ M G^½, with G the gain: the Jacobian's mass term, made symmetric.
    fn visit_reaction(&self, gain: &[f64], node: usize, mut visit: impl FnMut(usize, f64)) {
        let (discrete, root) = (self.discrete, |node: usize| root_of_gain(gain, node));
        let mut scaled =
            |other: usize, entry: f64| visit(other, discrete.capacitance * root(node) * entry * root(other));
        scaled(node, discrete.mass[node]);
        if let Some([coupling, _]) = &discrete.mass_coupling {
            coupling.visit_row(node, scaled);
        }
    }

    /// The whole matrix in (v, u_e), node by node. With the `graph` of the nodes, all pairs of unknowns that share
    /// a cell are stored, zeros included, as ILU(0) needs.
    pub fn assembled(&self, graph: Option<&Csr>) -> System {
        let (discrete, fields) = (self.discrete, self.field_count());
        let size = fields * discrete.node_count();
        let active: Vec<bool> = (0..size)
            .map(|dof| self.exists(dof % fields, dof / fields, discrete.mass[dof / fields]))
            .collect();
        let matrix = Csr::from_rows(size, size, |dof, row| {
            let (node, field) = (dof / fields, dof % fields);
            if !active[dof] {
                return row.add(dof, 1.0);
            }
            let mut add = |other: usize, field: usize, value: f64| {
                if active[other * fields + field] {
                    row.add(other * fields + field, value);
                }
            };
            for &other in graph.iter().flat_map(|graph| graph.columns(node)) {
                (0..fields).for_each(|field| add(other as usize, field, 0.0));
            }
            let scale = match self.block {
                Block::Step { dt, .. } => dt,
                Block::Elliptic => 1.0,
            };
            discrete.intra.visit_row(node, |other, entry| {
                (0..fields).for_each(|field| add(other, field, scale * entry))
            });
            match (self.block, discrete.extra.as_ref().filter(|_| self.is_extracellular(field))) {
                (_, Some(extra)) => extra.visit_row(node, |other, entry| add(other, field, scale * entry)),
                (Block::Step { gain, .. }, None) => {
                    self.visit_reaction(gain, node, |other, entry| add(other, 0, entry))
                }
                (Block::Elliptic, None) => {}
            }
        });
        let kernel = (0..size)
            .map(|dof| f64::from(self.is_extracellular(dof % fields) && discrete.floats(dof / fields)))
            .collect();
        System { matrix, fields, active, kernel, owners: None }
    }

    /// The matrix in bands, if it is the elliptic one on a grid with no ground.
    pub fn floating_bands(&self) -> Option<Laplacian<f64>> {
        let Discrete { intra, extra, grounded, .. } = self.discrete;
        extra
            .as_ref()
            .filter(|_| matches!(self.block, Block::Elliptic) && grounded.is_empty())?
            .banded_sum(intra)
    }
}
