//! A case, checked as far as it can be before its mesh is built.

use std::fmt;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::body::Body;
use super::conform::conform;
use super::document::{Document, read_document};
use super::error::{CaseError, Result, ensure};
use super::geometry::Geometry;
use super::materials::Materials;
use super::memory::{available_bytes, format_bytes};
use super::partitions::{Division, PartitionSpec};
use super::shape::Shape;
use super::spec::Spec;
use super::{CaseBuilder, parse_json};
use crate::fem::{Discretization, Mass, Quadrature};
use crate::membrane::Membrane;
use crate::tissue::{
    Contrasts, InitialState, Model, Outline, Plan, SettingError, SolverSettings, Stepping, StimulusKind,
};

/// What the program takes on the smallest mesh.
const PROGRAM_BYTES: u64 = 12_000_000;

/// A simulation that has been described and checked, but not yet run.
///
/// Its keys are those of a case file, which `docs/case-file.md` lists.
pub struct Case {
    pub(super) name: String,
    /// With its defaults filled in, apart from the solver's.
    pub(super) spec: Spec,
    pub(super) body: Body,
    pub(super) division: Division,
    pub(super) materials: Materials,
    pub(super) stepping: Stepping,
    pub(super) outline: Outline,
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
        Self::from_document(Document {
            value: parse_json(text)?,
            folder: PathBuf::new(),
            name: String::new(),
        })
    }

    /// Starts a case with nothing set.
    pub fn builder() -> CaseBuilder {
        CaseBuilder::new()
    }

    pub(crate) fn from_document(document: Document) -> Result<Self> {
        let name = document.name.clone();
        Self::new(document, None).map_err(|error| error.in_file(name))
    }

    pub(super) fn new(document: Document, custom: Option<&Membrane>) -> Result<Self> {
        let mut spec: Spec = conform(document.value)?;
        spec.anchor_paths(&document.folder)?;
        let stepping = spec.time.resolve()?;
        spec.output.resolve(spec.tissue.model, &spec.time, stepping.adaptive.is_none())?;
        let discretization = spec.resolve_discretization()?;
        spec.check_electrodes()?;
        spec.membrane.settle.get_or_insert(0.0);
        let materials = Materials::new(&spec, custom)?;
        let subdomains = match &spec.partition {
            Some(PartitionSpec::Cartesian { grid }) => Some(grid.as_slice()),
            _ => None,
        };
        let body = Body::new(&mut spec.geometry, &mut spec.fibres, subdomains)?;
        let division = Division::new(spec.partition.as_ref(), &body)?;

        let size = body.size();
        let outline = Outline {
            nodes: size.nodes,
            cells: size.cells,
            cell_kind: size.cell_kind,
            grid: body.grid(),
            refinements: body.refinements(),
            model: spec.tissue.model,
            scheme: stepping.scheme,
            discretization,
            grounded: !spec.grounds.is_empty(),
            contrasts: Contrasts::of(&materials.list),
            membrane_states: materials.most_states(),
            subdomains: division.count(),
        };
        let available = available_bytes();
        let plan = spec.solver.resolve(&outline, available)?;
        let name = document.name;
        Ok(Self {
            name,
            spec,
            body,
            division,
            materials,
            stepping,
            outline,
            plan,
            available,
            initial_state: None,
        })
    }

    /// The peak memory that a run is expected to need.
    pub fn estimated_bytes(&self) -> u64 {
        self.spec.with_output(&self.plan, &self.outline)
    }

    /// The case with its paths absolute, and its solver as it was given.
    pub(crate) fn to_json(&self) -> Result<Value> {
        self.spec.to_json()
    }

    /// Refuses a case that would not fit in memory, and says what would.
    pub(super) fn check_memory(&self) -> Result<()> {
        let needed = self.estimated_bytes();
        let Some(available) = self.available.filter(|&available| available < needed) else { return Ok(()) };
        let (nodes, method) = (self.outline.nodes, self.plan.method_name());
        let mut message = format!(
            "{nodes} nodes need about {} of memory with `{method}`, but {} is available; ",
            format_bytes(needed),
            format_bytes(available),
        );
        message += &match self.largest_within(available / 10 * 9) {
            Some(Outline { nodes, grid: Some(grid), .. }) => format!(
                "about {nodes} nodes would fit, such as {:?} elements with no `refine`",
                &grid.boxes[..grid.cell_kind().dimension()]
            ),
            Some(Outline { nodes, .. }) => format!("about {nodes} nodes would fit"),
            None => "no mesh would fit with these settings".to_owned(),
        };
        let leaner = SolverSettings::default().resolve(&self.outline, self.available);
        if leaner.is_ok_and(|plan| self.spec.with_output(&plan, &self.outline) <= available) {
            message += "; this mesh would fit with \"solver\": {\"method\": \"auto\"}";
        }
        Err(CaseError::new("geometry", message))
    }

    /// Coarsens the mesh until it fits in these bytes. A factor's memory is not linear in the nodes, so
    /// each size is estimated afresh.
    pub(super) fn largest_within(&self, bytes: u64) -> Option<Outline> {
        let coarsened = |factor: f64| {
            let mut outline = self.outline.clone();
            if let Some(grid) = &mut outline.grid {
                grid.boxes = grid.boxes.map(|count| ((count as f64 * factor) as usize).max(count.min(3)));
                (outline.nodes, outline.cells) = (grid.node_count(), grid.cell_count());
            } else {
                let share = factor.powi(outline.cell_kind.dimension() as i32);
                [outline.nodes, outline.cells] =
                    [outline.nodes, outline.cells].map(|count| (count as f64 * share).ceil() as usize);
            }
            outline
        };
        let fits = |outline: &Outline| {
            let plan = self.spec.solver.resolve(outline, Some(bytes));
            outline.subdomains.is_none_or(|count| count <= outline.cells)
                && plan.is_ok_and(|plan| self.spec.with_output(&plan, outline) <= bytes)
        };
        (1..200).map(|step| coarsened(0.95f64.powi(step))).find(fits)
    }
}

