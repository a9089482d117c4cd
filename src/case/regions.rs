//! The `regions` of a case.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::quantity::*;
use super::{MembraneSpec, Shape};

/// A part of the mesh that differs from the healthy muscle.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Region {
    pub shape: Shape,
    /// With true, it changes only what it names, on top of what lies beneath. Otherwise the rest is the healthy muscle's.
    pub inherit: Option<bool>,
    #[serde(default)]
    #[schemars(with = "Option<PerAxis<Intracellular>>")]
    pub sigma_i: Option<Vec<f64>>,
    #[serde(default)]
    #[schemars(with = "Option<PerAxis<Conductivity>>")]
    pub sigma_e: Option<Vec<f64>>,
    /// The conduction velocity with its own membrane. It scales sigma_i and sigma_e alike.
    #[serde(default)]
    #[schemars(with = "Option<PerAxis<Velocity>>")]
    pub velocity: Option<Vec<f64>>,
    /// Divides sigma_i; a pair divides sigma_i and sigma_e.
    #[serde(default)]
    #[schemars(with = "Option<List<Divisor, 1, 2>>")]
    pub conductivity_divisor: Option<Vec<f64>>,
    #[serde(default)]
    #[schemars(with = "Option<SurfaceToVolume>")]
    pub chi: Option<f64>,
    #[serde(default)]
    #[schemars(with = "Option<Capacitance>")]
    pub cm: Option<f64>,
    /// What differs from the base membrane.
    pub membrane: Option<MembraneSpec>,
    /// Makes the region a passive conductor of this conductivity.
    #[serde(default)]
    #[schemars(with = "Option<Conductivity>")]
    pub bath: Option<f64>,
    pub fibrosis: Option<Fibrosis>,
    /// Width of a zone around the shape in which the region fades into what lies beneath.
    #[serde(default)]
    #[schemars(with = "Option<Length>")]
    pub border: Option<f64>,
    /// The v and the named states that its nodes start with.
    #[serde(default)]
    #[schemars(with = "Option<StateValues>")]
    pub initial: Option<BTreeMap<String, f64>>,
}

impl Region {
    /// Whether it names anything that only muscle has.
    pub fn changes_muscle(&self) -> bool {
        let conducts = [&self.sigma_i, &self.sigma_e, &self.velocity, &self.conductivity_divisor]
            .into_iter()
            .any(Option::is_some);
        conducts || self.chi.or(self.cm).or(self.border).is_some() || self.membrane.is_some()
    }

    /// Whether it sets initial values and leaves the tissue as it is.
    pub fn is_only_initial(&self) -> bool {
        self.initial.is_some() && !self.changes_muscle() && self.bath.is_none()
    }

    pub fn inherits(&self) -> bool {
        self.inherit == Some(true)
    }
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
