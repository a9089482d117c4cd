//! Finds v, the stimulus and the other usual quantities: as the case names them, by their tags in the Oxford
//! metadata, or by their names and units.

use std::collections::BTreeMap;

use super::names::{Target, loosely};
use super::variable::{Dimension, ModelError, Place, Variable};
use crate::text;

/// What a case says of a file's variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Identification {
    /// The file's name for `v`, `stimulus`, `Ko` and so on.
    pub names: BTreeMap<String, String>,
    /// The mV at 0 and at 1 of a potential that has no unit.
    pub v_range: Option<[f64; 2]>,
}

/// Each with the start of its tag, and its usual spellings.
const CONCENTRATIONS: [(&str, &[&str], &[&str]); 8] = [
    ("Ko", &["extracellular_potassium", "bath_potassium"], &["ko", "ke", "kb", "kout"]),
    ("Nao", &["extracellular_sodium"], &["nao", "nae", "nab", "naout"]),
    ("Cao", &["extracellular_calcium"], &["cao", "cae", "cab", "caout"]),
    ("Clo", &["extracellular_chloride"], &["clo"]),
    ("Ki", &["cytosolic_potassium"], &["ki"]),
    ("Nai", &["cytosolic_sodium"], &["nai"]),
    ("Cai", &["cytosolic_calcium"], &["cai"]),
    ("Cli", &["cytosolic_chloride"], &["cli"]),
];

/// The current, its conductance, and the middle of their tags.
const CHANNELS: [(&str, &str, &str); 13] = [
    ("I_Na", "g_Na", "fast_sodium"),
    ("I_NaL", "g_NaL", "persistent_sodium"),
    ("I_CaL", "g_CaL", "L_type_calcium"),
    ("I_to", "g_to", "transient_outward"),
    ("I_K", "g_K", "delayed_rectifier_potassium"),
    ("I_Kr", "g_Kr", "rapid_delayed_rectifier_potassium"),
    ("I_Ks", "g_Ks", "slow_delayed_rectifier_potassium"),
    ("I_Kur", "g_Kur", "ultrarapid_delayed_rectifier_potassium"),
    ("I_K1", "g_K1", "inward_rectifier_potassium"),
    ("I_KATP", "g_KATP", "atp_dependent_potassium"),
    ("I_f", "g_f", "hyperpolarisation_activated_funny"),
    ("I_NaCa", "g_NaCa", "sodium_calcium_exchanger"),
    ("I_NaK", "g_NaK", "sodium_potassium_pump"),
];

const VOLTAGES: [&str; 5] = ["v", "vm", "em", "e", "u"];
const STIMULI: [&str; 8] = ["istim", "ist", "iapp", "iext", "ipulse", "jstim", "stim", "stimulus"];

/// What a variable's value follows from.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Reach {
    pub time: bool,
    pub states: bool,
}

pub struct Finder<'a> {
    pub variables: &'a [Variable],
    pub reach: &'a [Reach],
    pub identification: &'a Identification,
    pub file: &'a Place,
}

fn roles() -> impl Iterator<Item = &'static str> {
    let channels = CHANNELS.iter().flat_map(|&(current, conductance, _)| [conductance, current]);
    ["v", "stimulus"].into_iter().chain(CONCENTRATIONS.map(|entry| entry.0)).chain(channels)
}

