//! When the Purkinje trees fired.

use std::sync::Arc;

use super::{Findings, Measure, Table, TableKind};
use crate::model::{Bundle, Purkinje};
use crate::time::Solution;

const COLUMNS: [&str; 8] = ["activation", "tree", "node", "parent", "x", "y", "z", "junction"];

/// A wave has had its time once it could have come this many times as far, and so many ms more have passed.
const PATIENCE: (f64, f64) = (2.0, 5.0);

pub struct Trees {
    purkinje: Arc<Purkinje>,
    activations: Vec<Arc<Vec<f64>>>,
    time: f64,
}

impl Trees {
    pub fn new(purkinje: Arc<Purkinje>) -> Self {
        let unfired = |bundle: &Bundle| Arc::new(vec![f64::NAN; bundle.tree.points.len()]);
        Self { activations: purkinje.bundles.iter().map(unfired).collect(), purkinje, time: 0.0 }
    }

    fn warning(&self, bundle: &Bundle, activation: &[f64]) -> Option<String> {
        let (due, distances) = (bundle.beats?.start, bundle.tree.distances());
        if due >= self.time {
            return Some("delay: is not before time.end, so it starts no beat".into());
        }
        // A run that resumed with another case may not have had the beat that was due.
        let start = Some(activation[0]).filter(|fired| !fired.is_nan())?.max(due);
        let is_overdue =
            |&node: &usize| start + PATIENCE.0 * distances[node] / bundle.velocity + PATIENCE.1 < self.time;
        let terminals = bundle.tree.terminals.iter().map(|&node| node as usize);
        let missed = terminals.filter(is_overdue).filter(|&node| activation[node].is_nan()).count();
        (missed > 0).then(|| format!("membrane: the wave blocks before {missed} of its {} terminals; make its cells more excitable", bundle.tree.terminals.len()))
    }
}

impl Measure for Trees {
    fn start(&mut self, solution: Solution) {
        self.observe(solution);
    }

    fn observe(&mut self, solution: Solution) {
        self.time = solution.time;
        self.activations.clear();
        self.activations.extend(solution.conduction.iter().flat_map(|own| own.activations()).cloned());
    }

    fn table(&self) -> Option<Table> {
        let mut rows = Vec::new();
        for (index, (Bundle { tree, sites, .. }, activation)) in
            self.purkinje.bundles.iter().zip(&self.activations).enumerate()
        {
            let first = rows.len();
            for (node, (&[x, y, z], &parent)) in tree.points.iter().zip(&tree.parents).enumerate() {
                rows.push([activation[node], index as f64, node as f64, parent.into(), x, y, z, 0.0]);
            }
            sites[1..].iter().for_each(|site| rows[first + site.nodes[0] as usize][7] = 1.0);
        }
        Some(Table { kind: TableKind::Purkinje, columns: &COLUMNS, values: rows.concat() })
    }

    fn conclude(&self, findings: &mut Findings, finished: bool) {
        let trees = self.purkinje.bundles.iter().zip(&self.activations).enumerate().filter(|_| finished);
        findings.warnings.extend(trees.filter_map(|(index, (bundle, activation))| {
            Some(format!("purkinje.trees[{index}].{}", self.warning(bundle, activation)?))
        }));
    }
}
