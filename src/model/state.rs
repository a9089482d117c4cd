//! All that changes with time: the potentials, the membrane's states and the stimuli.

use super::loads::Loads;
use super::{Discrete, Fields, Problem, StepData};
use crate::linalg::{parallel, vector};
use crate::membrane::{Myocyte, Population};

pub struct TissueState {
    pub fields: Fields,
    pub membrane: Population,
    pub loads: Loads,
}

impl TissueState {
    /// The membrane and v at t = 0.
    pub fn initial_membrane(problem: &Problem) -> (Population, Vec<f64>) {
        let myocytes: Vec<Myocyte> = problem.myocytes().chain(&problem.variants.myocytes).cloned().collect();
        let muscles_before = parallel::starts_of(
            problem.materials.iter().map(|material| usize::from(material.myocyte().is_some())),
        );
        let mut myocyte_of_node = problem.muscle_of_nodes();
        for material in myocyte_of_node.iter_mut().flatten() {
            *material = muscles_before[usize::from(*material)] as u16;
        }
        for (myocyte, variant) in myocyte_of_node.iter_mut().zip(&problem.variants.of_node) {
            *myocyte =
                variant.map(|variant| muscles_before[problem.materials.len()] as u16 + variant).or(*myocyte);
        }
        let mut membrane = Population::new(&myocytes, &myocyte_of_node);
        let mut v = vector::from_fn(myocyte_of_node.len(), |node| {
            myocyte_of_node[node].map_or(0.0, |myocyte| myocytes[usize::from(myocyte)].v)
        });
        for values in &problem.initial_values {
            for node in values.nodes.iter().map(|&node| node as usize) {
                v[node] = values.v.unwrap_or(v[node]);
                membrane.edit_node(node, |states| {
                    values.states.iter().for_each(|&(at, value)| states[at] = value)
                });
            }
        }
        if let Some(edit) = &problem.initial_state {
            for node in (0..v.len()).filter(|&node| myocyte_of_node[node].is_some()) {
                membrane.edit_node(node, |states| edit(problem.mesh.points[node], &mut v[node], states));
            }
        }
        (membrane, v)
    }

    /// The state at t = 0, with u_e = 0.
    pub fn new(discrete: &Discrete) -> Self {
        let (membrane, v) = Self::initial_membrane(&discrete.problem);
        Self { fields: Fields::new(discrete, v), membrane, loads: Loads::default() }
    }

    /// The potentials, and the data of a step of `dt` that acts on them.
    pub fn step<'a>(&'a mut self, discrete: &'a Discrete, dt: f64) -> (&'a mut Fields, StepData<'a>) {
        (&mut self.fields, StepData { discrete, loads: &self.loads, dt })
    }
}
