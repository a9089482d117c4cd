//! The choices of a dual-primal method.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The quantities on which all subdomains agree from the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum Primal {
    /// The values at vertices.
    #[serde(rename = "v")]
    Vertices,
    /// Those, and the averages over edges.
    #[serde(rename = "ve")]
    VerticesEdges,
    /// Those, and the averages over faces.
    #[default]
    #[serde(rename = "vef")]
    VerticesEdgesFaces,
}

/// How the subdomains' values on the interface are averaged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scaling {
    /// By each subdomain's coefficient near the unknown.
    Rho,
    /// By each subdomain's Schur complement on the edge or face.
    #[default]
    Deluxe,
    /// Equally.
    Counting,
    /// By the diagonal of each subdomain's matrix.
    Stiffness,
}

/// The settings of BDDC and FETI-DP. The default has all averages and deluxe scaling.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    pub(crate) primal: Primal,
    pub(crate) scaling: Scaling,
    pub(crate) adaptive: Option<f64>,
    pub(crate) levels: Option<usize>,
}

impl Settings {
    /// The most levels that BDDC may have.
    pub(crate) const MAX_LEVELS: usize = 16;

    /// Sets the primal space.
    #[must_use]
    pub fn primal(self, primal: Primal) -> Self {
        Self { primal, ..self }
    }

    /// Sets the scaling.
    #[must_use]
    pub fn scaling(self, scaling: Scaling) -> Self {
        Self { scaling, ..self }
    }

    /// Adds constraints until the estimated condition number is below `threshold`, which exceeds 1.
    #[must_use]
    pub fn adaptive(self, threshold: f64) -> Self {
        Self { adaptive: Some(threshold), ..self }
    }

    /// Sets the levels of BDDC, where 2 solves the coarse problem directly. Left alone, levels are
    /// added while the coarse problem is large.
    #[must_use]
    pub fn levels(self, levels: usize) -> Self {
        Self { levels: Some(levels), ..self }
    }
}

/// What set-up made of a problem.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sizes {
    /// Subdomains, after those in several pieces were split.
    pub subdomains: usize,
    /// Primal unknowns of the first level, adaptive ones included.
    pub coarse_dofs: usize,
    /// Constraints that eigenproblems added, on all levels.
    pub adaptive_constraints: usize,
    /// Levels, the coarsest included.
    pub levels: usize,
}
