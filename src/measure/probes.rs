//! The potentials and the beats at points of the mesh.

use super::beat::BeatTracker;
use super::{Findings, Measure, ProbeSummary, Reading};
use crate::model::{Model, Problem};
use crate::time::{Mismatch, Snapshot, Solution};

/// A weight this small is rounding: the point lies on the side of its cell.
const NEGLIGIBLE: f64 = 1e-6;

/// A point in the mesh, as the weights of the nodes around it.
#[derive(Clone, Debug)]
pub struct Probe {
    pub name: String,
    pub weights: Vec<(u32, f64)>,
}

struct Trace {
    probe: Probe,
    /// The weights on muscle alone. Empty in a bath.
    muscle: Vec<(u32, f64)>,
    /// That of the nearest node.
    threshold: f64,
    v: Option<f64>,
    ue: Option<f64>,
    beat: BeatTracker,
}

pub struct Probes(Vec<Trace>);

fn interpolate(weights: &[(u32, f64)], values: &[f64]) -> f64 {
    weights.iter().map(|&(node, weight)| weight * values[node as usize]).sum()
}

impl Probes {
    pub fn new(probes: &[Probe], problem: &Problem) -> Self {
        let muscle_of_node = if probes.is_empty() { Vec::new() } else { problem.muscle_of_nodes() };
        let thresholds = problem.activation_thresholds();
        let trace = |probe: &Probe| {
            let on_muscle = |&(node, _): &(u32, f64)| muscle_of_node[node as usize].is_some();
            let (mut muscle, bath): (Vec<_>, Vec<_>) = probe.weights.iter().copied().partition(on_muscle);
            if bath.iter().any(|&(_, weight)| weight.abs() > NEGLIGIBLE) {
                muscle.clear();
            }
            let nearest = muscle.iter().max_by(|a, b| a.1.total_cmp(&b.1));
            let material = nearest.and_then(|&(node, _)| muscle_of_node[node as usize]);
            Trace {
                probe: probe.clone(),
                threshold: material.map_or(f64::INFINITY, |material| thresholds[usize::from(material)]),
                v: material.map(|_| f64::NAN),
                ue: (problem.model == Model::Bidomain).then_some(f64::NAN),
                beat: BeatTracker::new(f64::NAN),
                muscle,
            }
        };
        Self(probes.iter().map(trace).collect())
    }
}

impl Trace {
    fn sample(&mut self, solution: Solution) {
        self.v = self.v.map(|_| interpolate(&self.muscle, solution.v));
        self.ue = self.ue.map(|_| interpolate(&self.probe.weights, solution.ue));
    }
}

impl Measure for Probes {
    fn start(&mut self, solution: Solution) {
        for trace in &mut self.0 {
            trace.sample(solution);
            trace.beat = BeatTracker::new(trace.v.unwrap_or(0.0));
        }
    }

    fn observe(&mut self, solution: Solution) {
        for trace in &mut self.0 {
            let old = trace.v;
            trace.sample(solution);
            if let Some((old, new)) = old.zip(trace.v) {
                trace.beat.record([solution.old_time, solution.time], [old, new], trace.threshold);
            }
        }
    }

    fn save(&self, snapshot: &mut Snapshot) {
        snapshot.insert("probe_beats", self.0.iter().flat_map(|trace| trace.beat.to_array()).collect());
    }

    fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Mismatch> {
        let saved = snapshot.require("probe_beats", 4 * self.0.len())?.as_chunks().0;
        self.0.iter_mut().zip(saved).for_each(|(trace, &beat)| trace.beat = BeatTracker::from_array(beat));
        Ok(())
    }

    fn readings(&self) -> Vec<Reading<'_>> {
        let columns =
            self.0.iter().flat_map(|trace| [("v", trace.v), ("ue", trace.ue)].map(|column| (trace, column)));
        columns
            .filter_map(|(trace, (quantity, value))| {
                Some(Reading { name: &trace.probe.name, quantity, value: value? })
            })
            .collect()
    }

    fn conclude(&self, findings: &mut Findings, _: bool) {
        for Trace { probe, v, ue, beat, .. } in &self.0 {
            let summary = ProbeSummary { v: *v, ue: *ue, activation: beat.activation(), apd90: beat.apd90() };
            findings.probes.insert(probe.name.clone(), summary);
        }
    }
}
