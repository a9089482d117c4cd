//! The case file as types. Their doc comments are the descriptions in `septum schema`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::quantity::*;
use super::timing::Time;
use super::{
    Cable, Fibres, Geometry, MembraneSpec, Output, PartitionSpec, PurkinjeSpec, Region, Shape, StimulusSpec,
};
use crate::fem::{Mass, Quadrature};
use crate::model::Model;
use crate::solver::SolverSettings;

/// A simulation for septum. Plain numbers are in cm, ms, mV, m/s, S/cm, mA/cm³, 1/cm, µF/cm² and mM.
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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(with = "List<Cable, 0, 1000>")]
    pub cables: Vec<Cable>,
    pub purkinje: Option<PurkinjeSpec>,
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
    #[schemars(with = "PerAxis<Intracellular>")]
    pub sigma_i: Vec<f64>,
    /// Extracellular conductivity: [fibre, sheet, normal], or [along, across].
    #[schemars(with = "PerAxis<Conductivity>")]
    pub sigma_e: Vec<f64>,
    /// Conduction velocity: [fibre, sheet, normal], or [along, across]. It scales sigma_i and sigma_e alike.
    #[schemars(with = "Option<PerAxis<Velocity>>")]
    pub velocity: Option<Vec<f64>>,
    /// Conductivity of the elements that a mesh file marks as bath by a zero fibre. Default 1 S/m.
    #[schemars(with = "Option<Conductivity>")]
    pub bath: Option<f64>,
}

impl Tissue {
    /// Capacitance per volume, in mF/cm³.
    pub fn capacitance(&self) -> f64 {
        self.chi * self.cm / 1000.0
    }
}

impl Default for Tissue {
    fn default() -> Self {
        let (sigma_i, sigma_e) = (vec![3e-3, 3.1525e-4, 3.1525e-5], vec![2e-3, 1.3514e-3, 6.757e-4]);
        Self { model: Model::Bidomain, chi: 1000.0, cm: 1.0, sigma_i, sigma_e, velocity: None, bath: None }
    }
}

/// How the integrals are taken.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DiscretizationSpec {
    /// Default `lumped`, but `consistent` with correct_velocity.
    pub mass: Option<Mass>,
    /// Default `nodal`, but `gauss` with consistent mass or a mesh from a file.
    pub quadrature: Option<Quadrature>,
    /// With true, conductivities are scaled so that waves have their converged velocity on this mesh and step, and
    /// stimuli have their true volume. Default false, but true if the case gives a `velocity`.
    pub correct_velocity: Option<bool>,
    /// With true, a mesh that is too coarse for a wave gets no warning.
    pub allow_coarse: Option<bool>,
}
