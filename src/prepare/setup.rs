//! A case with its mesh: the problem to simulate, how to solve it, and what to record.

use std::sync::Arc;

use serde_json::Value;

use super::composition::{Composition, Origin, compose};
use super::conditioning::Conditioning;
use super::measures::Sites;
use super::resolution::{Resolution, conducts};
use super::{Case, electrodes, initial, memory, purkinje, variation, velocity};
use crate::case::{self, PartitionSpec, Result, Spec};
use crate::model::{Correction, Material, Problem};
use crate::partition::{Partition, Partitioning};
use crate::solver::{Plan, ProblemInfo};
use crate::time::Stepping;

pub struct Setup {
    /// The file or the built-in case.
    pub name: String,
    /// The case with every default filled in and every path absolute.
    pub resolved: Value,
    /// Its myocytes have yet to go through [`Self::condition`].
    pub problem: Problem,
    pub stepping: Stepping,
    pub end: f64,
    pub partitioning: Partitioning,
    pub plan: Plan,
    pub estimated_bytes: u64,
    pub spec: Spec,
    pub sites: Sites,
    /// By material.
    pub origins: Vec<Origin>,
    /// The healthy muscle, then each region after the grades of its border, as they are on healthy muscle.
    pub layers: Vec<Material>,
    /// The elements across the worst resolved front.
    pub elements_per_front: Option<f64>,
    pub warnings: Vec<String>,
    conditioning: Conditioning,
}

impl Setup {
    /// Lets each myocyte settle and paces it, as far as the case asks, and gives warnings. A resumed run has no need to.
    pub fn condition(&mut self) -> std::result::Result<Vec<String>, String> {
        self.conditioning.apply(&mut self.problem, self.stepping.gates)
    }
}

impl Case {
    /// Builds the mesh, if there is memory for the whole run, and places everything on it.
    pub(crate) fn set_up(self) -> Result<Setup> {
        let name = self.name.clone();
        let fits = memory::check(&self.spec, &self.plan, &self.info, self.available);
        fits.and_then(|()| self.place()).map_err(|error| error.in_file(name))
    }

    fn place(self) -> Result<Setup> {
        let Self { name, mut spec, body, division, layers, stepping, info, plan, initial_state, .. } = self;
        let mut warnings = case::slips(&spec);
        let arrays = body.arrays(&spec)?;
        let mesh = body.build(&mut warnings)?;
        let Composition { materials, origins, material_of_cell, initial_cells } =
            compose(&mesh, &spec, &layers, &mut warnings)?;
        let mut problem = Problem {
            grounded: electrodes::place_grounds(&spec, &mesh)?,
            mesh: Arc::new(mesh),
            model: spec.tissue.model,
            chi: spec.tissue.chi,
            cm: spec.tissue.cm,
            materials,
            material_of_cell,
            variants: Default::default(),
            stimuli: Vec::new(),
            purkinje: None,
            discretization: info.discretization,
            correction: Correction::default(),
            initial_values: Vec::new(),
            initial_state,
        };
        let (variants, varied) =
            variation::vary(&spec, (&problem, &origins), &layers, &arrays, &mut warnings)?;
        problem.variants = variants;
        problem.initial_values = initial::place(&problem, &spec.regions, &initial_cells, &mut warnings)?;
        let (stimuli, pacemakers) = electrodes::place_stimuli(&spec, &problem, &mut warnings)?;
        problem.stimuli = stimuli;
        if let Some(own) = &spec.purkinje {
            let placed = purkinje::place(
                (own, &spec.geometry),
                &problem,
                &layers.waves,
                plan.shortcuts,
                &mut warnings,
            )?;
            problem.purkinje = Some(Arc::new(placed));
        }
        let sites = Sites::new(&spec.output, &problem, pacemakers, &mut warnings)?;

        let mut calibrations = Vec::new();
        if spec.corrects_velocity() {
            let conducts = |material: usize| conducts(&problem.materials[material], &layers.healthy);
            (problem.correction, calibrations) =
                velocity::correct(&problem, &origins, &layers.waves, stepping, conducts)?;
        }
        let resolution = Resolution::new(&layers.healthy, &problem, &origins);
        warnings.extend(resolution.warnings(&spec, &stepping, &calibrations));
        let elements_per_front = resolution.elements_per_front();
        let protocol = |origin: &Origin| Some((origin.path("membrane"), origin.membrane.clone()?));
        let conditioning =
            Conditioning(origins.iter().map(protocol).chain(varied.into_iter().map(Some)).collect());
        if problem.initial_state.is_none() && !spec.is_solver_test() {
            warnings.extend(conditioning.unsettled(&problem));
        }
        let partitioning = division.build(&problem.mesh, &mut warnings)?;

        // Until now, the nodes of a refined mesh file were an estimate.
        let info = ProblemInfo { nodes: problem.mesh.points.len(), ..info };
        spec.solver = plan.settings();
        if spec.partition.is_some() && !plan.uses_partition() {
            warnings.push(format!(
                "partition: `{}` makes no use of it here, so iterations do not depend on the subdomains; remove it, or \
                 choose a method such as bddc",
                plan.method_name()
            ));
        }
        warnings.extend(plan.bypassed_key().map(|key| {
            format!(
                "solver.{key}: acts only in the few steps that the shortcuts leave to the exact scheme; set \
                 solver.shortcuts to false"
            )
        }));
        if plan.needs_partition() && info.subdomains.is_none() {
            let subdomains = Some(Partition::default_count(info.nodes, info.cells));
            spec.partition = Some(PartitionSpec::Metis { subdomains });
        }
        let trees = problem.purkinje.as_deref().map_or(0, memory::of_trees);
        Ok(Setup {
            name,
            resolved: spec.to_json()?,
            problem,
            stepping,
            end: spec.time.end,
            partitioning,
            estimated_bytes: memory::estimate(&spec, &plan, &info) + trees,
            plan,
            spec,
            sites,
            origins,
            layers: layers.list,
            elements_per_front,
            warnings,
            conditioning,
        })
    }
}
