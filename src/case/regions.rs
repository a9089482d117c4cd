//! The `regions` of a case.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::quantity::*;
use super::{MembraneSpec, Shape};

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
