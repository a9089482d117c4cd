//! The model, the solvers and the time schemes together, on small problems built without a case file.

mod equations;
mod physics;
mod preconditioners;
mod random;
mod stepping;

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use serde_json::{Value, json};

use crate::fem::{Discretization, Mass, Quadrature};
use crate::linalg::testing::largest_difference;
use crate::measure::{Activation, BeatMaps, Measure};
use crate::membrane::{GateScheme, Membrane, ModelName, Myocyte, Pulses};
use crate::mesh::{FibreRotation, Grid, Mesh, Solid, Vector, vector};
use crate::model::{Drive, Material, Model, Problem, Stimulus, StimulusKind};
use crate::partition::{Partition, Partitioning};
use crate::solver::{Contrasts, Plan, ProblemInfo, SolverSettings, Spectrum, spectrum};
use crate::time::{Scheme, StepControl, StepReport, Stepping, TimeStepper};

const SIGMA_I: [f64; 3] = [3e-3, 3.1525e-4, 3.1525e-5];
const SIGMA_E: [f64; 3] = [2e-3, 1.3514e-3, 6.757e-4];
const FIRST_MS: Pulses = Pulses { start: 0.0, duration: 1.0, period: 1.0, count: 1 };

fn slab(boxes: [usize; 3], spacing: f64, simplices: bool, [endo_deg, epi_deg]: [f64; 2]) -> Mesh {
    let solid = Solid::Slab(boxes.map(|count| count as f64 * spacing));
    Grid { boxes, ring: false, simplices }.mesh(&solid, FibreRotation { endo_deg, epi_deg })
}

fn muscle(model: ModelName, sigma_i: [f64; 3], sigma_e: [f64; 3]) -> Material {
    let myocyte = Myocyte::new(Membrane::builtin(model, &BTreeMap::new(), &BTreeMap::new()).unwrap());
    Material::Muscle { sigma_i, sigma_e, relative_capacitance: 1.0, myocyte }
}

fn nodes_where(mesh: &Mesh, inside: impl Fn(Vector) -> bool) -> Vec<u32> {
    (0..).zip(&mesh.points).filter(|(_, point)| inside(**point)).map(|(node, _)| node).collect()
}

/// A problem, and how it is to be stepped and solved.
#[derive(Clone)]
struct Experiment {
    problem: Problem,
    stepping: Stepping,
    partitioning: Partitioning,
    solver: SolverSettings,
}

/// An experiment under way.
struct Run {
    stepper: TimeStepper,
    maps: BeatMaps,
    reports: Vec<StepReport>,
}

/// The default tissue, stimulated within `radius` of the origin.
fn problem(mesh: Mesh, model: ModelName, radius: f64) -> Experiment {
    let nodes = nodes_where(&mesh, |point| vector::norm(point) <= radius + 1e-9);
    let problem = Problem {
        model: Model::Bidomain,
        chi: 1000.0,
        cm: 1.0,
        materials: vec![muscle(model, SIGMA_I, SIGMA_E)],
        material_of_cell: vec![0; mesh.cells.len()],
        variants: Default::default(),
        stimuli: vec![Stimulus {
            shares: Vec::new(),
            kind: StimulusKind::Transmembrane,
            nodes,
            drive: Drive::Density,
            amplitude: 100.0,
            pulses: FIRST_MS,
        }],
        purkinje: None,
        grounded: Vec::new(),
        discretization: Discretization { mass: Mass::Lumped, quadrature: Quadrature::Nodal },
        correction: Default::default(),
        initial_values: Vec::new(),
        initial_state: None,
        mesh: Arc::new(mesh),
    };
    let stepping =
        Stepping { scheme: Scheme::Implicit, gates: GateScheme::RushLarsen, dt: 0.05, adaptive: None };
    Experiment { problem, stepping, partitioning: Partitioning::Default, solver: exact(json!({})) }
}

