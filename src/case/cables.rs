//! The `cables` of a case.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::error::{CaseError, Result, ensure};
use super::quantity::*;
use super::{MembraneSpec, Region, Shape};
use crate::mesh::Tag;

/// Lines of a mesh file that conduct. What it leaves out is as in the healthy muscle, along the fibres.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Cable {
    /// By default all lines that do not merely mark an edge.
    #[serde(default)]
    #[schemars(with = "Option<List<Tag, 1, 100_000>>")]
    pub tags: Option<Vec<Tag>>,
    /// The cross-section of a line in a solid, or among lines alone.
    #[serde(default)]
    #[schemars(with = "Option<Area>")]
    section: Option<f64>,
    /// In a surface, the width of the strip of it that a line stands for.
    #[serde(default)]
    #[schemars(with = "Option<Length>")]
    width: Option<f64>,
    #[serde(default)]
    #[schemars(with = "Option<Intracellular>")]
    sigma_i: Option<f64>,
    #[serde(default)]
    #[schemars(with = "Option<Conductivity>")]
    sigma_e: Option<f64>,
    /// Its conduction velocity. It scales sigma_i and sigma_e alike.
    #[serde(default)]
    #[schemars(with = "Option<Velocity>")]
    pub velocity: Option<f64>,
    /// What differs from the base membrane. A node that the muscle has too keeps the muscle's.
    pub membrane: Option<MembraneSpec>,
}

impl Cable {
    /// The factor on the length of a line, in a mesh of this dimension.
    pub fn section(&self, dimension: usize, path: &str) -> Result<f64> {
        let mut keys = [("section", self.section), ("width", self.width)];
        keys.rotate_left(usize::from(dimension == 2));
        let ([(wanted, value), (other, stray)], kind) =
            (keys, if dimension == 2 { "a surface" } else { "no surface" });
        ensure(
            stray.is_none(),
            format!("{path}.{other}"),
            format!("the mesh is {kind}, so give `{wanted}` instead"),
        )?;
        value.ok_or_else(|| CaseError::new(format!("{path}.{wanted}"), "is missing, and has no default"))
    }

    /// What it changes in the healthy muscle.
    pub fn as_region(&self) -> Region {
        let everywhere = |value: Option<f64>| value.map(|value| vec![value; 2]);
        Region {
            shape: Shape::Tags(self.tags.clone().unwrap_or_default()),
            sigma_i: everywhere(self.sigma_i),
            sigma_e: everywhere(self.sigma_e),
            velocity: everywhere(self.velocity),
            membrane: self.membrane.clone(),
            inherit: None,
            conductivity_divisor: None,
            chi: None,
            cm: None,
            bath: None,
            fibrosis: None,
            border: None,
            initial: None,
        }
    }
}
