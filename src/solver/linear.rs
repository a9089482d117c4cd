//! Solves J x = b by a Krylov method, and decides when the preconditioner is too old.
//!
//! The method always applies the present Jacobian, so old factors cost iterations but never accuracy.

use std::sync::Arc;
use std::time::Instant;

use super::preconditioner::{self, Preconditioner, Properties};
use super::settings::Refresh;
use super::step_matrix::{Block, StepMatrix};
use super::subdomains::rounded_gain;
use super::{Failure, MAX_ITERATIONS, Plan, SolverError, SolverReal, elliptic};
use crate::linalg::{Krylov, KrylovMethod, Operator, Outcome, Stop, vector};
use crate::model::{Discrete, Jacobian, TissueState};
use crate::partition::Partition;
use crate::substructuring::{LocalSolves, Sizes};

/// Kept factors serve while dt stays within this factor of theirs, or for [`PATIENCE`] solves beyond.
const DT_DRIFT: f64 = 2.5;
const PATIENCE: usize = 4;

/// Kept factors solve a slightly different system, so FETI-DP gains nothing by going further than this.
const STALE_REDUCTION: f64 = 0.1;

/// FETI-DP stops by the residual, so it must go this far before the inside of an insulator is right.
const INSULATOR_REDUCTION: f64 = 1e-6;

/// What a linear solver has built so far, and what that and its solves have cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct SolverStatistics {
    pub sizes: Sizes,
    /// The linear solves of the time steps, and the local solves in them.
    pub solves: usize,
    pub local_solves: LocalSolves,
    pub builds: usize,
    pub build_seconds: f64,
    pub solve_seconds: f64,
}

pub struct LinearSolver<T> {
    pub jacobian: Jacobian<T>,
    pub statistics: SolverStatistics,
    pub plan: Plan,
    partition: Option<Arc<Partition>>,
    preconditioner: Box<dyn Preconditioner<T>>,
    /// The step of the last numeric phase.
    factored_dt: f64,
    stale_solves: usize,
    krylov: Krylov<T>,
    /// The residual and the correction with which GMRES goes on from where CG broke down.
    fallback: [Vec<T>; 2],
}

/// What a linear solver does besides the solves of a step, in either precision.
pub trait AnyLinearSolver {
    /// Starts afresh, after other nodes have come to be held.
    fn rebuild(&mut self, discrete: &Discrete) -> Result<(), SolverError>;

    /// Sets u_e to the solution of its equation, with v as it is.
    fn equilibrate(&mut self, discrete: &Discrete, state: &mut TissueState) -> Result<(), Failure>;
}

impl<T: SolverReal> AnyLinearSolver for LinearSolver<T> {
    fn rebuild(&mut self, discrete: &Discrete) -> Result<(), SolverError> {
        self.preconditioner = preconditioner::vacant();
        let before = self.statistics;
        *self = Self::new(discrete, self.plan.clone(), self.partition.clone(), self.jacobian.dt)?;
        self.statistics.builds += before.builds;
        self.statistics.build_seconds += before.build_seconds;
        self.statistics.solve_seconds = before.solve_seconds;
        (self.statistics.solves, self.statistics.local_solves) = (before.solves, before.local_solves);
        Ok(())
    }

    fn equilibrate(&mut self, discrete: &Discrete, state: &mut TissueState) -> Result<(), Failure> {
        let (start, preconditioner) = (Instant::now(), &mut *self.preconditioner);
        if let Some(own) = preconditioner.own_iteration() {
            own.stop = Stop::new(STALE_REDUCTION, MAX_ITERATIONS);
        }
        let state = (&mut state.fields, &state.loads);
        let solved = elliptic::solve(discrete, state, &self.jacobian, preconditioner, self.plan.newton_rtol);
        preconditioner.own_iteration().into_iter().for_each(|own| own.tally = Outcome::default());
        self.statistics.solve_seconds += start.elapsed().as_secs_f64();
        solved
    }
}

