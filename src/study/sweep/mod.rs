//! Sweeps: a base case run at every point of a grid of settings, with tables and plots.
//!
//! A study `file` is expanded into the `points` of a [`Study`]. The `runner` gives each to a child
//! process and gathers [`Results`], from which the `tables`, `plots` and `page` in a `folder` are made.
//! `slurm` spreads a sweep over jobs, a `shard` each, and `merge` joins what they found.

mod axes;
mod built_in;
mod columns;
mod crosstab;
mod file;
mod folder;
mod merge;
mod page;
mod plots;
mod points;
mod record;
mod results;
mod runner;
mod shard;
mod slurm;
mod tables;
#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;

pub use built_in::BUILT_IN;
pub use file::StudyFile;
pub use folder::{Folder, Reuse};
pub use merge::merge;
pub use points::{Choices, Study};
pub use results::{Results, Status};
pub use runner::{Notice, Runner};
pub use shard::Shard;
pub use slurm::Job;
pub use tables::{Table, rows};

use crate::case::CaseError;
use crate::output::OutputError;

/// Why a sweep could not go on.
#[derive(Debug, thiserror::Error)]
pub enum SweepError {
    /// The study, the options or the folder must be changed.
    #[error("{0}")]
    Input(String),
    /// A file or folder, and what the system said of it.
    #[error("{0}: {1}")]
    Io(String, #[source] io::Error),
}

type Result<T> = std::result::Result<T, SweepError>;

impl From<CaseError> for SweepError {
    fn from(error: CaseError) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<OutputError> for SweepError {
    fn from(error: OutputError) -> Self {
        match error {
            OutputError::Io { path, source } => at(&path)(source),
            OutputError::Refused(message) => Self::Input(message),
        }
    }
}

/// Names the file in an error of input or output.
fn at(path: &Path) -> impl Fn(io::Error) -> SweepError {
    move |source| SweepError::Io(path.display().to_string(), source)
}

/// The place of `name` among `names`, in any letter case, or a message with the choices.
fn position<'a>(
    name: &str,
    names: impl IntoIterator<Item = &'a str>,
    kind: &str,
) -> std::result::Result<usize, String> {
    let names: Vec<&str> = names.into_iter().collect();
    let exact = names.iter().position(|&other| other == name);
    exact.or_else(|| names.iter().position(|other| other.eq_ignore_ascii_case(name))).ok_or_else(|| {
        let nearest = crate::text::nearest(name, names.iter().copied());
        let guess = nearest.map_or_else(String::new, |nearest| format!(" (did you mean `{nearest}`?)"));
        format!("there is no {kind} `{name}`{guess}; the choices are {}", names.join(", "))
    })
}
