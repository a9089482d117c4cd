//! The matrices that preconditioners are built from, assembled or by subdomain. With R = c G^½ M G^½ for the gain G,
//!
//! ```text
//! in (u_i, u_e):  [ R + dt A_i   −R         ]     in (v, u_e):  [ R + dt A_i   dt A_i         ]
//!                 [ −R           R + dt A_e ]                   [ dt A_i       dt (A_i + A_e) ]
//! ```

use rayon::prelude::*;

use crate::fem::{Assembled, Mass, Patch};
use crate::linalg::{Csr, Laplacian, NONE};
use crate::model::Discrete;
use crate::multilevel::System;
use crate::partition::Partition;
use crate::substructuring::{Subdomain, Unassembled};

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
}

/// The stiffness and mass of some nodes, with the mesh's number of each.
struct Terms<'a> {
    intra: &'a Laplacian<f64>,
    extra: Option<&'a Laplacian<f64>>,
    mass: &'a [f64],
    mass_coupling: Option<&'a Laplacian<f64>>,
    mesh_node: &'a (dyn Fn(usize) -> usize + Sync),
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

    fn exists(&self, field: usize, node: usize, mass: f64) -> bool {
        if self.is_extracellular(field) { !self.discrete.is_grounded(node) } else { mass > 0.0 }
    }

    /// Visits one row of c G^½ M G^½, with G the gain: the Jacobian's mass term, made symmetric.
    fn visit_reaction(&self, terms: &Terms, gain: &[f64], node: usize, mut visit: impl FnMut(usize, f64)) {
        let root =
            |node: usize| gain.get((terms.mesh_node)(node)).map_or(1.0, |gain| gain.max(LOWEST_GAIN).sqrt());
        let mut scaled = |other: usize, entry: f64| {
            visit(other, self.discrete.capacitance * root(node) * entry * root(other))
        };
        scaled(node, terms.mass[node]);
        if let Some(coupling) = terms.mass_coupling {
            coupling.visit_row(node, scaled);
        }
    }

    /// The whole matrix in (v, u_e), node by node. With the `graph` of the nodes, all pairs of unknowns that share
    /// a cell are stored, zeros included, as ILU(0) needs.
    pub fn assembled(&self, graph: Option<&Csr>) -> System {
        let (discrete, fields) = (self.discrete, self.field_count());
        let terms = Terms {
            intra: &discrete.intra,
            extra: discrete.extra.as_ref(),
            mass: &discrete.mass,
            mass_coupling: discrete.mass_coupling.as_ref().map(|[muscle, _]| muscle),
            mesh_node: &|node| node,
        };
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
            terms.intra.visit_row(node, |other, entry| {
                (0..fields).for_each(|field| add(other, field, scale * entry))
            });
            match (self.block, terms.extra.filter(|_| self.is_extracellular(field))) {
                (_, Some(extra)) => extra.visit_row(node, |other, entry| add(other, field, scale * entry)),
                (Block::Step { gain, .. }, None) => {
                    self.visit_reaction(&terms, gain, node, |other, entry| add(other, 0, entry))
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

    /// The matrix in (u_i, u_e), field by field, as a sum over subdomains.
    pub fn unassembled(&self) -> Unassembled {
        let partition = self.partition.expect("a plan that needs a partition is given one");
        let (mesh, discrete, nodes) =
            (&self.discrete.problem.mesh, self.discrete, self.discrete.node_count());
        let dofs = || 0..self.field_count() * nodes;
        Unassembled {
            subdomains: partition
                .cells()
                .par_iter()
                .map(|cells| self.subdomain(&Patch::part(mesh, cells)))
                .collect(),
            node_of_dof: dofs().map(|dof| (dof % nodes) as u32).collect(),
            modes: (0..self.field_count())
                .map(|field| dofs().map(|dof| f64::from(dof / nodes == field)).collect())
                .collect(),
            kernel: vec![dofs().map(|dof| f64::from(discrete.floats(dof % nodes))).collect()],
            dimension: mesh.dimension(),
            entities: partition.box_entities(mesh),
        }
    }

    fn subdomain(&self, patch: &Patch) -> Subdomain {
        let (problem, fields) = (&self.discrete.problem, self.field_count());
        let density = |cell| problem.material(cell).relative_capacitance();
        let Assembled { upper, volumes: [mass, _] } =
            patch.stiffness(problem.discretization.quadrature, |cell| problem.tensors(cell), density);
        let [intra, extra] = upper.map(|upper| Laplacian::from_upper(&upper, None));
        let consistent =
            problem.discretization.mass == Mass::Consistent && matches!(self.block, Block::Step { .. });
        let mass_coupling = consistent.then(|| Laplacian::from_upper(&patch.mass(density).upper[0], None));
        let mesh_node = |node: usize| patch.mesh_node(node);
        let terms = Terms {
            intra: &intra,
            extra: Some(&extra),
            mass: &mass,
            mass_coupling: mass_coupling.as_ref(),
            mesh_node: &mesh_node,
        };

        let all = (0..patch.node_count()).flat_map(|node| (0..fields).map(move |field| (node, field)));
        let unknowns: Vec<(usize, usize)> =
            all.filter(|&(node, field)| self.exists(field, mesh_node(node), mass[node])).collect();
        let mut rows = vec![[NONE; 2]; patch.node_count()];
        unknowns.iter().zip(0..).for_each(|(&(node, field), row)| rows[node][field] = row);
        let matrix = Csr::from_rows(unknowns.len(), unknowns.len(), |index, row| {
            let (node, field) = unknowns[index];
            let mut add = |other: usize, field: usize, value: f64| {
                if rows[other][field] != NONE && value != 0.0 {
                    row.add(rows[other][field] as usize, value);
                }
            };
            let Block::Step { dt, gain } = self.block else {
                return [&intra, &extra]
                    .iter()
                    .for_each(|matrix| matrix.visit_row(node, |other, entry| add(other, 0, entry)));
            };
            [&intra, &extra][field].visit_row(node, |other, entry| add(other, field, dt * entry));
            self.visit_reaction(&terms, gain, node, |other, entry| {
                (0..fields).for_each(|to| add(other, to, if to == field { entry } else { -entry }));
            });
        });

        let mut largest = vec![[0.0; 2]; patch.node_count()];
        for (cell, nodes) in (0..patch.cell_count()).map(|index| patch.cell(index)) {
            let [intra, extra] = problem
                .material(cell)
                .conductivities(problem.model)
                .map(|axes| axes.into_iter().fold(0.0, f64::max));
            let own =
                if matches!(self.block, Block::Elliptic) { [intra + extra, 0.0] } else { [intra, extra] };
            nodes.iter().for_each(|&node| {
                largest[node as usize] = [0, 1].map(|field| own[field].max(largest[node as usize][field]))
            });
        }
        Subdomain {
            matrix,
            dofs: unknowns
                .iter()
                .map(|&(node, field)| (field * self.discrete.node_count() + mesh_node(node)) as u32)
                .collect(),
            coefficients: unknowns.iter().map(|&(node, field)| largest[node][field]).collect(),
        }
    }
}
