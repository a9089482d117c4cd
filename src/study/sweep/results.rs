//! What a sweep has found so far. As `results.json` it is also what a sweep resumes from.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::axes::Axis;
use super::file::{Measure, Plot, TableLayout};
use super::{Result, Shard, SweepError};
use crate::report::html::printable;

pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Results {
    pub(super) format: u32,
    #[serde(flatten)]
    pub(super) layout: Layout,
    /// The same for all shards of one study.
    pub(super) fingerprint: String,
    /// In the whole study, of which `points` may be a part.
    pub(super) total_points: usize,
    pub(super) shard: Option<Shard>,
    pub(super) points: Vec<PointResult>,
}

/// All that the tables and plots need to know of a study.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub title: String,
    pub description: Option<String>,
    pub measure: Measure,
    pub axes: Vec<Axis>,
    /// The names of the columns that the study adds.
    pub recorded: Vec<String>,
    pub plots: Vec<Plot>,
    #[serde(default, skip_serializing_if = "TableLayout::is_default")]
    pub table: TableLayout,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PointResult {
    /// From 1, in the whole study.
    pub number: usize,
    /// A hash of the point's case and labels, and the name of its folder.
    pub id: String,
    /// By the name of the axis.
    pub labels: BTreeMap<String, String>,
    pub status: Status,
    /// Why the point failed or did not fit.
    pub message: Option<String>,
    pub method: Option<String>,
    /// By the name of the column.
    pub values: BTreeMap<String, f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Pending,
    Done,
    Failed,
    TooLarge,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Done => "done",
            Self::Failed => "failed",
            Self::TooLarge => "too-large",
        }
    }
}

impl PointResult {
    pub fn pending(number: usize, id: String, labels: BTreeMap<String, String>) -> Self {
        Self {
            number,
            id,
            labels,
            status: Status::Pending,
            message: None,
            method: None,
            values: BTreeMap::new(),
            warnings: Vec::new(),
        }
    }

    pub fn label(&self, axis: &Axis) -> &str {
        self.labels.get(&axis.name).map_or("", String::as_str)
    }
}

impl Layout {
    /// The axis along which figures are shown unless the study says otherwise.
    pub fn main_axis(&self) -> Option<&Axis> {
        self.axes
            .iter()
            .max_by_key(|axis| (axis.labels.len() > 1, axis.name == "H/h", axis.numbers().is_some()))
    }

    /// The figures that are shown unless the study says otherwise.
    pub fn main_figures(&self) -> impl Iterator<Item = &str> {
        self.recorded.iter().map(String::as_str).chain([
            self.measure.iterations(),
            "condition",
            "solve_seconds",
        ])
    }

    /// The names of all columns of figures.
    pub fn keys(&self) -> Vec<&str> {
        let measured = self.measure.columns().map(|(column, _)| column.key);
        measured.chain(self.recorded.iter().map(String::as_str)).collect()
    }

    /// A point's labels on one line, in the order of the axes.
    pub fn describe(&self, labels: &BTreeMap<String, String>) -> String {
        let settings =
            self.axes.iter().filter_map(|axis| Some(format!("{} = {}", axis.name, labels.get(&axis.name)?)));
        printable(&settings.collect::<Vec<_>>().join(", "))
    }
}

impl Results {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let text = std::fs::read(path).map_err(super::at(path))?;
        Self::parse(&text).map_err(|cause| SweepError::Input(format!("{}: {cause}", path.display())))
    }

    pub(super) fn parse(text: &[u8]) -> std::result::Result<Self, String> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let damaged =
            |error: serde_json::Error| format!("is damaged, or is not the results of a sweep: {error}");
        let Version { format } = serde_json::from_slice(text).map_err(damaged)?;
        if format != FORMAT {
            return Err(format!("has format {format}, and this septum reads format {FORMAT}"));
        }
        let results: Self = serde_json::from_slice(text).map_err(damaged)?;
        // Ids name folders that may be removed.
        let is_hash = |id: &str| id.len() == 16 && id.bytes().all(|byte| byte.is_ascii_hexdigit());
        match results.points.iter().find(|point| !is_hash(&point.id)) {
            Some(point) => Err(format!("is damaged: point {} has a bad id", point.number)),
            None => Ok(results),
        }
    }

    pub fn count(&self, status: Status) -> usize {
        self.points.iter().filter(|point| point.status == status).count()
    }

    pub fn all_done(&self) -> bool {
        self.count(Status::Done) == self.points.len()
    }

    /// How many points came to what, in words.
    pub fn tally(&self) -> String {
        let others = [
            (self.count(Status::Failed), "failed"),
            (self.count(Status::TooLarge), "too large for the memory"),
            (self.count(Status::Pending), "still to run"),
            (self.total_points.saturating_sub(self.points.len()), "in other shards"),
            (self.points.iter().filter(|point| !point.warnings.is_empty()).count(), "with warnings"),
        ];
        let others =
            others.into_iter().filter(|other| other.0 > 0).map(|(count, fate)| format!(", {count} {fate}"));
        format!(
            "{} of {} points done{}",
            self.count(Status::Done),
            self.total_points,
            others.collect::<String>()
        )
    }
}
