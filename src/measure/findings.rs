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

/// One beat at a probe. Times are in ms and potentials in mV. What has not happened yet is `None`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BeatSummary {
    /// When v crossed the level of activation or, if it stayed below, rose most steeply.
    pub activation: Option<f64>,
    /// From activation until v is 90 % of the way back from the peak to the take-off.
    pub apd90: Option<f64>,
    /// Likewise for 50 %.
    pub apd50: Option<f64>,
    /// When `apd90` ends.
    pub repolarization: Option<f64>,
    /// From the repolarization of the beat before to this activation.
    pub diastolic_interval: Option<f64>,
    /// The v from which it rose.
    pub takeoff: f64,
    /// Its highest v, apart from any artefact of a shock.
    pub peak: f64,
    /// The largest dv/dt, in mV/ms.
    pub steepest_rise: Option<f64>,
    /// When that was.
    pub steepest_rise_time: Option<f64>,
}

/// A probe as `summary.json` has it.
#[derive(Clone, Debug, Serialize)]
pub struct ProbeRecord {
    #[serde(flatten)]
    pub summary: ProbeSummary,
    pub beats: Vec<BeatSummary>,
}

/// The first beat of the twelve leads, in ms.
#[derive(Clone, Debug, Serialize)]
pub struct EcgSummary {
    pub onset: Option<f64>,
    pub qrs: Option<f64>,
    pub qt: Option<f64>,
    /// RA, LA, LL and V1 to V6, in cm.
    pub electrodes: [[f64; 3]; 9],
}

/// The warning for beats at this `place` that their dome has timed.
pub fn timed_by_dome(place: &str) -> String {
    format!(
        "output.activation: {place}, an upstroke stops short of the level of activation, which only the dome crosses; \
         that delays activation and shortens APD, so set it to \"steepest\""
    )
}

#[derive(Default)]
pub struct Findings {
    /// The share of the excitable nodes that activated, and when the last of them did.
    pub activated: f64,
    pub last_activation: Option<f64>,
    /// Whether nearly all of those nodes have ended their first beat.
    pub has_recovered: bool,
    pub probes: BTreeMap<String, ProbeRecord>,
    pub ecg: Option<EcgSummary>,
    /// The tips or filaments at the last sample.
    pub singularities: Option<usize>,
    pub warnings: Vec<String>,
}
