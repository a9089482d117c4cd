//! The user's changes to a built-in model. A model asks for each parameter by name, so the list of valid
//! names is simply what it has asked for.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::ModelName;
use super::equations::loosely;
use super::quantity::WHOLE_CURRENT;

pub(super) const PARAMETERS: &str = "parameters";
pub(super) const SCALE: &str = "scale";
/// In mM.
pub(super) const CONCENTRATIONS: RangeInclusive<f64> = 0.01..=1000.0;
pub(super) const FACTORS: RangeInclusive<f64> = 0.0..=1000.0;

pub type Values = BTreeMap<String, f64>;

/// A parameter that a model has asked for, and the answer.
#[derive(Clone)]
pub(super) struct Asked {
    pub name: &'static str,
    pub value: f64,
    pub unit: &'static str,
}

/// A parameter or scale factor that a model refuses.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{table}.{key}: {message}")]
#[non_exhaustive]
pub struct MembraneError {
    /// Where the fault is: `parameters` or `scale`.
    pub table: &'static str,
    /// The name, as it was given.
    pub key: String,
    /// The cause and the remedy.
    pub message: String,
}

pub(super) struct Parameters<'a> {
    values: &'a Values,
    factors: &'a Values,
    pub asked: Vec<Asked>,
    first_error: Option<MembraneError>,
}

impl<'a> Parameters<'a> {
    pub fn new(values: &'a Values, factors: &'a Values) -> Self {
        Self { values, factors, asked: Vec::new(), first_error: None }
    }

    /// A conductance, permeability or rate. Zero blocks it; a thousandfold rise is taken for a slip of units.
    pub fn strength(&mut self, name: &'static str, default: f64) -> f64 {
        self.within(name, default, 0.0..=1000.0 * default, "")
    }

    pub fn concentration(&mut self, name: &'static str, default: f64) -> f64 {
        self.within(name, default, CONCENTRATIONS, "mM")
    }

    pub fn within(
        &mut self,
        name: &'static str,
        default: f64,
        range: RangeInclusive<f64>,
        unit: &'static str,
    ) -> f64 {
        let value = lookup(self.values, name).map_or(default, |(_, value)| value);
        let scaled = value * lookup(self.factors, name).map_or(1.0, |(_, factor)| factor);
        self.asked.push(Asked { name, value: scaled, unit });
        let highest = format!("{} {unit}", *range.end() as f32);
        let advice = format!(
            "give {name} a value from {} to {} (the default is {default})",
            range.start(),
            highest.trim_end()
        );
        if default == 0.0 && lookup(self.values, name).is_none() && lookup(self.factors, name).is_some() {
            self.refuse(
                SCALE,
                name,
                format!("{name} is 0, so a factor does nothing; move it to `{PARAMETERS}`"),
            );
        } else if !range.contains(&value) {
            self.refuse(PARAMETERS, name, format!("{value} is not physical; {advice}"));
        } else if !range.contains(&scaled) {
            self.refuse(SCALE, name, format!("this factor makes {name} {}; {advice}", scaled as f32));
        }
        scaled
    }

    pub fn current_scale(&mut self) -> f64 {
        let factor = lookup(self.factors, WHOLE_CURRENT).map_or(1.0, |(_, factor)| factor);
        if !FACTORS.contains(&factor) {
            self.refuse(
                SCALE,
                WHOLE_CURRENT,
                format!("{factor} is not physical; give a factor from 0 to 1000"),
            );
        }
        factor
    }

    /// Refuses a `lower` parameter that is not below the `upper` one, and blames one that the user changed.
    pub fn require_order(&mut self, lower: (&'static str, f64), upper: (&'static str, f64)) {
        if lower.1 >= upper.1 {
            let message = format!("{} ({}) must be below {} ({})", lower.0, lower.1, upper.0, upper.1);
            for name in [lower.0, upper.0] {
                for (table, entries) in self.tables() {
                    if lookup(entries, name).is_some() {
                        self.refuse(table, name, message.clone());
                    }
                }
            }
        }
    }

    /// Reports the first name that the model never asked for, or else the first bad value.
    pub fn finish(self, model: ModelName) -> Result<(), MembraneError> {
        for (table, entries) in self.tables() {
            let mut known: Vec<&str> = self.asked.iter().map(|asked| asked.name).collect();
            known.extend((table == SCALE).then_some(WHOLE_CURRENT));
            for key in entries.keys() {
                let message = match lookup(entries, key) {
                    Some((first, _)) if first != key => {
                        format!("{first} is the same parameter; give it once")
                    }
                    _ if known.iter().any(|name| name.eq_ignore_ascii_case(key)) => continue,
                    _ => unknown(model, key, &known),
                };
                return Err(MembraneError { table, key: key.clone(), message });
            }
        }
        self.first_error.map_or(Ok(()), Err)
    }

    fn tables(&self) -> [(&'static str, &'a Values); 2] {
        [(PARAMETERS, self.values), (SCALE, self.factors)]
    }

    fn refuse(&mut self, table: &'static str, name: &str, message: String) {
        let entries = if table == SCALE { self.factors } else { self.values };
        let key = lookup(entries, name).map_or(name, |(key, _)| key).to_owned();
        self.first_error.get_or_insert(MembraneError { table, key, message });
    }
}

fn lookup<'a>(entries: &'a Values, name: &str) -> Option<(&'a str, f64)> {
    entries.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(key, &value)| (key.as_str(), value))
}

pub(super) fn is_whole_current(name: &str) -> bool {
    loosely(name) == loosely(WHOLE_CURRENT)
}

pub(super) fn only_scaled() -> String {
    format!("{WHOLE_CURRENT} is the whole current and can only be scaled; move it to `{SCALE}`")
}

fn unknown(model: ModelName, key: &str, known: &[&str]) -> String {
    if is_whole_current(key) {
        return only_scaled();
    }
    let names = known.join(", ");
    match crate::text::nearest(key, known.iter().copied()) {
        Some(name) => format!("{model} has no such parameter; did you mean {name}? It has {names}"),
        None => format!("{model} has no such parameter; it has {names}"),
    }
}
