//! How the equations of a step are solved.
//!
//! The user's [`SolverSettings`] are resolved once, into a [`Plan`]. A [`LinearSolver`] follows it: a Krylov method
//! under one of the preconditioners in `methods`. On top of that, [`newton`] solves any nonlinear [`Residual`], and
//! [`refine`] a linear one.

mod elliptic;
mod error;
mod export;
mod info;
mod iteration;
mod linear;
mod memory;
mod methods;
mod newton;
mod options;
mod plan;
mod preconditioner;
mod refinement;
mod settings;
mod spectrum;
mod step_matrix;
mod subdomains;

pub use error::{SettingError, SolverError};
pub use export::{StepSystem, Triplets, step_system};
pub use info::{Contrasts, ProblemInfo};
pub use iteration::{
    Convergence, Failure, Linearisation, MAX_ITERATIONS, Residual, StoppingRule, Unsolved, Workspace,
};
pub use linear::{AnyLinearSolver, LinearSolver, SolverStatistics};
pub use newton::newton;
pub use plan::Plan;
pub use preconditioner::SolverReal;
pub use refinement::refine;
pub use settings::{Precision, SolverSettings};
pub use spectrum::{Spectrum, spectrum};
