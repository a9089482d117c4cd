//! What the measures add to a run's summary.

use std::collections::BTreeMap;

use serde::Serialize;

/// What a probe saw.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProbeSummary {
    /// The last transmembrane potential in mV. A bath has none.
    pub v: Option<f64>,
    /// The last extracellular potential in mV. The monodomain model has none.
    pub ue: Option<f64>,
    /// The time of the first activation in ms.
    pub activation: Option<f64>,
    /// The duration of the first action potential at 90 % repolarisation, in ms.
    pub apd90: Option<f64>,
}

#[derive(Default)]
pub struct Findings {
    /// The share of the muscle's nodes that activated, and when the last of them did.
    pub activated: f64,
    pub last_activation: Option<f64>,
    pub probes: BTreeMap<String, ProbeSummary>,
    pub warnings: Vec<String>,
}
