//! The equations of one step with the ionic current held at given values. They are linear.

use super::predictor::Predictor;
use crate::linalg::{Outcome, vector};
use crate::model::{Discrete, TissueState};
use crate::solver::{LinearSolver, Linearisation, Residual, SolverError, SolverReal, StoppingRule};

/// A residual that a change of this many mV would give counts as zero, so that tissue at rest converges.
const NEGLIGIBLE_MV: f64 = 1e-10;

/// How far rounding may leave a potential from its neighbours, in mV.
const ROUNDING_MV: f64 = 1e-13;

/// The norms of c M 1 and of the diagonal of A, which set the floor of the residual.
pub struct Scales {
    pub mass: f64,
    pub stiffness: f64,
}

impl Scales {
    pub fn of(discrete: &Discrete) -> Self {
        let matrices = std::iter::once(&discrete.intra).chain(&discrete.extra);
        let square: f64 = matrices.map(|matrix| vector::norm(&matrix.diagonal()).powi(2)).sum();
        Self { mass: discrete.capacitance * vector::norm(&discrete.mass), stiffness: square.sqrt() }
    }
}

pub struct StepEquations<'a, T> {
    pub state: &'a mut TissueState,
    pub linear: &'a mut LinearSolver<T>,
    discrete: &'a Discrete,
    dt: f64,
    predicted: bool,
}

impl<'a, T: SolverReal> StepEquations<'a, T> {
    /// The equations at the predicted potentials, and the rule that measures them against the old ones. The
    /// current must be that at v_old.
    pub fn new(
        discrete: &'a Discrete,
        state: &'a mut TissueState,
        linear: &'a mut LinearSolver<T>,
        dt: f64,
        scales: &Scales,
        predictor: &Predictor,
    ) -> (Self, StoppingRule) {
        linear.jacobian.dt = dt;
        let (fields, step) = state.step(discrete, dt);
        let rule = StoppingRule {
            initial: fields.initial_residual(step),
            rtol: linear.plan.newton_rtol,
            floor: NEGLIGIBLE_MV * scales.mass + ROUNDING_MV * dt * scales.stiffness,
            linear_rtol: linear.plan.linear_rtol,
        };
        let predicted = predictor.predict(fields, step);
        (Self { state, linear, discrete, dt, predicted }, rule)
    }
}

impl<T: SolverReal> Residual<T> for StepEquations<'_, T> {
    fn evaluate(&mut self, scale: f64, out: &mut [T]) -> f64 {
        let (fields, step) = self.state.step(self.discrete, self.dt);
        fields.residual(step, scale, out)
    }

    fn solve_linearised(
        &mut self,
        _: Linearisation,
        b: &[T],
        x: &mut [T],
        reduction: f64,
    ) -> Result<Outcome, SolverError> {
        self.linear.solve(self.discrete, b, x, reduction)
    }

    fn correct(&mut self, factor: f64, correction: &[T]) {
        self.state.fields.correct(self.discrete, factor, correction);
    }

    fn discard_prediction(&mut self) -> bool {
        if self.predicted {
            self.state.fields.extrapolate(&[]);
        }
        std::mem::take(&mut self.predicted)
    }
}
