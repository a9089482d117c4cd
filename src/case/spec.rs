//! The case file as types. Their doc comments are the descriptions in `septum schema`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::fibres::Fibres;
use super::geometry::Geometry;
use super::outputs::Output;
use super::partitions::PartitionSpec;
use super::quantity::*;
use super::shape::Shape;
use crate::fem::{Mass, Quadrature};
use crate::membrane::{GateScheme, ModelName};
use crate::tissue::{Model, Scheme, SolverSettings, StimulusKind};

/// A simulation for septum. Plain numbers are in cm, ms, mV, S/cm, mA/cm³, 1/cm, µF/cm² and mM.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "septum case")]
pub struct Spec {
    /// For editors: the file that `septum schema` wrote.
    #[serde(rename = "$schema")]
    pub schema: Option<String>,
    /// What the case is about, in a sentence.
    pub description: Option<String>,
    pub geometry: Geometry,
    #[serde(default)]
    pub fibres: Fibres,
    #[serde(default)]
    pub tissue: Tissue,
    pub membrane: MembraneSpec,
    /// An element belongs to the last region that holds its centre.
    #[serde(default)]
    #[schemars(with = "List<Region, 0, 10_000>")]
    pub regions: Vec<Region>,
    #[serde(default)]
    #[schemars(with = "List<StimulusSpec, 0, 10_000>")]
    pub stimuli: Vec<StimulusSpec>,
    /// Electrodes that hold the extracellular potential at zero.
    #[serde(default)]
    #[schemars(with = "List<Shape, 0, 10_000>")]
    pub grounds: Vec<Shape>,
    #[serde(default)]
    pub discretization: DiscretizationSpec,
    pub time: Time,
    pub partition: Option<PartitionSpec>,
    #[serde(default)]
    pub solver: SolverSettings,
    #[serde(default)]
    pub output: Output,
}

/// The healthy muscle.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Tissue {
    pub model: Model,
    /// Membrane area per volume.
    #[schemars(with = "SurfaceToVolume")]
    pub chi: f64,
    /// Membrane capacitance per area.
    #[schemars(with = "Capacitance")]
    pub cm: f64,
    /// Intracellular conductivity: [fibre, sheet, normal], or [along, across].
    #[schemars(with = "PerAxis<Conductivity>")]
    pub sigma_i: Vec<f64>,
    /// Extracellular conductivity: [fibre, sheet, normal], or [along, across].
    #[schemars(with = "PerAxis<Conductivity>")]
    pub sigma_e: Vec<f64>,
    /// Conductivity of the elements that a mesh file marks as bath by a zero fibre. Default 1 S/m.
    #[schemars(with = "Option<Conductivity>")]
    pub bath: Option<f64>,
}

impl Default for Tissue {
    fn default() -> Self {
        let (sigma_i, sigma_e) = (vec![3e-3, 3.1525e-4, 3.1525e-5], vec![2e-3, 1.3514e-3, 6.757e-4]);
        Self { model: Model::Bidomain, chi: 1000.0, cm: 1.0, sigma_i, sigma_e, bath: None }
    }
}

/// The membrane model and its state at time zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MembraneSpec {
    /// Required, except in a region.
    pub model: Option<ModelName>,
    /// New values of parameters, such as {"Ko": 8}.
    #[schemars(with = "Parameters")]
    pub parameters: BTreeMap<String, f64>,
    /// Factors on parameters, such as {"g_Na": 0.7}. `I_ion` is the whole current.
    pub scale: BTreeMap<String, f64>,
    /// Time for which each distinct cell runs alone, unstimulated, before time zero.
    #[schemars(with = "Option<Settling>")]
    pub settle: Option<f64>,
    pub prepace: Option<Prepace>,
}

/// Beats that each distinct cell goes through alone, after `settle` and before time zero.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Prepace {
    #[schemars(with = "Duration")]
    pub period: f64,
    #[schemars(with = "Count")]
    pub count: usize,
    #[serde(default = "pacing_amplitude")]
    #[schemars(with = "MembraneCurrent")]
    pub amplitude: f64,
    #[serde(default = "pulse_duration")]
    #[schemars(with = "Duration")]
    pub duration: f64,
}

