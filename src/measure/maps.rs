//! The beats at every node: maps of the first, the last and those that the case picks.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::beat::{Beat, Segment};
use super::capture::{Capture, Pacemaker};
use super::criteria::{Activation, Criteria, Protocol};
use super::findings::timed_by_dome;
use super::tracker::{BeatTracker, Uneventful};
use super::velocity::velocities;
use super::{Findings, Measure};
use crate::linalg::parallel::{self, CHUNK, Largest};
use crate::linalg::{lists, simd, vector};
use crate::mesh::Mesh;
use crate::model::Problem;
use crate::time::{Mismatch, Snapshot, Solution};

const NOTHING_ACTIVATED: &str = "nothing activated; check the place, sign, amplitude and start of the stimuli, and that time.end is late enough";

/// The maps of a beat. Those of any but the first have its number or `last` after an underscore.
const FIGURES: [&str; 4] = ["activation", "apd90", "repolarization", "velocity"];
const LAST: &str = "last";
const COUNT: &str = "beats";

/// The share of the nodes that their dome may time without a warning. Some always are, at the edge of a block.
const MOST_TIMED_LATE: f64 = 0.1;

pub struct BeatMaps {
    mesh: Arc<Mesh>,
    /// Each node's material, or `None` in a bath.
    muscle_of_node: Vec<Option<u16>>,
    /// By material.
    criteria: Vec<Option<Criteria>>,
    activation: Activation,
    protocol: Protocol,
    trackers: Vec<BeatTracker>,
    /// What each tracker can do without. Most steps at most nodes are of that kind.
    uneventful: Vec<Uneventful>,
    /// By the number of each beat that is mapped, its activation and repolarization at the nodes that have had a
    /// later one. Empty until there is such a node.
    earlier: BTreeMap<usize, Vec<[f64; 2]>>,
    capture: Capture,
    time: f64,
}

fn times_of(beat: Beat) -> [f64; 2] {
    [beat.activation(), beat.repolarization()].map(|time| time.unwrap_or(f64::NAN))
}

/// Goes through the zeros eight at a time.
fn places_of_ones(flags: &[u8; CHUNK]) -> impl Iterator<Item = usize> {
    flags.as_chunks().0.iter().enumerate().flat_map(|(index, &word)| {
        let nonzero = |word: u64| (word != 0).then_some(word);
        std::iter::successors(nonzero(u64::from_le_bytes(word)), move |word| nonzero(word & (word - 1)))
            .map(move |word| 8 * index + word.trailing_zeros() as usize / 8)
    })
}

impl BeatMaps {
    /// `numbers` are the beats to map besides the first and the last.
    pub fn new(
        problem: &Problem,
        activation: Activation,
        numbers: &[usize],
        pacemakers: Vec<Pacemaker>,
    ) -> Self {
        Self {
            mesh: Arc::clone(&problem.mesh),
            muscle_of_node: problem.muscle_of_nodes(),
            criteria: Criteria::of_materials(problem, activation),
            activation,
            protocol: Protocol::new(problem),
            trackers: Vec::new(),
            uneventful: vec![Uneventful::NEVER; problem.mesh.points.len()],
            earlier: numbers.iter().chain(&[1]).map(|&number| (number, Vec::new())).collect(),
            capture: Capture::new(pacemakers),
            time: 0.0,
        }
    }

    fn criteria_at(&self, node: usize) -> Option<&Criteria> {
        self.criteria[usize::from(self.muscle_of_node[node]?)].as_ref()
    }

    /// The activation and the repolarization of a node's beat of this number, or of its last.
    fn times(&self, node: usize, number: Option<usize>) -> [f64; 2] {
        let recent = self.trackers[node].recent().rfind(|beat| number.is_none_or(|number| beat.0 == number));
        let earlier = || self.earlier.get(&number?)?.get(node).copied();
        recent.map(|(_, beat)| times_of(beat)).or_else(earlier).unwrap_or([f64::NAN; 2])
    }

