//! A case with its mesh: the problem to simulate, how to solve it, and what to record.

use std::sync::Arc;

use serde_json::Value;

use super::conditioning::Conditioning;
use super::measures::Sites;
use super::{Case, electrodes, memory, regions, resolution};
use crate::case::{self, Output, PartitionSpec, Result};
use crate::model::Problem;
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
    pub output: Output,
    pub sites: Sites,
    /// 0 is the healthy muscle, and the first region is 1.
    pub region_of_material: Vec<u16>,
    pub warnings: Vec<String>,
    conditioning: Conditioning,
}

impl Setup {
    /// Lets each myocyte settle and paces it, as far as the case asks. A resumed run has no need to.
    pub fn condition(&mut self) -> std::result::Result<(), String> {
        self.conditioning.apply(&mut self.problem.materials, self.stepping.gates)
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
        let Self { name, mut spec, body, division, materials, stepping, info, plan, initial_state, .. } =
            self;
        let mut warnings = case::slips(&spec);
        let mesh = body.build(&mut warnings)?;
        if mesh.grid.is_some() {
            warnings.extend(resolution::of_grid(&spec, &mesh));
        }
        let material_of_cell = regions::assign(&mesh, &spec.regions, &materials, &mut warnings)?;
        let muscle_nodes = electrodes::muscle_nodes(&mesh, &materials, &material_of_cell);
        let stimuli = electrodes::place_stimuli(&spec, &mesh, muscle_nodes.as_deref())?;
        let grounded = electrodes::place_grounds(&spec, &mesh)?;
        let sites = Sites::new(&spec.output, &mesh)?;
        let partitioning = division.build(&mesh, &mut warnings)?;

        // Until now, the nodes of a refined mesh file were an estimate.
        let info = ProblemInfo { nodes: mesh.points.len(), ..info };
        spec.solver = plan.settings();
        if plan.needs_partition() && info.subdomains.is_none() {
            let subdomains = Some(Partition::default_count(info.nodes, info.cells));
            spec.partition = Some(PartitionSpec::Metis { subdomains });
        }
        let problem = Problem {
            mesh: Arc::new(mesh),
            model: spec.tissue.model,
            chi: spec.tissue.chi,
            cm: spec.tissue.cm,
            materials: materials.list,
            material_of_cell,
            stimuli,
            grounded,
            discretization: info.discretization,
            initial_state,
        };
        Ok(Setup {
            name,
            resolved: spec.to_json()?,
            problem,
            stepping,
            end: spec.time.end,
            partitioning,
            estimated_bytes: memory::estimate(&spec, &plan, &info),
            plan,
            output: spec.output,
            sites,
            region_of_material: materials.regions,
            warnings,
            conditioning: materials.conditioning,
        })
    }
}