impl Finder<'_> {
    fn all(&self, test: impl Fn(usize, &Variable) -> bool) -> Vec<usize> {
        (0..self.variables.len()).filter(|&index| test(index, &self.variables[index])).collect()
    }

    fn list(&self, indices: &[usize]) -> String {
        let names = indices.iter().take(20).map(|&index| self.variables[index].qualified_name());
        names.chain((indices.len() > 20).then(|| "…".into())).collect::<Vec<_>>().join(", ")
    }

    fn ambiguous(&self, role: &str, candidates: &[usize]) -> ModelError {
        let (names, first) = (self.list(candidates), self.list(&candidates[..1]));
        let several = if role == "stimulus" { ", or several with commas between," } else { "" };
        self.file.error(format!(
            "`{role}` could be any of {names}; name it{several} in `membrane.variables`, as in {{\"{role}\": \"{first}\"}}, or \
             with --variable {role}={first}"
        ))
    }

    fn given(&self, role: &str) -> Option<&str> {
        self.identification
            .names
            .iter()
            .find(|(key, _)| loosely(key) == loosely(role))
            .map(|(_, name)| name.trim())
    }

    /// The variable that the case names for a role.
    fn named(&self, role: &str) -> Result<Option<usize>, ModelError> {
        self.given(role).map(|given| self.called(given, role)).transpose()
    }

    fn called(&self, given: &str, role: &str) -> Result<usize, ModelError> {
        match self.all(|_, variable| variable.name == *given || variable.qualified_name() == *given)[..] {
            [variable] => Ok(variable),
            [] => {
                let names: Vec<String> = self.variables.iter().map(Variable::qualified_name).collect();
                let guess = text::nearest(given, names.iter().map(String::as_str))
                    .map_or("give it as component.name".into(), |name| format!("did you mean {name}?"));
                Err(self.file.error(format!("has no variable `{given}` to be `{role}`; {guess}")))
            }
            ref several => Err(self.ambiguous(role, several)),
        }
    }

    pub fn check_roles(&self) -> Result<(), ModelError> {
        let mut keys = self.identification.names.keys();
        let stray = keys.find(|key| roles().all(|role| loosely(role) != loosely(key)));
        stray.map_or(Ok(()), |key| {
            let roles = roles().collect::<Vec<_>>().join(", ");
            Err(self.file.error(format!("`variables` cannot name `{key}`; it names {roles}")))
        })
    }

    /// The first set that is not empty must hold just one variable.
    fn choose(&self, role: &str, sets: &[Vec<usize>]) -> Result<Option<usize>, ModelError> {
        match (self.named(role)?, sets.iter().find(|set| !set.is_empty())) {
            (Some(variable), _) => Ok(Some(variable)),
            (None, Some(set)) if set.len() > 1 => Err(self.ambiguous(role, set)),
            (None, set) => Ok(set.map(|set| set[0])),
        }
    }

    /// The state that is v, with the factor and the offset that bring it to mV.
    pub fn voltage(&self) -> Result<(usize, [f64; 2]), ModelError> {
        let is_named = |variable: &Variable| VOLTAGES.contains(&loosely(&variable.name).as_str());
        let in_volts = |variable: &Variable| matches!(variable.dimension, Dimension::Voltage(_));
        let sets = [
            self.all(|_, variable| variable.has_tag("membrane_voltage")),
            self.all(|_, variable| variable.is_state() && in_volts(variable) && is_named(variable)),
            self.all(|_, variable| variable.is_state() && in_volts(variable)),
            self.all(|_, variable| variable.is_state() && is_named(variable)),
            self.all(|_, variable| variable.is_state()),
        ];
        let static_file = || self.file.error("has no differential equation, so it is not a membrane model");
        let index = self.choose("v", &sets)?.ok_or_else(static_file)?;
        let Variable { name, place, unit, dimension, .. } = &self.variables[index];
        if !self.variables[index].is_state() {
            return Err(place.error(format!(
                "the potential `{name}` has no differential equation, which tissue needs; name the state that it \
                 follows from as `v` in `membrane.variables`"
            )));
        }
        match (dimension, self.identification.v_range) {
            (&Dimension::Voltage(millivolts), None) => Ok((index, [millivolts, 0.0])),
            (Dimension::Voltage(_), Some(_)) => {
                Err(place.error(format!("the potential `{name}` is in {unit}; remove `v_range`")))
            }
            (_, Some([zero, one])) => Ok((index, [one - zero, zero])),
            (_, None) => Err(place.error(format!(
                "the potential `{name}` has the unit {unit}, which is not a voltage; give the mV at 0 and at 1 as \
                 `membrane.v_range`, such as [-80, 20], or with --v-range=-80,20"
            ))),
        }
    }

    /// Without a tag, it is where time enters the equations, or a constant of the usual name. A case may name several.
    pub fn stimuli(&self) -> Result<Vec<usize>, ModelError> {
        let mut meets_states = vec![false; self.variables.len()];
        for (variable, _) in self.variables.iter().zip(self.reach).filter(|(_, reach)| reach.states) {
            let references = variable.formula().into_iter().flat_map(|formula| formula.references());
            references.for_each(|(other, _)| meets_states[other] = true);
        }
        let is_forcing = |index: usize, variable: &Variable| {
            meets_states[index] && !self.reach[index].states && variable.formula().is_some()
        };
        let is_named = |variable: &Variable| STIMULI.contains(&loosely(&variable.name).as_str());
        let sets = [
            self.all(|_, variable| variable.has_tag("membrane_stimulus_current")),
            self.all(|k, variable| self.reach[k].time && !variable.is_state() && is_named(variable)),
            self.all(|k, variable| {
                self.reach[k].time && is_forcing(k, variable) && variable.dimension == Dimension::Current
            }),
            self.all(|k, variable| is_forcing(k, variable) && is_named(variable)),
        ];
        let stimuli = match self.given("stimulus") {
            Some("none") => Vec::new(),
            Some(names) => {
                names.split(',').map(|name| self.called(name.trim(), "stimulus")).collect::<Result<_, _>>()?
            }
            None => Vec::from_iter(self.choose("stimulus", &sets)?),
        };
        match stimuli.iter().map(|&index| &self.variables[index]).find(|variable| variable.is_state()) {
            Some(Variable { name, place, .. }) => {
                Err(place.error(format!("the stimulus `{name}` is a state; name another as `stimulus`")))
            }
            None => Ok(stimuli),
        }
    }

    /// Of the variables with these tags a constant comes first, since only that can be set. An ambiguous name is
    /// left out, and a case that uses it is then shown the candidates.
    fn usual(
        &self,
        role: &str,
        tags: &[String],
        is_like: impl Fn(usize, &Variable) -> bool,
    ) -> Result<Option<usize>, ModelError> {
        let tagged: Vec<usize> = tags.iter().flat_map(|tag| self.all(|_, own| own.has_tag(tag))).collect();
        let constant = tagged.iter().find(|&&index| !self.reach[index].states);
        let alike = Some(self.all(is_like)).filter(|alike| alike.len() == 1).map(|alike| alike[0]);
        Ok(self.named(role)?.or(constant.or(tagged.first()).copied()).or(alike))
    }

    pub fn usual_names(&self) -> Result<Vec<(&'static str, Target)>, ModelError> {
        let mut found = Vec::new();
        for (role, tags, spellings) in CONCENTRATIONS {
            let tags: Vec<String> = tags.iter().map(|tag| format!("{tag}_concentration")).collect();
            let is_like = |_, variable: &Variable| {
                matches!(variable.dimension, Dimension::Concentration(_))
                    && spellings.contains(&loosely(&variable.name).as_str())
            };
            let Some(variable) = self.usual(role, &tags, is_like)? else { continue };
            match self.variables[variable].dimension {
                Dimension::Concentration(factor) => found.push((role, Target { variable, factor })),
                _ if self.named(role)?.is_some() => found.push((role, Target { variable, factor: 1.0 })),
                _ => {}
            }
        }
        for (current, conductance, channel) in CHANNELS {
            let tag = |end: &str| format!("membrane_{channel}_current{end}");
            let strengths = ["_conductance_scaling_factor", "_conductance", "_permeability"].map(tag);
            for (role, tags) in [(conductance, &strengths[..]), (current, &[tag("")])] {
                let is_like = |_, own: &Variable| !own.is_state() && loosely(&own.name) == loosely(role);
                let variable = self.usual(role, tags, is_like)?;
                found.extend(variable.map(|variable| (role, Target { variable, factor: 1.0 })));
            }
        }
        found.retain(|(_, target)| !self.variables[target.variable].is_private);
        Ok(found)
    }
}