/// These tests are of the exact scheme, unless they ask for shortcuts.
fn exact(mut solver: Value) -> SolverSettings {
    solver.as_object_mut().unwrap().entry("shortcuts").or_insert(false.into());
    serde_json::from_value(solver).unwrap()
}

impl Deref for Experiment {
    type Target = Problem;

    fn deref(&self) -> &Problem {
        &self.problem
    }
}

impl DerefMut for Experiment {
    fn deref_mut(&mut self) -> &mut Problem {
        &mut self.problem
    }
}

impl Experiment {
    fn solved_by(&self, solver: Value) -> Self {
        Self { solver: exact(solver), ..self.clone() }
    }

    fn in_boxes(self, counts: [usize; 3]) -> Self {
        Self { partitioning: Partitioning::Given(Partition::cartesian(&self.mesh, counts).unwrap()), ..self }
    }

    fn monodomain(mut self) -> Self {
        self.model = Model::Monodomain;
        self
    }

    /// Makes the cells whose centre is `inside` of `material`.
    fn with_region(mut self, material: Material, mut inside: impl FnMut(Vector) -> bool) -> Self {
        let Problem { mesh, materials, material_of_cell, .. } = &mut self.problem;
        for cell in (0..mesh.cells.len()).filter(|&cell| inside(mesh.centre(cell))) {
            material_of_cell[cell] = materials.len() as u16;
        }
        materials.push(material);
        self
    }

    fn info(&self) -> ProblemInfo {
        ProblemInfo {
            nodes: self.mesh.points.len(),
            cells: self.mesh.cells.len(),
            cell_kind: self.mesh.cells.kind(0),
            grid: self.mesh.grid,
            refinements: 0,
            model: self.model,
            nonlinear: self.stepping.scheme.is_nonlinear(),
            discretization: self.discretization,
            grounded: !self.grounded.is_empty(),
            contrasts: Contrasts::of(
                &self.materials,
                self.mesh.mean_edge(|_| true).powi(2) / self.stepping.dt,
            ),
            membrane_states: 0,
            subdomains: None,
        }
    }

    fn plan(&self) -> Plan {
        self.solver.resolve(&self.info(), None).unwrap()
    }

    fn run(self, end: f64) -> Run {
        let (mut maps, plan) = (BeatMaps::new(&self, Activation::default(), &[], Vec::new()), self.plan());
        let mut stepper = TimeStepper::new(self.problem, self.stepping, plan, &self.partitioning).unwrap();
        stepper.equilibrate().unwrap();
        maps.start(stepper.solution());
        Run { stepper, maps, reports: Vec::new() }.until(end)
    }
}

impl Run {
    fn until(mut self, end: f64) -> Self {
        while self.stepper.time() < end {
            self.reports.push(self.stepper.step(end).unwrap());
            self.maps.observe(self.stepper.solution());
        }
        self
    }

    fn v(&self) -> &[f64] {
        self.stepper.solution().v
    }

    fn ue(&self) -> &[f64] {
        self.stepper.solution().ue
    }

    fn map(&self, name: &str) -> Vec<f64> {
        self.maps.map(name).unwrap()
    }

    /// The Krylov iterations of a step.
    fn mean_iterations(&self) -> f64 {
        self.reports.iter().map(|report| report.solved.krylov_iterations as f64).sum::<f64>()
            / self.reports.len() as f64
    }

    fn largest_reduction(&self) -> f64 {
        self.reports.iter().map(|report| report.solved.reduction).fold(0.0, f64::max)
    }
}

/// The largest difference in v or u_e.
fn distance(a: &Run, b: &Run) -> f64 {
    largest_difference(a.v(), b.v()).max(largest_difference(a.ue(), b.ue()))
}

fn spectrum_of(problem: &Experiment, solver: Value) -> Spectrum {
    let plan = problem.solved_by(solver).plan();
    spectrum(problem.problem.clone(), &plan, &problem.partitioning, problem.stepping.dt).unwrap()
}
