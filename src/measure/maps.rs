//! The activation time and the APD at every node.

use rayon::prelude::*;

use super::beat::BeatTracker;
use super::{Findings, Measure};
use crate::linalg::{parallel, vector};
use crate::model::Problem;
use crate::time::{Mismatch, Snapshot, Solution};

const NOTHING_ACTIVATED: &str = "nothing activated; check the place, sign, amplitude and start of the stimuli, and that time.end is late enough";

pub struct BeatMaps {
    /// Each node's material, or `None` in a bath.
    muscle_of_node: Vec<Option<u16>>,
    /// By material.
    thresholds: Vec<f64>,
    beats: Vec<BeatTracker>,
}

impl BeatMaps {
    pub fn new(problem: &Problem) -> Self {
        Self {
            muscle_of_node: problem.muscle_of_nodes(),
            thresholds: problem.activation_thresholds(),
            beats: Vec::new(),
        }
    }
}

impl Measure for BeatMaps {
    fn start(&mut self, solution: Solution) {
        self.beats = solution.v.par_iter().map(|&v| BeatTracker::new(v)).collect();
    }

    fn observe(&mut self, Solution { time, v, old_time, old_v, .. }: Solution) {
        let (muscle_of_node, thresholds) = (&self.muscle_of_node, &self.thresholds);
        parallel::chunks(&mut self.beats[..], |first, beats| {
            for (((beat, &old), &new), muscle) in
                beats.iter_mut().zip(&old_v[first..]).zip(&v[first..]).zip(&muscle_of_node[first..])
            {
                if let Some(muscle) = *muscle {
                    beat.record([old_time, time], [old, new], thresholds[usize::from(muscle)]);
                }
            }
        });
    }

    fn save(&self, snapshot: &mut Snapshot) {
        snapshot.insert("beats", self.beats.iter().flat_map(|beat| beat.to_array()).collect());
    }

    fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Mismatch> {
        let saved = snapshot.require("beats", 4 * self.beats.len())?.as_chunks().0;
        self.beats = saved.iter().map(|&beat| BeatTracker::from_array(beat)).collect();
        Ok(())
    }

    fn map_names(&self) -> Vec<String> {
        vec!["activation".into(), "apd90".into()]
    }

    fn map(&self, name: &str) -> Option<Vec<f64>> {
        let figure = match name {
            "activation" => BeatTracker::activation,
            "apd90" => BeatTracker::apd90,
            _ => return None,
        };
        Some(vector::from_fn(self.beats.len(), |node| figure(&self.beats[node]).unwrap_or(f64::NAN)))
    }

    fn conclude(&self, findings: &mut Findings, finished: bool) {
        let activations = || self.beats.par_iter().filter_map(BeatTracker::activation);
        findings.activated =
            activations().count() as f64 / self.muscle_of_node.iter().flatten().count() as f64;
        findings.last_activation = activations().reduce_with(f64::max);
        if findings.last_activation.is_none() && finished {
            findings.warnings.push(NOTHING_ACTIVATED.to_owned());
        }
    }
}
