//! The guess of a swept step, from the trends at each node.
//!
//! The current through the membrane, ρ = (v − v_old) / dt + I − s / c, is what diffusion supplies, and is smoother
//! in time than I. So it is extrapolated, and each node then solves its own equation:
//!
//! ```text
//! (gain + D) Δv = dt (ρ − I(v_old) + s / c) + D dt v′,     D = max(dt Λ − 1, 0)
//! ```
//!
//! Λ bounds the rate of diffusion at the node. Where that is stiff, D turns the guess into the extrapolation of v.
//! u_e follows a parabola that each of its solves corrects.

use super::curvature::Curvature;
use super::history::History;
use crate::linalg::parallel::{self, CHUNK, Largest};
use crate::linalg::vector::{largest, piece_dot};
use crate::linalg::{simd, vector};
use crate::model::{Discrete, Fields, StepData, tail};
use crate::solver::Convergence;

/// A steeply negative slope must not send the guess far off.
const LOWEST_GAIN: f32 = 0.5;

/// With 1, the parabola of u_e would pass through its last three solves, and be unstable under a cycle that removes
/// less than half of an error. With this share a third is enough.
const CURVATURE_SHARE: f64 = 0.5;

/// How far the guess lies from the old potentials.
#[derive(Clone, Copy)]
pub struct Activity {
    /// The largest change of v, in mV.
    pub largest: f64,
    /// The norm of c M Δv, which is about that of the residual at the old potentials.
    pub norm: f64,
}

pub struct Trends {
    pub curvature: Curvature,
    /// Λ, in 1/ms.
    diffusion_rate: Vec<f32>,
    v_slope: Vec<f32>,
    rate: Vec<f32>,
    rate_slope: Vec<f32>,
    u_slope: Vec<f32>,
    u_curvature: Vec<f32>,
    /// The last step. Zero if there was none since the trends were cleared.
    last_dt: f64,
    /// The time since u_e was last solved for, and that between its last two solves.
    pub u_age: f64,
    u_interval: f64,
    /// Whether the present step has solved for u_e.
    pub u_is_solved: bool,
}

/// A difference over a sliver of a step is mostly error, so it counts as one over half the `usual` time.
fn at_least_half(time: f64, usual: f64) -> f64 {
    time.max(usual / 2.0)
}

impl Trends {
    pub fn new(discrete: &Discrete) -> Self {
        let nodes = discrete.node_count();
        let extra = nodes * (discrete.field_count() - 1);
        Self {
            curvature: Curvature::new(discrete.problem.myocytes()).lenient(),
            diffusion_rate: discrete.diffusion_rates(),
            v_slope: vec![0.0; nodes],
            rate: vec![0.0; nodes],
            rate_slope: vec![0.0; nodes],
            u_slope: vec![0.0; extra],
            u_curvature: vec![0.0; extra],
            last_dt: 0.0,
            u_age: 0.0,
            u_interval: 0.0,
            u_is_solved: true,
        }
    }

    /// Sets the potentials to the guess, and moves the current along its slope to there.
    pub fn predict(&self, fields: &mut Fields, StepData { discrete, loads, dt }: StepData) -> Activity {
        let Fields { v, u_extra, current, old_v, old_u_extra, slope, .. } = fields;
        let step = dt as f32;
        let pieces = (&mut v[..], &mut u_extra[..], &mut current[..]);
        let (square, Largest(largest)) = parallel::chunks(pieces, |first, (v, u_extra, current)| {
            let (nodes, count) = (first..first + v.len(), v.len());
            let [old_v, slope, mass] = [&*old_v, slope, &discrete.mass].map(|all| &all[nodes.clone()]);
            let [diffusion_rate, v_slope, rate, rate_slope] =
                [&self.diffusion_rate, &self.v_slope, &self.rate, &self.rate_slope]
                    .map(|all| &all[nodes.clone()]);
            let (change, current) = (&mut [0f32; CHUNK][..count], &mut current[..count]);
            simd!({
                let stimulus = tail(&loads.transmembrane, first).iter();
                change
                    .iter_mut()
                    .zip(stimulus)
                    .for_each(|(change, s)| *change = (s / discrete.capacitance) as f32);
                for k in 0..count {
                    let stiff = (step * diffusion_rate[k] - 1.0).max(0.0);
                    let supply = change[k] + rate[k] + step * rate_slope[k] - current[k] as f32;
                    let gain = (1.0 + step * slope[k] as f32).max(LOWEST_GAIN);
                    change[k] = step * (supply + stiff * v_slope[k]) / (gain + stiff);
                }
                for k in 0..count {
                    v[k] = old_v[k] + f64::from(change[k]);
                    current[k] += slope[k] * f64::from(change[k]);
                }
                let trend = tail(&self.u_slope, first).iter().zip(tail(&self.u_curvature, first));
                for ((u, old), (&slope, &curvature)) in
                    u_extra.iter_mut().zip(tail(old_u_extra, first)).zip(trend)
                {
                    *u = old + f64::from(along_parabola(step, slope, curvature));
                }
                let largest = largest(change);
                change.iter_mut().zip(mass).for_each(|(change, &mass)| *change *= mass as f32);
                (piece_dot(change, change), Largest(largest))
            })
        });
        Activity { largest, norm: discrete.capacitance * square.sqrt() }
    }

