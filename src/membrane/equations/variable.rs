//! A variable of a model, and the place that an error names.

use std::fmt;
use std::sync::Arc;

use super::formula::Formula;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Place {
    pub file: Arc<str>,
    /// 0 stands for the whole file.
    pub line: usize,
    /// Empty outside all components.
    pub component: Arc<str>,
}

impl Place {
    pub fn error(&self, message: impl fmt::Display) -> ModelError {
        ModelError { place: self.clone(), message: message.to_string() }
    }

    pub fn whole_file(&self) -> Self {
        Self { file: self.file.clone(), ..Self::default() }
    }
}

/// Why a model cannot be read or run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct ModelError {
    place: Place,
    message: String,
}

impl fmt::Display for ModelError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Place { file, line, component } = &self.place;
        formatter.write_str(file)?;
        if *line > 0 {
            write!(formatter, ", line {line}")?;
        }
        if !component.is_empty() {
            write!(formatter, ", component `{component}`")?;
        }
        write!(formatter, ": {}", self.message)
    }
}

/// The kinds of unit that matter here.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Dimension {
    /// With the mV in its unit.
    Voltage(f64),
    /// With the mM in its unit.
    Concentration(f64),
    /// Per cell, per area or per capacitance.
    Current,
    #[default]
    Other,
}

#[derive(Clone, Debug, Default)]
pub enum Definition {
    #[default]
    Missing,
    Time,
    Formula(Formula),
    /// The rate is per ms.
    State {
        initial: Formula,
        rate: Formula,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Variable {
    pub name: String,
    /// Of its equation, if it has one.
    pub place: Place,
    pub unit: String,
    pub dimension: Dimension,
    pub definition: Definition,
    /// Its terms in the Oxford metadata, such as `membrane_voltage`.
    pub tags: Vec<String>,
    /// Whether a case may not name it.
    pub is_private: bool,
}

impl Variable {
    pub fn is_state(&self) -> bool {
        matches!(self.definition, Definition::State { .. })
    }

    pub fn has_tag(&self, tag: &str) -> bool {
        self.tags.iter().any(|own| own == tag)
    }

    pub fn qualified_name(&self) -> String {
        match &*self.place.component {
            "" => self.name.clone(),
            component => format!("{component}.{}", self.name),
        }
    }

    /// What gives its value, or the rate of a state.
    pub fn formula(&self) -> Option<&Formula> {
        match &self.definition {
            Definition::Formula(formula) | Definition::State { rate: formula, .. } => Some(formula),
            Definition::Missing | Definition::Time => None,
        }
    }
}
