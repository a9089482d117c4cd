//! Whole runs, sweeps, and the command line.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use septum::bindings::{self, Choices, Finished, Reuse, Start};

use crate::convert::{self, Given};
use crate::errors;

#[pyclass(frozen)]
#[derive(Default)]
pub struct Monitor(bindings::Monitor);

#[pymethods]
impl Monitor {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn stop(&self) {
        self.0.stop();
    }

    fn poll(&self) -> (Option<String>, Vec<String>) {
        self.0.poll()
    }
}

/// The folder for the results, and what to do with those in it.
#[derive(FromPyObject)]
pub struct Destination {
    folder: PathBuf,
    scratch: bool,
    resume: bool,
    force: bool,
}

/// The summary, the mesh, the maps and the tables; or nothing if it was stopped.
#[pyfunction]
pub fn run<'py>(
    py: Python<'py>,
    case: (Given, Vec<String>),
    destination: Destination,
    threads: Option<i64>,
    monitor: &Monitor,
) -> PyResult<Option<Bound<'py, PyTuple>>> {
    let start = match destination {
        Destination { scratch: true, .. } => Start::Scratch,
        Destination { resume: true, .. } => Start::Resume,
        Destination { force: true, .. } => Start::Overwrite,
        _ => Start::Refuse,
    };
    let work =
        || bindings::run(bindings::case(&case.0.into(), &case.1)?, &destination.folder, start, &monitor.0);
    let pool = convert::pool(threads)?;
    let shaped = |Finished { summary, mesh, maps, tables }| {
        let (mesh, maps) = (convert::mesh(py, mesh)?, convert::columns(py, maps)?);
        (convert::summary(&summary), mesh, maps, convert::tables(py, tables)?).into_pyobject(py)
    };
    py.detach(|| pool.install(work)).map_err(errors::of_run)?.map(shaped).transpose()
}

/// The headings and the rows of the table. `program` are the words that start septum.
#[pyfunction]
pub fn sweep(
    py: Python,
    study: (Given, Vec<String>),
    choices: (Option<String>, Vec<String>, Option<i64>),
    destination: Destination,
    program: Vec<PathBuf>,
    monitor: &Monitor,
) -> PyResult<Vec<Vec<String>>> {
    let ((study, set), (size, only, threads)) = (study, choices);
    let reuse = match destination {
        Destination { force: true, .. } => Reuse::Nothing,
        Destination { resume: true, .. } => Reuse::SamePoints,
        _ => Reuse::SameStudy,
    };
    let (pool, choices) =
        (convert::pool(threads)?, Choices { size, set, only, threads: convert::thread_count(threads)? });
    let work =
        || bindings::sweep((&study.into(), &choices), (&destination.folder, reuse), &program, &monitor.0);
    py.detach(|| pool.install(work)).map_err(errors::of_sweep)
}

/// Gives the exit status.
#[pyfunction]
pub fn command_line(py: Python, arguments: Vec<OsString>, program: Vec<PathBuf>) -> u8 {
    py.detach(|| bindings::exit_status(arguments, Some(program)))
}