    fn record_v(&mut self, fields: &Fields, step: StepData) {
        let per_dt =
            if self.last_dt > 0.0 { at_least_half(step.dt, self.last_dt).recip() as f32 } else { 0.0 };
        let pieces = (&mut self.rate[..], &mut self.rate_slope[..], &mut self.v_slope[..]);
        parallel::chunks(pieces, |first, (rate, rate_slope, v_slope)| {
            let new_rate = &mut [0.0; CHUNK][..rate.len()];
            simd!({
                step.membrane_rate([&fields.v, &fields.old_v, &fields.current], first, new_rate);
                for ((rate, slope), &new) in rate.iter_mut().zip(rate_slope).zip(&*new_rate) {
                    (*rate, *slope) = (new as f32, (new as f32 - *rate) * per_dt);
                }
                for ((slope, new), old) in
                    v_slope.iter_mut().zip(&fields.v[first..]).zip(&fields.old_v[first..])
                {
                    *slope = ((new - old) * step.dt.recip()) as f32;
                }
            });
        });
        self.last_dt = step.dt;
    }

    fn record_u(&mut self, fields: &Fields, dt: f64) {
        self.u_age += dt;
        let mut weights = [0.0; 2];
        if self.u_is_solved {
            let last = at_least_half(self.u_age, self.u_interval);
            let share = if self.u_interval > 0.0 { CURVATURE_SHARE / (last + self.u_interval) } else { 0.0 };
            weights = [last.recip() + share, 2.0 * share / last].map(|weight| weight as f32);
            (self.u_interval, self.u_age) = (last, 0.0);
        }
        let step = dt as f32;
        parallel::chunks((&mut self.u_slope[..], &mut self.u_curvature[..]), |first, (slope, curvature)| {
            let potentials = fields.u_extra[first..].iter().zip(&fields.old_u_extra[first..]);
            simd!(for ((slope, curvature), (new, old)) in slope.iter_mut().zip(curvature).zip(potentials) {
                let correction = (new - old) as f32 - along_parabola(step, *slope, *curvature);
                *slope += step * *curvature + weights[0] * correction;
                *curvature += weights[1] * correction;
            });
        });
    }

    fn clear(&mut self) {
        for trend in [
            &mut self.v_slope,
            &mut self.rate,
            &mut self.rate_slope,
            &mut self.u_slope,
            &mut self.u_curvature,
        ] {
            vector::clear(trend);
        }
        (self.last_dt, self.u_age, self.u_interval) = (0.0, 0.0, 0.0);
    }
}

#[inline(always)]
fn along_parabola(dt: f32, slope: f32, curvature: f32) -> f32 {
    dt * (slope + 0.5 * dt * curvature)
}

impl History for Trends {
    fn accept(&mut self, fields: &Fields, step: StepData, _: &Convergence, adaptive: bool) {
        if adaptive {
            self.curvature.record(fields, step.dt);
        }
        if step.loads.extracellular_changed {
            return self.clear();
        }
        self.record_v(fields, step);
        self.record_u(fields, step.dt);
    }

    fn reject(&mut self) {
        self.clear();
    }

    fn pass_edge(&mut self) {
        self.curvature.clear();
    }

    fn save(&self) -> Vec<f64> {
        self.curvature.save()
    }

    fn restore(&mut self, saved: &[f64], nodes: usize) {
        self.clear();
        self.curvature.restore(saved, nodes);
    }
}
