//! `output.ecg`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::error::{CaseError, Result, ensure};
use super::quantity::{Component, Coordinate, List};
use crate::mesh::{Vector, across, vector};

/// In the order in which the leads are made of them.
pub const ELECTRODES: [&str; 9] = ["RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6"];

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
struct Point(#[schemars(with = "List<Coordinate, 3, 3>")] Vector);

/// The electrodes of the twelve leads: all but RL, or none, which places them around the heart.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "UPPERCASE")]
pub struct Ecg {
    ra: Option<Point>,
    la: Option<Point>,
    ll: Option<Point>,
    /// The ground of a real recorder, on which no lead depends.
    rl: Option<Point>,
    v1: Option<Point>,
    v2: Option<Point>,
    v3: Option<Point>,
    v4: Option<Point>,
    v5: Option<Point>,
    v6: Option<Point>,
    /// Without electrodes, the direction of the patient's left. Default x.
    #[serde(rename = "left")]
    #[schemars(with = "Option<List<Component, 3, 3>>")]
    left: Option<Vector>,
    /// Without electrodes, the direction of the head. Default z.
    #[serde(rename = "up")]
    #[schemars(with = "Option<List<Component, 3, 3>>")]
    up: Option<Vector>,
}

pub enum Placement {
    Given([Vector; 9]),
    /// The patient's left, back and head.
    Conventional([Vector; 3]),
}

impl Ecg {
    pub fn placement(&self) -> Result<Placement> {
        let given = [self.ra, self.la, self.ll, self.v1, self.v2, self.v3, self.v4, self.v5, self.v6];
        if given.iter().chain([&self.rl]).all(Option::is_none) {
            let up = vector::unit(self.up.unwrap_or([0.0, 0.0, 1.0]));
            let left = across(self.left.unwrap_or([1.0, 0.0, 0.0]), up).filter(|_| up != [0.0; 3]);
            let left = left.ok_or_else(|| {
                CaseError::new("output.ecg", "`left` and `up` must be two different directions")
            })?;
            return Ok(Placement::Conventional([left, vector::cross(up, left), up]));
        }
        ensure(
            self.left.or(self.up).is_none(),
            "output.ecg",
            "`left` and `up` only place electrodes; remove them",
        )?;
        if let Some(missing) = given.iter().position(Option::is_none) {
            let path = format!("output.ecg.{}", ELECTRODES[missing]);
            return Err(CaseError::new(path, "is missing; give all nine electrodes, or none"));
        }
        Ok(Placement::Given(given.map(|point| point.map_or([0.0; 3], |point| point.0))))
    }
}
