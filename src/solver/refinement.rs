//! Iterative refinement for a linear system: u ← u − x with J x ≈ F(u), until the stopping rule holds.

use super::iteration::Iteration;
use super::{Convergence, Failure, Linearisation, Residual, StoppingRule, Unsolved, Workspace};
use crate::linalg::Real;

pub fn refine<T: Real>(
    system: &mut dyn Residual<T>,
    rule: StoppingRule,
    work: &mut Workspace<T>,
) -> Result<Convergence, Unsolved> {
    let mut iteration = Iteration::start(system, rule, work)?;
    while !iteration.is_converged() {
        let before = iteration.norm;
        let outcome = iteration.correct(Linearisation::Exact).map_err(|error| match error {
            Unsolved::Step(Failure::Newton) => Unsolved::Step(Failure::Krylov),
            error => error,
        })?;
        if !iteration.is_converged() {
            iteration.check_progress(before, outcome)?;
            if !outcome.converged && iteration.norm >= before {
                return Err(Unsolved::Step(Failure::Krylov));
            }
        }
    }
    Ok(iteration.finish())
}