    /// Warns if the level of activation times too few of the beats at these many nodes.
    fn doubt_of_timing(&self, activated: usize) -> Option<String> {
        let late = self.count_nodes(&|node| self.trackers[node].crossed_late) as f64 / activated as f64;
        let crossed = |tracker: &BeatTracker| tracker.recent().any(|(_, beat)| !beat.crossing.is_nan());
        match self.activation {
            Activation::Threshold(level) if !self.trackers.iter().any(crossed) => Some(format!(
                "output.activation: no beat rose through {level} mV, so all are timed by their steepest rise; choose a \
                 level between the take-off and the peak"
            )),
            _ => (late > MOST_TIMED_LATE)
                .then(|| timed_by_dome(&format!("at {:.0} % of the nodes", 100.0 * late))),
        }
    }

    fn most_beats(&self) -> usize {
        let most = lists::runs(self.trackers.len(), |nodes| {
            self.trackers[nodes].iter().map(BeatTracker::count).max()
        });
        most.into_iter().flatten().max().unwrap_or(0)
    }

    fn count_nodes(&self, counts: &(dyn Fn(usize) -> bool + Sync)) -> usize {
        parallel::chunks(0..self.trackers.len(), |_, nodes| nodes.filter(|&node| counts(node)).count())
    }
}

impl Measure for BeatMaps {
    fn start(&mut self, Solution { time, v, .. }: Solution) {
        let tracker = |node: usize| BeatTracker::new(time, v[node], self.criteria_at(node));
        (self.trackers, self.time) = (lists::tabulate(v.len(), &tracker), time);
    }

    fn observe(&mut self, Solution { time, v, old_time, old_v, current, .. }: Solution) {
        let (muscle_of_node, criteria) = (&self.muscle_of_node, &self.criteria);
        let (times, forcing, superseded) =
            ([old_time, time], self.protocol.forcing(time), Mutex::new(Vec::new()));
        parallel::chunks(
            (&mut self.trackers[..], &mut self.uneventful[..]),
            |first, (trackers, uneventful)| {
                let (mut is_due, per_dt) = ([0u8; CHUNK], (time - old_time).recip());
                let steps = uneventful.iter().zip(&v[first..]).zip(&old_v[first..]);
                simd!(for (is_due, ((uneventful, v), old_v)) in is_due.iter_mut().zip(steps) {
                    *is_due = u8::from(!uneventful.holds(*v as f32, ((v - old_v) * per_dt) as f32, forcing));
                });
                for index in places_of_ones(&is_due) {
                    let (node, tracker) = (first + index, &mut trackers[index]);
                    let Some(criteria) =
                        muscle_of_node[node].and_then(|muscle| criteria[usize::from(muscle)].as_ref())
                    else {
                        uneventful[index] = Uneventful::ALWAYS;
                        continue;
                    };
                    let step = Segment { times, v: [old_v[node], v[node]] };
                    if let Some(beat) = tracker.record(step, current[node], criteria, forcing) {
                        superseded.lock().unwrap_or_else(PoisonError::into_inner).push((node, beat));
                    }
                    uneventful[index] = tracker.uneventful(v[node], criteria);
                }
            },
        );
        for (node, (number, beat)) in superseded.into_inner().unwrap_or_else(PoisonError::into_inner) {
            if let Some(map) = self.earlier.get_mut(&number) {
                map.resize(v.len(), [f64::NAN; 2]);
                map[node] = times_of(beat);
            }
        }
        self.capture.observe(times, &self.trackers);
        self.time = time;
    }

    fn add_stimuli(&mut self, problem: &Problem, pacemakers: &[Pacemaker]) {
        self.protocol = Protocol::new(problem);
        self.capture.pacemakers.extend_from_slice(pacemakers);
    }

    fn save(&self, snapshot: &mut Snapshot) {
        snapshot.insert("trackers", self.trackers.iter().flat_map(BeatTracker::save).collect());
        for (number, map) in &self.earlier {
            snapshot.insert(&format!("beat.{number}"), map.as_flattened().to_vec());
        }
        snapshot.insert("missed_pulses", self.capture.save());
    }

