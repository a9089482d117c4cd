//! The implicit–explicit scheme: diffusion at the new potentials, and the ionic current at the old.
//!
//! ```text
//! w ← the membrane's states after dt at v_old,   then   F(u; I(v_old, w)) = 0
//! ```

use std::time::Instant;

use super::equations::{Scales, StepEquations};
use super::history::{FirstOrder, History};
use super::integrator::{Cost, Integrator, Staggered};
use super::predictor::Predictor;
use crate::membrane::GateScheme;
use crate::model::{Discrete, TissueState};
use crate::solver::{AnyLinearSolver, Convergence, LinearSolver, SolverReal, Unsolved, Workspace, refine};

pub struct Imex<T> {
    linear: LinearSolver<T>,
    gates: GateScheme,
    scales: Scales,
    work: Workspace<T>,
    history: FirstOrder,
    membrane_seconds: f64,
}

impl<T: SolverReal> Imex<T> {
    pub fn new(discrete: &Discrete, linear: LinearSolver<T>, gates: GateScheme) -> Self {
        let (scales, work) = (Scales::of(discrete), Workspace::new(discrete.size()));
        Self {
            history: FirstOrder::new(Predictor::new(&linear.plan), &discrete.problem),
            linear,
            gates,
            scales,
            work,
            membrane_seconds: 0.0,
        }
    }
}

impl<T: SolverReal> Staggered<T> for Imex<T> {
    fn advance_membrane(&mut self, state: &mut TissueState, dt: f64) {
        let (start, fields) = (Instant::now(), &mut state.fields);
        state.membrane.advance(&fields.old_v, dt, self.gates, &mut fields.current, None);
        self.membrane_seconds += start.elapsed().as_secs_f64();
    }

    fn solve(
        &mut self,
        discrete: &Discrete,
        state: &mut TissueState,
        dt: f64,
    ) -> Result<Convergence, Unsolved> {
        let predictor = &self.history.predictor;
        let (mut equations, rule) =
            StepEquations::new(discrete, state, &mut self.linear, dt, &self.scales, predictor);
        refine(&mut equations, rule, &mut self.work)
    }

    fn linear(&mut self) -> &mut LinearSolver<T> {
        &mut self.linear
    }
}

impl<T: SolverReal> Integrator for Imex<T> {
    fn try_step(
        &mut self,
        discrete: &Discrete,
        state: &mut TissueState,
        dt: f64,
    ) -> Result<Convergence, Unsolved> {
        self.advance_membrane(state, dt);
        self.solve(discrete, state, dt)
    }

    fn local_error(&mut self, state: &TissueState, dt: f64) -> Option<f64> {
        self.history.curvature.error(&state.fields, dt)
    }

    fn history(&self) -> &dyn History {
        &self.history
    }

    fn history_mut(&mut self) -> &mut dyn History {
        &mut self.history
    }

    fn linear_solver(&mut self) -> &mut dyn AnyLinearSolver {
        &mut self.linear
    }

    fn cost(&self) -> Cost {
        Cost { solver: self.linear.statistics, membrane_seconds: self.membrane_seconds, swept_steps: [0; 2] }
    }
}
