//! The starting guess of a step: the best combination of the latest changes (after Fischer, 1998).
//!
//! A solved step has A_i u_i = −c M ρ, where ρ is the current through the membrane. So for the guess
//! u_old + Σ α_k Δu_k the first row of F is, to first order, c M times
//!
//! ```text
//! dt (I(v_old) − s/c − ρ_old) + Σ α_k (gain ∘ Δv_k − dt Δρ_k)
//! ```
//!
//! and the α minimise the 2-norm of that, with no matrix product. Polynomial extrapolation is one such
//! combination, but this one also sees the new gates, a stimulus that switches, and a change of dt.

use std::collections::VecDeque;

use faer::Mat;

use crate::linalg::parallel::{self, CHUNK};
use crate::linalg::vector::piece_dot;
use crate::linalg::{dense, simd};
use crate::model::{Fields, StepData, tail};
use crate::solver::Plan;

/// The changes that are kept.
const DEPTH: usize = 6;

/// The share by which the normal equations' diagonal is raised: they are summed in single precision.
const DAMPING: f64 = 1e-6;

/// The change over one step.
struct Change {
    v: Vec<f32>,
    u_extra: Vec<f32>,
    rate: Vec<f32>,
}

pub struct Predictor {
    enabled: bool,
    /// The latest first.
    changes: VecDeque<Change>,
    /// ρ at the end of the last step, or empty if there was none.
    rate: Vec<f64>,
}

impl Predictor {
    /// A fixed reduction in each linear solve gains nothing from a good guess, and is meant to be compared with
    /// the papers. Such a plan starts each step from the old potentials.
    pub fn new(plan: &Plan) -> Self {
        Self { enabled: plan.linear_rtol.is_none(), changes: VecDeque::new(), rate: Vec::new() }
    }

    pub fn is_enabled(&self) -> bool {
        self.enabled
    }

    pub fn clear(&mut self) {
        self.changes.clear();
        self.rate.clear();
    }

    /// Sets the potentials to the guess, given `current` and `slope` at v_old. False if that is the old potentials.
    pub fn predict(&self, fields: &mut Fields, step: StepData) -> bool {
        let weighted = self.weights(fields, step).into_iter().zip(&self.changes);
        let changes: Vec<_> =
            weighted.map(|(weight, change)| (weight, [&change.v[..], &change.u_extra])).collect();
        fields.extrapolate(&changes);
        !changes.is_empty()
    }

    /// The α.
    fn weights(&self, fields: &Fields, step: StepData) -> Vec<f64> {
        let (count, dt) = (self.changes.len(), step.dt as f32);
        if count == 0 || step.loads.extracellular_changed {
            return Vec::new();
        }
        let products = parallel::chunks(0..self.rate.len(), |first, rows| {
            let mut products = [0.0; DEPTH * (DEPTH + 1)];
            let (mut images, rate) = ([[0f32; CHUNK]; DEPTH + 1], &mut [0.0; CHUNK][..rows.len()]);
            let [load, images @ ..] = images.each_mut().map(|image| &mut image[..rows.len()]);
            let mut images = images;
            simd!({
                step.membrane_rate([&fields.old_v, &fields.old_v, &fields.current], first, rate);
                load.iter_mut()
                    .zip(&*rate)
                    .zip(&self.rate[first..])
                    .for_each(|((load, new), old)| *load = dt * (old - new) as f32);
                for (k, change) in self.changes.iter().enumerate() {
                    let terms =
                        change.v[first..].iter().zip(&change.rate[first..]).zip(&fields.slope[first..]);
                    for (image, ((v, rate), &slope)) in images[k].iter_mut().zip(terms) {
                        *image = v + dt * (slope as f32 * v - rate);
                    }
                    (0..=k).for_each(|j| products[k * DEPTH + j] = piece_dot(images[k], images[j]));
                    products[DEPTH * DEPTH + k] = piece_dot(images[k], load);
                }
            });
            products
        });
        let normal = Mat::from_fn(count, count, |j, k| {
            products[j.max(k) * DEPTH + j.min(k)] * if j == k { 1.0 + DAMPING } else { 1.0 }
        });
        let load = Mat::from_fn(count, 1, |k, _| products[DEPTH * DEPTH + k]);
        let weights =
            dense::solve_each(normal.as_ref(), &[load]).map(|solved| solved[0].col_as_slice(0).to_vec());
        weights.ok().filter(|weights| weights.iter().all(|weight| weight.is_finite())).unwrap_or_default()
    }

    /// Remembers a step that was solved, given `current` as its residual had it.
    pub fn record(&mut self, fields: &Fields, step: StepData) {
        if !self.enabled {
            return;
        }
        // A change that holds the switching of an electrode would bring it back.
        let usable = !self.rate.is_empty() && !step.loads.extracellular_changed;
        self.rate.resize(fields.v.len(), 0.0);
        let oldest = if self.changes.len() == DEPTH { self.changes.pop_back() } else { None };
        let zeros = |like: &[f64]| vec![0.0; like.len()];
        let mut change = oldest.unwrap_or_else(|| Change {
            v: zeros(&fields.v),
            u_extra: zeros(&fields.u_extra),
            rate: zeros(&fields.v),
        });
        let pieces = (&mut self.rate[..], &mut change.rate[..], &mut change.v[..], &mut change.u_extra[..]);
        parallel::chunks(pieces, |first, (rate, rate_change, v_change, u_change)| {
            let new_rate = &mut [0.0; CHUNK][..rate.len()];
            simd!({
                step.membrane_rate([&fields.v, &fields.old_v, &fields.current], first, new_rate);
                difference(rate_change, new_rate, rate);
                rate.copy_from_slice(new_rate);
                difference(v_change, &fields.v[first..], &fields.old_v[first..]);
                difference(u_change, tail(&fields.u_extra, first), tail(&fields.old_u_extra, first));
            });
        });
        if usable {
            self.changes.push_front(change);
        }
    }
}

#[inline(always)]
fn difference(out: &mut [f32], new: &[f64], old: &[f64]) {
    out.iter_mut().zip(new).zip(old).for_each(|((out, new), old)| *out = (new - old) as f32);
}
