//! Solves the linear system of a Newton step, and decides when its preconditioner is too old.

use std::time::Instant;

use super::discrete::Discrete;
use super::jacobian::Jacobian;
use super::preconditioner::{Ingredients, Preconditioner};
use super::settings::Refresh;
use super::step_matrix::{Block, StepMatrix};
use super::{Partitioning, Plan, Problem, Scheme, TissueError};
use crate::linalg::{Krylov, KrylovMethod, Operator, Outcome, Real, Stop, vector};
use crate::partition::Partition;
use crate::substructuring::Sizes;

pub const MAX_ITERATIONS: usize = 5000;

/// Kept factors serve while dt stays within this factor of theirs, or for [`PATIENCE`] solves beyond.
const DT_DRIFT: f64 = 2.5;
const PATIENCE: usize = 4;

/// Kept factors solve a slightly different system, so FETI-DP gains nothing by going further than this.
const STALE_REDUCTION: f64 = 0.1;

/// All that stays the same from step to step.
pub struct Setting {
    pub problem: Problem,
    pub plan: Plan,
    pub discrete: Discrete,
    pub partition: Option<Partition>,
}

impl Setting {
    pub fn new(problem: Problem) -> Result<Self, TissueError> {
        let plan = problem.solver.resolve(&problem.outline(), None).map_err(TissueError::Setting)?;
        let partitioned = plan.needs_partition() || !matches!(problem.partitioning, Partitioning::Default);
        // METIS is serial, so the other threads assemble meanwhile.
        let (partition, discrete) =
            rayon::join(|| partitioned.then(|| problem.partition()), || Discrete::new(&problem));
        Ok(Self { partition: partition.transpose()?, problem, plan, discrete })
    }

    pub fn is_implicit(&self) -> bool {
        self.problem.stepping.scheme == Scheme::Implicit
    }

    /// A fixed reduction gains nothing from a good guess, and is meant to be compared with the papers.
    pub fn predicts(&self) -> bool {
        self.plan.linear_rtol.is_none()
    }

    pub fn matrix<'a>(&'a self, block: Block<'a>) -> StepMatrix<'a> {
        StepMatrix { problem: &self.problem, discrete: &self.discrete, block }
    }
}

/// What a linear solver has cost and built so far.
#[derive(Clone, Copy, Default)]
pub struct Record {
    pub sizes: Sizes,
    pub builds: usize,
    pub build_seconds: f64,
    pub solve_seconds: f64,
}

pub struct LinearSolver<T> {
    pub jacobian: Jacobian<T>,
    pub record: Record,
    /// With the step that it was built for.
    preconditioner: Option<(Preconditioner<T>, f64)>,
    stale_solves: usize,
    krylov: Krylov<T>,
    /// The residual and the correction with which GMRES goes on from where CG broke down.
    fallback: [Vec<T>; 2],
}

impl<T: Real> LinearSolver<T> {
    pub fn new(setting: &Setting) -> Result<Self, TissueError> {
        let mut solver = Self {
            jacobian: Jacobian::new(&setting.discrete, setting.problem.stepping.dt),
            record: Record::default(),
            preconditioner: None,
            stale_solves: 0,
            krylov: Krylov::default(),
            fallback: Default::default(),
        };
        solver.rebuild(setting, &[])?;
        Ok(solver)
    }

    fn rebuild(&mut self, setting: &Setting, gain: &[f64]) -> Result<(), TissueError> {
        let (start, dt) = (Instant::now(), self.jacobian.dt);
        match &mut self.preconditioner {
            Some((Preconditioner::Monodomain(monodomain), built_dt)) => {
                monodomain.follow(&self.jacobian, Some(&setting.discrete));
                *built_dt = dt;
            }
            slot => {
                // The old one goes first, so that two never share the memory.
                *slot = None;
                let matrix = setting.matrix(Block::Step { dt, gain });
                let ingredients =
                    Ingredients { matrix, jacobian: &self.jacobian, partition: setting.partition.as_ref() };
                let preconditioner;
                (preconditioner, self.record.sizes) = ingredients.build(&setting.plan.recipe)?;
                *slot = Some((preconditioner, dt));
            }
        }
        self.stale_solves = 0;
        self.record.builds += 1;
        self.record.build_seconds += start.elapsed().as_secs_f64();
        Ok(())
    }

    /// Brings the preconditioner as close to the Jacobian as the plan wants, and tells whether it was
    /// built from this very matrix.
    fn refresh(&mut self, setting: &Setting) -> Result<bool, TissueError> {
        let (dt, linear) = (self.jacobian.dt, !setting.is_implicit());
        let drift =
            self.preconditioner.as_ref().map_or(f64::INFINITY, |(_, built)| (dt / built).max(built / dt));
        let same_matrix = linear && drift < 1.0 + 1e-6;
        if setting.plan.refresh == Refresh::Newton {
            let gain: Vec<f64> = self.jacobian.gain.iter().map(|gain| gain.wide()).collect();
            return self.rebuild(setting, &gain).map(|()| true);
        }
        let follows = match &mut self.preconditioner {
            Some((Preconditioner::Monodomain(monodomain), _)) => monodomain.follow(&self.jacobian, None),
            Some((Preconditioner::Parabolic(parabolic), _)) => parabolic.follow(&self.jacobian),
            _ => false,
        };
        self.stale_solves = if drift > DT_DRIFT && !follows { self.stale_solves + 1 } else { 0 };
        if self.stale_solves > PATIENCE || self.preconditioner.is_none() {
            return self.rebuild(setting, &[]).map(|()| linear);
        }
        Ok(same_matrix)
    }

    /// Overwrites `x` with a solution of J x = b that reduces the residual by `reduction`. Under FETI-DP
    /// the outcome counts the iterations on the multipliers.
    pub fn solve(
        &mut self,
        setting: &Setting,
        b: &[T],
        x: &mut [T],
        reduction: f64,
    ) -> Result<Outcome, TissueError> {
        let (start, built) = (Instant::now(), self.record.build_seconds);
        let current = self.refresh(setting)?;
        let outcome = self.iterate(setting.plan.krylov, b, x, reduction, current);
        self.record.solve_seconds += start.elapsed().as_secs_f64() - (self.record.build_seconds - built);
        Ok(outcome)
    }

    /// As [`Self::solve`], with the preconditioner as it is. `current` says that it fits the Jacobian.
    pub fn iterate(
        &mut self,
        method: KrylovMethod,
        b: &[T],
        x: &mut [T],
        reduction: f64,
        current: bool,
    ) -> Outcome {
        let Some((preconditioner, _)) = &mut self.preconditioner else { return Outcome::default() };
        let stop = Stop { reduction, max_iterations: MAX_ITERATIONS };
        if let Preconditioner::FetiDp(multipliers) = preconditioner {
            multipliers.stop =
                Stop { reduction: if current { reduction } else { reduction.max(STALE_REDUCTION) }, ..stop };
        }
        let mut outcome = self.krylov.solve(method, &mut self.jacobian, preconditioner, b, x, stop);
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
        if let Preconditioner::FetiDp(multipliers) = preconditioner {
            let tally = std::mem::take(&mut multipliers.tally);
            // With kept factors each solve takes an iteration or two, too few to tell eigenvalues.
            outcome = Outcome {
                iterations: tally.iterations,
                eigenvalues: tally.eigenvalues.filter(|_| current),
                ..outcome
            };
        }
        outcome
    }

    /// The extreme Ritz values of the last solve, if it was by GMRES.
    pub fn ritz_extremes(&self) -> Option<[f64; 2]> {
        self.krylov.ritz_extremes()
    }
}
