//! What is to be simulated.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{SolverSettings, StepControl, Stimulus, TissueError};
use crate::fem::{Discretization, Tensor};
use crate::membrane::{Cell, GateScheme};
use crate::mesh::{CellKind, Grid, Mesh, Vector};
use crate::partition::Partition;

/// The model of the tissue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Model {
    /// Intracellular and extracellular potentials.
    Bidomain,
    /// The transmembrane potential alone, with the tensor De (Di + De)⁻¹ Di.
    Monodomain,
}

/// Where in a step the ionic current is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Scheme {
    /// At the new potential, by Newton's method.
    Implicit,
    /// At the old potential, which makes the step linear.
    Imex,
}

/// What a cell of the mesh is made of.
#[derive(Clone)]
pub enum Material {
    /// Conductivities are along the fibre, the sheet and their normal. `cell` is the state at t = 0.
    Muscle {
        sigma_i: [f64; 3],
        sigma_e: [f64; 3],
        cell: Cell,
    },
    Bath {
        sigma: f64,
    },
}

/// A pseudo-ECG lead in an unbounded conductor of conductivity `sigma`.
#[derive(Clone, Debug)]
pub struct Lead {
    pub point: Vector,
    pub sigma: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Stepping {
    pub scheme: Scheme,
    pub gates: GateScheme,
    /// The fixed step; with `adaptive`, the first step and the longest while a stimulus is on.
    pub dt: f64,
    pub adaptive: Option<StepControl>,
}

#[derive(Clone, Debug)]
pub enum Partitioning {
    /// METIS with the default count, made only if the method needs a partition.
    Default,
    Metis {
        subdomains: usize,
    },
    Given(Partition),
}

/// Sets v and the membrane states of the node at a point, over those of its cell.
pub type InitialState = Arc<dyn Fn(Vector, &mut f64, &mut [f64]) + Send + Sync>;

#[derive(Clone)]
pub struct Problem {
    pub mesh: Arc<Mesh>,
    pub model: Model,
    pub chi: f64,
    pub cm: f64,
    /// A node takes the membrane of the last muscle that any of its cells is made of.
    pub materials: Vec<Material>,
    pub material_of_cell: Vec<u16>,
    pub stimuli: Vec<Stimulus>,
    /// Nodes held at u_e = 0.
    pub grounded: Vec<u32>,
    pub discretization: Discretization,
    pub stepping: Stepping,
    pub partitioning: Partitioning,
    pub solver: SolverSettings,
    pub initial_state: Option<InitialState>,
}

/// What is known of a problem before its mesh is built: enough to choose a solver and size it.
#[derive(Clone, Debug)]
pub struct Outline {
    pub nodes: usize,
    pub cells: usize,
    pub cell_kind: CellKind,
    pub grid: Option<Grid>,
    pub refinements: usize,
    pub model: Model,
    pub scheme: Scheme,
    pub discretization: Discretization,
    pub grounded: bool,
    pub contrasts: Contrasts,
    pub membrane_states: usize,
    /// `None` if the case leaves the partition open.
    pub subdomains: Option<usize>,
}

/// How far apart a problem's conductivities lie.
#[derive(Clone, Copy, Debug)]
pub struct Contrasts {
    /// The smallest and largest σ_e / σ_i over the three axes of the base tissue.
    pub ratios: [f64; 2],
    /// The best σ_i + σ_e of any material over the worst, each along its best axis.
    pub jump: f64,
}

impl Contrasts {
    pub fn of(materials: &[Material]) -> Self {
        let range = |values: &mut dyn Iterator<Item = f64>| {
            values.fold([f64::MAX, 0.0], |[low, high], x| [x.min(low), x.max(high)])
        };
        let fields = || materials.iter().map(|material| material.conductivities(Model::Bidomain));
        let [intra, extra] = fields().find(|[intra, _]| intra[0] > 0.0).unwrap_or([[1.0; 3]; 2]);
        let [worst, best] = range(
            &mut fields()
                .map(|[intra, extra]| (0..3).map(|axis| intra[axis] + extra[axis]).fold(0.0, f64::max)),
        );
        Self { ratios: range(&mut (0..3).map(|axis| extra[axis] / intra[axis])), jump: best / worst }
    }
}

impl Material {
    /// The conductivities of each field along the three axes.
    pub(super) fn conductivities(&self, model: Model) -> [[f64; 3]; 2] {
        match (self, model) {
            (&Self::Bath { sigma }, _) => [[0.0; 3], [sigma; 3]],
            (&Self::Muscle { sigma_i, sigma_e, .. }, Model::Bidomain) => [sigma_i, sigma_e],
            (Self::Muscle { sigma_i, sigma_e, .. }, Model::Monodomain) => [
                [0, 1, 2].map(|axis| sigma_i[axis] * sigma_e[axis] / (sigma_i[axis] + sigma_e[axis])),
                [0.0; 3],
            ],
        }
    }

    pub(super) fn cell(&self) -> Option<&Cell> {
        match self {
            Self::Muscle { cell, .. } => Some(cell),
            Self::Bath { .. } => None,
        }
    }
}

impl Problem {
    pub fn outline(&self) -> Outline {
        let states = self.materials.iter().filter_map(Material::cell).map(|cell| cell.states.len());
        Outline {
            nodes: self.mesh.points.len(),
            cells: self.mesh.cells.len(),
            cell_kind: self.mesh.cells.kind(0),
            grid: self.mesh.grid,
            refinements: self.mesh.refinements.len(),
            model: self.model,
            scheme: self.stepping.scheme,
            discretization: self.discretization,
            grounded: !self.grounded.is_empty(),
            contrasts: Contrasts::of(&self.materials),
            membrane_states: states.max().unwrap_or(0),
            subdomains: match &self.partitioning {
                Partitioning::Default => None,
                Partitioning::Metis { subdomains } => Some(*subdomains),
                Partitioning::Given(partition) => Some(partition.count()),
            },
        }
    }

    /// The partition that a dual-primal method would use.
    pub fn partition(&self) -> Result<Partition, TissueError> {
        let count = match &self.partitioning {
            Partitioning::Given(partition) => return Ok(partition.clone()),
            Partitioning::Metis { subdomains } => *subdomains,
            Partitioning::Default => Partition::default_count(self.mesh.points.len(), self.mesh.cells.len()),
        };
        Partition::metis(&self.mesh, count).map_err(TissueError::Partition)
    }

    pub(super) fn material(&self, cell: usize) -> &Material {
        &self.materials[usize::from(self.material_of_cell[cell])]
    }

    /// A cell's conductivity tensor for each field.
    pub(super) fn tensors(&self, cell: usize) -> [Tensor; 2] {
        self.material(cell)
            .conductivities(self.model)
            .map(|values| Tensor::oriented(&self.mesh.frames[cell], values))
    }

    /// The material whose membrane each node has, or `None` in a bath.
    pub(super) fn muscle_of_nodes(&self) -> Vec<Option<u16>> {
        if let [Material::Muscle { .. }] = self.materials[..] {
            return vec![Some(0); self.mesh.points.len()];
        }
        let mut muscles = vec![None; self.mesh.points.len()];
        for (cell, (_, nodes)) in
            self.mesh.cells.iter().enumerate().filter(|(cell, _)| self.material(*cell).cell().is_some())
        {
            for &node in nodes {
                muscles[node as usize] = muscles[node as usize].max(Some(self.material_of_cell[cell]));
            }
        }
        muscles
    }
}
