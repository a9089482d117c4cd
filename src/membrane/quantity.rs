//! What can be read off a membrane by name: its states, its currents, and the other variables of a file.

use std::sync::Arc;

use serde::Serialize;

use super::kernel::{LANES, Lanes};

/// Gives a value at the nodes of a block, from their v and their states.
pub(super) type Formula = Arc<dyn Fn(&Lanes, &[Lanes]) -> Lanes + Send + Sync>;

pub(super) const WHOLE_CURRENT: &str = "I_ion";
pub(super) const CURRENT_UNIT: &str = "uA/uF";

#[derive(Clone)]
pub(super) enum Rule {
    /// `factor` times a state.
    State {
        index: usize,
        factor: f64,
    },
    Computed(Formula),
}

#[derive(Clone)]
pub struct Quantity {
    /// Empty if it has none, or none is known.
    pub unit: String,
    pub(super) rule: Rule,
}

impl Quantity {
    pub(super) fn current(formula: Formula) -> Self {
        Self { unit: CURRENT_UNIT.into(), rule: Rule::Computed(formula) }
    }

    /// The state that it is, and the factor on that.
    pub fn as_state(&self) -> Option<(usize, f64)> {
        match self.rule {
            Rule::State { index, factor } => Some((index, factor)),
            Rule::Computed(_) => None,
        }
    }

    pub(super) fn of_block(&self, v: &Lanes, states: &[Lanes]) -> Lanes {
        match &self.rule {
            &Rule::State { index, factor } => states[index].map(|value| factor * value),
            Rule::Computed(formula) => formula(v, states),
        }
    }

    pub fn of_myocyte(&self, v: f64, states: &[f64]) -> f64 {
        match &self.rule {
            &Rule::State { index, factor } => factor * states[index],
            Rule::Computed(formula) => {
                formula(&[v; LANES], &Vec::from_iter(states.iter().map(|&x| [x; LANES])))[0]
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Potential,
    Stimulus,
    Parameter,
    State,
    Current,
}

/// A line of a model's listing.
#[derive(Clone, Debug, Serialize)]
pub struct Entry {
    pub role: Role,
    pub name: String,
    /// At the start, for a state or a current.
    pub value: f64,
    pub unit: String,
    /// The name that it shares with other models, if that is another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub usual_name: Option<&'static str>,
}

/// What a model has names for.
pub(super) trait Glossary: Send + Sync {
    /// All but its states, with no values for the currents.
    fn entries(&self) -> Vec<Entry>;

    /// The error lists the candidates of a name that is ambiguous.
    fn find(&self, name: &str) -> Result<Option<Quantity>, String>;

    /// The unit of a state, and its usual name if that is another.
    fn describe_state(&self, index: usize) -> (String, Option<&'static str>);
}
