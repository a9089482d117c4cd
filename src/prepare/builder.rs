//! A case built in Rust.

use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;
use serde_json::json;

use super::Case;
use crate::case::{CaseError, Document, Result, parse_json, set};
use crate::membrane::Membrane;
use crate::model::InitialState;

/// Builds a [`Case`] from the keys of a case file, and from what no file can hold: a membrane model
/// of your own and an initial state. Errors wait for [`build`](Self::build).
#[derive(Clone)]
#[must_use]
pub struct CaseBuilder {
    value: Result<serde_json::Value>,
    membrane: Option<Membrane>,
    initial_state: Option<InitialState>,
}

impl Case {
    /// Starts a case with nothing set.
    pub fn builder() -> CaseBuilder {
        CaseBuilder { value: Ok(json!({"membrane": {}})), membrane: None, initial_state: None }
    }
}

impl CaseBuilder {
    /// Sets the key at a path such as `time.dt` or `stimuli[0].amplitude`, as `--set` does.
    pub fn set(self, path: &str, value: impl Serialize) -> Self {
        // A number that is not finite becomes null, which would silently leave the default in place.
        let value = serde_json::to_value(value).map_err(|error| error.to_string());
        let missing = || "expected a finite number or some other value".to_owned();
        self.set_value(path, value.and_then(|value| if value.is_null() { Err(missing()) } else { Ok(value) }))
    }

    /// Sets a key to a value given as JSON text.
    pub fn set_json(self, path: &str, text: &str) -> Self {
        self.set_value(path, parse_json(text).map_err(|error| error.to_string()))
    }

    fn set_value(mut self, path: &str, value: std::result::Result<serde_json::Value, String>) -> Self {
        self.value = self.value.and_then(|mut root| {
            set(&mut root, path, value.map_err(|message| CaseError::new(path, message))?).map(|()| root)
        });
        self
    }

    /// Uses this membrane in place of `membrane.model`, in all muscle whose region names no other.
    pub fn membrane(mut self, membrane: Membrane) -> Self {
        self.membrane = Some(membrane);
        self
    }

    /// Sets the state at time zero. For each node of muscle, `edit` gets its position in cm, and may
    /// change its v and its membrane's states, which are in the model's order.
    pub fn initial_state(
        mut self,
        edit: impl Fn([f64; 3], &mut f64, &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        self.initial_state = Some(Arc::new(edit));
        self
    }

    /// Checks the case.
    pub fn build(self) -> Result<Case> {
        let document = Document { value: self.value?, folder: PathBuf::new(), name: String::new() };
        Ok(Case { initial_state: self.initial_state, ..Case::new(document, self.membrane.as_ref())? })
    }
}
