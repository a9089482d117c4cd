//! Promotes nodes to vertices where a ragged partition has too few.
//!
//! Two things must hold. The constraints that two subdomains share across a side must see every
//! mode, or the two could slide against each other and the coarse problem would be singular. And a
//! subdomain's own vertices must see every mode, or its matrix would stay singular without them.

use std::collections::{BTreeMap, BTreeSet};

use super::Primal;
use super::class::{Class, Kind, classes_by_subdomain};
use super::problem::Unassembled;
use crate::linalg::dense::Basis;
use crate::linalg::lists;

/// The choice of new vertices so far.
struct Promotion<'a> {
    problem: &'a Unassembled,
    classes: &'a [Class],
    nodes: BTreeSet<u32>,
}

impl Promotion<'_> {
    fn node(&self, dof: u32) -> u32 {
        self.problem.node_of_dof[dof as usize]
    }

    /// The modes as seen by the vertices among `classes`, and by their averages if those count.
    fn seen(&self, classes: &[u32], with_averages: bool) -> Basis {
        let mut seen = Basis::default();
        for class in classes.iter().map(|&class| &self.classes[class as usize]) {
            if seen.vectors.len() == self.problem.modes.len() {
                break;
            }
            for constraint in
                class.constraints.vectors.iter().filter(|_| with_averages || class.kind == Kind::Vertex)
            {
                let moment = |mode: &Vec<f64>| {
                    class.dofs.iter().zip(constraint).map(|(&dof, c)| c * mode[dof as usize]).sum()
                };
                seen.extend(self.problem.modes.iter().map(moment).collect());
            }
        }
        seen
    }

    /// Promotes nodes among `candidates` until they show no mode that `seen` lacks.
    fn cover(&mut self, seen: &mut Basis, candidates: impl Iterator<Item = u32>) {
        if seen.vectors.len() == self.problem.modes.len() {
            return;
        }
        let candidates: Vec<u32> = candidates.collect();
        loop {
            for &dof in candidates.iter().filter(|&&dof| self.nodes.contains(&self.node(dof))) {
                seen.extend(self.problem.modes_at(dof));
            }
            match seen.extend_with_best(&candidates, |dof| self.problem.modes_at(dof)) {
                Some(dof) => self.nodes.insert(self.node(dof)),
                None => return,
            };
        }
    }

    fn cover_classes(&mut self, numbers: &[u32], with_averages: bool) -> Basis {
        let (mut seen, classes) = (self.seen(numbers, with_averages), self.classes);
        // A vertex that many subdomains share serves them all, so edges come first.
        let mut numbers = numbers.to_vec();
        numbers.sort_by_key(|&class| std::cmp::Reverse(classes[class as usize].members.len()));
        self.cover(&mut seen, numbers.iter().flat_map(|&class| &classes[class as usize].dofs).copied());
        seen
    }
}

pub fn complete(problem: &Unassembled, primal: Primal, mut classes: Vec<Class>) -> Vec<Class> {
    let mut shared: BTreeMap<(u32, u32), Vec<u32>> = BTreeMap::new();
    for (class, number) in classes.iter().zip(0..) {
        for (k, &first) in class.members.iter().enumerate() {
            class.members[k + 1..]
                .iter()
                .for_each(|&second| shared.entry((first, second)).or_default().push(number));
        }
    }
    let mut promotion = Promotion { problem, classes: &classes, nodes: BTreeSet::new() };
    for numbers in shared.values() {
        promotion.cover_classes(numbers, true);
    }
    let mut inner_vertices = Vec::new();
    for ((subdomain, numbers), member) in
        problem.subdomains.iter().zip(classes_by_subdomain(&classes, problem.subdomains.len())).zip(0..)
    {
        let mut seen = promotion.cover_classes(&numbers, false);
        // Only a subdomain with little or no interface needs a vertex inside.
        if seen.vectors.len() < problem.modes.len() {
            let on_interface: BTreeSet<u32> =
                numbers.iter().flat_map(|&class| &classes[class as usize].dofs).copied().collect();
            let inside: Vec<u32> =
                subdomain.dofs.iter().copied().filter(|dof| !on_interface.contains(dof)).collect();
            while let Some(dof) = seen.extend_with_best(&inside, |dof| problem.modes_at(dof)) {
                inner_vertices.push(Class::new(problem, primal, Kind::Vertex, vec![dof], vec![member]));
            }
        }
    }

    let promoted = promotion.nodes;
    let node = |dof: &u32| problem.node_of_dof[*dof as usize];
    classes = lists::joined(lists::map(classes, |class| {
        let (mut picked, rest): (Vec<u32>, Vec<u32>) =
            class.dofs.iter().partition(|dof| promoted.contains(&node(dof)));
        if picked.is_empty() || class.kind == Kind::Vertex {
            return vec![class];
        }
        picked.sort_by_key(node);
        let vertices = picked.chunk_by(|a, b| node(a) == node(b)).map(|dofs| (Kind::Vertex, dofs.to_vec()));
        let pieces = vertices.chain((!rest.is_empty()).then_some((class.kind, rest)));
        pieces.map(|(kind, dofs)| Class::new(problem, primal, kind, dofs, class.members.clone())).collect()
    }));
    classes.append(&mut inner_vertices);
    classes
}
