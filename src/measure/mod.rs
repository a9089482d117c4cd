//! Measures: they watch a simulation and never change it.
//!
//! A new one is a file that implements [`Measure`], and a line in `prepare::measures` that makes it. Its columns,
//! maps and saved state then reach the files by themselves.

mod beat;
mod capture;
mod criteria;
mod excursion;
mod findings;
mod leads;
mod maps;
mod probes;
#[cfg(test)]
mod tests;
mod tracker;
mod velocity;

pub use beat::Segment;
pub use capture::Pacemaker;
pub use criteria::{Activation, Criteria, Forcing, Protocol};
pub use excursion::Excursion;
pub use findings::{BeatSummary, Findings, ProbeRecord, ProbeSummary};
pub use leads::{Lead, Leads};
pub use maps::BeatMaps;
pub use probes::{Probe, Probes};
pub use tracker::BeatTracker;

use crate::time::{Mismatch, Snapshot, Solution};

/// The latest value in the column `name.quantity` of `probes.csv`.
pub struct Reading<'a> {
    pub name: &'a str,
    pub quantity: &'a str,
    pub value: f64,
}

pub trait Measure: Send + Sync {
    /// Sees the solution at t = 0, or at the checkpoint of a resumed run.
    fn start(&mut self, solution: Solution);

    /// Sees the solution after each step.
    fn observe(&mut self, solution: Solution);

    /// Adds what it could not find again from the solution.
    fn save(&self, _snapshot: &mut Snapshot) {}

    /// Follows `start` in a resumed run, and warns of what the snapshot lacks.
    fn restore(&mut self, _snapshot: &Snapshot) -> Result<Vec<String>, Mismatch> {
        Ok(Vec::new())
    }

    /// Its columns, which are the same from before the start to the end.
    fn readings(&self) -> Vec<Reading<'_>> {
        Vec::new()
    }

    /// The names of its arrays in `maps.vtu`.
    fn map_names(&self) -> Vec<String> {
        Vec::new()
    }

    /// One of those arrays, by node, with NaN where it has no value.
    fn map(&self, _name: &str) -> Option<Vec<f64>> {
        None
    }

    /// Adds its part of the summary. `finished` says that the run has reached its end.
    fn conclude(&self, _findings: &mut Findings, _finished: bool) {}
}