impl<T: SolverReal> LinearSolver<T> {
    /// Starts with the matrix c M + dt A, which has no ionic term.
    pub fn new(
        discrete: &Discrete,
        plan: Plan,
        partition: Option<Arc<Partition>>,
        dt: f64,
    ) -> Result<Self, SolverError> {
        let (jacobian, start) = (Jacobian::new(discrete, dt), Instant::now());
        let matrix = StepMatrix {
            discrete,
            partition: partition.as_deref(),
            block: Block::Step { dt, gain: &[] },
            exact: plan.exact,
        };
        let preconditioner = T::builder(&*plan.preconditioner).build(matrix, &jacobian)?;
        let (sizes, build_seconds) = (preconditioner.sizes(), start.elapsed().as_secs_f64());
        Ok(Self {
            statistics: SolverStatistics { sizes, builds: 1, build_seconds, ..SolverStatistics::default() },
            jacobian,
            plan,
            partition,
            preconditioner,
            factored_dt: dt,
            stale_solves: 0,
            krylov: Krylov::default(),
            fallback: Default::default(),
        })
    }

    fn refactor(&mut self, discrete: &Discrete, gain: &[f64]) -> Result<(), SolverError> {
        let (start, dt) = (Instant::now(), self.jacobian.dt);
        let matrix = StepMatrix {
            discrete,
            partition: self.partition.as_deref(),
            block: Block::Step { dt, gain },
            exact: self.plan.exact,
        };
        self.preconditioner.refactor(matrix, &self.jacobian)?;
        (self.factored_dt, self.stale_solves) = (dt, 0);
        self.statistics.sizes = self.preconditioner.sizes();
        self.statistics.builds += 1;
        self.statistics.build_seconds += start.elapsed().as_secs_f64();
        Ok(())
    }

    /// Brings the preconditioner as close to the Jacobian as the plan wants, and tells whether it was
    /// factored from this very matrix.
    fn refresh(&mut self, discrete: &Discrete) -> Result<bool, SolverError> {
        if self.plan.refresh == Refresh::Newton {
            if self.plan.preconditioner.properties().needs_rounded_gain {
                self.jacobian.gain.iter_mut().for_each(|gain| *gain = T::of(rounded_gain(gain.wide())));
            }
            let gain: Vec<f64> = self.jacobian.gain.iter().map(|gain| gain.wide()).collect();
            return self.refactor(discrete, &gain).map(|()| true);
        }
        let (dt, linear) = (self.jacobian.dt, !self.plan.nonlinear);
        let drift = (dt / self.factored_dt).max(self.factored_dt / dt);
        let follows = self.preconditioner.update(&self.jacobian);
        self.stale_solves = if drift > DT_DRIFT && !follows { self.stale_solves + 1 } else { 0 };
        if self.stale_solves > PATIENCE {
            return self.refactor(discrete, &[]).map(|()| linear);
        }
        Ok(linear && drift < 1.0 + 1e-6)
    }

    /// Overwrites `x` with a solution of J x = b that reduces the residual by `reduction`. Under FETI-DP
    /// the outcome counts the iterations on the multipliers.
    pub fn solve(
        &mut self,
        discrete: &Discrete,
        b: &[T],
        x: &mut [T],
        reduction: f64,
    ) -> Result<Outcome, SolverError> {
        let (start, built) = (Instant::now(), self.statistics.build_seconds);
        let current = self.refresh(discrete)? && !self.plan.preconditioner.properties().inexact;
        let before = self.preconditioner.local_solves();
        let outcome = self.iterate(b, x, reduction, current);
        let (after, total) = (self.preconditioner.local_solves(), &mut self.statistics.local_solves);
        total.dirichlet += after.dirichlet - before.dirichlet;
        total.neumann += after.neumann - before.neumann;
        self.statistics.solves += 1;
        self.statistics.solve_seconds +=
            start.elapsed().as_secs_f64() - (self.statistics.build_seconds - built);
        Ok(outcome)
    }

