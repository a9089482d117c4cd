//! A model's names and a beat's figures, as text.

use serde_json::{Map, Value};

use crate::membrane::{Entry, Role};

pub fn figures(figures: &Map<String, Value>) -> String {
    let line = |(name, value): (&String, &Value)| {
        let digits = match value.as_f64() {
            None => "-".to_owned(),
            Some(_) if value.is_u64() => value.to_string(),
            Some(value) if value.abs() < 0.1 => format!("{value:.2e}"),
            Some(value) => format!("{value:.2}"),
        };
        format!("{name:<20}{digits:>10}")
    };
    figures.iter().map(line).collect::<Vec<_>>().join("\n")
}

pub fn table(entries: &[Entry]) -> String {
    let width = entries.iter().map(|entry| entry.name.len()).max().unwrap_or(0);
    let row = |Entry { name, value, unit, usual_name, .. }: &Entry| {
        let usual = usual_name.map(|name| format!("  also {name}")).unwrap_or_default();
        // Seven digits, and no minus before a zero.
        format!("  {name:<width$}  {:>14?}  {unit}{usual}", *value as f32 + 0.0).trim_end().to_owned()
    };
    let section = |entries: &[Entry]| {
        let title = match entries[0].role {
            Role::Potential => "v, at the start",
            Role::Stimulus => "Switched off, as the stimulus",
            Role::Parameter => "Parameters",
            Role::State => "States besides v, at the start",
            Role::Current => "Currents, at the start",
        };
        [title.to_owned()].into_iter().chain(entries.iter().map(row)).collect::<Vec<_>>().join("\n")
    };
    entries.chunk_by(|a, b| a.role == b.role).map(section).collect::<Vec<_>>().join("\n\n")
}
