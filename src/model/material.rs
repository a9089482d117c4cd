//! Muscle and bath, and their conductivities under each model of the tissue.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::membrane::Myocyte;

/// The model of the tissue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Model {
    /// Intracellular and extracellular potentials.
    Bidomain,
    /// The transmembrane potential alone, with the tensor De (Di + De)⁻¹ Di.
    Monodomain,
}

/// What a cell of the mesh is made of.
#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "a case has few, and nearly all are muscle")]
pub enum Material {
    /// Conductivities are along the fibre, the sheet and their normal. `myocyte` is the state at t = 0.
    Muscle {
        sigma_i: [f64; 3],
        sigma_e: [f64; 3],
        /// Its χ C_m over that of the problem.
        relative_capacitance: f64,
        myocyte: Myocyte,
    },
    Bath {
        sigma: f64,
    },
}

impl Material {
    /// The conductivities of each field along the three axes.
    pub fn conductivities(&self, model: Model) -> [[f64; 3]; 2] {
        match (self, model) {
            (&Self::Bath { sigma }, _) => [[0.0; 3], [sigma; 3]],
            (&Self::Muscle { sigma_i, sigma_e, .. }, Model::Bidomain) => [sigma_i, sigma_e],
            (Self::Muscle { sigma_i, sigma_e, .. }, Model::Monodomain) => [
                [0, 1, 2].map(|axis| sigma_i[axis] * sigma_e[axis] / (sigma_i[axis] + sigma_e[axis])),
                [0.0; 3],
            ],
        }
    }

    pub fn relative_capacitance(&self) -> f64 {
        match self {
            Self::Muscle { relative_capacitance, .. } => *relative_capacitance,
            Self::Bath { .. } => 0.0,
        }
    }

    pub fn myocyte(&self) -> Option<&Myocyte> {
        match self {
            Self::Muscle { myocyte, .. } => Some(myocyte),
            Self::Bath { .. } => None,
        }
    }
}
