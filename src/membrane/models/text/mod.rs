//! The built-in models that are written as texts, and run as CellML files do. `equations/text.rs` has the syntax.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::ModelName;
use crate::membrane::Parameters;
use crate::membrane::compiler::Translation;
use crate::membrane::equations::{Identification, Place, System, parse};

const COMMON: &str = include_str!("common.model");
const TORORD: &str = include_str!("torord.model");

/// Each with its layer, and the mV at which it activates. An atrial wave hardly reaches 0 mV.
const TEXTS: [(ModelName, &str, usize, f64); 6] = [
    (ModelName::Courtemanche, include_str!("courtemanche.model"), 0, -20.0),
    (ModelName::TorordEndo, TORORD, 0, 0.0),
    (ModelName::TorordMid, TORORD, 1, 0.0),
    (ModelName::TorordEpi, TORORD, 2, 0.0),
    (ModelName::Stewart, include_str!("stewart.model"), 0, 0.0),
    (ModelName::MitchellSchaeffer, include_str!("mitchell_schaeffer.model"), 0, -30.0),
];

pub(in crate::membrane) struct Text {
    pub system: Arc<System>,
    pub activation_threshold: f64,
    /// By variable.
    defaults: Vec<(usize, f64)>,
}

impl Text {
    /// `None` for a model that is written in Rust.
    pub fn of(model: ModelName) -> Option<&'static Self> {
        static PARSED: [OnceLock<Text>; TEXTS.len()] = [const { OnceLock::new() }; TEXTS.len()];
        let (&(_, text, layer, activation_threshold), parsed) =
            TEXTS.iter().zip(&PARSED).find(|(own, _)| own.0 == model)?;
        Some(parsed.get_or_init(|| {
            let system = parse(model.as_str(), &[COMMON, text], layer)
                .and_then(|variables| System::new(Place::default(), variables, &Identification::default()))
                .unwrap_or_else(|error| panic!("a built-in text is sound: {error}"));
            let translation = Translation::new(&system, &BTreeMap::new(), 1.0);
            let parameters = system.public().filter(|&variable| system.is_constant(variable));
            let defaults =
                parameters.filter_map(|variable| Some((variable, translation.constant(variable)?))).collect();
            Self { system: Arc::new(system), activation_threshold, defaults }
        }))
    }

    /// Asks for each parameter, within a range that follows from its unit.
    pub fn values(&'static self, given: &mut Parameters) -> Vec<(usize, f64)> {
        let ask = |&(variable, default): &(usize, f64)| {
            let (name, unit) = (&self.system.variables[variable].name, &self.system.variables[variable].unit);
            let value = match unit.as_str() {
                "mM" => given.concentration(name, default),
                "share" => given.within(name, default, 0.0..=1.0, ""),
                "ms" => given.within(name, default, 0.01..=1e5, unit),
                _ => given.within(name, default, 0.0..=1000.0 * default, unit),
            };
            (variable, value)
        };
        self.defaults.iter().map(ask).collect()
    }
}
