//! Inexact Newton with a backtracking line search: u ← u − t x, with J x ≈ F(u) and t = 1, ½, ¼, …
//!
//! Where the Jacobian is indefinite, no t may reduce ‖F‖. The method then goes on with a definite matrix in its
//! place, as a modified Newton method, until the residual is well below where it stalled.

use super::iteration::Iteration;
use super::{Convergence, Linearisation, Residual, StoppingRule, Unsolved, Workspace};
use crate::linalg::Real;

/// The line search goes down to this t.
const SHORTEST_STEP: f64 = 1.0 / 16.0;

/// Armijo's constant: a step must reduce ‖F‖ by this share of t.
const SUFFICIENT_DECREASE: f64 = 0.01;

/// Modified steps end once they have reduced ‖F‖ to this share.
const RECOVERY: f64 = 0.25;

pub fn newton<T: Real>(
    system: &mut dyn Residual<T>,
    rule: StoppingRule,
    work: &mut Workspace<T>,
) -> Result<Convergence, Unsolved> {
    let mut iteration = Iteration::start(system, rule, work)?;
    let mut modified_above = f64::INFINITY;
    while !iteration.is_converged() {
        let before = iteration.norm;
        let modified = before > modified_above;
        if !modified {
            modified_above = f64::INFINITY;
        }
        let outcome =
            iteration.correct(if modified { Linearisation::Definite } else { Linearisation::Exact })?;
        if iteration.is_converged() {
            break;
        }
        if !modified && !search_line(&mut iteration, before) {
            modified_above = RECOVERY * before;
        }
        iteration.check_progress(before, outcome)?;
    }
    Ok(iteration.finish())
}

/// Halves the step just taken until ‖F‖ falls below `before`. If it never does, undoes it and returns false.
fn search_line<T: Real>(iteration: &mut Iteration<T>, before: f64) -> bool {
    let mut length = 1.0;
    while iteration.norm.is_nan() || iteration.norm > (1.0 - SUFFICIENT_DECREASE * length) * before {
        if length <= SHORTEST_STEP {
            iteration.advance(-length, true);
            return false;
        }
        length /= 2.0;
        iteration.advance(-length, true);
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Outcome;
    use crate::solver::{Failure, SolverError};

    /// One equation, as its value and its derivative.
    struct Scalar {
        u: f64,
        function: fn(f64) -> [f64; 2],
    }

    impl Residual<f64> for Scalar {
        fn evaluate(&mut self, scale: f64, out: &mut [f64]) -> f64 {
            let [value, _] = (self.function)(self.u);
            out.fill(scale * value);
            value.abs()
        }

        fn solve_linearised(
            &mut self,
            kind: Linearisation,
            b: &[f64],
            x: &mut [f64],
            _: f64,
        ) -> Result<Outcome, SolverError> {
            let [_, slope] = (self.function)(self.u);
            x[0] = b[0] / if kind == Linearisation::Definite { slope.max(1.0) } else { slope };
            Ok(Outcome { converged: true, ..Outcome::default() })
        }

        fn correct(&mut self, factor: f64, correction: &[f64]) {
            self.u += factor * correction[0];
        }

        fn discard_prediction(&mut self) -> bool {
            false
        }
    }

    fn solve(u: f64, function: fn(f64) -> [f64; 2]) -> Result<(f64, usize), Unsolved> {
        let rule = StoppingRule { initial: function(u)[0].abs(), rtol: 1e-14, floor: 0.0, linear_rtol: None };
        let mut system = Scalar { u, function };
        newton(&mut system, rule, &mut Workspace::new(1)).map(|solved| (system.u, solved.corrections))
    }

    #[test]
    fn convergence_is_quadratic() {
        let (root, corrections) = solve(1.0, |u| [u * u - 2.0, 2.0 * u]).unwrap();
        assert!((root - 2f64.sqrt()).abs() < 1e-15 && corrections == 5, "{corrections}");
    }

    /// From beyond 1.39, full steps on the arctangent grow without bound.
    #[test]
    fn the_line_search_tames_an_overshoot() {
        let (root, corrections) = solve(3.0, |u| [u.atan(), 1.0 / (1.0 + u * u)]).unwrap();
        assert!(root.abs() < 2e-15 && corrections == 4, "{root} {corrections}");
    }

    /// Full steps cycle between 0 and 1, and damped ones stall at the minimum of |F| near 0.82.
    #[test]
    fn modified_steps_leave_a_local_minimum() {
        let (root, _) = solve(0.0, |u| [u * u * u - 2.0 * u + 2.0, 3.0 * u * u - 2.0]).unwrap();
        assert!((root + 1.769_292_354_238_631).abs() < 4e-15, "{root}");
    }

    #[test]
    fn an_equation_without_a_root_fails() {
        let failed = solve(1.0, |u| [2.0 + u.sin(), u.cos()]);
        assert!(matches!(failed, Err(Unsolved::Step(Failure::Newton))), "{failed:?}");
    }
}
