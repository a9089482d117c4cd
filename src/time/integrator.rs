//! What a time scheme is.

use super::history::History;
use crate::model::{Discrete, TissueState};
use crate::solver::{AnyLinearSolver, Convergence, SolverStatistics, Unsolved};

/// Advances the membrane and the potentials over a step, from its own guess, and estimates its own error.
pub trait Integrator: Send {
    /// Tries a step from the old potentials, under the loads as they are.
    fn try_step(
        &mut self,
        discrete: &Discrete,
        state: &mut TissueState,
        dt: f64,
    ) -> Result<Convergence, Unsolved>;

    /// The local error of the step just tried, as the mV to hold against the tolerance, unless there is too little history to tell.
    fn local_error(&self, state: &TissueState, dt: f64) -> Option<f64>;

    /// What it remembers of earlier steps, for its guess and its error estimate.
    fn history(&self) -> &dyn History;

    fn history_mut(&mut self) -> &mut dyn History;

    fn linear_solver(&mut self) -> &mut dyn AnyLinearSolver;

    fn cost(&self) -> Cost;
}

#[derive(Clone, Copy, Debug)]
pub struct Cost {
    pub solver: SolverStatistics,
    pub membrane_seconds: f64,
}
