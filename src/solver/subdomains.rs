//! The step's matrix in (u_i, u_e), field by field, as a sum over subdomains.
//!
//! Each term is assembled for a gain of 1. Another gain G changes only the entries of its mass term R, by
//! G^½ R G^½ − R, so Newton's method needs no new assembly.

use std::sync::Arc;

use super::step_matrix::{Block, StepMatrix, root_of_gain};
use crate::fem::{Assembled, Mass, Patch};
use crate::linalg::{Csr, NONE, parallel};
use crate::substructuring::{MatrixPool, Subdomain, Unassembled, equal_keys};

/// The gain to 8 bits, which moves no eigenvalue by more than 0.4 %. Subdomains where little happens then keep
/// their matrix from one Newton step to the next, and with it their factors.
pub fn rounded_gain(gain: f64) -> f64 {
    const DROPPED: u32 = f64::MANTISSA_DIGITS - 8;
    f64::from_bits((gain.to_bits() + (1 << (DROPPED - 1))) >> DROPPED << DROPPED)
}

impl StepMatrix<'_> {
    /// The matrix for a gain of 1.
    pub fn unassembled(&self) -> Unassembled {
        let partition = self.partition.expect("a plan that needs a partition is given one");
        let (discrete, mesh, cells) = (self.discrete, &self.discrete.problem.mesh, partition.cells());
        let nodes = discrete.node_count();
        let dofs = || 0..self.field_count() * nodes;
        Unassembled {
            subdomains: MatrixPool::collect(cells.len(), &|k| Terms::new(self, &cells[k]).subdomain()),
            node_of_dof: dofs().map(|dof| (dof % nodes) as u32).collect(),
            field_of_dof: dofs().map(|dof| (dof / nodes) as u32).collect(),
            modes: (0..self.field_count())
                .map(|field| dofs().map(|dof| f64::from(dof / nodes == field)).collect())
                .collect(),
            kernel: vec![dofs().map(|dof| f64::from(discrete.floats(dof % nodes))).collect()],
            dimension: mesh.dimension(),
            entities: partition.box_entities(mesh),
        }
    }
}

/// The subdomains' matrices for one time step and any gain.
pub struct SubdomainJacobians {
    pub dt: f64,
    without_gain: Unassembled,
    masses: Vec<Csr>,
}

impl SubdomainJacobians {
    pub fn new(matrix: StepMatrix, dt: f64) -> Self {
        let cells = matrix.partition.expect("a plan that needs a partition is given one").cells();
        let masses = parallel::map(cells.len(), &|k| Terms::new(&matrix, &cells[k]).matrix(None));
        Self { dt, without_gain: matrix.unassembled(), masses }
    }

    pub fn with_gain(&self, gain: &[f64]) -> Unassembled {
        let (mut problem, subdomains) = (self.without_gain.clone(), &self.without_gain.subdomains);
        let roots = |k: usize| {
            subdomains[k]
                .dofs
                .iter()
                .map(|&dof| root_of_gain(gain, self.without_gain.node_of_dof[dof as usize] as usize))
        };
        let key = |k: usize| {
            (Arc::as_ptr(&subdomains[k].matrix).addr(), roots(k).map(f64::to_bits).collect::<Vec<_>>())
        };
        let groups = equal_keys(&parallel::map(subdomains.len(), &key));
        let matrices = parallel::map(groups.len(), &|group| {
            let first = groups[group][0];
            let (mut matrix, roots) =
                (Csr::clone(&subdomains[first].matrix), roots(first).collect::<Vec<_>>());
            for (row, root) in roots.iter().enumerate() {
                for (column, mass) in self.masses[first].row(row) {
                    matrix.add_to(row, column, (root * roots[column] - 1.0) * mass);
                }
            }
            Arc::new(matrix)
        });
        for (group, matrix) in groups.iter().zip(matrices) {
            group.iter().for_each(|&k| problem.subdomains[k].matrix = Arc::clone(&matrix));
        }
        problem
    }
}

/// A symmetric matrix with zero row sums, by its entries off the diagonal.
struct Couplings {
    lower: Csr,
    upper: Csr,
}

impl Couplings {
    fn new(upper: Csr) -> Self {
        Self { lower: upper.transposed(), upper }
    }

    fn visit_row(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        let sum: f64 = self.lower.row(row).chain(self.upper.row(row)).map(|entry| entry.1).sum();
        self.lower.row(row).for_each(|(column, entry)| visit(column, entry));
        visit(row, -sum);
        self.upper.row(row).for_each(|(column, entry)| visit(column, entry));
    }
}

