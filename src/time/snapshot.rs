//! The state of a simulation as named arrays, as a checkpoint stores it.

use std::collections::{BTreeMap, BTreeSet};

use crate::membrane::PORE_STATES;
use crate::model::Problem;

/// A checksum of the model at each node, since models share the names of some states.
const MODELS: &str = "membrane_models";

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub time: f64,
    pub arrays: Vec<(String, Vec<f64>)>,
}

#[derive(Debug, thiserror::Error)]
#[error("the saved state does not fit this case: its `{array}` is missing or differs")]
pub struct Mismatch {
    pub array: String,
}

impl Snapshot {
    pub fn insert(&mut self, name: &str, values: Vec<f64>) {
        self.arrays.push((name.to_owned(), values));
    }

    pub fn find(&self, name: &str) -> Option<&[f64]> {
        self.arrays.iter().find(|array| array.0 == name).map(|array| &array.1[..])
    }

    /// Adds the membrane's states, each by name and by node.
    pub fn insert_states(&mut self, states: BTreeMap<String, Vec<f64>>, problem: &Problem) {
        self.arrays.extend(states.into_iter().map(|(name, values)| (state_key(&name), values)));
        self.insert(MODELS, vec![checksum_of_models(problem)]);
    }

    pub(super) fn state(&self, name: &str) -> Option<&[f64]> {
        self.find(&state_key(name))
    }

    /// Checks that it has the states of this problem. Electroporation may be new, and then starts from rest.
    pub(super) fn require_states(&self, problem: &Problem) -> Result<(), Mismatch> {
        if self.require(MODELS, 1)? != [checksum_of_models(problem)] {
            return Err(Mismatch { array: MODELS.to_owned() });
        }
        let used: BTreeSet<u16> = problem.muscle_of_nodes().into_iter().flatten().collect();
        let myocytes = used.into_iter().filter_map(|material| problem.myocyte(material));
        myocytes
            .flat_map(|myocyte| myocyte.membrane.state_names())
            .filter(|name| !PORE_STATES.contains(&name.as_str()) || self.state(name).is_some())
            .try_for_each(|name| self.require(&state_key(name), problem.mesh.points.len()).map(drop))
    }

    /// An array that must be there, with this length.
    pub fn require(&self, name: &str, length: usize) -> Result<&[f64], Mismatch> {
        self.find(name)
            .filter(|values| values.len() == length)
            .ok_or_else(|| Mismatch { array: name.to_owned() })
    }
}

fn state_key(name: &str) -> String {
    format!("state.{name}")
}

fn checksum_of_models(problem: &Problem) -> f64 {
    let mut sum = crc32fast::Hasher::new();
    for material in problem.muscle_of_nodes() {
        let myocyte = material.and_then(|material| problem.myocyte(material));
        sum.update(myocyte.map_or("bath", |myocyte| myocyte.membrane.identity()).as_bytes());
    }
    sum.finalize().into()
}
