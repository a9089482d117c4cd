//! `steps.csv` and `probes.csv`, which grow by a row a step.

use std::fs::File;
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use super::Result;
use super::files::{At, open_at, require_length};
use crate::time::StepReport;

pub(super) const FILES: [&str; 2] = ["steps.csv", "probes.csv"];
const STEP_COLUMNS: [&str; 9] =
    ["time", "dt", "newton", "krylov", "residual", "lambda_min", "lambda_max", "condition", "seconds"];

/// Three steps of 0.05 ms read better as 0.15 than as 0.15000000000000002.
pub fn tidy_time(time: f64) -> f64 {
    format!("{time:.11e}").parse().unwrap_or(time)
}

/// Keeps a spreadsheet from taking a name for a formula.
fn as_text(name: &str) -> String {
    if name.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name.to_owned() }
}

struct Table {
    path: PathBuf,
    writer: csv::Writer<File>,
}

impl Table {
    fn open(path: PathBuf, length: u64) -> Result<Self> {
        Ok(Self { writer: csv::Writer::from_writer(open_at(&path, length)?), path })
    }

    fn write(&mut self, row: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<()> {
        self.writer.write_record(row).map_err(io::Error::from).at(&self.path)
    }

    fn flush(&mut self) -> Result<u64> {
        self.writer.flush().and_then(|()| self.writer.get_ref().stream_position()).at(&self.path)
    }
}

pub struct Tables {
    steps: Table,
    probes: Table,
}

impl Tables {
    /// `columns` follow the time in probes.csv.
    pub fn create(folder: &Path, columns: &[String]) -> Result<Self> {
        let mut tables = Self::open(folder, [0; 2])?;
        tables.steps.write(STEP_COLUMNS)?;
        tables
            .probes
            .write(["time".to_owned()].into_iter().chain(columns.iter().map(|name| as_text(name))))?;
        Ok(tables)
    }

    /// Drops the rows beyond the lengths that `flush` once gave.
    pub fn resume(folder: &Path, lengths: [u64; 2]) -> Result<Self> {
        FILES
            .iter()
            .zip(lengths)
            .try_for_each(|(name, length)| require_length(&folder.join(name), length))?;
        Self::open(folder, lengths)
    }

    fn open(folder: &Path, lengths: [u64; 2]) -> Result<Self> {
        let [steps, probes] = FILES.map(|name| folder.join(name));
        Ok(Self { steps: Table::open(steps, lengths[0])?, probes: Table::open(probes, lengths[1])? })
    }

    pub fn add_step(&mut self, step: &StepReport) -> Result<()> {
        let spectrum = step
            .solved
            .eigenvalues
            .map(|[least, most]| [least, most, most / least].map(|x| format!("{x:?}")));
        let row = [
            tidy_time(step.time).to_string(),
            tidy_time(step.dt).to_string(),
            step.solved.corrections.to_string(),
            step.solved.krylov_iterations.to_string(),
            format!("{:e}", step.solved.reduction),
        ];
        let seconds = format!("{:.6}", step.seconds);
        self.steps.write(row.into_iter().chain(spectrum.unwrap_or_default()).chain([seconds]))
    }

    pub fn add_samples(&mut self, time: f64, samples: impl Iterator<Item = f64>) -> Result<()> {
        self.probes
            .write([tidy_time(time).to_string()].into_iter().chain(samples.map(|value| format!("{value:?}"))))
    }

    /// Hands the rows to the system, and gives the lengths of the files.
    pub fn flush(&mut self) -> Result<[u64; 2]> {
        Ok([self.steps.flush()?, self.probes.flush()?])
    }
}
