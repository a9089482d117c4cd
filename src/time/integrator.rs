//! What a time scheme is.

use super::history::History;
use crate::model::{Discrete, TissueState};
use crate::solver::{AnyLinearSolver, Convergence, LinearSolver, SolverStatistics, Unsolved};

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
    fn local_error(&mut self, state: &TissueState, dt: f64) -> Option<f64>;

    /// What it remembers of earlier steps, for its guess and its error estimate.
    fn history(&self) -> &dyn History;

    fn history_mut(&mut self) -> &mut dyn History;

    fn linear_solver(&mut self) -> &mut dyn AnyLinearSolver;

    fn cost(&self) -> Cost;
}

/// An integrator whose step has two halves, for which another may stand in.
pub trait Staggered<T>: Integrator {
    /// Advances the membrane's states, and leaves the current at the old potentials.
    fn advance_membrane(&mut self, state: &mut TissueState, dt: f64);

    /// Solves for the new potentials, given that current.
    fn solve(
        &mut self,
        discrete: &Discrete,
        state: &mut TissueState,
        dt: f64,
    ) -> Result<Convergence, Unsolved>;

    fn linear(&mut self) -> &mut LinearSolver<T>;
}

#[derive(Clone, Copy, Debug)]
pub struct Cost {
    pub solver: SolverStatistics,
    pub membrane_seconds: f64,
    /// The steps that sweeps have solved, and those of them that only extrapolated u_e.
    pub swept_steps: [usize; 2],
}
