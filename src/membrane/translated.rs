//! The membrane of a system of equations.

use std::sync::Arc;

use pulp::Arch;

use super::Membrane;
use super::compiler::{Interpreted, Translation};
use super::equations::{Dimension, Lookup, System, Target, loosely};
use super::quantity::{CURRENT_UNIT, Entry, Glossary, Quantity, Role, Rule};

/// A model that starts above this many mV counts v from its rest, and activates so far above that.
const FROM_REST: (f64, f64) = (-20.0, 50.0);

pub(super) fn membrane(
    name: &str,
    system: &Arc<System>,
    translation: Translation,
    instructions: Arch,
) -> Membrane {
    let (initial_v, initial_states) = (translation.initial_v, translation.initial_states[..].into());
    let surface_share = translation.surface_share;
    let kernel = Arc::new(Interpreted::new(translation, instructions));
    let variables = Variables { system: system.clone(), kernel: kernel.clone() };
    let calcium = system.names.usual.iter().find(|(name, _)| *name == "Cai");
    Membrane {
        name: name.into(),
        identity: name.into(),
        initial_v,
        initial_states,
        state_names: system.states.iter().map(|&state| system.names.of(state).to_owned()).collect(),
        activation_threshold: if initial_v > FROM_REST.0 { initial_v + FROM_REST.1 } else { 0.0 },
        surface_share,
        calcium: calcium.map(|&(_, target)| variables.quantity(target)),
        glossary: Some(Arc::new(variables)),
        recorded: Arc::default(),
        single: kernel.in_single_precision(),
        kernel,
    }
}

pub(super) fn ambiguous(name: &str, candidates: &[&str]) -> String {
    format!("`{name}` could be any of {}; give one of those", candidates.join(", "))
}

struct Variables {
    system: Arc<System>,
    kernel: Arc<Interpreted>,
}

impl Variables {
    fn quantity(&self, Target { variable, factor }: Target) -> Quantity {
        let rule = match self.system.states.iter().position(|&state| state == variable) {
            Some(index) => Rule::State { index, factor },
            None => Rule::Computed(self.kernel.formula(variable, factor)),
        };
        // Only concentrations are converted.
        Quantity { unit: if factor == 1.0 { self.unit(variable) } else { "mM".into() }, rule }
    }

    /// A current that is `given` by its usual name, in µA/µF.
    fn usual_current(&self, given: &str, found: &str, Target { variable, .. }: Target) -> Option<Quantity> {
        let own = &self.system.variables[variable];
        let is_usual = given == found || given != own.name && loosely(given) == loosely(found);
        let converts = is_usual
            && self.usual_name(variable, "").is_some_and(|usual| usual == found && usual.starts_with("I_"));
        let weight = (converts && own.unit != CURRENT_UNIT)
            .then(|| self.kernel.translation.weight_in_current(&self.system, variable));
        weight
            .filter(|weight| weight.is_normal())
            .map(|weight| Quantity::current(self.kernel.formula(variable, weight)))
    }

    fn unit(&self, variable: usize) -> String {
        match &self.system.variables[variable] {
            own if own.dimension == Dimension::Concentration(1.0) => "mM".into(),
            own if own.unit == "dimensionless" => String::new(),
            own => own.unit.clone(),
        }
    }

    /// Its usual name, unless it is listed under that.
    fn usual_name(&self, variable: usize, listed: &str) -> Option<&'static str> {
        let usual = self.system.names.usual.iter().find(|(_, target)| target.variable == variable);
        usual.map(|&(name, _)| name).filter(|&name| name != listed)
    }
}

impl Glossary for Variables {
    fn entries(&self) -> Vec<Entry> {
        let entry = |variable: usize| {
            let own = &self.system.variables[variable];
            let role = match own.dimension {
                _ if self.system.is_constant(variable) => Role::Parameter,
                Dimension::Current if !own.is_state() => Role::Current,
                _ => return None,
            };
            let (name, value) =
                (self.system.names.labels[variable].clone(), self.kernel.translation.constant(variable));
            let (unit, usual_name) = (self.unit(variable), self.usual_name(variable, &name));
            Some(Entry { role, name, value: value.unwrap_or(f64::NAN), unit, usual_name })
        };
        let special = |role, variable: usize, value| {
            let name = self.system.variables[variable].qualified_name();
            Entry { role, name, value, unit: self.unit(variable), usual_name: None }
        };
        let ([gain, offset], v) = (self.system.millivolts, self.kernel.translation.initial_v);
        let stimuli = self.system.stimuli.iter().map(|&stimulus| special(Role::Stimulus, stimulus, 0.0));
        let potential = special(Role::Potential, self.system.voltage, (v - offset) / gain);
        [potential].into_iter().chain(stimuli).chain(self.system.public().filter_map(entry)).collect()
    }

    fn find(&self, name: &str) -> Result<Option<Quantity>, String> {
        match self.system.find(name) {
            Lookup::Found(usual, target) => {
                Ok(Some(self.usual_current(name, usual, target).unwrap_or_else(|| self.quantity(target))))
            }
            Lookup::Ambiguous(candidates) => Err(ambiguous(name, &candidates)),
            Lookup::Unknown => Ok(None),
        }
    }

    /// The pores come after the system's states.
    fn describe_state(&self, index: usize) -> (String, Option<&'static str>) {
        let describe =
            |&state: &usize| (self.unit(state), self.usual_name(state, self.system.names.of(state)));
        self.system.states.get(index).map(describe).unwrap_or_default()
    }
}
