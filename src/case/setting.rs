//! The value of a membrane's parameter, which may vary in space.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::PathBuf;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use super::quantity::{Concentration, List, Potential, Voltage};

/// The parameters that are in mM in every model.
pub(super) const CONCENTRATIONS: [&str; 7] = ["Ko", "Ki", "Nao", "Nai", "Cao", "Clo", "Cli"];

pub type Settings = BTreeMap<String, Setting>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Setting {
    Number(f64),
    Varying(Profile),
    /// In a border zone: the settings of healthy muscle, of what lies beneath and of the region, and how far in.
    #[serde(skip)]
    Graded(Box<[Setting; 3]>, f64),
}

/// Where a value that varies in space comes from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum Profile {
    /// Values at even steps from the endocardium to the epicardium, with straight lines between.
    Depth(#[schemars(with = "List<f64, 2, 100>")] Vec<f64>),
    /// The name of an array in the mesh file.
    Array(String),
    /// A text file with one number for each node.
    Table(PathBuf),
}

impl Setting {
    pub(super) fn path(&mut self) -> Option<&mut PathBuf> {
        if let Self::Varying(Profile::Table(path)) = self { Some(path) } else { None }
    }

    pub fn profiles(&self) -> Vec<&Profile> {
        match self {
            Self::Number(_) => Vec::new(),
            Self::Varying(profile) => vec![profile],
            Self::Graded(settings, _) => settings.iter().flat_map(Self::profiles).collect(),
        }
    }
}

/// The schema of `parameters`. Those without a unit here are plain numbers, in the units of their model.
pub(super) enum Parameters {}

impl JsonSchema for Parameters {
    fn schema_name() -> Cow<'static, str> {
        "Parameters".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let (concentration, voltage) =
            (generator.subschema_for::<Concentration>(), generator.subschema_for::<Voltage>());
        let concentrations = CONCENTRATIONS.map(|name| (name, concentration.clone()));
        let voltages =
            [("v_th", voltage.clone()), ("v_p", voltage), ("v_rest", generator.subschema_for::<Potential>())];
        let profile = generator.subschema_for::<Profile>();
        let or_varying = |(name, number)| (name, json_schema!({"anyOf": [number, profile]}));
        json_schema!({
            "type": "object",
            "properties": concentrations.into_iter().chain(voltages).map(or_varying).collect::<BTreeMap<_, _>>(),
            "additionalProperties": generator.subschema_for::<Setting>(),
            // A file may have both `Ki` and `ki`.
            "x-keeps-spelling": true,
        })
    }
}
