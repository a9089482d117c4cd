//! A case with its mesh: the problem to simulate, and what to record.

use std::sync::Arc;

use rayon::prelude::*;
use serde_json::Value;

use super::checked::{Case, NEEDS_BIDOMAIN};
use super::error::{CaseError, Result, ensure};
use super::materials::{Histories, Materials};
use super::outputs::{Output, Probe};
use super::partitions::PartitionSpec;
use super::shape::Entity;
use super::spec::Spec;
use super::{regions, warnings};
use crate::mesh::Mesh;
use crate::partition::Partition;
use crate::tissue::{Lead, Model, Plan, Problem, Stimulus, StimulusKind};

/// The conductivity of a bath that a mesh file marks, in S/cm.
const FILE_BATH: f64 = 0.01;

pub struct Setup {
    /// The file or the built-in case.
    pub name: String,
    /// The case with every default filled in and every path absolute.
    pub resolved: Value,
    /// Its cells have yet to go through their `histories`.
    pub problem: Problem,
    pub histories: Histories,
    pub plan: Plan,
    pub estimated_bytes: u64,
    pub end: f64,
    pub output: Output,
    pub probes: Vec<Probe>,
    pub leads: Vec<(String, Lead)>,
    /// 0 is the healthy muscle, and the first region is 1.
    pub region_of_material: Vec<u16>,
    /// Whether each node touches muscle, or `None` if there is no bath.
    pub muscle_nodes: Option<Vec<bool>>,
    pub warnings: Vec<String>,
}

impl Case {
    /// Builds the mesh, if there is memory for the whole run, and places everything on it.
    pub(crate) fn set_up(self) -> Result<Setup> {
        let name = self.name.clone();
        self.check_memory().and_then(|()| self.place()).map_err(|error| error.in_file(name))
    }

    fn place(self) -> Result<Setup> {
        let Self {
            name,
            mut spec,
            body,
            division,
            mut materials,
            stepping,
            outline,
            available,
            initial_state,
            ..
        } = self;
        let mut warnings = warnings::of_values(&spec);
        let mesh = body.build(&mut warnings)?;
        if mesh.grid.is_some() {
            warnings.extend(warnings::of_grid(&spec, &mesh));
        }
        if mesh.grid.is_none() && mesh.frames.par_iter().any(|frame| frame.fibre == [0.0; 3]) {
            let message = format!("the mesh marks a bath by zero fibres, and a bath {NEEDS_BIDOMAIN}");
            ensure(spec.tissue.model == Model::Bidomain, "fibres", message)?;
            materials.add_file_bath(*spec.tissue.bath.get_or_insert(FILE_BATH));
        } else {
            let unused =
                "applies to elements with a zero fibre, and the mesh has none; give a region a `bath`";
            ensure(spec.tissue.bath.is_none(), "tissue.bath", unused)?;
        }
        let material_of_cell = regions::assign(&mesh, &spec.regions, &materials, &mut warnings)?;
        let muscle_nodes = muscle_nodes(&mesh, &materials, &material_of_cell);
        let stimuli = place_stimuli(&spec, &mesh, muscle_nodes.as_deref())?;
        let grounded = place_grounds(&spec, &mesh)?;
        let (probes, leads) = (spec.output.place_probes(&mesh)?, spec.output.place_leads(&mesh)?);
        let mut problem = Problem {
            partitioning: division.build(&mesh, &mut warnings)?,
            mesh: Arc::new(mesh),
            model: spec.tissue.model,
            chi: spec.tissue.chi,
            cm: spec.tissue.cm,
            materials: materials.list,
            material_of_cell,
            stimuli,
            grounded,
            discretization: outline.discretization,
            stepping,
            solver: spec.solver.clone(),
            initial_state,
        };

        // Only now is it known whether a mesh file has a bath, and just how many nodes refinement makes.
        let outline = problem.outline();
        let plan = spec.solver.resolve(&outline, available)?;
        problem.solver = plan.settings();
        spec.solver = plan.settings();
        if plan.needs_partition() && outline.subdomains.is_none() {
            let subdomains = Some(Partition::default_count(outline.nodes, outline.cells));
            spec.partition = Some(PartitionSpec::Metis { subdomains });
        }
        Ok(Setup {
            name,
            resolved: spec.to_json()?,
            problem,
            histories: materials.histories,
            estimated_bytes: spec.with_output(&plan, &outline),
            plan,
            end: spec.time.end,
            output: spec.output,
            probes,
            leads,
            region_of_material: materials.regions,
            muscle_nodes,
            warnings,
        })
    }
}

fn muscle_nodes(mesh: &Mesh, materials: &Materials, material_of_cell: &[u16]) -> Option<Vec<bool>> {
    (0..materials.list.len() as u16).any(|material| materials.is_bath(material)).then(|| {
        let mut touches = vec![false; mesh.points.len()];
        for ((_, nodes), _) in
            mesh.cells.iter().zip(material_of_cell).filter(|(_, m)| !materials.is_bath(**m))
        {
            nodes.iter().for_each(|&node| touches[node as usize] = true);
        }
        touches
    })
}

fn place_stimuli(spec: &Spec, mesh: &Mesh, muscle: Option<&[bool]>) -> Result<Vec<Stimulus>> {
    let mut stimuli = Vec::new();
    for (index, stimulus) in spec.stimuli.iter().enumerate() {
        let (path, shape_path) = (format!("stimuli[{index}]"), format!("stimuli[{index}].shape"));
        let (kind, amplitude) = (stimulus.kind, stimulus.amplitude);
        let mut nodes = stimulus.shape.select(Entity::Node, mesh, &shape_path)?;
        if let (StimulusKind::Transmembrane, Some(muscle)) = (kind, &muscle) {
            nodes.retain(|&node| muscle[node as usize]);
            ensure(
                !nodes.is_empty(),
                shape_path,
                "touches only bath; move it, or make its kind `extracellular`",
            )?;
        } else if kind == StimulusKind::Extracellular
            && spec.grounds.is_empty()
            && nodes.len() == mesh.points.len()
        {
            return Err(CaseError::new(
                shape_path,
                "covers the whole mesh, so no current flows; shrink it or add a ground",
            ));
        }
        let trains = stimulus.trains(&path, spec.time.end)?;
        stimuli.extend(trains.into_iter().map(|pulses| Stimulus {
            kind,
            nodes: nodes.clone(),
            amplitude,
            pulses,
        }));
    }
    Ok(stimuli)
}

fn place_grounds(spec: &Spec, mesh: &Mesh) -> Result<Vec<u32>> {
    let mut grounded = Vec::new();
    for (index, shape) in spec.grounds.iter().enumerate() {
        grounded.extend(shape.select(Entity::Node, mesh, &format!("grounds[{index}]"))?);
    }
    grounded.sort_unstable();
    grounded.dedup();
    Ok(grounded)
}
