//! A class of the interface: a vertex, an edge or a face, with its primal constraints.

use super::Primal;
use super::problem::Unassembled;
use crate::linalg::dense::Basis;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Vertex,
    Edge,
    Face,
}

#[derive(Clone)]
pub struct Class {
    pub kind: Kind,
    /// Global unknowns, ascending.
    pub dofs: Vec<u32>,
    /// The subdomains that share it, ascending.
    pub members: Vec<u32>,
    /// Orthonormal functionals on `dofs` whose values all members must agree on.
    pub constraints: Basis,
}

impl Class {
    /// A class with the constraints that the primal space gives to its kind.
    pub fn new(problem: &Unassembled, primal: Primal, kind: Kind, dofs: Vec<u32>, members: Vec<u32>) -> Self {
        let constraints = match (kind, primal) {
            (Kind::Vertex, _) => {
                Basis::spanning(dofs.iter().map(|a| dofs.iter().map(|b| f64::from(a == b)).collect()))
            }
            (Kind::Edge, Primal::VerticesEdges) | (_, Primal::VerticesEdgesFaces) => Basis::spanning(
                problem.modes.iter().map(|mode| dofs.iter().map(|&dof| mode[dof as usize]).collect()),
            ),
            _ => Basis::default(),
        };
        Self { kind, dofs, members, constraints }
    }

    /// Whether its members' values can differ at all.
    pub fn can_jump(&self) -> bool {
        self.constraints.vectors.len() < self.dofs.len()
    }
}

/// The classes of each subdomain, ascending.
pub fn classes_by_subdomain(classes: &[Class], subdomain_count: usize) -> Vec<Vec<u32>> {
    let mut lists = vec![Vec::new(); subdomain_count];
    for (class, number) in classes.iter().zip(0..) {
        class.members.iter().for_each(|&member| lists[member as usize].push(number));
    }
    lists
}
