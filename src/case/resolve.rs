//! The checks and the defaults that concern several keys at once.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::conform::fold;
use super::error::{CaseError, Result, ensure};
use super::{
    Document, Geometry, MembraneSpec, Models, PartitionSpec, Profile, PurkinjeSpec, Shape, Spec,
    StimulusSpec, conform,
};
use crate::fem::{Discretization, Mass, Quadrature};
use crate::mesh::TagSource;
use crate::model::{Model, StimulusKind};
use crate::time::Stepping;

impl Spec {
    /// Checks a document and fills in its defaults, apart from those that depend on the mesh.
    pub fn read(document: Document) -> Result<(Self, Stepping, Discretization)> {
        ensure(
            document.value.get("axes").is_none(),
            "",
            "is a study and not a case; give it to `septum sweep`",
        )?;
        let mut spec: Self = conform(document.value)?;
        spec.purkinje.iter_mut().try_for_each(PurkinjeSpec::resolve)?;
        spec.anchor_paths(&document.folder)?;
        spec.load_models()?;
        let stepping = spec.time.resolve()?;
        spec.output.resolve(spec.tissue.model, &spec.time, stepping.adaptive.is_none())?;
        let discretization = spec.resolve_discretization()?;
        spec.resolve_electrodes()?;
        spec.check_electroporation()?;
        spec.check_levels()?;
        spec.membrane.settle.get_or_insert(0.0);
        Ok((spec, stepping, discretization))
    }

    /// The case with one more stimulus, which starts at `time` unless it names a later start.
    pub fn with_stimulus(&self, stimulus: Value, time: f64) -> Result<Self> {
        let path = format!("stimuli[{}]", self.stimuli.len());
        let mut keys = stimulus.as_object().into_iter().flatten();
        let names_start = keys.any(|(key, value)| fold(key) == "start" && !value.is_null());
        let mut stimulus: StimulusSpec = conform(stimulus).map_err(|error| error.within(&path))?;
        let past = format!("lies before the present time of {time} ms; leave it out to start now");
        ensure(!names_start || stimulus.start >= time * (1.0 - 1e-12), path + ".start", past)?;
        stimulus.start = stimulus.start.max(time);
        let mut extended = self.clone();
        extended.stimuli.push(stimulus);
        extended.resolve_electrodes().map(|()| extended)
    }

