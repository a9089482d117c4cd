//! A model before its parameters are set: one that is built in, or a file.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::equations::{Identification, ModelError, loosely};
use super::model_file::ModelFile;
use super::parameters::{MembraneError, Values, is_whole_current};
use super::quantity::WHOLE_CURRENT;
use super::{Membrane, ModelName};

#[derive(Clone)]
enum Source {
    BuiltIn(ModelName),
    File(Arc<ModelFile>),
}

/// Clones are cheap, and share what has been compiled.
#[derive(Clone)]
pub struct CellModel {
    source: Source,
    compiled: Arc<Mutex<Vec<(Values, Values, Membrane)>>>,
}

impl CellModel {
    pub fn built_in(name: ModelName) -> Self {
        Self { source: Source::BuiltIn(name), compiled: Arc::default() }
    }

    pub fn read(path: &Path, identification: &Identification) -> Result<Self, ModelError> {
        Ok(Self {
            source: Source::File(ModelFile::read(path, identification)?.into()),
            compiled: Arc::default(),
        })
    }

    pub fn is(&self, name: ModelName) -> bool {
        matches!(self.source, Source::BuiltIn(own) if own == name)
    }

    pub fn is_file(&self) -> bool {
        matches!(self.source, Source::File(_))
    }

    /// What stands for its equations, wherever a file lies.
    pub fn identity(&self) -> &str {
        match &self.source {
            Source::BuiltIn(name) => name.as_str(),
            Source::File(file) => &file.identity,
        }
    }

    /// The one spelling of what `parameters` or `scale` names, and its published value if it has one.
    pub fn parameter(&self, given: &str) -> Option<(&str, f64)> {
        match &self.source {
            _ if is_whole_current(given) => Some((WHOLE_CURRENT, f64::NAN)),
            Source::BuiltIn(name) => name.parameters().find(|(name, _)| loosely(name) == loosely(given)),
            Source::File(file) => file.parameter(given),
        }
    }

    pub fn membrane(&self, parameters: &Values, scale: &Values) -> Result<Membrane, MembraneError> {
        let mut compiled = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((.., membrane)) =
            compiled.iter().find(|known| (&known.0, &known.1) == (parameters, scale))
        {
            return Ok(membrane.clone());
        }
        let membrane = match &self.source {
            &Source::BuiltIn(name) => Membrane::builtin(name, parameters, scale)?,
            Source::File(file) => file.membrane(parameters, scale)?,
        };
        compiled.push((parameters.clone(), scale.clone(), membrane.clone()));
        Ok(membrane)
    }
}

impl PartialEq for CellModel {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl fmt::Display for CellModel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.source {
            Source::BuiltIn(name) => name.fmt(formatter),
            Source::File(file) => file.name.fmt(formatter),
        }
    }
}

impl fmt::Debug for CellModel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{self}")
    }
}