    fn restore(&mut self, snapshot: &Snapshot) -> Result<Vec<String>, Mismatch> {
        let (nodes, mut warnings) = (self.trackers.len(), Vec::new());
        if snapshot.find("beats").is_some() {
            let saved =
                snapshot.require("beats", 4 * nodes)?.as_chunks().0.iter().zip(snapshot.require("v", nodes)?);
            self.trackers =
                saved.map(|(&beat, &v)| BeatTracker::from_format_1(beat, snapshot.time, v)).collect();
            if (0..nodes).any(|node| !self.times(node, Some(1))[1].is_nan()) {
                warnings.push(
                    "the checkpoint is of format 1, which keeps only the first beat, so any others before it are not \
                     counted; run afresh to measure them"
                        .to_owned(),
                );
            }
            return Ok(warnings);
        }
        let saved = snapshot.require("trackers", BeatTracker::VALUES * nodes)?;
        self.trackers = saved.as_chunks().0.iter().map(BeatTracker::restore).collect();
        let most = self.most_beats();
        for (&number, map) in &mut self.earlier {
            match snapshot.find(&format!("beat.{number}")) {
                Some(saved) => *map = saved.as_chunks().0.to_vec(),
                None if most > number => warnings.push(format!(
                    "output.beats: beat {number} was not kept where it had passed by the checkpoint; run afresh to map it"
                )),
                None => {}
            }
        }
        self.capture.restore(snapshot.find("missed_pulses").unwrap_or_default());
        Ok(warnings)
    }

    fn map_names(&self) -> Vec<String> {
        let numbers = self.earlier.keys().skip(1).map(usize::to_string);
        let later = numbers.chain((self.most_beats() > 1).then(|| LAST.to_owned()));
        let later = later.flat_map(|beat| FIGURES.map(|figure| format!("{figure}_{beat}")));
        FIGURES.into_iter().chain([COUNT]).map(String::from).chain(later).collect()
    }

    fn map(&self, name: &str) -> Option<Vec<f64>> {
        let nodes = self.trackers.len();
        if name == COUNT {
            return Some(vector::from_fn(nodes, |node| self.trackers[node].count() as f64));
        }
        let (figure, beat) = name.split_once('_').unwrap_or((name, "1"));
        let number = if beat == LAST { None } else { Some(beat.parse().ok()?) };
        let map =
            |figure: fn([f64; 2]) -> f64| vector::from_fn(nodes, |node| figure(self.times(node, number)));
        match figure {
            "activation" => Some(map(|[activation, _]| activation)),
            "apd90" => Some(map(|[activation, end]| end - activation)),
            "repolarization" => Some(map(|[_, end]| end)),
            "velocity" => Some(velocities(&self.mesh, &map(|[activation, _]| activation))),
            _ => None,
        }
    }

    fn conclude(&self, findings: &mut Findings, finished: bool) {
        let activation = |node: usize| self.times(node, Some(1))[0];
        let activated = self.count_nodes(&|node| !activation(node).is_nan());
        let excitable = self.count_nodes(&|node| self.criteria_at(node).is_some());
        findings.activated = activated as f64 / excitable.max(1) as f64;
        let Largest(last) = parallel::chunks(0..self.trackers.len(), |_, nodes| {
            Largest(nodes.map(activation).fold(f64::NAN, f64::max))
        });
        findings.last_activation = (activated > 0).then_some(last);
        let in_first_beat =
            |node: usize| self.trackers[node].count() == 1 && self.times(node, Some(1))[1].is_nan();
        findings.has_recovered = 20 * self.count_nodes(&in_first_beat) <= activated;
        if findings.last_activation.is_some() {
            findings.warnings.extend(self.capture.warnings(self.time, &self.trackers));
            findings.warnings.extend(self.doubt_of_timing(activated));
        } else if finished && excitable > 0 {
            findings.warnings.push(NOTHING_ACTIVATED.to_owned());
        }
    }
}
