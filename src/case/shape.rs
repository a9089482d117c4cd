//! The shapes of regions and electrodes.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::quantity::{Coordinate, Fraction, Length, List, PerDimension};
use crate::mesh::Tag;

/// A part of the mesh.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum Shape {
    Box {
        #[schemars(with = "PerDimension<Coordinate>")]
        min: Vec<f64>,
        #[schemars(with = "PerDimension<Coordinate>")]
        max: Vec<f64>,
    },
    Sphere {
        #[schemars(with = "PerDimension<Coordinate>")]
        center: Vec<f64>,
        #[schemars(with = "Length")]
        radius: f64,
    },
    /// A box in the parameters of a slab or an ellipsoid, each of which runs from 0 to 1.
    Fraction {
        #[schemars(with = "PerDimension<Fraction>")]
        min: Vec<f64>,
        #[schemars(with = "PerDimension<Fraction>")]
        max: Vec<f64>,
    },
    /// From one depth in the wall to another: 0 is the endocardium, and 1 the epicardium.
    Depth(#[schemars(with = "List<Fraction, 2, 2>")] [f64; 2]),
    /// The elements or surfaces of a mesh file that have these tags.
    Tags(#[schemars(with = "List<Tag, 1, 100_000>")] Vec<Tag>),
    /// The nodes listed in a .vtx file.
    Nodes(PathBuf),
}
