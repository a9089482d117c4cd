//! What an observer sees of a run.

use super::sensors::Sensors;
use crate::tissue::{Simulation, StepReport};

/// A run at its start or after a step. Fields are by node, in the order of [`points`](Self::points).
pub struct State<'a> {
    pub(super) simulation: &'a Simulation,
    pub(super) sensors: &'a Sensors,
    pub(super) end: f64,
    /// The step that led here.
    pub(crate) step: Option<StepReport>,
}

impl State<'_> {
    /// The time in ms.
    pub fn time(&self) -> f64 {
        self.simulation.time()
    }

    /// Whether the time is `time.end`, so that no step follows.
    pub fn is_last(&self) -> bool {
        self.time() >= self.end * (1.0 - 1e-12)
    }

    /// The positions of the nodes in cm.
    pub fn points(&self) -> &[[f64; 3]] {
        &self.simulation.problem().mesh.points
    }

    /// The transmembrane potential in mV. It is zero in a bath.
    pub fn v(&self) -> &[f64] {
        self.simulation.v()
    }

    /// The extracellular potential in mV, which the monodomain model lacks.
    pub fn ue(&self) -> Option<&[f64]> {
        Some(self.simulation.ue()).filter(|ue| !ue.is_empty())
    }

    /// The time of the first activation in ms, or NaN where there has been none.
    pub fn activation(&self) -> Vec<f64> {
        self.simulation.activation()
    }

    /// The duration of the first action potential in ms, or NaN where it has not ended.
    pub fn apd90(&self) -> Vec<f64> {
        self.simulation.apd90()
    }

    /// The value in mV in a column of `probes.csv`: `NAME.v` or `NAME.ue` for a probe, `NAME.ecg` for a lead.
    pub fn reading(&self, column: &str) -> Option<f64> {
        let wanted = column.rsplit_once('.')?;
        self.sensors
            .readings()
            .find(|&(name, quantity, _)| (name, quantity) == wanted)
            .map(|reading| reading.2)
    }
}
