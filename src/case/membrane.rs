//! The `membrane` of a case or of a region.

use std::collections::BTreeMap;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::error::{CaseError, Result, child, ensure};
use super::quantity::*;
use super::setting::{CONCENTRATIONS, Parameters, Setting, Settings};
use crate::membrane::{CellModel, Identification, ModelName};

/// The membrane model and its state at time zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MembraneSpec {
    /// A built-in model or the path of a CellML file. Required, except in a region.
    #[serde(rename = "model")]
    source: Option<ModelSource>,
    /// The file's names for `v`, `stimulus`, `Ko` and so on, where septum cannot tell.
    variables: Option<BTreeMap<String, String>>,
    /// The v at 0 and at 1 of a file whose potential has no unit.
    #[schemars(with = "Option<List<MembranePotential, 2, 2>>")]
    v_range: Option<[f64; 2]>,
    /// What those three stand for, once it is loaded.
    #[serde(skip)]
    pub model: Option<CellModel>,
    /// New values of parameters, such as {"Ko": 8}.
    #[schemars(with = "Parameters")]
    pub parameters: Settings,
    /// Factors on parameters, such as {"g_Na": 0.7}. `I_ion` is the whole current.
    pub scale: Settings,
    /// The values to which what varies in space is rounded. Default 64.
    #[schemars(with = "Option<Levels>")]
    pub levels: Option<usize>,
    /// Time for which each distinct cell runs alone, unstimulated, before time zero.
    #[schemars(with = "Option<Settling>")]
    pub settle: Option<f64>,
    pub prepace: Option<Prepace>,
    /// Adds the pores that a shock opens, after DeBruin and Krassowska (1998).
    pub electroporation: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum ModelSource {
    BuiltIn(ModelName),
    File(#[schemars(with = "ModelPath")] PathBuf),
}

/// The models that a case has loaded, so that each is read and compiled once.
#[derive(Default)]
pub struct Models(Vec<(ModelSource, Identification, CellModel)>);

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
    /// The paths in it, which are as they were given.
    pub(super) fn paths(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let file = self.source.iter_mut().filter_map(|source| match source {
            ModelSource::File(path) => Some(path),
            ModelSource::BuiltIn(_) => None,
        });
        file.chain(self.parameters.values_mut().chain(self.scale.values_mut()).filter_map(Setting::path))
    }

    /// Reads its model. A file that is named again is identified as it was at first, unless the keys say otherwise.
    pub fn load(&mut self, Models(known): &mut Models, path: &str) -> Result<()> {
        let identifying = [("variables", self.variables.is_some()), ("v_range", self.v_range.is_some())];
        let key = identifying.into_iter().find(|key| key.1).map(|key| child(path, key.0));
        if let Some(key) = &key {
            let is_file = matches!(self.source, Some(ModelSource::File(_)));
            ensure(
                is_file,
                key,
                "belongs beside a `model` that is a CellML file; remove it, or name the file",
            )?;
        }
        let is_ordered = self.v_range.is_none_or(|[zero, one]| zero != one);
        ensure(is_ordered, child(path, "v_range"), "needs two different potentials, such as [-80, 20]")?;
        let Some(source) = &self.source else { return Ok(()) };
        let identification =
            Identification { names: self.variables.clone().unwrap_or_default(), v_range: self.v_range };
        let same =
            known.iter().find(|known| known.0 == *source && (key.is_none() || known.1 == identification));
        let model = match (same, source) {
            (Some((.., model)), _) => model.clone(),
            (None, &ModelSource::BuiltIn(name)) => CellModel::built_in(name),
            (None, ModelSource::File(file)) => CellModel::read(file, &identification)
                .map_err(|error| CaseError::new(child(path, "model"), error))?,
        };
        known.push((source.clone(), identification, model.clone()));
        self.model = Some(model);
        Ok(())
    }

    /// Without a model, takes Stewart's Purkinje cell, from a time between two of its own beats.
    pub(super) fn default_to_purkinje(&mut self) {
        if self.source.is_none() {
            self.source = Some(ModelSource::BuiltIn(ModelName::Stewart));
            self.settle.get_or_insert(600.0);
        }
    }

    pub fn is(&self, name: ModelName) -> bool {
        self.model.as_ref().is_some_and(|model| model.is(name))
    }

    /// The same model as it was published.
    pub fn published(&self) -> Self {
        Self { model: self.model.clone(), ..Self::default() }
    }

    /// Gives the keys of `parameters` and `scale` the model's own spelling.
    fn respell(&mut self, path: &str) -> Result<()> {
        let Some(model) = &self.model else { return Ok(()) };
        for (key, values) in [("parameters", &mut self.parameters), ("scale", &mut self.scale)] {
            for (given, value) in std::mem::take(values) {
                let name = model.parameter(&given).map_or(&*given, |(name, _)| name);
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
        self.model = self.model.or_else(|| base.model.clone());
        self.respell(path)?;
        if self.model == base.model {
            self.parameters = base.parameters.clone().into_iter().chain(self.parameters).collect();
            self.scale = base.scale.clone().into_iter().chain(self.scale).collect();
        }
        Ok(Self {
            source: None,
            variables: None,
            v_range: None,
            levels: self.levels.or(base.levels),
            settle: self.settle.or(base.settle),
            prepace: self.prepace.or(base.prepace),
            electroporation: self.electroporation.or(base.electroporation),
            ..self
        })
    }

    /// Removes the parameters and factors that its model lacks, and gives their names.
    pub fn drop_foreign(&mut self) -> Vec<String> {
        let Some(model) = &self.model else { return Vec::new() };
        let given = self.parameters.keys().chain(self.scale.keys());
        let foreign: Vec<String> = given.filter(|name| model.parameter(name).is_none()).cloned().collect();
        for values in [&mut self.parameters, &mut self.scale] {
            values.retain(|name, _| !foreign.contains(name));
        }
        foreign
    }

    /// Takes on another model, if one is given. A file has units of its own, so only concentrations in mM pass to or
    /// from one. Gives the names of the other parameters.
    pub fn switch_to(&mut self, model: Option<&CellModel>) -> Vec<String> {
        let Some(new) = model else { return Vec::new() };
        let old = self.model.replace(new.clone());
        let units_differ = old.is_some_and(|old| old != *new && (old.is_file() || new.is_file()));
        let lost =
            self.parameters.keys().filter(|name| units_differ && !CONCENTRATIONS.contains(&name.as_str()));
        let lost: Vec<String> = lost.cloned().collect();
        self.parameters.retain(|name, _| !lost.contains(name));
        lost
    }

    /// The published value of a parameter.
    pub fn default_of(&self, name: &str) -> f64 {
        self.model.as_ref().and_then(|model| model.parameter(name)).map_or(f64::NAN, |(_, value)| value)
    }
}
