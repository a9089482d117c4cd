//! The potentials and the beats at points of the mesh.

use super::beat::{Beat, Segment};
use super::criteria::{Activation, Criteria, Protocol};
use super::findings::timed_by_dome;
use super::tracker::BeatTracker;
use super::{BeatSummary, Findings, Measure, Pacemaker, ProbeRecord, ProbeSummary, Reading};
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
    /// Those of the nearest node that can fire.
    criteria: Option<Criteria>,
    v: Option<f64>,
    ue: Option<f64>,
    /// One for each of [`Probes::quantities`]. Empty in a bath.
    recorded: Vec<f64>,
    tracker: BeatTracker,
    /// The beats that the tracker has let go of.
    earlier: Vec<Beat>,
}

pub struct Probes {
    traces: Vec<Trace>,
    protocol: Protocol,
    /// Each with its place among those that the membranes record.
    quantities: Vec<(usize, String)>,
}

fn interpolate(weights: &[(u32, f64)], values: &[f64]) -> f64 {
    weights.iter().map(|&(node, weight)| weight * values[node as usize]).sum()
}

impl Probes {
    pub fn new(
        probes: &[Probe],
        problem: &Problem,
        activation: Activation,
        quantities: Vec<(usize, String)>,
    ) -> Self {
        let muscle_of_node = if probes.is_empty() { Vec::new() } else { problem.muscle_of_nodes() };
        let criteria = Criteria::of_materials(problem, activation);
        let trace = |probe: &Probe| {
            let on_muscle = |&(node, _): &(u32, f64)| muscle_of_node[node as usize].is_some();
            let (mut muscle, bath): (Vec<_>, Vec<_>) = probe.weights.iter().copied().partition(on_muscle);
            if bath.iter().any(|&(_, weight)| weight.abs() > NEGLIGIBLE) {
                muscle.clear();
            }
            let criteria_at = |node: u32| criteria[usize::from(muscle_of_node[node as usize]?)];
            let excitable =
                muscle.iter().filter(|&&(node, weight)| weight > NEGLIGIBLE && criteria_at(node).is_some());
            Trace {
                probe: probe.clone(),
                criteria: excitable
                    .max_by(|a, b| a.1.total_cmp(&b.1))
                    .and_then(|nearest| criteria_at(nearest.0)),
                v: (!muscle.is_empty()).then_some(f64::NAN),
                ue: (problem.model == Model::Bidomain).then_some(f64::NAN),
                recorded: vec![f64::NAN; if muscle.is_empty() { 0 } else { quantities.len() }],
                tracker: BeatTracker::new(0.0, f64::NAN, None),
                earlier: Vec::new(),
                muscle,
            }
        };
        Self { traces: probes.iter().map(trace).collect(), protocol: Protocol::new(problem), quantities }
    }
}

impl Trace {
    fn sample(&mut self, solution: Solution, quantities: &[(usize, String)]) {
        for (value, &(quantity, _)) in self.recorded.iter_mut().zip(quantities) {
            let near = self.muscle.iter().filter(|(_, weight)| weight.abs() > NEGLIGIBLE);
            let terms = near.map(|&(node, weight)| {
                (weight, solution.membrane.recorded_at(quantity, node as usize, solution.v))
            });
            // Beside a scar, or another model, the nodes that have it speak for the rest.
            let known = terms.filter(|(_, value)| !value.is_nan());
            let [sum, weights] = known
                .fold([0.0; 2], |[sum, weights], (weight, value)| [sum + weight * value, weights + weight]);
            *value = sum / weights;
        }
        self.v = self.v.map(|_| interpolate(&self.muscle, solution.v));
        self.ue = self.ue.map(|_| interpolate(&self.probe.weights, solution.ue));
    }

    fn beats(&self) -> Vec<BeatSummary> {
        let mut last_end = None;
        let summarise = |beat: Beat| BeatSummary {
            activation: beat.activation(),
            apd90: beat.apd90(),
            apd50: beat.apd50(),
            repolarization: beat.repolarization(),
            diastolic_interval: std::mem::replace(&mut last_end, beat.repolarization())
                .and_then(|end| Some(beat.activation()? - end)),
            takeoff: beat.takeoff.into(),
            peak: beat.peak.into(),
            steepest_rise: Some(f64::from(beat.steepest)).filter(|slope| slope.is_finite()),
            steepest_rise_time: beat.steepest_time(),
        };
        self.earlier
            .iter()
            .copied()
            .chain(self.tracker.recent().map(|(_, beat)| beat))
            .map(summarise)
            .collect()
    }
}

