//! The options of single methods, and the request from which a method makes its preconditioner.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::preconditioner::Factory;
use super::{ProblemInfo, SettingError};
use crate::model::Model;
use crate::substructuring::{Primal, Scaling};

/// What BPX applies on each level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Smoother {
    /// The inverse of the diagonal.
    Diag,
    /// ILU(0).
    Ilu,
}

/// How BDDC and FETI-DP solve on each subdomain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum LocalSolver {
    /// `compact`, unless the result depends on exact solves.
    #[default]
    Auto,
    /// By Cholesky factors.
    Exact,
    /// By Cholesky factors rounded to 16 bits.
    Compact,
    /// By one algebraic V-cycle, for subdomains that are too large to factor.
    Amg,
}

// The keys of `solver` that only some methods take. The table of methods says which.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Options {
    /// The primal space of bddc and fetidp. Default: vef.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub primal: Option<Primal>,
    /// The scaling of bddc and fetidp. Default: deluxe, or stiffness if the local solver is amg.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scaling: Option<Scaling>,
    /// The local solver of bddc and fetidp. Default: auto.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub local: Option<LocalSolver>,
    /// For bddc and fetidp: adds constraints until the estimated condition number is below this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adaptive: Option<f64>,
    /// The levels of bddc, multigrid, schwarz, bpx or amg. Default: chosen from the size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub levels: Option<usize>,
    /// What bpx applies on each level. Default: ilu.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub smoother: Option<Smoother>,
    /// For monodomain: the assumed ratio of extracellular to intracellular conductivity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lambda: Option<f64>,
    /// For monodomain: the reduction to which CG solves each block.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inner_rtol: Option<f64>,
    /// For monodomain: the most CG iterations on each block; 0 applies its preconditioner once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inner_iterations: Option<usize>,
}

/// The matrix that a solver object is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Step,
    EllipticBlock,
}

impl Role {
    pub fn refuse<T>(self, key: &str, message: impl Into<String>) -> Result<T, SettingError> {
        let object = if self == Self::Step { "solver" } else { "solver.inner" };
        Err(SettingError { path: format!("{object}.{key}"), message: message.into() })
    }

    pub fn check_reduction(self, key: &str, value: Option<f64>) -> Result<(), SettingError> {
        match value {
            Some(value) if !(1e-14..1.0).contains(&value) => self.refuse(
                key,
                format!("{value} is not a reduction; give a number from 1e-14 to below 1, such as 1e-4"),
            ),
            _ => Ok(()),
        }
    }
}

/// A method with its options checked, or the key at fault.
pub type Configured = Result<Arc<dyn Factory>, SettingError>;

/// What a method is asked to precondition. It fills in the defaults of its options.
pub struct Request<'a> {
    pub options: &'a mut Options,
    pub info: &'a ProblemInfo,
    pub role: Role,
    /// Configures `solver.inner` for the elliptic block.
    pub inner: &'a mut dyn FnMut() -> Configured,
}

impl Request<'_> {
    pub fn has_one_field(&self) -> bool {
        self.role == Role::EllipticBlock || self.info.model == Model::Monodomain
    }
}
