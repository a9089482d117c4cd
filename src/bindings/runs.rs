//! Reading a case, and running it as `septum run` does.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::arrays::{self, Columns, MeshArrays};
use super::monitor::{Monitor, Progress};
use crate::case::{CaseError, Document, read_document};
use crate::output::{Folder, Start, Summary};
use crate::prepare::Case;
use crate::study::{self, Error, Ready, State};

/// Where a case or a study is.
pub enum Source {
    /// A file, or a built-in name.
    Path(PathBuf),
    /// JSON text, whose paths are relative to the working folder.
    Text(String),
}

/// `assignments` are as those of `--set`.
pub fn case(source: &Source, assignments: &[String]) -> Result<Case, CaseError> {
    let mut document = match source {
        Source::Path(path) => read_document(path)?,
        Source::Text(text) => Document::from_text(text, "case")?,
    };
    assignments.iter().try_for_each(|assignment| document.assign(assignment))?;
    Case::from_document(document)
}

pub struct Finished {
    pub summary: Summary,
    pub mesh: MeshArrays,
    pub maps: Columns,
    pub tables: Vec<(&'static str, Columns)>,
}

/// `None` if it was stopped.
pub fn run(case: Case, folder: &Path, start: Start, monitor: &Monitor) -> Result<Option<Finished>, Error> {
    let (started, setup) = (Instant::now(), case.set_up()?);
    if monitor.is_stopped() {
        return Ok(None);
    }
    let (folder, end) = (Folder::claim(folder, start)?, setup.end);
    monitor.warn(&setup.warnings);
    let ready = Ready::new(setup, Some(folder), started)?;
    if !monitor.begin(Progress::Words("starting".into())) {
        return Ok(None);
    }
    monitor.warn(ready.warnings_of_start());
    let (shown, mut last) = (ready.warning_count(), None);
    let summary = study::run(ready, &mut |state: &State| {
        monitor.report(Progress::Time { now: state.time(), end });
        if state.is_last() {
            last = Some((arrays::mesh(state), arrays::maps(state), arrays::tables(state)));
        }
        if monitor.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    monitor.warn(&summary.warnings[shown..]);
    Ok(last.map(|(mesh, maps, tables)| Finished { summary, mesh, maps, tables }))
}
