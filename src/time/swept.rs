//! The shortcut through a staggered step: a good guess, and as few sweeps of the preconditioner as it needs.
//!
//! ```text
//! u ← the guess;   u ← u − P⁻¹ F(u),   until the residual before a sweep was small
//! ```
//!
//! Mostly one sweep is enough, and its result is not checked again. It leaves out the elliptic block while the
//! extrapolated u_e is close. A step that sweeps cannot solve goes to the exact scheme.

use std::time::Instant;

use super::equations::Scales;
use super::history::History;
use super::integrator::{Cost, Integrator, Staggered};
use super::trend::{Activity, Trends};
use crate::linalg::parallel::{self, CHUNK, Largest};
use crate::linalg::vector::{largest, piece_add, piece_dot};
use crate::linalg::{simd, vector};
use crate::model::{Discrete, Fields, StepData, TissueState, tail};
use crate::solver::{AnyLinearSolver, Convergence, SolverReal, Unsolved};

const MOST_SWEEPS: usize = 10;

/// As shares of the step's own scale: the residual that the last sweep may start from, and where an iteration on the
/// parabolic block stops.
const CLOSE: f64 = 0.15;
const GOAL: f64 = 0.004;

/// That scale is at least what this drift of v gives, in mV/ms.
const LEAST_DRIFT: f64 = 0.02;

/// How far single precision may leave a potential from its neighbours, in mV.
const ROUNDING_MV: f64 = 1e-5;

/// After a sweep that has moved v by more mV, the current must be taken anew.
const LINEAR_MV: f64 = 3.0;

/// u_e is solved for at least this often, in ms.
const LONGEST_EXTRAPOLATION: f64 = 2.0;

/// A cycle on the elliptic block leaves about one part in this many of its correction.
const CYCLE_GAIN: f64 = 4.0;

/// What u_e may be off by, in mV, in a step in which v changes by no more than `largest`.
fn u_tolerance(largest: f64) -> f64 {
    0.01 + (0.2 * largest).min(2.0)
}

pub struct Swept<T> {
    exact: Box<dyn Staggered<T>>,
    nonlinear: bool,
    trends: Trends,
    /// u_i and u_e, and then their corrections: those of v and of u_e.
    potentials: Vec<T>,
    /// dt ρ
    charge: Vec<T>,
    residual: Vec<T>,
    /// 1 / diag(A_i + A_e)
    elliptic_weights: Vec<T>,
    /// The last correction of u_e, over what the diagonal alone made of its residual.
    elliptic_gain: f64,
    scales: Scales,
    swept_steps: [usize; 2],
    /// Those of the membrane, and of the solves.
    seconds: [f64; 2],
}

/// What a residual says of the potentials.
struct Misfit {
    /// The norm of the rows of u_i.
    norm: f64,
    /// The largest correction of u_e that Jacobi's method would make, in mV.
    local_u: f64,
}

impl<T: SolverReal> Swept<T> {
    pub fn new(discrete: &Discrete, exact: Box<dyn Staggered<T>>, nonlinear: bool) -> Self {
        let elliptic_weights = discrete.extra.as_ref().map_or(Vec::new(), |extra| {
            let diagonals = [&discrete.intra, extra].map(|matrix| matrix.diagonal());
            let sum = |node: usize| diagonals[0][node] + diagonals[1][node];
            vector::from_fn(discrete.node_count(), |node| {
                T::of(if sum(node) > 0.0 { sum(node).recip() } else { 0.0 })
            })
        });
        Self {
            exact,
            nonlinear,
            trends: Trends::new(discrete),
            potentials: vec![T::ZERO; discrete.size()],
            charge: vec![T::ZERO; discrete.node_count()],
            residual: vec![T::ZERO; discrete.size()],
            elliptic_weights,
            elliptic_gain: f64::INFINITY,
            scales: Scales::of(discrete),
            swept_steps: [0; 2],
            seconds: [0.0; 2],
        }
    }

