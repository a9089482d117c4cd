//! The `solver` object of a case, as the user wrote it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::methods::Method;
use super::options::Options;
use crate::linalg::KrylovMethod;

/// When the preconditioner is rebuilt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Refresh {
    /// Only when the time step has changed a great deal.
    Auto,
    /// At each Newton step.
    Newton,
}

/// The arithmetic of the linear solves. States and the residuals of Newton's method are always double.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Precision {
    /// 32 bits, which halves the memory traffic.
    Single,
    /// 64 bits.
    Double,
}

/// How each step is solved.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SolverSettings {
    /// The preconditioner or solver. Default: auto.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) method: Option<Method>,
    #[serde(flatten)]
    pub(super) options: Options,
    /// For monodomain: the solver of the elliptic block.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) inner: Option<Box<SolverSettings>>,
    /// Whether quiet tissue may sleep, and steps are solved only as far as the results need. Default: true, unless a method or another setting of the solver is named, or a scar insulates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) shortcuts: Option<bool>,
    /// The reduction of the residual in each time step. Default: 1e-4.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) newton_rtol: Option<f64>,
    /// A fixed reduction for each linear solve, from the old potentials. Default: what newton_rtol requires.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) linear_rtol: Option<f64>,
    /// When the preconditioner is rebuilt. Default: auto.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) refresh: Option<Refresh>,
    /// The Krylov method. Default: cg where it applies, otherwise fgmres.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) krylov: Option<KrylovMethod>,
    /// The arithmetic of the linear solves. Default: single, unless the settings need more.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) precision: Option<Precision>,
}

impl SolverSettings {
    pub fn names_method(&self) -> bool {
        self.method.is_some_and(|method| method != Method::Auto)
    }
}
