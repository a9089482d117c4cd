//! A case as JSON, before it is checked: where it came from, and edits to it.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::conform::fold;
use super::error::{CaseError, Result, ensure};
use super::json::{MAX_DEPTH, parse_json, read_json};
use crate::text;

macro_rules! built_in {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../examples/cases/", $name, ".json")))),*]
    };
}

/// The name and the text of each built-in case.
pub const BUILT_IN: &[(&str, &str)] = built_in!(
    "slab",
    "ellipsoid",
    "ischemia",
    "ischemia-tp06",
    "acute-ischemia",
    "fibrosis",
    "bath",
    "spiral",
    "heart",
    "niederer"
);

#[derive(Clone, Debug)]
pub struct Document {
    pub value: Value,
    /// What paths in the document are relative to.
    pub folder: PathBuf,
    /// The name of the file or of the built-in case.
    pub name: String,
}

/// Reads a file or, if there is none of that name, a built-in case.
pub fn read_document(source: impl AsRef<Path>) -> Result<Document> {
    let path = source.as_ref();
    let name = path.display().to_string();
    let is_file = path.exists() && !path.is_dir();
    let built_in = BUILT_IN.iter().find(|(built_in, _)| !is_file && built_in.eq_ignore_ascii_case(&name));
    if let Some((name, text)) = built_in {
        return Document::from_text(text, name);
    }
    if !is_file {
        let hint = match text::nearest(&name, BUILT_IN.iter().map(|(name, _)| *name)) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => "`septum example` lists the built-in ones".to_owned(),
        };
        return Err(
            CaseError::new("", format!("is neither a file nor a built-in case; {hint}")).in_file(name)
        );
    }
    Ok(Document { value: read_json(path)?, folder: path.parent().unwrap_or(path).to_owned(), name })
}

impl Document {
    /// Its paths are relative to the working folder.
    pub fn from_text(text: &str, name: &str) -> Result<Self> {
        Ok(Self { value: parse_json(text)?, folder: PathBuf::new(), name: name.to_owned() })
    }

    /// Applies `path.to.key=VALUE`, where the value is JSON or a bare word.
    pub fn assign(&mut self, assignment: &str) -> Result<()> {
        let assigned =
            read_assignment(assignment).and_then(|(path, value)| set(&mut self.value, path, value));
        assigned.map_err(|error| error.in_file("--set"))
    }
}

/// The path and the value of `path.to.key=VALUE`.
pub fn read_assignment(assignment: &str) -> Result<(&str, Value)> {
    let (path, text) =
        assignment.split_once('=').ok_or_else(|| CaseError::new(assignment, "expected path.to.key=VALUE"))?;
    let (path, text) = (path.trim(), text.trim());
    let mut value = match parse_json(text) {
        Err(error) if text.starts_with(['{', '[', '"']) => return Err(CaseError::new(path, error)),
        parsed => parsed.unwrap_or_else(|_| text.into()),
    };
    anchor_paths(path.rsplit('.').next().unwrap_or(path), &mut value);
    Ok((path, value))
}

/// A file named on the command line is looked for from the working folder first.
fn anchor_paths(key: &str, value: &mut Value) {
    match value {
        Value::String(path)
            if ["path", "nodes", "table", "surface"].contains(&fold(key).as_str())
                && Path::new(path).exists()
                || fold(key) == "model" && path.contains(['.', '/']) && Path::new(path).is_file() =>
        {
            if let Some(absolute) = std::path::absolute(&path).ok().as_deref().and_then(Path::to_str) {
                *path = absolute.to_owned();
            }
        }
        Value::Object(map) => map.iter_mut().for_each(|(key, value)| anchor_paths(key, value)),
        Value::Array(items) => items.iter_mut().for_each(|item| anchor_paths("", item)),
        _ => {}
    }
}

/// Sets the [`entry`] at a path. `null` removes one of a list.
pub fn set(root: &mut Value, path: &str, value: Value) -> Result<()> {
    let removes = value.is_null();
    *entry(root, path)? = value;
    if removes
        && let Some((parent, last)) = path.rsplit_once(['.', '['])
        && let Ok(index) = last.trim_end_matches(']').parse()
        && let Value::Array(items) = entry(root, parent)?
    {
        items.remove(index);
    }
    Ok(())
}