/// In µA/µF. For 1 ms it excites every built-in model.
pub const PACING_AMPLITUDE: f64 = 52.0;

fn pacing_amplitude() -> f64 {
    PACING_AMPLITUDE
}

fn pulse_duration() -> f64 {
    1.0
}

/// A part of the mesh that differs from the healthy muscle.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Region {
    pub shape: Shape,
    #[serde(default)]
    #[schemars(with = "Option<PerAxis<Conductivity>>")]
    pub sigma_i: Option<Vec<f64>>,
    #[serde(default)]
    #[schemars(with = "Option<PerAxis<Conductivity>>")]
    pub sigma_e: Option<Vec<f64>>,
    /// Divides sigma_i; a pair divides sigma_i and sigma_e.
    #[serde(default)]
    #[schemars(with = "Option<List<Divisor, 1, 2>>")]
    pub conductivity_divisor: Option<Vec<f64>>,
    /// What differs from the base membrane.
    pub membrane: Option<MembraneSpec>,
    /// Makes the region a passive conductor of this conductivity.
    #[serde(default)]
    #[schemars(with = "Option<Conductivity>")]
    pub bath: Option<f64>,
    pub fibrosis: Option<Fibrosis>,
    /// Width of a zone around the shape in which the region fades into healthy muscle.
    #[serde(default)]
    #[schemars(with = "Option<Length>")]
    pub border: Option<f64>,
}

/// Keeps only random cubic patches of a region.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fibrosis {
    /// The chance that a patch belongs to the region.
    #[schemars(with = "Fraction")]
    pub density: f64,
    /// The side of a patch.
    #[schemars(with = "Length")]
    pub patch: f64,
    #[serde(default)]
    pub seed: u64,
}

/// A current on the nodes inside a shape.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StimulusSpec {
    #[serde(default = "transmembrane")]
    pub kind: StimulusKind,
    pub shape: Shape,
    /// Positive depolarises if transmembrane; negative is a cathode if extracellular.
    #[schemars(with = "CurrentDensity")]
    pub amplitude: f64,
    #[serde(default)]
    #[schemars(with = "Instant")]
    pub start: f64,
    #[serde(default = "pulse_duration")]
    #[schemars(with = "Duration")]
    pub duration: f64,
    /// Time from one pulse to the next.
    #[serde(default)]
    #[schemars(with = "Option<Duration>")]
    pub period: Option<f64>,
    /// Number of pulses. With a period and no count they go on to the end.
    #[serde(default)]
    #[schemars(with = "Option<Count>")]
    pub count: Option<usize>,
    /// Adds a premature pulse, this long after the start of the last one.
    #[serde(default)]
    #[schemars(with = "Option<Duration>")]
    pub s2: Option<f64>,
}

fn transmembrane() -> StimulusKind {
    StimulusKind::Transmembrane
}

/// How the integrals are taken.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DiscretizationSpec {
    /// Default `lumped`.
    pub mass: Option<Mass>,
    /// Default `nodal`, but `gauss` with consistent mass or a mesh from a file.
    pub quadrature: Option<Quadrature>,
}

/// Time stepping.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Time {
    #[serde(default = "implicit")]
    pub scheme: Scheme,
    #[serde(default = "rush_larsen")]
    pub gates: GateScheme,
    /// The step. With `adaptive`, the first step and the one used during stimuli.
    #[serde(default = "time_step")]
    #[schemars(with = "Duration")]
    pub dt: f64,
    #[schemars(with = "Duration")]
    pub end: f64,
    pub adaptive: Option<Adaptive>,
}

fn implicit() -> Scheme {
    Scheme::Implicit
}

fn rush_larsen() -> GateScheme {
    GateScheme::RushLarsen
}

fn time_step() -> f64 {
    0.05
}

/// Step control: `true`, or its limits.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, deny_unknown_fields)]
pub enum Adaptive {
    Switch(bool),
    Limits {
        #[serde(default)]
        #[schemars(with = "Option<Duration>")]
        dt_min: Option<f64>,
        #[serde(default)]
        #[schemars(with = "Option<Duration>")]
        dt_max: Option<f64>,
        /// The error in v that one step may make.
        #[serde(default)]
        #[schemars(with = "Option<Voltage>")]
        tolerance: Option<f64>,
    },
}
