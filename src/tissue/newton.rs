//! One step: the membrane, then inexact Newton with a line search until ‖F(u)‖ ≤ rtol ‖F(u_old)‖.
//!
//! Residuals are in double precision, so linear solves in single precision cost no accuracy: Newton's
//! method doubles as iterative refinement.

use std::time::Instant;

use super::TissueError;
use super::error::Failure;
use super::linear::{LinearSolver, Record, Setting};
use super::predictor::Predictor;
use super::residual::{Fields, Step};
use super::stimulus::Loads;
use crate::linalg::{Real, parallel, simd, vector};
use crate::membrane::Population;

const MAX_ITERATIONS: usize = 200;
/// The line search goes down to this share of Newton's step.
const SHORTEST_STEP: f64 = 1.0 / 16.0;

/// A linear solve aims for this share of the target, which leaves room for the nonlinear remainder.
const AIM: f64 = 0.9;

/// A residual that a change of this many mV would give counts as zero, so that tissue at rest converges.
const NEGLIGIBLE_MV: f64 = 1e-10;

/// How far rounding may leave a potential from its neighbours, in mV.
const ROUNDING_MV: f64 = 1e-13;

/// Everything that changes with time.
pub struct State {
    pub fields: Fields,
    pub membrane: Population,
    pub loads: Loads,
    pub predictor: Predictor,
    pub membrane_seconds: f64,
}

/// How a step went.
#[derive(Clone, Copy, Default)]
pub struct Solved {
    pub newton_iterations: usize,
    pub krylov_iterations: usize,
    pub reduction: f64,
    pub eigenvalues: Option<[f64; 2]>,
}

pub enum Unsolved {
    /// A shorter step may succeed. The node is where things look worst.
    Step(Failure, usize),
    Fatal(TissueError),
}

/// [`Newton`] in either precision.
pub trait Stepper: Send {
    /// Takes a step from the old potentials, with the loads as they are.
    fn step(&mut self, setting: &Setting, state: &mut State, dt: f64) -> Result<Solved, Unsolved>;

    fn record(&self) -> Record;
}

pub struct Newton<T> {
    linear: LinearSolver<T>,
    /// F / ‖F(u_old)‖, a scale that suits single precision.
    residual: Vec<T>,
    correction: Vec<T>,
    /// The norms of c M 1 and of the diagonal of A, which set the floor of the residual.
    floors: [f64; 2],
    last_iterations: usize,
}

/// One step in the making.
struct Attempt<'a, T> {
    newton: &'a mut Newton<T>,
    setting: &'a Setting,
    state: &'a mut State,
    dt: f64,
    /// ‖F(u_old)‖
    initial: f64,
}

impl<T: Real> Newton<T> {
    pub fn new(setting: &Setting) -> Result<Self, TissueError> {
        let discrete = &setting.discrete;
        let matrices = std::iter::once(&discrete.intra).chain(&discrete.extra);
        let diagonal: f64 = matrices.map(|matrix| vector::norm(&matrix.diagonal()).powi(2)).sum();
        Ok(Self {
            linear: LinearSolver::new(setting)?,
            residual: vec![T::ZERO; discrete.size()],
            correction: vec![T::ZERO; discrete.size()],
            floors: [discrete.capacitance * vector::norm(&discrete.mass), diagonal.sqrt()],
            last_iterations: 1,
        })
    }
}

impl<T: Real> Stepper for Newton<T> {
    fn step(&mut self, setting: &Setting, state: &mut State, dt: f64) -> Result<Solved, Unsolved> {
        let (stepping, start) = (setting.problem.stepping, Instant::now());
        let fields = &mut state.fields;
        let slope = (setting.is_implicit() && setting.predicts()).then_some(&mut fields.slope[..]);
        state.membrane.advance(&fields.old_v, dt, stepping.gates, &mut fields.current, slope);

        state.membrane_seconds += start.elapsed().as_secs_f64();
        self.linear.jacobian.dt = dt;
        let initial = fields.initial_residual(Step { discrete: &setting.discrete, loads: &state.loads, dt });
        let solved = Attempt { newton: self, setting, state, dt, initial }.solve()?;
        self.last_iterations = solved.newton_iterations;
        Ok(solved)
    }

    fn record(&self) -> Record {
        self.linear.record
    }
}

