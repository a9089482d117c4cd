//! What can go wrong.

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

#[derive(Debug, thiserror::Error)]
pub enum SolverError {
    #[error(transparent)]
    Setting(SettingError),
    #[error(transparent)]
    Partition(PartitionError),
    #[error(
        "the preconditioner could not be built: {cause}; check the mesh and the conductivities, or try another solver.method"
    )]
    Preconditioner { cause: String },
    #[error(
        "the iteration ended after {iterations} steps without the eigenvalues; try a stronger method or primal space, or solver.adaptive"
    )]
    NoSpectrum { iterations: usize },
}

impl SolverError {
    pub(super) fn preconditioner(cause: impl std::error::Error) -> Self {
        Self::Preconditioner { cause: cause.to_string() }
    }
}