/// The stiffness and mass of one subdomain.
struct Terms<'a> {
    whole: &'a StepMatrix<'a>,
    patch: Patch<'a>,
    /// A_i and A_e.
    stiffness: [Couplings; 2],
    mass: Vec<f64>,
    mass_coupling: Option<Couplings>,
    /// The node and the field of each row, and the reverse.
    unknowns: Vec<(usize, usize)>,
    rows: Vec<[u32; 2]>,
}

impl<'a> Terms<'a> {
    fn new(whole: &'a StepMatrix<'a>, cells: &'a [u32]) -> Self {
        let (problem, fields) = (&whole.discrete.problem, whole.field_count());
        let (patch, density) =
            (Patch::part(&problem.mesh, cells), |cell| problem.material(cell).relative_capacitance());
        let Assembled { upper, volumes: [mass, _] } =
            patch.stiffness(problem.discretization.quadrature, |cell| problem.tensors(cell), density);
        let consistent =
            problem.discretization.mass == Mass::Consistent && matches!(whole.block, Block::Step { .. });
        let mass_coupling = consistent.then(|| {
            let [muscle, _] = patch.mass(density).upper;
            Couplings::new(muscle)
        });

        let all = (0..patch.node_count()).flat_map(|node| (0..fields).map(move |field| (node, field)));
        let unknowns: Vec<(usize, usize)> =
            all.filter(|&(node, field)| whole.exists(field, patch.mesh_node(node), mass[node])).collect();
        let mut rows = vec![[NONE; 2]; patch.node_count()];
        unknowns.iter().zip(0..).for_each(|(&(node, field), row)| rows[node][field] = row);
        let stiffness = upper.map(Couplings::new);
        Self { whole, patch, stiffness, mass, mass_coupling, unknowns, rows }
    }

    /// The mass term, and dt times the stiffness if a `dt` is given. For the elliptic block it is A_i + A_e.
    fn matrix(&self, dt: Option<f64>) -> Csr {
        let (size, fields) = (self.unknowns.len(), self.whole.field_count());
        let mut matrix = Csr::from_rows(size, size, |index, row| {
            let (node, field) = self.unknowns[index];
            let mut add = |other: usize, field: usize, value: f64| {
                if self.rows[other][field] != NONE && value != 0.0 {
                    row.add(self.rows[other][field] as usize, value);
                }
            };
            if matches!(self.whole.block, Block::Elliptic) {
                return self
                    .stiffness
                    .iter()
                    .for_each(|matrix| matrix.visit_row(node, |other, entry| add(other, 0, entry)));
            }
            if let Some(dt) = dt {
                self.stiffness[field].visit_row(node, |other, entry| add(other, field, dt * entry));
            }
            let mut add_mass = |other: usize, mass: f64| {
                let entry = self.whole.discrete.capacitance * mass;
                (0..fields).for_each(|to| add(other, to, if to == field { entry } else { -entry }));
            };
            add_mass(node, self.mass[node]);
            self.mass_coupling.iter().for_each(|coupling| coupling.visit_row(node, &mut add_mass));
        });
        matrix.shrink_to_fit();
        matrix
    }

    fn subdomain(&self) -> Subdomain {
        let (discrete, patch) = (self.whole.discrete, &self.patch);
        let dt = match self.whole.block {
            Block::Step { dt, .. } => Some(dt),
            Block::Elliptic => None,
        };
        let mut largest = vec![[0.0; 2]; patch.node_count()];
        for (cell, nodes) in (0..patch.cell_count()).map(|index| patch.cell(index)) {
            let conductivities = discrete.problem.material(cell).conductivities(discrete.problem.model);
            let [intra, extra] = conductivities.map(|axes| axes.into_iter().fold(0.0, f64::max));
            let own = if dt.is_some() { [intra, extra] } else { [intra + extra, 0.0] };
            for &node in nodes {
                largest[node as usize] = [0, 1].map(|field| own[field].max(largest[node as usize][field]));
            }
        }
        let dof =
            |&(node, field): &(usize, usize)| (field * discrete.node_count() + patch.mesh_node(node)) as u32;
        Subdomain {
            matrix: Arc::new(self.matrix(dt)),
            dofs: self.unknowns.iter().map(dof).collect(),
            coefficients: Some(self.unknowns.iter().map(|&(node, field)| largest[node][field]).collect()),
        }
    }
}
