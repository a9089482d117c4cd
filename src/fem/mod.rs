//! Linear finite elements on any set of cells.
//!
//! Stiffness is ∫ ∇φ_a · D ∇φ_b and mass is ∫ φ_a φ_b. Both are assembled in difference form: the
//! entries above the diagonal, and the row sums, which are zero for stiffness and are the lumped
//! masses for mass.

mod assembly;
mod element;
mod pack;
mod sums;
#[cfg(test)]
mod tests;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use assembly::Patch;
pub use element::{AXIS_PAIRS, Tensor};
pub use sums::Assembled;

/// The mass matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Mass {
    /// The row sums of the mass matrix, on the diagonal.
    Lumped,
    /// The full mass matrix, by Gauss quadrature.
    Consistent,
}

/// The rule for integrals over an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Quadrature {
    /// The trapezoidal rule at the corners.
    Nodal,
    /// Two Gauss points in each direction.
    Gauss,
}

/// The choices that turn the weak form into matrices.
#[derive(Clone, Copy, Debug)]
pub struct Discretization {
    pub mass: Mass,
    pub quadrature: Quadrature,
}
