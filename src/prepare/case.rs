//! A case that has been sized and planned, but whose mesh is not yet built.

use std::fmt;
use std::path::Path;

use serde_json::Value;

use super::body::Body;
use super::layers::Layers;
use super::machine::available_bytes;
use super::memory;
use super::partitions::Division;
use crate::case::{
    BATH_NEEDS, CaseError, Document, PartitionSpec, Profile, Result, Spec, ensure, read_document,
};
use crate::membrane::Membrane;
use crate::model::InitialState;
use crate::solver::{Contrasts, Plan, ProblemInfo, SettingError};
use crate::time::Stepping;

/// The conductivity of a bath that a mesh file marks, in S/cm.
const FILE_BATH: f64 = 0.01;

/// A simulation that has been described and checked, but not yet run.
///
/// Its keys are those of a case file, which `docs/case-file.md` lists.
pub struct Case {
    pub(super) name: String,
    /// With its defaults filled in, apart from the solver's.
    pub(super) spec: Spec,
    pub(super) body: Body,
    pub(super) division: Division,
    pub(super) layers: Layers,
    pub(super) stepping: Stepping,
    pub(super) info: ProblemInfo,
    pub(super) plan: Plan,
    pub(super) available: Option<u64>,
    pub(super) initial_state: Option<InitialState>,
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Case").field("name", &self.name).field("spec", &self.spec).finish_non_exhaustive()
    }
}

impl From<SettingError> for CaseError {
    fn from(error: SettingError) -> Self {
        Self::new(error.path, error.message)
    }
}

impl Case {
    /// Reads a case file or, if there is no such file, the built-in case of that name.
    pub fn read(source: impl AsRef<Path>) -> Result<Self> {
        Self::from_document(read_document(source)?)
    }

    /// Reads the text of a case file. Paths in it are relative to the working folder.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::from_document(Document::from_text(text, "")?)
    }

    pub(crate) fn from_document(document: Document) -> Result<Self> {
        let name = document.name.clone();
        Self::new(document, None).map_err(|error| error.in_file(name))
    }

    pub(super) fn new(document: Document, custom: Option<&Membrane>) -> Result<Self> {
        let name = document.name.clone();
        let (mut spec, stepping, discretization) = Spec::read(document)?;
        let mut layers = Layers::new(&spec, custom)?;
        let subdomains = match &spec.partition {
            Some(PartitionSpec::Cartesian { grid }) => Some(grid.clone()),
            &Some(PartitionSpec::Metis { subdomains: Some(count) }) => {
                let side = (count as f64).cbrt().round() as usize;
                (side.checked_pow(3) == Some(count)).then(|| vec![side; 3])
            }
            _ => None,
        };
        let body = Body::new(&mut spec.geometry, &mut spec.fibres, &spec.cables, subdomains.as_deref())?;
        let division = Division::new(spec.partition.as_ref(), &body)?;
        if body.has_bath() {
            let message = format!("the mesh marks a bath by zero fibres, and a bath {BATH_NEEDS}");
            ensure(spec.takes_bath(), "fibres", message)?;
            layers.add_file_bath(*spec.tissue.bath.get_or_insert(FILE_BATH));
        } else {
            let unused =
                "applies to elements with a zero fibre, and the mesh has none; give a region a `bath`";
            ensure(spec.tissue.bath.is_none(), "tissue.bath", unused)?;
        }

        layers.add_cables(&spec.cables)?;

        let size = body.size();
        let info = ProblemInfo {
            nodes: size.nodes,
            cells: size.cells,
            cell_kind: size.cell_kind,
            grid: body.grid(),
            refinements: body.refinements(),
            model: spec.tissue.model,
            nonlinear: stepping.scheme.is_nonlinear(),
            discretization,
            grounded: !spec.grounds.is_empty(),
            contrasts: Contrasts::of(
                &layers.list,
                spec.tissue.capacitance() * body.spacing().powi(2) / stepping.dt,
            ),
            membrane_states: layers.most_states(),
            subdomains: division.count(),
        };
        let available = available_bytes();
        let plan = spec.solver.resolve(&info, available)?;
        Ok(Self { name, spec, body, division, layers, stepping, info, plan, available, initial_state: None })
    }

    /// The case as a spectrum solves it, which may take more memory than a run.
    pub(crate) fn for_spectrum(mut self) -> Self {
        // A spectrum has no wave to resolve.
        self.spec.discretization.allow_coarse.get_or_insert(true);
        Self { plan: self.plan.for_spectrum(), ..self }
    }

    /// The peak memory that a run is expected to need.
    pub fn estimated_bytes(&self) -> u64 {
        memory::estimate(&self.spec, &self.plan, &self.info)
    }

    /// What stands for the content of each CellML file and each table that it names.
    pub(crate) fn membrane_files(&self) -> Vec<String> {
        let models = self.spec.membranes().filter_map(|(_, membrane)| membrane.model.as_ref());
        let tables = self.spec.profiles().into_iter().filter_map(|(_, profile)| match profile {
            Profile::Table(path) if path.is_file() => {
                Some(crc32fast::hash(&std::fs::read(path).ok()?).to_string())
            }
            _ => None,
        });
        models
            .filter(|model| model.is_file())
            .map(|model| model.identity().to_owned())
            .chain(tables)
            .collect()
    }

    /// The case with its paths absolute, and its solver as it was given.
    pub(crate) fn to_json(&self) -> Result<Value> {
        self.spec.to_json()
    }
}
