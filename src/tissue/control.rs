//! Chooses the length of each step.
//!
//! The local error of backward Euler is dt²/2 · |v″|, which the change in the slope of v between two
//! steps estimates. The next step is the one for which the largest such error would equal the tolerance.

use super::{Stepping, Stimulus};
use crate::linalg::parallel::{self, Largest};
use crate::linalg::simd;

/// A step is at most this many times the one before it.
const GROWTH: f64 = 1.3;

/// A step whose error is this many times the tolerance is taken again.
const REJECTION: f64 = 4.0;

/// Times closer than this share of a step are the same time.
const SLACK: f64 = 1e-6;

/// The limits of adaptive steps, in ms, and their tolerance, in mV.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StepControl {
    pub dt_min: f64,
    pub dt_max: f64,
    pub tolerance: f64,
}

impl Default for StepControl {
    fn default() -> Self {
        Self { dt_min: 0.001, dt_max: 1.0, tolerance: 0.25 }
    }
}

pub struct Controller {
    stepping: Stepping,
    /// The step that the error allows next.
    proposal: f64,
    /// The slope of v in the last step, or empty if a stimulus has switched since.
    slope: Vec<f32>,
    last_dt: f64,
}

impl Controller {
    pub fn new(stepping: Stepping) -> Self {
        Self { stepping, proposal: stepping.dt, slope: Vec::new(), last_dt: stepping.dt }
    }

    /// The proposal, the last step and the slope, in a row.
    pub fn saved(&self) -> Vec<f64> {
        [self.proposal, self.last_dt]
            .into_iter()
            .chain(self.slope.iter().map(|&slope| slope.into()))
            .collect()
    }

    /// Goes on from what was saved on a mesh of `nodes`, within limits that may be new.
    pub fn restored(stepping: Stepping, saved: &[f64], nodes: usize) -> Self {
        let (Some(control), &[proposal, last_dt, ref slope @ ..]) = (stepping.adaptive, saved) else {
            return Self::new(stepping);
        };
        let slope = slope.iter().filter(|_| slope.len() == nodes).map(|&slope| slope as f32).collect();
        Self { stepping, proposal: proposal.min(control.dt_max).max(control.dt_min), slope, last_dt }
    }

    /// The end of the step that starts at `time`.
    pub fn next_time(&mut self, time: f64, until: f64, stimuli: &[Stimulus]) -> f64 {
        let Some(control) = self.stepping.adaptive else {
            let next = ((time / self.stepping.dt + SLACK).floor() + 1.0) * self.stepping.dt;
            return if next > until - SLACK * self.stepping.dt { until } else { next };
        };
        let slack = SLACK * control.dt_min;
        let edge_after =
            |time: f64| stimuli.iter().filter_map(|s| s.pulses.next_edge(time)).fold(f64::INFINITY, f64::min);
        if edge_after(time - slack) <= time + slack {
            self.slope.clear();
        }
        let edge = edge_after(time + slack);
        let stop = if edge < until - slack { edge } else { until };
        if stimuli
            .iter()
            .any(|stimulus| stimulus.pulses.fraction_on(time, stop.min(time + self.proposal)) > 0.5)
        {
            self.proposal = self.proposal.min(self.stepping.dt);
        }
        // Equal steps up to the next stop avoid a sliver at the end.
        let steps = ((stop - time) / self.proposal - SLACK).ceil();
        if steps <= 1.0 { stop } else { time + ((stop - time) / steps).min(self.proposal) }
    }

    /// Shortens the proposal after a step of `dt` failed, and tells whether that was possible.
    pub fn retry(&mut self, dt: f64) -> bool {
        let Some(control) = self.stepping.adaptive else { return false };
        self.proposal = (dt / 3.0).max(control.dt_min);
        dt > control.dt_min * (1.0 + SLACK)
    }

    /// Judges a step from `old` to `new`, proposes the next, and tells whether this one stands.
    pub fn accept(&mut self, dt: f64, old: &[f64], new: &[f64]) -> bool {
        let Some(control) = self.stepping.adaptive else { return true };
        let slope_of = |first: usize| {
            old[first..].iter().zip(&new[first..]).map(move |(old, new)| ((new - old) * (1.0 / dt)) as f32)
        };
        if !self.slope.is_empty() {
            let Largest(turn) = parallel::chunks(0..new.len(), |first, rows| {
                // The bits of numbers without a sign sort as they do, and integer maxima vectorise.
                let turns = self.slope[rows]
                    .iter()
                    .zip(slope_of(first))
                    .map(|(before, now)| (now - before).abs().to_bits());
                Largest(f32::from_bits(simd!(turns.fold(0, u32::max))).into())
            });
            let error = turn * dt * dt / (dt + self.last_dt);
            let ideal = dt * (control.tolerance / error).sqrt();
            self.proposal = ideal.min(GROWTH * self.proposal).min(control.dt_max).max(control.dt_min);
            if error > REJECTION * control.tolerance && dt > control.dt_min * (1.0 + SLACK) {
                return false;
            }
        }
        self.slope.resize(new.len(), 0.0);
        parallel::chunks(&mut self.slope[..], |first, slope| {
            simd!(slope.iter_mut().zip(slope_of(first)).for_each(|(kept, now)| *kept = now))
        });
        self.last_dt = dt;
        true
    }
}
