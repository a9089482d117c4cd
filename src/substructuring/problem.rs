//! The unassembled matrix A = Σ R_iᵀ A_i R_i, on which all of substructuring works.

use std::sync::Arc;

use crate::linalg::{Csr, DisjointSets, lists};

/// One term of the sum.
#[derive(Clone)]
pub(crate) struct Subdomain {
    /// A_i, symmetric and positive semidefinite.
    pub matrix: Arc<Csr>,
    /// R_i: the global number of each row.
    pub dofs: Vec<u32>,
    /// The coefficient near each unknown, by which rho scaling weighs it. Without them it takes the diagonal.
    pub coefficients: Option<Vec<f64>>,
}

/// A matrix as a sum over subdomains. An unknown in no subdomain gets zero from the solvers.
#[derive(Clone)]
pub(crate) struct Unassembled {
    pub subdomains: Vec<Subdomain>,
    /// Unknowns at one node become vertices together.
    pub node_of_dof: Vec<u32>,
    /// Only algebraic local solves need these.
    pub field_of_dof: Vec<u32>,
    /// Vectors whose restrictions span the kernel of any floating subdomain: a constant for each
    /// field, or the rigid motions. Edges and faces are constrained in their moments.
    pub modes: Vec<Vec<f64>>,
    /// Vectors whose restrictions to each connected piece span the kernel of A.
    pub kernel: Vec<Vec<f64>>,
    /// In two dimensions, what two subdomains share is an edge.
    pub dimension: usize,
    /// For box subdomains, each node's corner, edge or face: its number and its dimension.
    pub entities: Option<Vec<(u32, usize)>>,
}

impl Subdomain {
    /// A subdomain whose coefficients are its matrix's diagonal.
    pub fn weighed_by_diagonal(matrix: Csr, dofs: Vec<u32>) -> Self {
        Self { coefficients: None, matrix: Arc::new(matrix), dofs }
    }

    /// The connected pieces, each of which floats by itself.
    fn pieces(self, node_of_dof: &[u32]) -> Vec<Self> {
        let mut sets = DisjointSets::of_matrix(&self.matrix);
        join_within_nodes(&mut sets, self.dofs.iter().map(|&dof| node_of_dof[dof as usize]));
        let groups = sets.groups();
        if groups.len() == 1 {
            return vec![self];
        }
        let piece = |rows: &Vec<u32>| Self {
            matrix: Arc::new(self.matrix.principal(rows)),
            dofs: rows.iter().map(|&row| self.dofs[row as usize]).collect(),
            coefficients: self
                .coefficients
                .as_ref()
                .map(|all| rows.iter().map(|&row| all[row as usize]).collect()),
        };
        groups.iter().map(piece).collect()
    }
}

/// Joins the members that have equal keys.
pub(super) fn join_within_nodes<K: Ord>(sets: &mut DisjointSets, keys: impl Iterator<Item = K>) {
    let mut members: Vec<(K, usize)> = keys.zip(0..).collect();
    members.sort_unstable();
    members.windows(2).filter(|pair| pair[0].0 == pair[1].0).for_each(|pair| sets.join(pair[0].1, pair[1].1));
}

impl Unassembled {
    pub fn size(&self) -> usize {
        self.node_of_dof.len()
    }

    /// Makes each connected piece of a subdomain a subdomain.
    pub fn with_connected_subdomains(mut self) -> Self {
        let subdomains = std::mem::take(&mut self.subdomains);
        self.subdomains =
            lists::joined(lists::map(subdomains, |subdomain| subdomain.pieces(&self.node_of_dof)));
        self
    }

    /// The value of every mode at one unknown.
    pub(super) fn modes_at(&self, dof: u32) -> Vec<f64> {
        self.modes.iter().map(|mode| mode[dof as usize]).collect()
    }

    pub fn assembled(&self) -> Csr {
        let parts: Vec<_> =
            self.subdomains.iter().map(|subdomain| (&*subdomain.matrix, &subdomain.dofs[..])).collect();
        Csr::assembled(self.size(), &parts)
    }
}
