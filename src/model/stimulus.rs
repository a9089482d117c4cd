//! Applied currents.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::membrane::Pulses;

/// Where a stimulus current enters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum StimulusKind {
    /// Across the membrane; positive depolarises.
    Transmembrane,
    /// Into the extracellular space or the bath; negative is a cathode.
    Extracellular,
}

/// What the amplitude of a stimulus measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drive {
    /// The current per volume, in mA/cm³.
    Density,
    /// The total current in mA, spread evenly over the volume of the nodes.
    Current,
    /// The u_e in mV at which the nodes are held during a pulse.
    Voltage,
}

#[derive(Clone, Debug)]
pub struct Stimulus {
    pub kind: StimulusKind,
    pub nodes: Vec<u32>,
    /// The share of a density that each node gets, or empty for all of it.
    pub shares: Vec<f64>,
    pub drive: Drive,
    pub amplitude: f64,
    pub pulses: Pulses,
}

impl Stimulus {
    /// The share of a step during which it is on.
    pub fn share(&self, from: f64, to: f64) -> f64 {
        // Rounding in the times must not switch a stimulus on, or make a steady one flicker.
        (self.pulses.fraction_on(from, to) * 1e10).round() / 1e10
    }
}
