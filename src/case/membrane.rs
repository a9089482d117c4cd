//! The `membrane` of a case or of a region.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::conform::find_name;
use super::error::{Result, child, ensure};
use super::quantity::*;
use crate::membrane::ModelName;

/// The membrane model and its state at time zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MembraneSpec {
    /// Required, except in a region.
    pub model: Option<ModelName>,
    /// New values of parameters, such as {"Ko": 8}.
    #[schemars(with = "Parameters")]
    pub parameters: BTreeMap<String, f64>,
    /// Factors on parameters, such as {"g_Na": 0.7}. `I_ion` is the whole current.
    pub scale: BTreeMap<String, f64>,
    /// Time for which each distinct cell runs alone, unstimulated, before time zero.
    #[schemars(with = "Option<Settling>")]
    pub settle: Option<f64>,
    pub prepace: Option<Prepace>,
    /// Adds the pores that a shock opens, after DeBruin and Krassowska (1998).
    pub electroporation: Option<bool>,
}

/// Beats that each distinct cell goes through alone, after `settle` and before time zero.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Prepace {
    #[schemars(with = "Duration")]
    pub period: f64,
    #[schemars(with = "Count")]
    pub count: usize,
    #[serde(default = "pacing_amplitude")]
    #[schemars(with = "MembraneCurrent")]
    pub amplitude: f64,
    #[serde(default = "pulse_duration")]
    #[schemars(with = "Duration")]
    pub duration: f64,
}

/// In µA/µF. For 1 ms it excites every built-in model.
pub const PACING_AMPLITUDE: f64 = 52.0;

fn pacing_amplitude() -> f64 {
    PACING_AMPLITUDE
}

pub(super) fn pulse_duration() -> f64 {
    1.0
}

impl MembraneSpec {
    /// Gives the keys of `parameters` and `scale` the model's own spelling.
    fn respell(&mut self, model: ModelName, path: &str) -> Result<()> {
        let names: Vec<&str> = model.parameters().map(|(name, _)| name).chain(["I_ion"]).collect();
        for (key, values) in [("parameters", &mut self.parameters), ("scale", &mut self.scale)] {
            for (given, value) in std::mem::take(values) {
                let name = find_name(&given, &names).unwrap_or(&given);
                let first = values.insert(name.to_owned(), value).is_none();
                ensure(
                    first,
                    child(path, &format!("{key}.{given}")),
                    "duplicate key, in two spellings; keep one of the two",
                )?;
            }
        }
        Ok(())
    }

    /// A region's membrane, with what it leaves out taken from `base`. Parameters and factors belong
    /// to a model, so another model does not inherit them.
    pub fn over(mut self, base: &Self, path: &str) -> Result<Self> {
        self.model = self.model.or(base.model);
        if let Some(model) = self.model {
            self.respell(model, path)?;
        }
        if self.model == base.model {
            self.parameters = base.parameters.clone().into_iter().chain(self.parameters).collect();
            self.scale = base.scale.clone().into_iter().chain(self.scale).collect();
        }
        let (settle, prepace) = (self.settle.or(base.settle), self.prepace.or(base.prepace));
        Ok(Self { settle, prepace, electroporation: self.electroporation.or(base.electroporation), ..self })
    }

    /// Removes the parameters and factors that its model lacks, and gives their names.
    pub fn drop_foreign(&mut self) -> Vec<String> {
        let Some(model) = self.model else { return Vec::new() };
        let names: Vec<&str> = model.parameters().map(|(name, _)| name).chain(["I_ion"]).collect();
        let given = self.parameters.keys().chain(self.scale.keys());
        let foreign: Vec<String> = given.filter(|name| !names.contains(&name.as_str())).cloned().collect();
        for values in [&mut self.parameters, &mut self.scale] {
            values.retain(|name, _| !foreign.contains(name));
        }
        foreign
    }
}
