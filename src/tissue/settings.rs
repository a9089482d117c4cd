//! The `solver` object of a case, as the user wrote it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::linalg::KrylovMethod;
use crate::substructuring::{Primal, Scaling};

/// The preconditioner or solver of each step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// The fastest method for the mesh and the model.
    Auto,
    /// Balancing domain decomposition by constraints.
    Bddc,
    /// Dual-primal finite element tearing and interconnecting.
    Fetidp,
    /// A sparse Cholesky factorization.
    Direct,
    /// ILU(0) of the whole matrix.
    Ilu,
    /// ILU(0) on each subdomain.
    BlockJacobi,
    /// A diagonal incomplete factorization, for one field only.
    Dilu,
    /// A geometric V-cycle.
    Multigrid,
    /// Symmetrised multiplicative multilevel Schwarz.
    Schwarz,
    /// The additive multilevel method of Bramble, Pasciak and Xu.
    Bpx,
    /// Smoothed aggregation.
    Amg,
    /// The block-triangular Monodomain preconditioner.
    Monodomain,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Bddc => "bddc",
            Self::Fetidp => "fetidp",
            Self::Direct => "direct",
            Self::Ilu => "ilu",
            Self::BlockJacobi => "block-jacobi",
            Self::Dilu => "dilu",
            Self::Multigrid => "multigrid",
            Self::Schwarz => "schwarz",
            Self::Bpx => "bpx",
            Self::Amg => "amg",
            Self::Monodomain => "monodomain",
        }
    }
}

/// What BPX applies on each level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Smoother {
    /// The inverse of the diagonal.
    Diag,
    /// ILU(0).
    Ilu,
}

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
    /// The primal space of bddc and fetidp. Default: vef.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) primal: Option<Primal>,
    /// The scaling of bddc and fetidp. Default: deluxe.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) scaling: Option<Scaling>,
    /// For bddc and fetidp: adds constraints until the estimated condition number is below this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) adaptive: Option<f64>,
    /// The levels of bddc, multigrid, schwarz, bpx or amg. Default: chosen from the size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) levels: Option<usize>,
    /// What bpx applies on each level. Default: ilu.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) smoother: Option<Smoother>,
    /// For monodomain: the assumed ratio of extracellular to intracellular conductivity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) lambda: Option<f64>,
    /// For monodomain: the reduction to which CG solves each block.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) inner_rtol: Option<f64>,
    /// For monodomain: the most CG iterations on each block; 0 applies its preconditioner once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) inner_iterations: Option<usize>,
    /// For monodomain: the solver of the elliptic block.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) inner: Option<Box<SolverSettings>>,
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
