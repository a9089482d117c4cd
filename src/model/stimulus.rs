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

#[derive(Clone, Debug)]
pub struct Stimulus {
    pub kind: StimulusKind,
    pub nodes: Vec<u32>,
    pub amplitude: f64,
    pub pulses: Pulses,
}
