//! What Newton's method and iterative refinement share: the residual, the stopping rule, and the correction
//! u ← u − x with J x = F(u).
//!
//! F is evaluated in double precision. So x may be computed in single precision at no cost in accuracy: a later
//! correction removes its error.

use super::SolverError;
use crate::linalg::{Outcome, Real};

/// Krylov iterations in one linear solve.
pub const MAX_ITERATIONS: usize = 5000;

/// Corrections in one solve.
const MAX_CORRECTIONS: usize = 200;

/// A linear solve aims for this share of the target, which leaves room for the nonlinear remainder.
const AIM: f64 = 0.9;

/// A system F(u) = 0 that holds its own u.
pub trait Residual<T> {
    /// ‖F(u)‖. Unless `out` is empty, it also writes `scale` F there, and gets ready to linearise at u.
    fn evaluate(&mut self, scale: f64, out: &mut [T]) -> f64;

    /// Solves J x = b until its residual has fallen by `reduction`.
    fn solve_linearised(
        &mut self,
        linearisation: Linearisation,
        b: &[T],
        x: &mut [T],
        reduction: f64,
    ) -> Result<Outcome, SolverError>;

    /// u += factor · correction
    fn correct(&mut self, factor: f64, correction: &[T]);

    /// Goes back from a predicted start to the u_0 of the stopping rule. False if there was no prediction.
    fn discard_prediction(&mut self) -> bool;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Linearisation {
    /// The Jacobian.
    Exact,
    /// A definite matrix near it, whose correction is a direction of descent for the system's energy.
    Definite,
}

/// ‖F(u)‖ ≤ max(`rtol` ‖F(u_0)‖, `floor`)
#[derive(Clone, Copy)]
pub struct StoppingRule {
    /// ‖F(u_0)‖
    pub initial: f64,
    pub rtol: f64,
    pub floor: f64,
    /// The reduction of each linear solve. Without it, each goes as far as the rule requires.
    pub linear_rtol: Option<f64>,
}

/// How a solve went.
#[derive(Clone, Copy, Debug, Default)]
pub struct Convergence {
    pub corrections: usize,
    pub krylov_iterations: usize,
    /// ‖F(u)‖ / ‖F(u_0)‖
    pub reduction: f64,
    /// Estimates of the smallest and largest eigenvalue, if CG ran.
    pub eigenvalues: Option<[f64; 2]>,
}

/// Why a step failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error(
        "the solution is no longer finite; lower time.dt, weaken the stimulus, or check the membrane's parameters"
    )]
    NotFinite,
    #[error(
        "Newton's method did not converge; lower time.dt, set time.adaptive, or loosen solver.newton_rtol"
    )]
    Newton,
    #[error(
        "the linear solver did not converge; set solver.precision to double, or try another solver.method"
    )]
    Krylov,
}

#[derive(Debug)]
pub enum Unsolved {
    /// A shorter time step may succeed.
    Step(Failure),
    Fatal(SolverError),
}

/// The vectors of an iteration, kept from solve to solve.
pub struct Workspace<T> {
    /// F / ‖F(u_0)‖, a scale that suits single precision.
    residual: Vec<T>,
    correction: Vec<T>,
    /// The corrections of the last solve. The next is expected to take as many.
    last_corrections: usize,
}

impl<T: Real> Workspace<T> {
    pub fn new(size: usize) -> Self {
        Self { residual: vec![T::ZERO; size], correction: vec![T::ZERO; size], last_corrections: 1 }
    }
}

/// A solve in progress.
pub(super) struct Iteration<'a, T> {
    system: &'a mut dyn Residual<T>,
    rule: StoppingRule,
    work: &'a mut Workspace<T>,
    progress: Convergence,
    /// ‖F(u)‖
    pub norm: f64,
    /// Whether the workspace holds F at the present u.
    has_residual: bool,
}

impl<'a, T: Real> Iteration<'a, T> {
    /// Starts at the system's prediction, or at u_0 if that is better.
    pub fn start(
        system: &'a mut dyn Residual<T>,
        rule: StoppingRule,
        work: &'a mut Workspace<T>,
    ) -> Result<Self, Unsolved> {
        let mut iteration = Self {
            system,
            rule,
            work,
            progress: Convergence::default(),
            norm: rule.initial,
            has_residual: false,
        };
        if rule.initial > rule.floor && rule.initial.is_finite() {
            iteration.evaluate(true);
            let is_better = iteration.norm <= rule.initial;
            if !is_better && iteration.system.discard_prediction() {
                iteration.evaluate(true);
            }
        } else {
            iteration.system.discard_prediction();
        }
        if rule.initial.is_finite() { Ok(iteration) } else { Err(Unsolved::Step(Failure::NotFinite)) }
    }

    fn target(&self) -> f64 {
        (self.rule.rtol * self.rule.initial).max(self.rule.floor)
    }

    /// Even a prediction that meets the target is corrected once, or its smooth errors would pile up.
    pub fn is_converged(&self) -> bool {
        self.norm <= if self.progress.corrections == 0 { self.rule.floor } else { self.target() }
    }

    /// Solves for a correction, and takes all of it.
    pub fn correct(&mut self, linearisation: Linearisation) -> Result<Outcome, Unsolved> {
        if self.progress.corrections == MAX_CORRECTIONS {
            return Err(Unsolved::Step(Failure::Newton));
        }
        if !self.has_residual {
            self.evaluate(true);
        }
        let required = (AIM * self.target() / self.norm).clamp(T::ATTAINABLE_REDUCTION, 0.5);
        let Workspace { residual, correction, last_corrections } = self.work;
        let outcome = self
            .system
            .solve_linearised(linearisation, residual, correction, self.rule.linear_rtol.unwrap_or(required))
            .map_err(Unsolved::Fatal)?;
        self.progress.corrections += 1;
        self.progress.krylov_iterations += outcome.iterations;
        self.progress.eigenvalues = self.progress.eigenvalues.or(outcome.eigenvalues);
        // After what is likely the last correction, the norm alone is needed.
        let more_expected = self.progress.corrections < *last_corrections;
        self.advance(1.0, more_expected);
        Ok(outcome)
    }

    /// Moves by `length` times the last correction.
    pub fn advance(&mut self, length: f64, with_residual: bool) {
        self.system.correct(-length * self.rule.initial, &self.work.correction);
        self.evaluate(with_residual);
    }

    fn evaluate(&mut self, with_residual: bool) {
        let out = if with_residual { &mut self.work.residual[..] } else { &mut [] };
        (self.norm, self.has_residual) = (self.system.evaluate(1.0 / self.rule.initial, out), with_residual);
    }

    /// Fails if a correction that began at the norm `before` leaves no hope for the next.
    pub fn check_progress(&self, before: f64, outcome: Outcome) -> Result<(), Unsolved> {
        if !self.norm.is_finite() {
            Err(Unsolved::Step(Failure::NotFinite))
        } else if !outcome.converged && outcome.iterations >= MAX_ITERATIONS && self.norm > before / 2.0 {
            Err(Unsolved::Step(Failure::Krylov))
        } else {
            Ok(())
        }
    }

    pub fn finish(self) -> Convergence {
        self.work.last_corrections = self.progress.corrections;
        let reduction = if self.rule.initial > 0.0 { self.norm / self.rule.initial } else { 0.0 };
        Convergence { reduction, ..self.progress }
    }
}
