//! The names by which a case knows the variables of a model.

use std::collections::HashMap;

use super::variable::Variable;

/// Names that a case keeps for itself.
const RESERVED: [&str; 3] = ["v", "ue", "iion"];

/// What is left of a name without its letter case and its punctuation.
pub fn loosely(name: &str) -> String {
    name.chars().filter(|c| !" \t_-+–".contains(*c)).flat_map(char::to_lowercase).collect()
}

/// What a name stands for: `factor` times a variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    pub variable: usize,
    pub factor: f64,
}

pub enum Lookup<'a> {
    /// With the name's one spelling.
    Found(&'a str, Target),
    Ambiguous(Vec<&'a str>),
    Unknown,
}

pub struct Names {
    /// Such as `Ko`. Concentrations are in mM.
    pub usual: Vec<(&'static str, Target)>,
    /// The shortest name that tells each variable from all else.
    pub labels: Vec<String>,
}

impl Names {
    pub fn new(variables: &[Variable], usual: Vec<(&'static str, Target)>, voltage: usize) -> Self {
        let mut uses = HashMap::<&str, usize>::new();
        variables.iter().for_each(|variable| *uses.entry(&variable.name).or_default() += 1);
        let label = |(index, variable): (usize, &Variable)| {
            let loose = loosely(&variable.name);
            let hides = |&(name, target): &(&str, Target)| {
                name == variable.name && target != Target { variable: index, factor: 1.0 }
            };
            let is_taken = index != voltage && RESERVED.contains(&loose.as_str()) || usual.iter().any(hides);
            if is_taken || uses[&*variable.name] > 1 {
                variable.qualified_name()
            } else {
                variable.name.clone()
            }
        };
        Self { labels: variables.iter().enumerate().map(label).collect(), usual }
    }

    /// The usual name of a variable if it has one in its own unit, and otherwise its label.
    pub fn of(&self, variable: usize) -> &str {
        let usual = self.usual.iter().find(|(_, target)| *target == Target { variable, factor: 1.0 });
        usual.map_or(&self.labels[variable], |(name, _)| name)
    }

    /// An exact spelling comes before a loose one, and a usual name before the model's own.
    pub fn find(&self, variables: &[Variable], given: &str) -> Lookup<'_> {
        let loose = loosely(given);
        let tests: [&dyn Fn(&str) -> bool; 2] = [&|name| name == given, &|name| loosely(name) == loose];
        for matches in tests {
            if let Some(&(name, target)) = self.usual.iter().find(|(name, _)| matches(name)) {
                return Lookup::Found(name, target);
            }
            let named = |&index: &usize| {
                let variable = &variables[index];
                (matches(&variable.name) || matches(&variable.qualified_name())) && !variable.is_private
            };
            match (0..variables.len()).filter(named).collect::<Vec<_>>()[..] {
                [] => {}
                [variable] => return Lookup::Found(self.of(variable), Target { variable, factor: 1.0 }),
                ref several => return Lookup::Ambiguous(several.iter().map(|&k| &*self.labels[k]).collect()),
            }
        }
        Lookup::Unknown
    }
}
