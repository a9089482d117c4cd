//! Whether v has left the range that the membrane models were made for.

use super::{Findings, Measure};
use crate::linalg::parallel::{self, Largest};
use crate::linalg::simd;
use crate::model::Problem;
use crate::time::{Mismatch, Snapshot, Solution};

/// In mV. The models were fitted well inside this, and not far beyond it a real membrane is porated.
const RANGE: f64 = 200.0;

/// The largest |v| at the nodes whose membranes cannot be porated.
pub struct Excursion {
    /// Nodes that are left out, as they have pores or a leak that holds at any v. Empty if there are none.
    exempt: Vec<bool>,
    largest: f64,
}

impl Excursion {
    pub fn new(problem: &Problem) -> Self {
        let is_exempt = |material: Option<u16>| {
            let myocyte = material.and_then(|material| problem.myocyte(material));
            myocyte.is_some_and(|myocyte| myocyte.membrane.has_pores() || !myocyte.membrane.can_fire())
        };
        let exempt: Vec<bool> = problem.muscle_of_nodes().into_iter().map(is_exempt).collect();
        Self { exempt: if exempt.contains(&true) { exempt } else { Vec::new() }, largest: 0.0 }
    }
}

impl Measure for Excursion {
    fn start(&mut self, _: Solution) {}

    fn observe(&mut self, Solution { v, .. }: Solution) {
        let Largest(largest) = parallel::chunks(0..v.len(), |_, nodes| {
            if !simd!(v[nodes.clone()].iter().fold(false, |any, v| any | (v.abs() > RANGE))) {
                return Largest(0.0);
            }
            let counted = nodes.filter(|&node| self.exempt.get(node) != Some(&true));
            Largest(counted.map(|node| v[node].abs()).fold(0.0, f64::max))
        });
        self.largest = self.largest.max(largest);
    }

    fn save(&self, snapshot: &mut Snapshot) {
        snapshot.insert("largest_v", vec![self.largest]);
    }

    fn restore(&mut self, snapshot: &Snapshot) -> Result<Vec<String>, Mismatch> {
        self.largest = snapshot.find("largest_v").into_iter().flatten().copied().fold(0.0, f64::max);
        Ok(Vec::new())
    }

    fn conclude(&self, findings: &mut Findings, _: bool) {
        if self.largest > RANGE {
            findings.warnings.push(format!(
                "|v| reached {:.0} mV, far outside the range that the membrane model was made for; set \
                 membrane.electroporation to true, or weaken the stimulus",
                self.largest
            ));
        }
    }
}
