//! Sorts the interface into classes: connected sets of unknowns that the same subdomains share.

use std::collections::HashMap;

use super::class::{Class, Kind, classes_by_subdomain};
use super::layout::Layout;
use super::memo::equal_keys;
use super::problem::{Subdomain, Unassembled, join_within_nodes};
use super::{Primal, vertices};
use crate::linalg::{Csr, DisjointSets, NONE, grouped, lists};

/// The symbolic phase of BDDC and FETI-DP: all that follows from the pattern of the matrix.
pub(crate) struct Interface {
    pub(super) classes: Vec<Class>,
    pub(super) layouts: Vec<Layout>,
    /// For each subdomain, the first one that can differ from it in nothing but the values of its matrix.
    pub(super) shapes: Vec<usize>,
}

impl Interface {
    /// Each subdomain must be connected.
    pub fn new(problem: &Unassembled, primal: Primal) -> Self {
        let classes = classes(problem, primal);
        let own_classes = classes_by_subdomain(&classes, problem.subdomains.len());
        let subdomains = problem.subdomains.iter().zip(own_classes);
        let layouts: Vec<Layout> =
            lists::map(subdomains, |(subdomain, own)| Layout::new(subdomain, own, &classes));
        Self { shapes: shapes(&problem.subdomains, &layouts, &classes), classes, layouts }
    }
}

/// For each subdomain, the first with the same pattern, interface, constraints and coefficients.
fn shapes(subdomains: &[Subdomain], layouts: &[Layout], classes: &[Class]) -> Vec<usize> {
    /// Constraints have unit length, and are compared in multiples of this.
    const RESOLUTION: f64 = 1e-12;
    let describe = |(subdomain, layout): (&Subdomain, &Layout)| {
        let mut words = vec![subdomain.matrix.entry_count() as u64, layout.classes.len() as u64];
        for (class, rows) in layout.class_rows(classes) {
            words.extend(
                [class.kind as usize, rows.len(), class.constraints.vectors.len()].map(|word| word as u64),
            );
            words.extend(rows.iter().map(|&row| u64::from(row)));
            words.extend(
                class
                    .constraints
                    .vectors
                    .iter()
                    .flatten()
                    .map(|weight| (weight / RESOLUTION).round() as i64 as u64),
            );
        }
        words.extend(subdomain.coefficients.iter().flatten().map(|coefficient| coefficient.to_bits()));
        words
    };
    let descriptions: Vec<Vec<u64>> = lists::map(subdomains.iter().zip(layouts), describe);
    let mut shapes = vec![0; subdomains.len()];
    for alike in equal_keys(&descriptions) {
        let mut firsts: Vec<usize> = Vec::new();
        for k in alike {
            let first = firsts
                .iter()
                .copied()
                .find(|&first| subdomains[first].matrix.has_pattern_of(&subdomains[k].matrix));
            shapes[k] = first.unwrap_or(k);
            firsts.extend(first.is_none().then_some(k));
        }
    }
    shapes
}

/// The classes, with enough vertices among them that no subdomain floats.
pub fn classes(problem: &Unassembled, primal: Primal) -> Vec<Class> {
    let dofs_of_subdomain =
        Csr::incidence(problem.subdomains.len(), problem.size(), &|k| &problem.subdomains[k].dofs);
    let sharers = dofs_of_subdomain.transposed();
    let entity =
        |dof: usize| problem.entities.as_ref().map(|entities| entities[problem.node_of_dof[dof] as usize]);

    let mut numbers = HashMap::new();
    let mut number_group = |dof: usize| {
        let count = numbers.len() as u32;
        *numbers.entry((sharers.columns(dof), entity(dof))).or_insert(count)
    };
    let group_of_dof: Vec<u32> = (0..problem.size())
        .map(|dof| if sharers.columns(dof).len() > 1 { number_group(dof) } else { NONE })
        .collect();

    let (mut pieces, piece_count) = connect(problem, &group_of_dof).labels();
    pieces
        .iter_mut()
        .zip(&group_of_dof)
        .filter(|(_, group)| **group == NONE)
        .for_each(|(piece, _)| *piece = NONE);
    let pieces = grouped(&pieces, piece_count).into_iter().filter(|dofs| !dofs.is_empty());
    let classes = lists::map(pieces, |dofs| {
        let members = sharers.columns(dofs[0] as usize).to_vec();
        let node = |dof: &u32| problem.node_of_dof[*dof as usize];
        let dimension = match entity(dofs[0] as usize) {
            Some((_, dimension)) => dimension,
            None if dofs.iter().all(|dof| node(dof) == node(&dofs[0])) => 0,
            None if members.len() == 2 => problem.dimension - 1,
            None => 1,
        };
        Class::new(problem, primal, [Kind::Vertex, Kind::Edge, Kind::Face][dimension.min(2)], dofs, members)
    });
    vertices::complete(problem, primal, classes)
}

/// Joins the unknowns of a group that are neighbours in some subdomain, or lie at one node.
fn connect(problem: &Unassembled, group_of_dof: &[u32]) -> DisjointSets {
    let links = lists::map(&problem.subdomains, |subdomain| {
        let group = |row: usize| group_of_dof[subdomain.dofs[row] as usize];
        let shared = || (0..subdomain.dofs.len()).filter(|&row| group(row) != NONE);
        let mut sets = DisjointSets::new(subdomain.dofs.len());
        for row in shared() {
            let alike = subdomain.matrix.row(row).filter(|entry| group(entry.0) == group(row));
            alike.for_each(|(column, _)| sets.join(row, column));
        }
        let places = subdomain
            .dofs
            .iter()
            .enumerate()
            .map(|(row, &dof)| (problem.node_of_dof[dof as usize], group(row)));
        join_within_nodes(&mut sets, places);
        shared().map(|row| (subdomain.dofs[row], subdomain.dofs[sets.root(row)])).collect::<Vec<_>>()
    });
    let mut sets = DisjointSets::new(problem.size());
    links.into_iter().flatten().for_each(|(a, b)| sets.join(a as usize, b as usize));
    sets
}
