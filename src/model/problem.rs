//! What is to be simulated.

use std::sync::Arc;

use super::{Material, Model, Purkinje, Stimulus};
use crate::fem::{Discretization, Tensor};
use crate::membrane::Myocyte;
use crate::mesh::{Mesh, Vector};

/// Sets v and the membrane states of the node at a point, over those of its myocyte.
pub type InitialState = Arc<dyn Fn(Vector, &mut f64, &mut [f64]) + Send + Sync>;

/// Values that some nodes start with, in place of those of their myocyte.
#[derive(Clone, Debug)]
pub struct InitialValues {
    pub nodes: Vec<u32>,
    pub v: Option<f64>,
    /// By the state's index in the nodes' model.
    pub states: Vec<(usize, f64)>,
}

/// Myocytes that some nodes have in place of their material's, as its parameters vary in space. The model is the same.
#[derive(Clone, Debug, Default)]
pub struct Variants {
    pub myocytes: Vec<Myocyte>,
    /// Empty if there are none.
    pub of_node: Vec<Option<u16>>,
}

/// Factors on σ_i and σ_e, as [`Tensor::scaled`] takes them, which offset the errors of a coarse mesh.
#[derive(Clone, Debug, Default)]
pub struct Correction {
    /// A cell whose class lies beyond `factors` has none.
    pub class_of_cell: Vec<u32>,
    pub factors: Vec<[f64; 6]>,
}

impl Correction {
    /// The least and the largest factor along each axis, if there are any.
    pub fn range(&self) -> Option<[[f64; 2]; 3]> {
        let ranges = self.factors.iter().map(|factors| [0, 1, 2].map(|axis| [factors[axis]; 2]));
        ranges.reduce(|a, b| [0, 1, 2].map(|axis| [a[axis][0].min(b[axis][0]), a[axis][1].max(b[axis][1])]))
    }
}

#[derive(Clone)]
pub struct Problem {
    pub mesh: Arc<Mesh>,
    pub model: Model,
    pub chi: f64,
    pub cm: f64,
    /// A node takes the membrane of the last muscle that any of its cells is made of.
    pub materials: Vec<Material>,
    pub material_of_cell: Vec<u16>,
    pub variants: Variants,
    pub stimuli: Vec<Stimulus>,
    pub purkinje: Option<Arc<Purkinje>>,
    /// Nodes held at u_e = 0, ascending.
    pub grounded: Vec<u32>,
    pub discretization: Discretization,
    pub correction: Correction,
    /// Applied in order, and before `initial_state`.
    pub initial_values: Vec<InitialValues>,
    pub initial_state: Option<InitialState>,
}

impl Problem {
    pub fn material(&self, cell: usize) -> &Material {
        &self.materials[usize::from(self.material_of_cell[cell])]
    }

    /// c, in mF/cm³.
    pub fn capacitance(&self) -> f64 {
        self.chi * self.cm / 1000.0
    }

    /// A cell's conductivity tensor for each field.
    pub fn tensors(&self, cell: usize) -> [Tensor; 2] {
        let (Correction { class_of_cell, factors }, frame) = (&self.correction, &self.mesh.frames[cell]);
        let conductivities = self.material(cell).conductivities(self.model);
        let Some(factors) = class_of_cell.get(cell).and_then(|&class| factors.get(class as usize)) else {
            return conductivities.map(|values| Tensor::oriented(frame, values));
        };
        let full = self.mesh.full_frame(cell);
        conductivities.map(|values| Tensor::in_frame(&full, Tensor::scaled(frame.by_axis(values), *factors)))
    }

    pub fn myocytes(&self) -> impl Iterator<Item = &Myocyte> {
        self.materials.iter().filter_map(Material::myocyte)
    }

    /// That of each material, and then the variants.
    pub fn all_myocytes(&self) -> Vec<Option<&Myocyte>> {
        self.materials.iter().map(Material::myocyte).chain(self.variants.myocytes.iter().map(Some)).collect()
    }

    pub fn all_myocytes_mut(&mut self) -> Vec<Option<&mut Myocyte>> {
        let own = self.materials.iter_mut().map(|material| match material {
            Material::Muscle { myocyte, .. } => Some(myocyte),
            Material::Bath { .. } => None,
        });
        own.chain(self.variants.myocytes.iter_mut().map(Some)).collect()
    }

    pub fn myocyte(&self, material: u16) -> Option<&Myocyte> {
        self.materials[usize::from(material)].myocyte()
    }

    /// The material whose membrane each node has, or `None` in a bath.
    pub fn muscle_of_nodes(&self) -> Vec<Option<u16>> {
        if let [Material::Muscle { .. }] = self.materials[..] {
            return vec![Some(0); self.mesh.points.len()];
        }
        let mut muscles = vec![None; self.mesh.points.len()];
        for (cell, (_, nodes)) in
            self.mesh.cells.iter().enumerate().filter(|(cell, _)| self.material(*cell).myocyte().is_some())
        {
            for &node in nodes {
                muscles[node as usize] = muscles[node as usize].max(Some(self.material_of_cell[cell]));
            }
        }
        muscles
    }
}
