//! A membrane's quantities, as a case names them.

use std::sync::Arc;

use super::Membrane;
use super::equations::loosely;
use super::kernel::{Kernel, Lanes};
use super::quantity::{CURRENT_UNIT, Entry, Quantity, Role, Rule, WHOLE_CURRENT};
use crate::text;

pub(super) fn current_of_block(kernel: &dyn Kernel, v: &Lanes, states: &[Lanes]) -> Lanes {
    let mut current = [Lanes::default()];
    kernel.current(&[*v], states, &mut current, None);
    current[0]
}

impl Membrane {
    /// A state, a current or another variable. The error says what the model has instead.
    pub(crate) fn quantity(&self, name: &str) -> Result<Quantity, String> {
        let state = |index: usize| Quantity {
            unit: self.describe_state(index).0,
            rule: Rule::State { index, factor: 1.0 },
        };
        if let Some(index) = self.state_names.iter().position(|own| own == name) {
            return Ok(state(index));
        }
        if loosely(name) == loosely(WHOLE_CURRENT) {
            let kernel = self.kernel.clone();
            return Ok(Quantity::current(Arc::new(move |v, states| current_of_block(&*kernel, v, states))));
        }
        let found = self.glossary.as_ref().map_or(Ok(None), |glossary| glossary.find(name))?;
        let alike = || self.state_names.iter().position(|own| loosely(own) == loosely(name)).map(state);
        found.or_else(alike).ok_or_else(|| {
            let currents = self.glossary_entries().into_iter().filter(|entry| entry.role == Role::Current);
            let usual =
                (0..self.state_count()).filter_map(|index| self.describe_state(index).1.map(String::from));
            let names: Vec<String> = self
                .state_names
                .iter()
                .cloned()
                .chain(usual)
                .chain(currents.map(|entry| entry.name))
                .collect();
            let guess = text::nearest(name, names.iter().map(String::as_str))
                .map(|name| format!(" did you mean {name}?"));
            format!(
                "{} has no state or current `{name}`;{} it has {}",
                self.name,
                guess.unwrap_or_default(),
                names.join(", ")
            )
        })
    }

    /// A warning if a state that looks like a gate gets a value that no gate has. Models do not say which are gates.
    pub(crate) fn doubt_of_state(&self, name: &str, values: &[f64]) -> Option<String> {
        const ROUNDING: f64 = 1e-3;
        let is_share = |value: f64| (-ROUNDING..=1.0 + ROUNDING).contains(&value);
        let quantity = self.quantity(name).ok().filter(|quantity| quantity.unit.is_empty())?;
        let (index, factor) = quantity.as_state()?;
        let odd = values.iter().find(|&&value| !is_share(value))?;
        is_share(factor * self.initial_states[index]).then(|| {
            format!(
                "{name}: is set to {odd}, but looks like a gate of {}; if it is one, give 0 to 1",
                self.name
            )
        })
    }

    /// Keeps these quantities at hand for a [`super::Population`], as far as it has them.
    pub(crate) fn recording(self, names: &[String]) -> Self {
        Self { recorded: names.iter().map(|name| self.quantity(name).ok()).collect(), ..self }
    }

    /// Its parameters, states and currents.
    pub(crate) fn entries(&self) -> Vec<Entry> {
        let states =
            self.state_names.iter().zip(&*self.initial_states).enumerate().map(|(index, (name, &value))| {
                let (unit, usual_name) = self.describe_state(index);
                Entry { role: Role::State, name: name.clone(), value, unit, usual_name }
            });
        let mut entries: Vec<Entry> = self.glossary_entries().into_iter().chain(states).collect();
        for entry in entries.iter_mut().filter(|entry| entry.role == Role::Current) {
            if let Ok(current) = self.quantity(&entry.name) {
                (entry.value, entry.unit) =
                    (current.of_myocyte(self.initial_v, &self.initial_states), current.unit);
            }
        }
        entries.sort_by_key(|entry| entry.role);
        entries
    }

    fn glossary_entries(&self) -> Vec<Entry> {
        let (name, unit) = (WHOLE_CURRENT.into(), CURRENT_UNIT.into());
        let whole = Entry { role: Role::Current, name, value: f64::NAN, unit, usual_name: None };
        self.glossary.iter().flat_map(|glossary| glossary.entries()).chain([whole]).collect()
    }

    fn describe_state(&self, index: usize) -> (String, Option<&'static str>) {
        self.glossary.as_ref().map(|glossary| glossary.describe_state(index)).unwrap_or_default()
    }
}
