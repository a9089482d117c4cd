//! Small problems built without a case file.

mod physics;
mod preconditioners;
mod random;
mod stepping;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::*;
use crate::fem::{Discretization, Mass, Quadrature};
use crate::linalg::testing::largest_difference;
use crate::membrane::{Cell, GateScheme, Membrane, ModelName, Pulses};
use crate::mesh::{FibreRotation, Grid, Mesh, Solid, Vector, vector};
use crate::partition::Partition;

const SIGMA_I: [f64; 3] = [3e-3, 3.1525e-4, 3.1525e-5];
const SIGMA_E: [f64; 3] = [2e-3, 1.3514e-3, 6.757e-4];
const FIRST_MS: Pulses = Pulses { start: 0.0, duration: 1.0, period: 1.0, count: 1 };

fn slab(boxes: [usize; 3], spacing: f64, simplices: bool, [endo_deg, epi_deg]: [f64; 2]) -> Mesh {
    let solid = Solid::Slab(boxes.map(|count| count as f64 * spacing));
    Grid { boxes, ring: false, simplices }.mesh(&solid, FibreRotation { endo_deg, epi_deg })
}

fn muscle(model: ModelName, sigma_i: [f64; 3], sigma_e: [f64; 3]) -> Material {
    let cell = Cell::new(Membrane::builtin(model, &BTreeMap::new(), &BTreeMap::new()).unwrap());
    Material::Muscle { sigma_i, sigma_e, cell }
}

fn nodes_where(mesh: &Mesh, inside: impl Fn(Vector) -> bool) -> Vec<u32> {
    (0..).zip(&mesh.points).filter(|(_, point)| inside(**point)).map(|(node, _)| node).collect()
}

/// The default tissue, stimulated within `radius` of the origin.
fn problem(mesh: Mesh, model: ModelName, radius: f64) -> Problem {
    let nodes = nodes_where(&mesh, |point| vector::norm(point) <= radius + 1e-9);
    Problem {
        model: Model::Bidomain,
        chi: 1000.0,
        cm: 1.0,
        materials: vec![muscle(model, SIGMA_I, SIGMA_E)],
        material_of_cell: vec![0; mesh.cells.len()],
        stimuli: vec![Stimulus {
            kind: StimulusKind::Transmembrane,
            nodes,
            amplitude: 100.0,
            pulses: FIRST_MS,
        }],
        grounded: Vec::new(),
        discretization: Discretization { mass: Mass::Lumped, quadrature: Quadrature::Nodal },
        stepping: Stepping {
            scheme: Scheme::Implicit,
            gates: GateScheme::RushLarsen,
            dt: 0.05,
            adaptive: None,
        },
        partitioning: Partitioning::Default,
        solver: SolverSettings::default(),
        initial_state: None,
        mesh: Arc::new(mesh),
    }
}

impl Problem {
    fn solved_by(&self, solver: Value) -> Self {
        Self { solver: serde_json::from_value(solver).unwrap(), ..self.clone() }
    }

    fn in_boxes(self, counts: [usize; 3]) -> Self {
        Self { partitioning: Partitioning::Given(Partition::cartesian(&self.mesh, counts).unwrap()), ..self }
    }

    /// Makes the cells whose centre is `inside` of `material`.
    fn with_region(mut self, material: Material, mut inside: impl FnMut(Vector) -> bool) -> Self {
        for cell in (0..self.mesh.cells.len()).filter(|&cell| inside(self.mesh.centre(cell))) {
            self.material_of_cell[cell] = self.materials.len() as u16;
        }
        self.materials.push(material);
        self
    }

    fn run(self, end: f64) -> (Simulation, Vec<StepReport>) {
        let (mut simulation, mut reports) = (Simulation::new(self).unwrap(), Vec::new());
        while simulation.time() < end {
            reports.push(simulation.step(end).unwrap());
        }
        (simulation, reports)
    }
}

fn mean_iterations(reports: &[StepReport]) -> f64 {
    reports.iter().map(|report| report.krylov_iterations as f64).sum::<f64>() / reports.len() as f64
}

/// The largest difference in v or u_e.
fn distance(a: &Simulation, b: &Simulation) -> f64 {
    largest_difference(a.v(), b.v()).max(largest_difference(a.ue(), b.ue()))
}