impl Measure for Probes {
    fn start(&mut self, solution: Solution) {
        for trace in &mut self.traces {
            trace.sample(solution, &self.quantities);
            trace.tracker =
                BeatTracker::new(solution.time, trace.v.unwrap_or(f64::NAN), trace.criteria.as_ref());
        }
    }

    fn observe(&mut self, solution: Solution) {
        let forcing = self.protocol.forcing(solution.time);
        for trace in &mut self.traces {
            trace.sample(solution, &self.quantities);
            if let (Some(new), Some(criteria)) = (trace.v, &trace.criteria) {
                let old = interpolate(&trace.muscle, solution.old_v);
                let step = Segment { times: [solution.old_time, solution.time], v: [old, new] };
                let superseded = trace.tracker.record(
                    step,
                    interpolate(&trace.muscle, solution.current),
                    criteria,
                    forcing,
                );
                trace.earlier.extend(superseded.map(|(_, beat)| beat));
            }
        }
    }

    fn reread(&mut self, solution: Solution) {
        self.traces.iter_mut().for_each(|trace| trace.sample(solution, &self.quantities));
    }

    fn add_stimuli(&mut self, problem: &Problem, _: &[Pacemaker]) {
        self.protocol = Protocol::new(problem);
    }

    fn save(&self, snapshot: &mut Snapshot) {
        snapshot
            .insert("probe_trackers", self.traces.iter().flat_map(|trace| trace.tracker.save()).collect());
        for (index, trace) in self.traces.iter().enumerate().filter(|(_, trace)| !trace.earlier.is_empty()) {
            snapshot.insert(
                &format!("probe.{index}"),
                trace.earlier.iter().flat_map(|beat| beat.to_array()).collect(),
            );
        }
    }

    fn restore(&mut self, snapshot: &Snapshot) -> Result<Vec<String>, Mismatch> {
        let count = self.traces.len();
        for (index, trace) in self.traces.iter_mut().enumerate() {
            trace.tracker = if snapshot.find("probe_beats").is_some() {
                let first_beat = snapshot.require("probe_beats", 4 * count)?.as_chunks().0[index];
                BeatTracker::from_format_1(first_beat, snapshot.time, trace.v.unwrap_or(f64::NAN))
            } else {
                BeatTracker::restore(
                    &snapshot.require("probe_trackers", BeatTracker::VALUES * count)?.as_chunks().0[index],
                )
            };
            let earlier = snapshot.find(&format!("probe.{index}")).unwrap_or_default();
            trace.earlier = earlier.as_chunks().0.iter().map(|&beat| Beat::from_array(beat)).collect();
        }
        Ok(Vec::new())
    }

    fn readings(&self) -> Vec<Reading<'_>> {
        let readings = self.traces.iter().flat_map(|trace| {
            let potentials = [("v", trace.v), ("ue", trace.ue)]
                .into_iter()
                .filter_map(|(name, value)| Some((name, value?)));
            let recorded =
                self.quantities.iter().zip(&trace.recorded).map(|((_, name), &value)| (name.as_str(), value));
            potentials.chain(recorded).map(|(quantity, value)| Reading {
                name: &trace.probe.name,
                quantity,
                value,
            })
        });
        readings.collect()
    }

    fn conclude(&self, findings: &mut Findings, _: bool) {
        for trace in &self.traces {
            let beats = trace.beats();
            let (activation, apd90) =
                beats.first().map_or((None, None), |beat| (beat.activation, beat.apd90));
            let summary = ProbeSummary { v: trace.v, ue: trace.ue, activation, apd90 };
            findings.probes.insert(trace.probe.name.clone(), ProbeRecord { summary, beats });
        }
        let late = self.traces.iter().find(|trace| trace.tracker.crossed_late);
        findings
            .warnings
            .extend(late.map(|trace| timed_by_dome(&format!("at the probe {}", trace.probe.name))));
    }
}