impl<T: Real> Attempt<'_, T> {
    fn solve(mut self) -> Result<Solved, Unsolved> {
        let (plan, [mass, stiffness]) = (&self.setting.plan, self.newton.floors);
        let floor = NEGLIGIBLE_MV * mass + ROUNDING_MV * self.dt * stiffness;
        let target = (plan.newton_rtol * self.initial).max(floor);
        if self.initial <= floor || !self.initial.is_finite() {
            self.state.predictor.guess(&mut self.state.fields, &[]);
            let at_rest = Solved { reduction: f64::from(self.initial > 0.0), ..Solved::default() };
            return if self.initial <= floor { Ok(at_rest) } else { Err(self.fail(Failure::NotFinite)) };
        }

        let (mut norm, mut solved) = (self.guess(), Solved::default());
        // Where Newton's direction leads nowhere, a definite Jacobian walks downhill in the step's energy
        // instead. This is the residual to get below before Newton is trusted again.
        let mut detour: Option<f64> = None;
        // Even a guess that meets the target is corrected once, or smooth errors in u_e would pile up.
        while norm > target || solved.newton_iterations == 0 && norm > floor {
            if solved.newton_iterations == MAX_ITERATIONS {
                return Err(self.fail(Failure::Newton));
            }
            detour = detour.filter(|&until| norm > until);
            self.set_gain(if detour.is_some() { 1.0 } else { f64::MIN });
            let reduction =
                plan.linear_rtol.unwrap_or((AIM * target / norm).clamp(T::ATTAINABLE_REDUCTION, 0.5));
            let Newton { linear, residual, correction, .. } = &mut *self.newton;
            let outcome =
                linear.solve(self.setting, residual, correction, reduction).map_err(Unsolved::Fatal)?;
            solved.newton_iterations += 1;
            solved.krylov_iterations += outcome.iterations;
            solved.eigenvalues = solved.eigenvalues.or(outcome.eigenvalues);

            let before = norm;
            let may_be_last = solved.newton_iterations >= self.newton.last_iterations;
            norm = self.advance(1.0, !may_be_last);
            if norm <= target {
                break;
            } else if detour.is_none() && !self.search_line(before, &mut norm) {
                if !outcome.converged && !self.setting.is_implicit() {
                    return Err(self.fail(Failure::Krylov));
                }
                detour = Some(before / 4.0);
            } else if may_be_last && norm.is_finite() {
                norm = self.evaluate(true);
            }
            if !norm.is_finite() {
                return Err(self.fail(Failure::NotFinite));
            } else if !outcome.converged
                && outcome.iterations >= super::linear::MAX_ITERATIONS
                && norm > before / 2.0
            {
                return Err(self.fail(Failure::Krylov));
            }
        }
        Ok(Solved { reduction: norm / self.initial, ..solved })
    }

    /// Moves to the predicted potentials, or stays at the old ones if those are better.
    fn guess(&mut self) -> f64 {
        let State { fields, loads, predictor, .. } = &mut *self.state;
        let weights =
            predictor.weights(fields, Step { discrete: &self.setting.discrete, loads, dt: self.dt });
        predictor.guess(fields, &weights);
        let norm = self.evaluate(true);
        if norm <= self.initial || weights.is_empty() {
            return norm;
        }
        self.state.predictor.guess(&mut self.state.fields, &[]);
        self.evaluate(true)
    }

    /// Halves the step just taken until the residual falls below `before`. If it never does, goes back
    /// to where it came from and returns false.
    fn search_line(&mut self, before: f64, norm: &mut f64) -> bool {
        let mut length = 1.0;
        while norm.is_nan() || *norm > (1.0 - 0.01 * length) * before {
            if length <= SHORTEST_STEP {
                *norm = self.advance(-length, true);
                return false;
            }
            length /= 2.0;
            *norm = self.advance(-length, true);
        }
        true
    }

    /// Moves by `length` times Newton's step, and evaluates there.
    fn advance(&mut self, length: f64, for_another_iteration: bool) -> f64 {
        self.state.fields.correct(&self.setting.discrete, -length * self.initial, &self.newton.correction);
        self.evaluate(for_another_iteration)
    }

    /// ‖F(u)‖. The residual vector and the slope are needed only for another iteration.
    fn evaluate(&mut self, for_another_iteration: bool) -> f64 {
        let State { fields, membrane, loads, membrane_seconds, .. } = &mut *self.state;
        if self.setting.is_implicit() {
            let start = Instant::now();
            membrane.current(
                &fields.v,
                &mut fields.current,
                for_another_iteration.then_some(&mut fields.slope),
            );
            *membrane_seconds += start.elapsed().as_secs_f64();
        }
        let out = if for_another_iteration { &mut self.newton.residual[..] } else { &mut [] };
        fields.residual(
            Step { discrete: &self.setting.discrete, loads, dt: self.dt },
            1.0 / self.initial,
            out,
        )
    }

    fn set_gain(&mut self, lowest: f64) {
        let (dt, slope) = (self.dt, &self.state.fields.slope);
        parallel::chunks(&mut self.newton.linear.jacobian.gain[..], |first, gain| {
            simd!(
                gain.iter_mut()
                    .zip(&slope[first..])
                    .for_each(|(gain, slope)| *gain = T::of((1.0 + dt * slope).max(lowest)))
            );
        });
    }

    /// Blames the node with the wildest current or potential.
    fn fail(&self, failure: Failure) -> Unsolved {
        let Fields { v, old_v, current, .. } = &self.state.fields;
        let wildness = |node: usize| {
            let change = (v[node] - old_v[node]).abs();
            let measure = self.dt * current[node].abs() + if change.is_finite() { change } else { 0.0 };
            (!measure.is_finite(), old_v[node].abs() + if measure.is_finite() { measure } else { 0.0 })
        };
        let worst = (0..v.len())
            .max_by(|&a, &b| wildness(a).partial_cmp(&wildness(b)).unwrap_or(std::cmp::Ordering::Equal));
        Unsolved::Step(failure, worst.unwrap_or(0))
    }
}
