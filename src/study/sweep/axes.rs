//! The axes of a study: their settings, their labels, and which of them go in step.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::file::{AxisSpec, Changes, Named, Values};
use super::position;
use crate::case::CaseError;
use crate::report::ticks;

pub const MAX_POINTS: usize = 10_000;
const MAX_AXES: usize = 32;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub name: String,
    pub labels: Vec<String>,
    /// Axes that go in step have the same group: the place of the first of them.
    pub group: usize,
    /// What each label does to the case.
    #[serde(skip)]
    pub changes: Vec<Changes>,
}

impl Axis {
    /// The labels as numbers, if all of them are.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        self.labels.iter().map(|label| label.parse().ok().filter(|number: &f64| number.is_finite())).collect()
    }
}

pub fn find(axes: &[Axis], name: &str) -> Result<usize, String> {
    position(name, axes.iter().map(|axis| axis.name.as_str()), "axis")
}

pub fn resolve(Named(specs): Named<AxisSpec>) -> Result<Vec<Axis>, CaseError> {
    if !(1..=MAX_AXES).contains(&specs.len()) {
        return Err(CaseError::new("axes", format!("must have 1 to {MAX_AXES} entries")));
    }
    let mut axes: Vec<Axis> = Vec::new();
    for (name, spec) in specs {
        let path = format!("axes.{name}");
        let axis = resolve_one(name, spec, &axes).map_err(|message| CaseError::new(path, message))?;
        axes.push(axis);
    }
    Ok(axes)
}

fn resolve_one(name: String, spec: AxisSpec, earlier: &[Axis]) -> Result<Axis, String> {
    let (labels, changes): (Vec<String>, Vec<Changes>) =
        match (spec.key, spec.values, spec.labels, spec.variants) {
            (None, None, None, Some(Named(variants))) => variants.into_iter().unzip(),
            (Some(key), Some(values), labels, None) => {
                let values = list(values)?;
                let labels = labels.as_ref().unwrap_or(&values);
                if labels.len() != values.len() {
                    return Err(format!(
                        "has {} labels for {} values; give one for each",
                        labels.len(),
                        values.len()
                    ));
                }
                let change = |value: &Value| Changes::from_iter([(key.clone(), value.clone())]);
                labels.iter().map(label).zip(values.iter().map(change)).unzip()
            }
            _ => return Err("needs either `key` and `values`, perhaps with `labels`, or `variants`".into()),
        };
    if !(1..=MAX_POINTS).contains(&labels.len()) {
        return Err(format!("must have 1 to {MAX_POINTS} values"));
    }
    let mut sorted: Vec<&String> = labels.iter().collect();
    sorted.sort_unstable();
    if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(format!("has `{}` twice; to repeat a value, give `labels` that differ", pair[0]));
    }
    let mut group = earlier.len();
    if let Some(partner) = spec.with {
        let partner =
            &earlier[position(&partner, earlier.iter().map(|axis| axis.name.as_str()), "earlier axis")?];
        if partner.labels.len() != labels.len() {
            let (own, other) = (labels.len(), partner.labels.len());
            return Err(format!(
                "has {own} values, so it cannot go in step with the {other} of `{}`",
                partner.name
            ));
        }
        group = partner.group;
    }
    Ok(Axis { name, labels, group, changes })
}

fn list(values: Values) -> Result<Vec<Value>, String> {
    let (from, to, step) = match values {
        Values::List(values) => return Ok(values),
        Values::Range { from, to, step } => (from, to, step),
    };
    let steps = (to - from) / step + 1e-9;
    if !(0.0..MAX_POINTS as f64).contains(&steps) {
        return Err(format!("`step` must lead from {from} to {to} in fewer than {MAX_POINTS} steps"));
    }
    // Rounding makes 0.1 + 2 × 0.1 the 0.3 that was meant.
    let rounded = |value: f64| format!("{value:.12e}").parse().unwrap_or(value);
    Ok((0..=steps as usize).map(|index| rounded(from + index as f64 * step).into()).collect())
}

fn label(value: &Value) -> String {
    match value {
        Value::Null => "none".into(),
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => number.as_f64().map(ticks::label).unwrap_or_default(),
        Value::Array(items) if !items.is_empty() && items.iter().all(Value::is_number) => {
            items.iter().map(label).collect::<Vec<_>>().join("×")
        }
        other => other.to_string(),
    }
}

/// Keeps only some labels of an axis, and of those in step with it. `choice` is `AXIS=LABEL,LABEL`.
pub fn narrow(axes: &mut [Axis], choice: &str) -> Result<(), String> {
    let (name, labels) = choice.split_once('=').ok_or("expected AXIS=LABEL or AXIS=LABEL,LABEL")?;
    let axis = &axes[find(axes, name.trim())?];
    let place = |label: &str| position(label.trim(), axis.labels.iter().map(String::as_str), "label");
    let mut kept = match place(labels) {
        Ok(only) => vec![only],
        Err(_) => labels.split(',').map(place).collect::<Result<_, _>>()?,
    };
    kept.sort_unstable();
    kept.dedup();
    let group = axis.group;
    for axis in axes.iter_mut().filter(|axis| axis.group == group) {
        axis.labels = kept.iter().map(|&place| axis.labels[place].clone()).collect();
        axis.changes = kept.iter().map(|&place| axis.changes[place].clone()).collect();
    }
    Ok(())
}

/// For each point, its place along each axis. The last axis runs fastest.
pub fn grid(axes: &[Axis]) -> Result<Vec<Vec<usize>>, CaseError> {
    let leaders = axes.iter().enumerate().filter(|&(place, axis)| axis.group == place);
    let count: f64 = leaders.map(|(_, axis)| axis.labels.len() as f64).product();
    if count > MAX_POINTS as f64 {
        let message = format!("make {count} points, above the limit of {MAX_POINTS}; split the study");
        return Err(CaseError::new("axes", message));
    }
    let mut points: Vec<Vec<usize>> = vec![Vec::new()];
    for axis in axes {
        let extend = |point: Vec<usize>| {
            let places = point.get(axis.group).map_or(0..axis.labels.len(), |&place| place..place + 1);
            places.map(move |place| [&point[..], &[place]].concat())
        };
        points = points.into_iter().flat_map(extend).collect();
    }
    Ok(points)
}