    /// `None` if the sweeps do not converge.
    fn sweep(
        &mut self,
        discrete: &Discrete,
        state: &mut TissueState,
        dt: f64,
    ) -> Result<Option<Convergence>, Unsolved> {
        let (fields, step) = state.step(discrete, dt);
        let Activity { largest, norm } = self.trends.predict(fields, step);
        let scale =
            norm + dt * (LEAST_DRIFT * self.scales.mass + ROUNDING_MV / CLOSE * self.scales.stiffness);
        let u_tolerance = u_tolerance(largest);
        let (mut solved, mut before) = (Convergence::default(), f64::INFINITY);
        self.trends.u_is_solved = false;
        while solved.corrections < MOST_SWEEPS {
            if self.nonlinear {
                let (start, TissueState { fields, membrane, .. }) = (Instant::now(), &mut *state);
                membrane.relinearise(&fields.v, &mut fields.current, &mut fields.slope);
                self.seconds[0] += start.elapsed().as_secs_f64();
            }
            let (start, (fields, step)) = (Instant::now(), state.step(discrete, dt));
            let Misfit { norm, local_u } = self.evaluate(fields, step);
            let is_close = norm <= CLOSE * scale;
            if !(is_close || norm < 1.5 * before) {
                return Ok(None);
            }
            let keeps_u = is_close
                && self.trends.u_age + dt <= LONGEST_EXTRAPOLATION
                && self.elliptic_gain * local_u <= u_tolerance;
            let solves_u = discrete.extra.is_some() && !keeps_u;

            let (of_v, of_u) = self.potentials.split_at_mut(discrete.node_count());
            let of_u = if solves_u { of_u } else { &mut [] };
            let reduction = GOAL * scale / norm;
            self.exact
                .linear()
                .sweep(discrete, &self.residual, [of_v, of_u], reduction)
                .map_err(Unsolved::Fatal)?;
            let [v_change, u_change] = fields.correct_linearised(discrete, [of_v, of_u]);
            self.seconds[1] += start.elapsed().as_secs_f64();
            if solves_u && solved.corrections == 0 {
                self.elliptic_gain = (u_change / local_u).max(1.0);
            }
            self.trends.u_is_solved |= solves_u;
            solved.corrections += 1;
            (solved.krylov_iterations, solved.reduction, before) = (solved.corrections, norm / scale, norm);
            if is_close && u_change <= CYCLE_GAIN * u_tolerance && v_change <= LINEAR_MV {
                return Ok(Some(solved));
            }
        }
        Ok(None)
    }

    /// Evaluates F in the solver's precision, and linearises there.
    fn evaluate(&mut self, fields: &Fields, step: StepData) -> Misfit {
        let (jacobian, dt) = (&mut self.exact.linear().jacobian, step.dt);
        let (u_intra, u_extra) = self.potentials.split_at_mut(fields.v.len());
        jacobian.dt = dt;
        let pieces = (&mut self.charge[..], u_intra, u_extra, &mut jacobian.gain[..]);
        parallel::chunks(pieces, |first, (charge, u_intra, u_extra, gain)| {
            let work = &mut [0.0; CHUNK][..charge.len()];
            let narrow = |out: &mut [T], factor: f64, wide: &[f64]| {
                out.iter_mut().zip(wide).for_each(|(out, wide)| *out = T::of(factor * wide))
            };
            simd!({
                step.membrane_rate([&fields.v, &fields.old_v, &fields.current], first, work);
                narrow(charge, dt, work);
                narrow(u_intra, 1.0, &fields.v[first..]);
                narrow(u_extra, 1.0, tail(&fields.u_extra, first));
                piece_add(u_intra, T::ONE, u_extra);
                if self.nonlinear {
                    gain.iter_mut()
                        .zip(&fields.slope[first..])
                        .for_each(|(gain, slope)| *gain = T::of(1.0 + dt * slope));
                }
            });
        });
        let (weights, load) = (&self.elliptic_weights, &step.loads.extracellular);
        let (square, Largest(local_u)) = jacobian.residual(
            &self.potentials,
            &self.charge,
            load,
            &mut self.residual,
            |first, intra, extra| {
                let local = &mut [0f32; CHUNK][..extra.len()];
                simd!({
                    let rows = intra.iter().zip(extra).zip(tail(weights, first));
                    local
                        .iter_mut()
                        .zip(rows)
                        .for_each(|(local, ((&i, &e), &w))| *local = (w * (i + e)).wide() as f32);
                    step.discrete.clear_grounded(first, local);
                    (piece_dot(intra, intra), Largest(largest(local) / dt))
                })
            },
        );
        Misfit { norm: square.sqrt(), local_u }
    }
}

impl<T: SolverReal> Integrator for Swept<T> {
    fn try_step(
        &mut self,
        discrete: &Discrete,
        state: &mut TissueState,
        dt: f64,
    ) -> Result<Convergence, Unsolved> {
        self.exact.advance_membrane(state, dt);
        // No trend foresees an electrode that switches.
        if !state.loads.extracellular_changed {
            if let Some(solved) = self.sweep(discrete, state, dt)? {
                self.swept_steps[0] += 1;
                self.swept_steps[1] += usize::from(discrete.extra.is_some() && !self.trends.u_is_solved);
                return Ok(solved);
            }
            if self.nonlinear {
                let TissueState { fields, membrane, .. } = state;
                membrane.current(&fields.old_v, &mut fields.current, Some(&mut fields.slope));
            }
        }
        self.trends.u_is_solved = true;
        state.fields.extrapolate(&[]);
        state.fields.restart(discrete);
        self.exact.solve(discrete, state, dt)
    }

    fn local_error(&mut self, state: &TissueState, dt: f64) -> Option<f64> {
        self.trends.curvature.error(&state.fields, dt)
    }

    fn history(&self) -> &dyn History {
        &self.trends
    }

    fn history_mut(&mut self) -> &mut dyn History {
        &mut self.trends
    }

    fn linear_solver(&mut self) -> &mut dyn AnyLinearSolver {
        self.exact.linear_solver()
    }

    fn cost(&self) -> Cost {
        let mut cost = Cost { swept_steps: self.swept_steps, ..self.exact.cost() };
        cost.membrane_seconds += self.seconds[0];
        cost.solver.solve_seconds += self.seconds[1];
        cost
    }
}
