//! What can go wrong.

use crate::mesh::Vector;
use crate::partition::PartitionError;

/// A solver setting that does not belong, or does not apply.
#[derive(Debug, thiserror::Error)]
#[error("{path}: {message}")]
pub struct SettingError {
    /// Such as `solver.inner.primal`.
    pub path: String,
    /// The cause and the remedy.
    pub message: String,
}

/// Why a step failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error(
        "the solution is no longer finite; lower time.dt, weaken the stimulus, or check the membrane's parameters"
    )]
    NotFinite,
    #[error(
        "Newton's method did not converge; lower time.dt, set time.adaptive, or loosen solver.newton_rtol"
    )]
    Newton,
    #[error(
        "the linear solver did not converge; set solver.precision to double, or try another solver.method"
    )]
    Krylov,
}

#[derive(Debug, thiserror::Error)]
pub enum TissueError {
    #[error(transparent)]
    Setting(SettingError),
    #[error(transparent)]
    Partition(PartitionError),
    /// The potentials stay at the last good step.
    #[error("the step from t = {time:.6} ms failed near ({:.4}, {:.4}, {:.4}) cm: {cause}", place[0], place[1], place[2])]
    Diverged { time: f64, place: Vector, cause: Failure },
    #[error(
        "the preconditioner could not be built: {cause}; check the mesh and the conductivities, or try another solver.method"
    )]
    Preconditioner { cause: String },
    #[error("the saved state does not fit this case: its `{array}` is missing or has another size")]
    Snapshot { array: &'static str },
    #[error("Laplace's equation did not converge on this mesh; look for very flat or stretched elements")]
    Harmonic,
}

impl TissueError {
    pub(super) fn preconditioner(cause: impl std::error::Error) -> Self {
        Self::Preconditioner { cause: cause.to_string() }
    }
}