/// The value at `a.b[0].c` or `a.b.0.c`. It creates what is missing on the way there, and the index just past the end
/// of a list adds an entry.
pub fn entry<'a>(root: &'a mut Value, path: &str) -> Result<&'a mut Value> {
    let mut steps: Vec<&str> = path.split(['.', '[']).map(|step| step.trim_end_matches(']')).collect();
    // A CellML variable may be named with its component.
    let is_any = |step: &str, keys: [&str; 3]| keys.contains(&fold(step).as_str());
    let is_qualified = |steps: &[&str]| {
        is_any(steps[0], ["parameters", "scale", "initial"]) && !is_any(steps[2], ["depth", "array", "table"])
    };
    let qualified =
        steps.windows(3).position(is_qualified).map(|at| (at + 1, steps[at + 1..at + 3].join(".")));
    if let Some((at, name)) = &qualified {
        steps.splice(*at..at + 2, [name.as_str()]);
    }
    let well_formed = steps.len() <= MAX_DEPTH && !steps.contains(&"");
    ensure(well_formed, path, "expected a path such as time.dt or stimuli[0].amplitude")?;
    let (mut place, mut holds_names) = (root, false);
    for (depth, &step) in steps.iter().enumerate() {
        let index = step.parse::<usize>().ok().filter(|_| !holds_names);
        if place.is_null() {
            *place = if index.is_some() { Value::Array(Vec::new()) } else { Value::Object(Map::new()) };
        }
        let parent =
            if depth == 0 { "the file".to_owned() } else { format!("`{}`", steps[..depth].join(".")) };
        place = match (place, index) {
            (Value::Object(map), _) => {
                let same = |key: &&String| !holds_names && !map.contains_key(step) && fold(key) == fold(step);
                let key = map.keys().find(same).map_or(step, String::as_str).to_owned();
                map.entry(key).or_insert(Value::Null)
            }
            (Value::Array(items), index) => {
                let Some(index) = index.filter(|&index| index <= items.len()) else {
                    let message =
                        format!("{parent} is a list, so an index from 0 to {} must follow", items.len());
                    return Err(CaseError::new(path, message));
                };
                items.resize(items.len().max(index + 1), Value::Null);
                &mut items[index]
            }
            _ => return Err(CaseError::new(path, format!("{parent} is a single value; set it as a whole"))),
        };
        holds_names = ["probes", "leads"].contains(&fold(step).as_str());
    }
    Ok(place)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn assigned(value: Value, assignments: &[&str]) -> Result<Value> {
        let mut document = Document { value, folder: PathBuf::new(), name: String::new() };
        assignments.iter().try_for_each(|assignment| document.assign(assignment))?;
        Ok(document.value)
    }

    #[test]
    fn assignments_create_replace_append_and_remove() {
        let start =
            json!({"Fibers": {"endo_deg": 1}, "stimuli": [{"start": 0}, {"start": 1}], "probes": {"a": 1}});
        let edits = [
            "fibres.endo_deg=2",
            "solver.inner.method=bddc",
            "stimuli[0]=null",
            "stimuli.0.start=5 ms",
            "stimuli[1].start=[7]",
            "probes.A=2",
        ];
        let expected = json!({
            "Fibers": {"endo_deg": 2}, "stimuli": [{"start": "5 ms"}, {"start": [7]}], "probes": {"a": 1, "A": 2},
            "solver": {"inner": {"method": "bddc"}},
        });
        assert_eq!(assigned(start, &edits).unwrap(), expected);
    }

    #[test]
    fn bad_assignments_are_refused() {
        for (assignment, cause) in [
            ("list[99999999999]=1", "from 0 to 1"),
            ("list.key=1", "is a list"),
            ("dt.x=1", "single value"),
            ("dt", "=VALUE"),
            ("a..b=1", "such as"),
            ("list=[1,", "line 1"),
        ] {
            let message = assigned(json!({"list": [1], "dt": 1}), &[assignment]).unwrap_err().to_string();
            assert!(message.contains(cause), "{assignment}: {message}");
        }
    }
}
