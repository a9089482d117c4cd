//! The staggered implicit scheme: the membrane's states first, then backward Euler by Newton's method.
//!
//! ```text
//! w ← the membrane's states after dt at v_old,   then   F(u; I(v, w)) = 0
//! ```

use std::time::Instant;

use super::equations::{Scales, StepEquations};
use super::history::{FirstOrder, History};
use super::integrator::{Cost, Integrator, Staggered};
use super::predictor::Predictor;
use crate::linalg::Outcome;
use crate::membrane::GateScheme;
use crate::model::{Discrete, TissueState};
use crate::solver::{
    AnyLinearSolver, Convergence, LinearSolver, Linearisation, Residual, SolverError, SolverReal, Unsolved,
    Workspace, newton,
};

pub struct Implicit<T> {
    linear: LinearSolver<T>,
    gates: GateScheme,
    scales: Scales,
    work: Workspace<T>,
    history: FirstOrder,
    membrane_seconds: f64,
}

impl<T: SolverReal> Implicit<T> {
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

impl<T: SolverReal> Staggered<T> for Implicit<T> {
    fn advance_membrane(&mut self, state: &mut TissueState, dt: f64) {
        let (start, fields, predictor) = (Instant::now(), &mut state.fields, &self.history.predictor);
        let slope = predictor.is_enabled().then_some(&mut fields.slope[..]);
        state.membrane.advance(&fields.old_v, dt, self.gates, &mut fields.current, slope);
        self.membrane_seconds += start.elapsed().as_secs_f64();
    }

    fn solve(
        &mut self,
        discrete: &Discrete,
        state: &mut TissueState,
        dt: f64,
    ) -> Result<Convergence, Unsolved> {
        let predictor = &self.history.predictor;
        let (equations, rule) =
            StepEquations::new(discrete, state, &mut self.linear, dt, &self.scales, predictor);
        newton(&mut WithIonicTerm { equations, seconds: &mut self.membrane_seconds }, rule, &mut self.work)
    }

    fn linear(&mut self) -> &mut LinearSolver<T> {
        &mut self.linear
    }
}

impl<T: SolverReal> Integrator for Implicit<T> {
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

/// The equations of a step, with the ionic current taken anew at each v.
struct WithIonicTerm<'a, T> {
    equations: StepEquations<'a, T>,
    seconds: &'a mut f64,
}

impl<T: SolverReal> Residual<T> for WithIonicTerm<'_, T> {
    fn evaluate(&mut self, scale: f64, out: &mut [T]) -> f64 {
        let (start, TissueState { fields, membrane, .. }) = (Instant::now(), &mut *self.equations.state);
        membrane.current(&fields.v, &mut fields.current, (!out.is_empty()).then_some(&mut fields.slope));
        *self.seconds += start.elapsed().as_secs_f64();
        self.equations.evaluate(scale, out)
    }

    fn solve_linearised(
        &mut self,
        kind: Linearisation,
        b: &[T],
        x: &mut [T],
        reduction: f64,
    ) -> Result<Outcome, SolverError> {
        // Without its negative slopes, the Jacobian is definite.
        let lowest_gain = if kind == Linearisation::Definite { 1.0 } else { f64::MIN };
        self.equations.linear.jacobian.set_gain(&self.equations.state.fields.slope, lowest_gain);
        self.equations.solve_linearised(kind, b, x, reduction)
    }

    fn correct(&mut self, factor: f64, correction: &[T]) {
        self.equations.correct(factor, correction);
    }

    fn discard_prediction(&mut self) -> bool {
        self.equations.discard_prediction()
    }
}
