//! The study file as types. Their doc comments are the descriptions in its schema.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value};

use super::{BUILT_IN, position};
use crate::case::{self, CaseError, Document};

/// The name of the size that a study has as it is written.
const DEFAULT_SIZE: &str = "quick";
/// A change whose path starts with one of these is to the study, and any other is to its cases.
const STUDY_KEYS: [&str; 9] =
    ["title", "description", "base", "set", "measure", "axes", "record", "plots", "table"];

/// A base case, and the settings to try it with.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "septum study")]
pub struct StudyFile {
    /// For editors: the file that holds this schema.
    #[serde(rename = "$schema")]
    pub(super) _schema: Option<String>,
    /// The heading of the report. Default: the name of the file.
    pub(super) title: Option<String>,
    /// What the study shows.
    pub(super) description: Option<String>,
    /// A case, the path of one, or the name of a built-in one.
    pub(super) base: Value,
    /// Changes to the base case, such as {"time.end": 2}.
    #[serde(default)]
    #[schemars(with = "Value")]
    pub(super) set: Changes,
    #[serde(default)]
    pub(super) measure: Measure,
    /// The axes by name. The last runs fastest.
    #[schemars(with = "BTreeMap<String, AxisSpec>")]
    pub(super) axes: Named<AxisSpec>,
    /// More columns by name, each a figure of a probe such as "probes.far.activation".
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, String>")]
    pub(super) record: Named<String>,
    /// Default: iterations, condition number and time along the last axis of numbers.
    pub(super) plots: Option<Vec<Plot>>,
    /// The layout of results.tex and of the report's first tables.
    #[serde(default)]
    pub(super) table: TableLayout,
    /// Changes to the study or its cases, by the name that `--size` takes.
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, Value>")]
    pub(super) sizes: Named<Changes>,
}

/// New values by their paths.
pub type Changes = Map<String, Value>;

/// What is done at each point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Measure {
    /// The simulation.
    #[default]
    Run,
    /// The extreme eigenvalues of the preconditioned step matrix.
    Spectrum,
}

/// Either a `key` with its `values`, or `variants`.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AxisSpec {
    /// A path in the case, such as "solver.primal", or "threads".
    pub key: Option<String>,
    pub values: Option<Values>,
    /// What to call each of the values in tables and plots.
    pub labels: Option<Vec<Value>>,
    /// Changes to several keys at once, by their label.
    #[schemars(with = "Option<BTreeMap<String, Value>>")]
    pub variants: Option<Named<Changes>>,
    /// An earlier axis of the same length, with which this one goes in step.
    pub with: Option<String>,
}

/// A list, or evenly spaced numbers.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged, deny_unknown_fields)]
pub enum Values {
    List(Vec<Value>),
    Range { from: f64, to: f64, step: f64 },
}

/// A column against an axis, with a curve for each setting of the other axes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Plot {
    /// The name of an axis, or of a column to follow along the last axis.
    pub x: String,
    /// The name of a column of results.csv.
    pub y: String,
    /// Axes whose settings each get a plot of their own.
    #[serde(default)]
    pub panels: Vec<String>,
    pub log: Option<Logarithmic>,
    /// Fits C(1 + log x)² to each curve.
    #[serde(default)]
    pub fit: bool,
}

/// A table for each figure, with one axis across its columns and the others down its rows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TableLayout {
    /// The name of an axis. Default: H/h, or else the last axis of numbers.
    pub across: Option<String>,
    /// Names of columns of results.csv. Default: the recorded ones, iterations, condition number and solve time.
    pub figures: Option<Vec<String>>,
}

impl TableLayout {
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// The logarithmic scales of a plot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Logarithmic {
    X,
    Y,
    Both,
}

/// The entries of a JSON object, in the order of the file.
#[derive(Debug, Default)]
pub struct Named<T>(pub Vec<(String, T)>);

impl<'de, T: DeserializeOwned> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let entries =
            Map::deserialize(deserializer)?.into_iter().map(|(name, value)| match T::deserialize(value) {
                Ok(entry) => Ok((name, entry)),
                Err(error) => Err(D::Error::custom(format!("`{name}`: {error}"))),
            });
        entries.collect::<Result<_, _>>().map(Self)
    }
}

/// A study as read, with its size and the changes from the command line applied.
pub struct Source {
    pub file: StudyFile,
    pub name: String,
    /// What paths in the study are relative to.
    pub folder: PathBuf,
    /// The changes that are to the cases, each as `path=VALUE`.
    pub overrides: Vec<String>,
}

pub fn read(mut document: Document, size: Option<&str>, assignments: &[String]) -> Result<Source, CaseError> {
    let (name, folder) = (document.name.clone(), document.folder.clone());
    let conform = |value: Value| case::conform::<StudyFile>(value).map_err(|error| error.in_file(&name));
    if document.value.get("geometry").is_some() {
        let message =
            "is a case and not a study; give it to `septum run`, or name it as the `base` of a study";
        return Err(CaseError::new("", message).in_file(name));
    }

    let Named(mut sizes) = conform(document.value.clone())?.sizes;
    sizes.push((DEFAULT_SIZE.into(), Changes::new()));
    let chosen = position(size.unwrap_or(DEFAULT_SIZE), sizes.iter().map(|(name, _)| name.as_str()), "size")
        .map_err(|message| CaseError::new("--size", message).in_file(&name))?;
    let resizing = sizes[chosen].1.iter().map(|(path, value)| format!("{path}={value}"));

    let mut overrides = Vec::new();
    for assignment in resizing.chain(assignments.iter().cloned()) {
        let first_key = assignment.split(['.', '[', '=']).next().unwrap_or_default().trim();
        if STUDY_KEYS.iter().any(|key| key.eq_ignore_ascii_case(first_key)) {
            assign(&mut document.value, &assignment).map_err(|error| error.in_file("--set"))?;
        } else {
            overrides.push(assignment);
        }
    }
    Ok(Source { file: conform(document.value)?, name, folder, overrides })
}

/// The keys of `set` and of a variant are paths themselves, so the rest of a path into one of them is one key.
fn assign(study: &mut Value, assignment: &str) -> Result<(), CaseError> {
    let (path, value) = case::read_assignment(assignment)?;
    let steps: Vec<&str> = path.split('.').collect();
    let depth = match steps[..] {
        [set, _, ..] if set.eq_ignore_ascii_case("set") => 1,
        [axes, _, variants, _, _, ..]
            if axes.eq_ignore_ascii_case("axes") && variants.eq_ignore_ascii_case("variants") =>
        {
            4
        }
        _ => return case::set(study, path, value),
    };
    let changes = case::entry(study, &steps[..depth].join("."))?;
    case::ensure(changes.is_object() || changes.is_null(), path, "leads into changes, which must be in { }")?;
    changes[steps[depth..].join(".")] = value;
    Ok(())
}

/// Reads a file or, if there is none of that name, a built-in study.
pub fn read_document(source: &Path) -> Result<Document, CaseError> {
    let name = source.display().to_string();
    if source.exists() && !source.is_dir() {
        let folder = source.parent().unwrap_or(source).to_owned();
        return Ok(Document { value: case::read_json(source)?, folder, name });
    }
    let index = position(&name, BUILT_IN.iter().map(|(name, _)| *name), "file or built-in study")
        .map_err(|message| CaseError::new("", message))?;
    let (name, text) = BUILT_IN[index];
    Document::from_text(text, name)
}
