//! What an integrator remembers of earlier steps.

use super::curvature::Curvature;
use super::predictor::Predictor;
use crate::model::{Fields, Problem, StepData};
use crate::solver::Convergence;

pub trait History {
    /// Takes in a step that stands. Only `adaptive` steps need an error estimate.
    fn accept(&mut self, fields: &Fields, step: StepData, solved: &Convergence, adaptive: bool);

    /// A step was taken back, or the potentials were set from outside.
    fn reject(&mut self);

    /// A stimulus has switched, so the solution has a kink.
    fn pass_edge(&mut self);

    /// What the error estimate needs to go on. The guess can do without.
    fn save(&self) -> Vec<f64>;

    fn restore(&mut self, saved: &[f64], nodes: usize);
}

/// The history of a first-order scheme: the latest changes, and the last slope of v.
pub struct FirstOrder {
    pub predictor: Predictor,
    pub curvature: Curvature,
}

impl FirstOrder {
    pub fn new(predictor: Predictor, problem: &Problem) -> Self {
        Self { predictor, curvature: Curvature::new(problem.myocytes()) }
    }
}

impl History for FirstOrder {
    fn accept(&mut self, fields: &Fields, step: StepData, solved: &Convergence, adaptive: bool) {
        if adaptive {
            self.curvature.record(fields, step.dt);
        }
        if solved.corrections > 0 {
            self.predictor.record(fields, step);
        }
    }

    fn reject(&mut self) {
        self.predictor.clear();
    }

    fn pass_edge(&mut self) {
        self.curvature.clear();
    }

    fn save(&self) -> Vec<f64> {
        self.curvature.save()
    }

    fn restore(&mut self, saved: &[f64], nodes: usize) {
        self.predictor.clear();
        self.curvature.restore(saved, nodes);
    }
}
