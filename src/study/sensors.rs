//! Probes and leads, sampled after every step.

use std::collections::BTreeMap;

use crate::case::{Probe, Setup};
use crate::output::ProbeSummary;
use crate::tissue::{BeatTracker, Lead, Model, Simulation};

/// A weight this small is rounding: the point lies on the side of its cell.
const NEGLIGIBLE: f64 = 1e-6;

struct Trace {
    probe: Probe,
    /// The weights on muscle alone. Empty in a bath.
    muscle: Vec<(u32, f64)>,
    v: f64,
    ue: Option<f64>,
    beat: BeatTracker,
}

struct LeadTrace {
    name: String,
    lead: Lead,
    weights: Vec<f64>,
    potential: f64,
}

pub(super) struct Sensors {
    traces: Vec<Trace>,
    leads: Vec<LeadTrace>,
    time: f64,
}

fn interpolate(weights: &[(u32, f64)], values: &[f64]) -> f64 {
    weights.iter().map(|&(node, weight)| weight * values[node as usize]).sum()
}

impl Sensors {
    /// They read nothing until `start`.
    pub fn new(setup: &Setup) -> Self {
        let problem = &setup.problem;
        let muscle_nodes = setup.muscle_nodes.as_deref();
        let trace = |probe: &Probe| {
            let on_muscle = |&(node, _): &(u32, f64)| muscle_nodes.is_none_or(|muscle| muscle[node as usize]);
            let (mut muscle, bath): (Vec<_>, Vec<_>) = probe.weights.iter().copied().partition(on_muscle);
            if bath.iter().any(|&(_, weight)| weight.abs() > NEGLIGIBLE) {
                muscle.clear();
            }
            let ue = (problem.model == Model::Bidomain).then_some(0.0);
            Trace { probe: probe.clone(), muscle, v: 0.0, ue, beat: BeatTracker::new(0.0) }
        };
        let lead = |(name, lead): &(String, Lead)| LeadTrace {
            name: name.clone(),
            lead: lead.clone(),
            weights: Vec::new(),
            potential: 0.0,
        };
        Self {
            traces: setup.probes.iter().map(trace).collect(),
            leads: setup.leads.iter().map(lead).collect(),
            time: 0.0,
        }
    }

    /// Takes the first sample. `beats` are those that `beats` gave at a checkpoint.
    pub fn start(&mut self, simulation: &Simulation, beats: &[f64]) {
        self.leads.iter_mut().for_each(|trace| trace.weights = simulation.lead_weights(&trace.lead));
        self.sample(simulation);
        let mut saved = beats.as_chunks().0.iter();
        for trace in &mut self.traces {
            trace.beat =
                saved.next().map_or(BeatTracker::new(trace.v), |&beat| BeatTracker::from_array(beat));
        }
    }

    pub fn sample(&mut self, simulation: &Simulation) {
        let times = [self.time, simulation.time()];
        for trace in &mut self.traces {
            trace.ue = trace.ue.map(|_| interpolate(&trace.probe.weights, simulation.ue()));
            if let Some(&(nearest, _)) = trace.muscle.iter().max_by(|a, b| a.1.total_cmp(&b.1)) {
                let v = interpolate(&trace.muscle, simulation.v());
                trace.beat.record(times, [trace.v, v], simulation.activation_threshold(nearest as usize));
                trace.v = v;
            }
        }
        self.leads.iter_mut().for_each(|trace| trace.potential = simulation.lead_potential(&trace.weights));
        self.time = times[1];
    }

    /// The name, the quantity and the latest value of each column of probes.csv.
    pub fn readings(&self) -> impl Iterator<Item = (&str, &'static str, f64)> {
        let probes = self.traces.iter().flat_map(|trace| {
            let values = [("v", trace.v()), ("ue", trace.ue)];
            values
                .into_iter()
                .filter_map(|(quantity, value)| Some((trace.probe.name.as_str(), quantity, value?)))
        });
        probes.chain(self.leads.iter().map(|trace| (trace.name.as_str(), "ecg", trace.potential)))
    }

    pub fn columns(&self) -> Vec<String> {
        self.readings().map(|(name, quantity, _)| format!("{name}.{quantity}")).collect()
    }

    pub fn beats(&self) -> Vec<f64> {
        self.traces.iter().flat_map(|trace| trace.beat.to_array()).collect()
    }

    pub fn summaries(&self) -> BTreeMap<String, ProbeSummary> {
        let summary = |trace: &Trace| ProbeSummary {
            v: trace.v(),
            ue: trace.ue,
            activation: trace.beat.activation(),
            apd90: trace.beat.apd90(),
        };
        self.traces.iter().map(|trace| (trace.probe.name.clone(), summary(trace))).collect()
    }
}

impl Trace {
    fn v(&self) -> Option<f64> {
        (!self.muscle.is_empty()).then_some(self.v)
    }
}