    /// One sweep of a preconditioner that [`Plan::sweeps`]: see [`Sweep::sweep`](preconditioner::Sweep::sweep).
    pub fn sweep(
        &mut self,
        discrete: &Discrete,
        residual: &[T],
        corrections: [&mut [T]; 2],
        reduction: f64,
    ) -> Result<(), SolverError> {
        if self.preconditioner.as_sweep().is_some_and(|sweep| !sweep.suits(self.jacobian.dt)) {
            self.refactor(discrete, &[])?;
        }
        let sweep = self.preconditioner.as_sweep().expect("the plan has checked that it sweeps");
        sweep.sweep(&self.jacobian, residual, corrections, reduction);
        Ok(())
    }

    /// As [`Self::solve`], with the preconditioner as it is. `current` says that it fits the Jacobian.
    fn iterate(&mut self, b: &[T], x: &mut [T], reduction: f64, current: bool) -> Outcome {
        let (method, preconditioner) = (self.plan.krylov, &mut *self.preconditioner);
        let stop = Stop::new(reduction, MAX_ITERATIONS);
        if let Some(own) = preconditioner.own_iteration() {
            let reduction = match (self.plan.has_insulator, current) {
                (true, _) => reduction.min(INSULATOR_REDUCTION.max(T::ATTAINABLE_REDUCTION)),
                (false, true) => reduction,
                (false, false) => reduction.max(STALE_REDUCTION),
            };
            own.stop = Stop { reduction, ..stop };
        }
        let mut outcome = self.krylov.solve(method, &mut self.jacobian, preconditioner, b, x, stop);
        // A fixed reduction takes enough iterations for GMRES to tell eigenvalues too.
        let Properties { variable, nonsymmetric, .. } = self.plan.preconditioner.properties();
        let has_ritz_values = method != KrylovMethod::Cg && !variable && !nonsymmetric;
        if has_ritz_values && self.plan.linear_rtol.is_some() && outcome.iterations > 1 {
            outcome.eigenvalues = self.krylov.ritz_extremes().filter(|[least, _]| *least > 0.0);
        }
        if outcome.indefinite {
            self.fallback.iter_mut().for_each(|vector| vector.resize(b.len(), T::ZERO));
            let [residual, correction] = &mut self.fallback;
            self.jacobian.apply(x, residual);
            vector::scale_and_add(residual, -1.0, b);
            let stop = Stop { reduction: reduction * vector::norm(b) / vector::norm(residual), ..stop };
            let rest = self.krylov.solve(
                KrylovMethod::Fgmres,
                &mut self.jacobian,
                preconditioner,
                residual,
                correction,
                stop,
            );
            vector::add(x, 1.0, correction);
            outcome = Outcome { iterations: outcome.iterations + rest.iterations, ..rest };
        }
        if let Some(own) = preconditioner.own_iteration() {
            let tally = std::mem::take(&mut own.tally);
            // With kept factors each solve takes an iteration or two, too few to tell eigenvalues.
            outcome = Outcome {
                iterations: tally.iterations,
                eigenvalues: tally.eigenvalues.filter(|_| current),
                ..outcome
            };
        }
        outcome
    }

    /// Solves J x = b for the sake of the eigenvalues: by the method's own iteration, by CG, or else by GMRES.
    pub fn probe_spectrum(&mut self, b: &[T], stop: Stop) -> Outcome {
        let (preconditioner, x) = (&mut *self.preconditioner, &mut vec![T::ZERO; b.len()]);
        if let Some(own) = preconditioner.own_iteration() {
            own.stop = stop;
            preconditioner.apply(b, x);
            return preconditioner.own_iteration().map(|own| own.tally).unwrap_or_default();
        }
        if !self.plan.preconditioner.properties().nonsymmetric {
            return self.krylov.solve(KrylovMethod::Cg, &mut self.jacobian, preconditioner, b, x, stop);
        }
        let outcome = self.krylov.solve(KrylovMethod::Fgmres, &mut self.jacobian, preconditioner, b, x, stop);
        Outcome { eigenvalues: self.krylov.ritz_extremes(), ..outcome }
    }
}
