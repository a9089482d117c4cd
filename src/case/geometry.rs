//! The `geometry` of a case.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::error::{CaseError, Result};
use super::quantity::*;
use super::units;
use crate::mesh::TagSource;

/// The mesh.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
pub enum Geometry {
    /// The box from the origin to `size`; with two entries each a sheet, and with one a cable.
    Slab {
        #[serde(default)]
        #[schemars(with = "Option<PerDimension<Length>>")]
        size: Option<Vec<f64>>,
        /// The side of an element, in place of `size` or of `elements`.
        #[serde(default)]
        #[schemars(with = "Option<Length>")]
        spacing: Option<f64>,
        #[serde(default)]
        #[schemars(with = "Option<PerDimension<Count>>")]
        elements: Option<Vec<usize>>,
        /// H/h, in place of `elements`, with a cartesian partition or n³ METIS parts.
        #[serde(default)]
        #[schemars(with = "Option<List<Count, 1, 3>>")]
        elements_per_subdomain: Option<Vec<usize>>,
        #[serde(default)]
        cells: CellShape,
        #[serde(default)]
        #[schemars(with = "Refinements")]
        refine: usize,
    },
    /// A part of the wall between two ellipsoids. Semi-axes are [endo, epi], and angles [min, max].
    Ellipsoid {
        #[serde(default = "short_axis")]
        #[schemars(with = "[Length; 2]")]
        a: [f64; 2],
        #[serde(default = "short_axis")]
        #[schemars(with = "[Length; 2]")]
        b: [f64; 2],
        #[serde(default = "long_axis")]
        #[schemars(with = "[Length; 2]")]
        c: [f64; 2],
        /// A span of 360° closes the ring.
        #[serde(default = "half_ring")]
        #[schemars(with = "[Angle; 2]")]
        phi_deg: [f64; 2],
        #[serde(default = "apex_to_base")]
        #[schemars(with = "[Latitude; 2]")]
        theta_deg: [f64; 2],
        /// Along phi, theta and the depth.
        #[serde(default)]
        #[schemars(with = "Option<[Count; 3]>")]
        elements: Option<Vec<usize>>,
        /// H/h, in place of `elements`, with a cartesian partition or n³ METIS parts.
        #[serde(default)]
        #[schemars(with = "Option<List<Count, 1, 3>>")]
        elements_per_subdomain: Option<Vec<usize>>,
        #[serde(default)]
        cells: CellShape,
        #[serde(default)]
        #[schemars(with = "Refinements")]
        refine: usize,
    },
    /// Two idealised ventricles of an adult, in cubes, with the tagged surfaces lv, rv, epi and base.
    Ventricles {
        /// The side of a cube.
        #[schemars(with = "Voxel")]
        spacing: f64,
    },
    /// A mesh from openCARP, Gmsh, VTK, Medit, TetGen or Chaste.
    File {
        path: PathBuf,
        /// The file's unit of length, such as "mm" or "0.25 mm".
        unit: Option<LengthUnit>,
        /// The cell array of a VTK file that holds the tags.
        tag_array: Option<String>,
        /// Further tags.
        tags: Option<Vec<TagSource>>,
        #[serde(default)]
        #[schemars(with = "Refinements")]
        refine: usize,
    },
}

fn short_axis() -> [f64; 2] {
    [1.5, 2.7]
}

fn long_axis() -> [f64; 2] {
    [4.4, 5.0]
}

fn half_ring() -> [f64; 2] {
    [-90.0, 90.0]
}

fn apex_to_base() -> [f64; 2] {
    [-67.5, 22.5]
}

impl Geometry {
    pub(super) fn is_grid_of_boxes(&self) -> bool {
        matches!(
            self,
            Self::Slab { cells: CellShape::Box, .. } | Self::Ellipsoid { cells: CellShape::Box, .. }
        )
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum CellShape {
    /// Hexahedra or quadrilaterals: Q1.
    #[default]
    Box,
    /// Tetrahedra or triangles: P1.
    Simplex,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum LengthUnit {
    Centimetres(#[schemars(with = "Length")] f64),
    Named(String),
}

impl LengthUnit {
    pub fn centimetres(&self, path: &str) -> Result<f64> {
        let name = match self {
            Self::Centimetres(length) => return Ok(*length),
            Self::Named(name) => name.trim().to_lowercase().replace("meter", "metre"),
        };
        let words = [
            ("microns", "um"),
            ("micron", "um"),
            ("metres", "m"),
            ("micro", "u"),
            ("milli", "m"),
            ("centi", "c"),
            ("metre", "m"),
        ];
        let symbol = words.iter().fold(name, |name, (word, short)| name.replace(word, short));
        let length = units::in_unit(&format!("1 {symbol}"), "cm")
            .ok()
            .filter(|_| symbol.starts_with(char::is_alphabetic));
        length.ok_or_else(|| CaseError::new(path, "expected m, cm, mm, um, or a length such as \"0.25 mm\""))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_a_symbol_a_word_or_a_length() {
        let centimetres = |text: &str| crate::case::conform::<LengthUnit>(text.into())?.centimetres("unit");
        for (text, expected) in
            [("MM", 0.1), ("µm", 1e-4), ("Microns", 1e-4), ("meters", 100.0), ("0.25 mm", 0.025)]
        {
            assert_eq!(centimetres(text), Ok(expected), "{text}");
        }
        assert!(["inch", "", "ms", "-1 mm"].iter().all(|text| centimetres(text).is_err()));
    }
}
