//! Why a run did not reach its end.

use std::io;
use std::path::PathBuf;

use crate::case::CaseError;
use crate::output::OutputError;
use crate::solver::SolverError;

/// Why a run failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The case is at fault, or would not fit in memory.
    #[error(transparent)]
    Case(#[from] CaseError),
    /// The folder for the results cannot be used as asked, and was left as it is.
    #[error("{0}")]
    Folder(String),
    /// The solution diverged, or a solver broke down. The text gives the time, the place and a remedy.
    #[error("{0}")]
    Computation(String),
    /// A result could not be written.
    #[error("cannot write {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
}

impl From<OutputError> for Error {
    fn from(error: OutputError) -> Self {
        match error {
            OutputError::Io { path, source } => Self::Io { path, source },
            OutputError::Refused(message) => Self::Folder(message),
        }
    }
}

impl From<SolverError> for Error {
    fn from(error: SolverError) -> Self {
        match error {
            SolverError::Setting(error) => Self::Case(error.into()),
            SolverError::Partition(error) => Self::Case(CaseError::new("partition", error)),
            SolverError::Preconditioner { .. } | SolverError::NoSpectrum { .. } => {
                Self::Computation(error.to_string())
            }
        }
    }
}