    /// The case as JSON, without the keys that are not set.
    pub fn to_json(&self) -> Result<Value> {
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
        let (regions, membranes): (Vec<_>, Vec<_>) =
            self.regions.iter_mut().map(|region| (&mut region.shape, &mut region.membrane)).unzip();
        let (mut surfaces, mut of_trees) = (Vec::new(), Vec::new());
        for tree in self.purkinje.iter_mut().flat_map(|purkinje| &mut purkinje.trees) {
            surfaces.extend(tree.grow.as_mut().map(|growth| &mut growth.on));
            of_trees.extend(tree.membrane.paths().chain(&mut tree.path));
        }
        let shapes = regions
            .into_iter()
            .chain(self.stimuli.iter_mut().map(|stimulus| &mut stimulus.shape))
            .chain(&mut self.grounds)
            .chain(surfaces);
        let mut paths: Vec<&mut PathBuf> = shapes
            .filter_map(|shape| if let Shape::Nodes(path) = shape { Some(path) } else { None })
            .collect();
        paths.extend(of_trees.into_iter().chain(&mut self.fibres.path));
        let membranes = membranes.into_iter().chain(self.cables.iter_mut().map(|cable| &mut cable.membrane));
        paths.extend(membranes.flatten().chain([&mut self.membrane]).flat_map(MembraneSpec::paths));
        if let Geometry::File { path, tags, .. } = &mut self.geometry {
            paths.push(path);
            paths.extend(tags.iter_mut().flatten().filter_map(|source| match source {
                TagSource::Table { table: path } | TagSource::Surface { surface: path, .. } => Some(path),
                TagSource::Array { .. } => None,
            }));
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

    fn load_models(&mut self) -> Result<()> {
        let mut models = Models::default();
        self.membrane.load(&mut models, "membrane")?;
        let regions =
            self.regions.iter_mut().enumerate().map(|(index, own)| ("regions", index, &mut own.membrane));
        let cables =
            self.cables.iter_mut().enumerate().map(|(index, own)| ("cables", index, &mut own.membrane));
        for (list, index, membrane) in regions.chain(cables) {
            membrane
                .iter_mut()
                .try_for_each(|own| own.load(&mut models, &format!("{list}[{index}].membrane")))?;
        }
        for (index, tree) in self.purkinje.iter_mut().flat_map(|purkinje| &mut purkinje.trees).enumerate() {
            tree.membrane.load(&mut models, &format!("purkinje.trees[{index}].membrane"))?;
        }
        Ok(())
    }

    /// What varies in space, with its path.
    pub fn profiles(&self) -> Vec<(String, &Profile)> {
        let mut profiles = Vec::new();
        for (path, membrane) in self.membranes() {
            for (table, settings) in [("parameters", &membrane.parameters), ("scale", &membrane.scale)] {
                for (name, setting) in settings {
                    profiles.extend(
                        setting.profiles().into_iter().map(|own| (format!("{path}.{table}.{name}"), own)),
                    );
                }
            }
        }
        profiles
    }

    fn check_levels(&self) -> Result<()> {
        let unused = "applies to parameters that vary in space, and there are none; remove it";
        let given = self.membranes().find(|(_, membrane)| membrane.levels.is_some());
        given.map_or(Ok(()), |(path, _)| ensure(!self.profiles().is_empty(), path + ".levels", unused))
    }

    fn resolve_discretization(&mut self) -> Result<Discretization> {
        for (index, region) in self.regions.iter().enumerate() {
            let alone = region.velocity.is_none() || region.conductivity_divisor.is_none();
            let message = "cannot go with `conductivity_divisor`, which it would undo; remove one of the two";
            ensure(alone, format!("regions[{index}].velocity"), message)?;
        }
        let of_parts = self.regions.iter().any(|own| own.velocity.is_some())
            || self.cables.iter().any(|own| own.velocity.is_some());
        if self.tissue.velocity.is_some() || of_parts {
            self.discretization.correct_velocity.get_or_insert(true);
        }
        // Consistent mass on simplices makes waves across the fibres far too fast, which no factor undoes.
        let consistent = self.corrects_velocity()
            && self.discretization.quadrature != Some(Quadrature::Nodal)
            && self.geometry.is_grid_of_boxes();
        let mass =
            *self.discretization.mass.get_or_insert(if consistent { Mass::Consistent } else { Mass::Lumped });
        let gauss = mass == Mass::Consistent
            || matches!(self.geometry, Geometry::File { .. } | Geometry::Ventricles { .. });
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

    /// In the monodomain model a bath is a torso, which only the ECG sees.
    pub fn takes_bath(&self) -> bool {
        self.tissue.model == Model::Bidomain || self.output.ecg().is_some()
    }

    pub fn corrects_velocity(&self) -> bool {
        self.discretization.correct_velocity == Some(true)
    }

    /// When a stimulus, a tree or an initial value could first start a wave.
    pub fn first_excitation(&self) -> Option<f64> {
        let excited = self.regions.iter().any(|region| region.initial.is_some());
        self.stimuli
            .iter()
            .map(|stimulus| stimulus.start)
            .chain(excited.then_some(0.0))
            .chain(self.purkinje.as_ref().and_then(PurkinjeSpec::first_beat))
            .reduce(f64::min)
    }

    /// Whether it names its method and ends before a wave could get anywhere, as the papers' tables do.
    pub fn is_solver_test(&self) -> bool {
        const BRIEF_MS: f64 = 5.0;
        self.solver.names_method() && self.time.end - self.first_excitation().unwrap_or(0.0) <= BRIEF_MS
    }

    /// The membranes of the tissue, the regions, the cables and the trees, each with its path.
    pub fn membranes(&self) -> impl Iterator<Item = (String, &MembraneSpec)> {
        let regions = self.regions.iter().enumerate().map(|(index, own)| ("regions", index, &own.membrane));
        let cables = self.cables.iter().enumerate().map(|(index, own)| ("cables", index, &own.membrane));
        let own = regions
            .chain(cables)
            .filter_map(|(list, index, own)| Some((format!("{list}[{index}].membrane"), own.as_ref()?)));
        let trees = self.purkinje.iter().flat_map(|purkinje| &purkinje.trees).enumerate();
        let of_trees =
            trees.map(|(index, tree)| (format!("purkinje.trees[{index}].membrane"), &tree.membrane));
        [("membrane".to_owned(), &self.membrane)].into_iter().chain(own).chain(of_trees)
    }

    fn check_electroporation(&self) -> Result<()> {
        self.membranes().try_for_each(|(path, membrane)| {
            ensure(
                membrane.electroporation != Some(true) || self.time.scheme.is_nonlinear(),
                path + ".electroporation",
                "opens pores too fast for an explicit current; set time.scheme to `implicit`",
            )
        })
    }

    fn resolve_electrodes(&mut self) -> Result<()> {
        let bidomain = self.tissue.model == Model::Bidomain;
        for (index, stimulus) in self.stimuli.iter_mut().enumerate() {
            let path = format!("stimuli[{index}]");
            stimulus.resolve(&path, self.time.end)?;
            ensure(
                bidomain || stimulus.kind() == StimulusKind::Transmembrane,
                format!("{path}.kind"),
                NEEDS_BIDOMAIN,
            )?;
        }
        for (index, region) in self.regions.iter().enumerate() {
            ensure(self.takes_bath() || region.bath.is_none(), format!("regions[{index}].bath"), BATH_NEEDS)?;
        }
        ensure(bidomain || self.grounds.is_empty(), "grounds", NEEDS_BIDOMAIN)
    }
}

pub const BATH_NEEDS: &str = "needs an extracellular potential, which the monodomain model lacks; set tissue.model to \
                              `bidomain`, or ask for output.ecg if it is a torso";

const NEEDS_BIDOMAIN: &str =
    "needs an extracellular potential, which the monodomain model lacks; set tissue.model to `bidomain`";