impl Spec {
    /// The solver's memory, with the program itself and the buffers of frames and checkpoints.
    pub(super) fn with_output(&self, plan: &Plan, outline: &Outline) -> u64 {
        let (nodes, cells) = (outline.nodes as u64, outline.cells as u64);
        let frames = if self.output.frame_interval().is_some() { 60 * nodes + 30 * cells } else { 0 };
        let saves = self.output.checkpoint_every.is_some() || self.output.frame_interval().is_some();
        let checkpoint = if saves { 8 * nodes * (outline.membrane_states as u64 + 12) } else { 0 };
        plan.estimated_bytes().saturating_add(PROGRAM_BYTES + frames + checkpoint)
    }

    /// The case as JSON, without the keys that are not set.
    pub(super) fn to_json(&self) -> Result<Value> {
        fn prune(value: &mut Value) {
            match value {
                Value::Object(map) => {
                    map.retain(|_, value| !value.is_null());
                    map.values_mut().for_each(prune);
                }
                Value::Array(items) => items.iter_mut().for_each(prune),
                _ => {}
            }
        }
        let mut value = serde_json::to_value(self).map_err(|error| CaseError::new("", error))?;
        prune(&mut value);
        Ok(value)
    }

    /// Makes every path absolute, so that the resolved case runs from anywhere.
    fn anchor_paths(&mut self, folder: &Path) -> Result<()> {
        let regions = self.regions.iter_mut().map(|region| &mut region.shape);
        let shapes = regions
            .chain(self.stimuli.iter_mut().map(|stimulus| &mut stimulus.shape))
            .chain(&mut self.grounds);
        let mut paths: Vec<&mut PathBuf> = shapes
            .filter_map(|shape| if let Shape::Nodes(path) = shape { Some(path) } else { None })
            .collect();
        paths.extend(&mut self.fibres.path);
        if let Geometry::File { path, .. } = &mut self.geometry {
            paths.push(path);
        }
        if let Some(PartitionSpec::File { path }) = &mut self.partition {
            paths.push(path);
        }
        for path in paths {
            // A case written on Windows has backslashes between its folders.
            let forward = folder.join(path.to_string_lossy().replace('\\', "/"));
            let joined = Some(folder.join(&path)).filter(|path| path.exists()).unwrap_or(forward);
            *path = std::path::absolute(joined)
                .map_err(|error| CaseError::new("", format!("the path {path:?}: {error}")))?;
        }
        self.schema = None;
        Ok(())
    }

    fn resolve_discretization(&mut self) -> Result<Discretization> {
        let mass = *self.discretization.mass.get_or_insert(Mass::Lumped);
        let gauss = mass == Mass::Consistent || matches!(self.geometry, Geometry::File { .. });
        let default = if gauss { Quadrature::Gauss } else { Quadrature::Nodal };
        let quadrature = *self.discretization.quadrature.get_or_insert(default);
        let possible = mass == Mass::Lumped || quadrature == Quadrature::Gauss;
        ensure(
            possible,
            "discretization.quadrature",
            "`nodal` lumps the mass; consistent mass needs `gauss`",
        )?;
        Ok(Discretization { mass, quadrature })
    }

    fn check_electrodes(&self) -> Result<()> {
        let bidomain = self.tissue.model == Model::Bidomain;
        for (index, stimulus) in self.stimuli.iter().enumerate() {
            let path = format!("stimuli[{index}]");
            stimulus.trains(&path, self.time.end)?;
            ensure(bidomain || stimulus.kind == StimulusKind::Transmembrane, path + ".kind", NEEDS_BIDOMAIN)?;
        }
        for (index, region) in self.regions.iter().enumerate() {
            ensure(bidomain || region.bath.is_none(), format!("regions[{index}].bath"), NEEDS_BIDOMAIN)?;
        }
        ensure(bidomain || self.grounds.is_empty(), "grounds", NEEDS_BIDOMAIN)
    }
}

pub(super) const NEEDS_BIDOMAIN: &str =
    "needs an extracellular potential, which the monodomain model lacks; set tissue.model to `bidomain`";
