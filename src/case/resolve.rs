//! The checks and the defaults that concern several keys at once.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::error::{CaseError, Result, ensure};
use super::{Document, Geometry, MembraneSpec, Models, PartitionSpec, Profile, Shape, Spec, conform};
use crate::fem::{Discretization, Mass, Quadrature};
use crate::model::{Model, StimulusKind};
use crate::time::Stepping;

impl Spec {
    /// Checks a document and fills in its defaults, apart from those that depend on the mesh.
    pub fn read(document: Document) -> Result<(Self, Stepping, Discretization)> {
        let mut spec: Self = conform(document.value)?;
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
        let shapes = regions
            .into_iter()
            .chain(self.stimuli.iter_mut().map(|stimulus| &mut stimulus.shape))
            .chain(&mut self.grounds);
        let mut paths: Vec<&mut PathBuf> = shapes
            .filter_map(|shape| if let Shape::Nodes(path) = shape { Some(path) } else { None })
            .collect();
        paths.extend(&mut self.fibres.path);
        paths.extend(
            membranes.into_iter().flatten().chain([&mut self.membrane]).flat_map(MembraneSpec::paths),
        );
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

    fn load_models(&mut self) -> Result<()> {
        let mut models = Models::default();
        self.membrane.load(&mut models, "membrane")?;
        for (index, region) in self.regions.iter_mut().enumerate() {
            let path = format!("regions[{index}].membrane");
            region.membrane.iter_mut().try_for_each(|membrane| membrane.load(&mut models, &path))?;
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
        if self.tissue.velocity.is_some() || self.regions.iter().any(|region| region.velocity.is_some()) {
            self.discretization.correct_velocity.get_or_insert(true);
        }
        // Consistent mass on simplices makes waves across the fibres far too fast, which no factor undoes.
        let consistent = self.corrects_velocity()
            && self.discretization.quadrature != Some(Quadrature::Nodal)
            && self.geometry.is_grid_of_boxes();
        let mass =
            *self.discretization.mass.get_or_insert(if consistent { Mass::Consistent } else { Mass::Lumped });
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

    pub fn corrects_velocity(&self) -> bool {
        self.discretization.correct_velocity == Some(true)
    }

    /// When a stimulus or an initial value could first start a wave.
    pub fn first_excitation(&self) -> Option<f64> {
        let excited = self.regions.iter().any(|region| region.initial.is_some());
        self.stimuli.iter().map(|stimulus| stimulus.start).chain(excited.then_some(0.0)).reduce(f64::min)
    }

    /// Whether it names its method and ends before a wave could get anywhere, as the papers' tables do.
    pub fn is_solver_test(&self) -> bool {
        const BRIEF_MS: f64 = 5.0;
        self.solver.names_method() && self.time.end - self.first_excitation().unwrap_or(0.0) <= BRIEF_MS
    }

    /// The membranes of the tissue and of the regions, each with its path.
    pub fn membranes(&self) -> impl Iterator<Item = (String, &MembraneSpec)> {
        let regions = self.regions.iter().enumerate();
        let own = regions.filter_map(|(index, region)| {
            Some((format!("regions[{index}].membrane"), region.membrane.as_ref()?))
        });
        [("membrane".to_owned(), &self.membrane)].into_iter().chain(own)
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
            ensure(bidomain || region.bath.is_none(), format!("regions[{index}].bath"), NEEDS_BIDOMAIN)?;
        }
        ensure(bidomain || self.grounds.is_empty(), "grounds", NEEDS_BIDOMAIN)
    }
}

pub const NEEDS_BIDOMAIN: &str =
    "needs an extracellular potential, which the monodomain model lacks; set tissue.model to `bidomain`";
