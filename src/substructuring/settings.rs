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

/// How the problems on each subdomain are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Local {
    /// By Cholesky factors.
    #[default]
    Exact,
    /// By Cholesky factors rounded to 16 bits, wherever that changes a solution by less than 2 % in energy. They take
    /// a quarter of the memory of double precision.
    Compact,
    /// By one algebraic V-cycle that is exact on the modes. It suits subdomains that are too large to factor, and it
    /// goes with neither deluxe scaling nor adaptive constraints.
    Amg,
}

/// The settings of BDDC and FETI-DP. The default has all averages, deluxe scaling and exact local solves.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    pub(crate) primal: Primal,
    pub(crate) scaling: Scaling,
    pub(crate) local: Local,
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

    /// Sets the local solver.
    #[must_use]
    pub fn local(self, local: Local) -> Self {
        Self { local, ..self }
    }

    /// Whether set-up needs blocks of the Schur complements.
    pub(crate) fn needs_schur_blocks(&self) -> bool {
        self.scaling == Scaling::Deluxe || self.adaptive.is_some()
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
    /// Subdomains that were factored. Each of the others has the matrix and the interface of one of these.
    pub distinct_subdomains: usize,
    /// Primal unknowns of the first level, adaptive ones included.
    pub coarse_dofs: usize,
    /// Constraints that eigenproblems added, on all levels.
    pub adaptive_constraints: usize,
    /// Levels, the coarsest included.
    pub levels: usize,
}
