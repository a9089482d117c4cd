//! Chooses the length of each step.
//!
//! The local error of a first-order step grows as dt², so the next step is dt √(tolerance / error). Steps land on
//! the edges of the stimuli.

use crate::model::Stimulus;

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
    /// The fixed step; with `adaptive`, the longest while a stimulus is on.
    dt: f64,
    adaptive: Option<StepControl>,
    /// The step that the error allows next.
    proposal: f64,
}

/// The first time after `time` at which a stimulus switches.
fn edge_after(time: f64, stimuli: &[Stimulus]) -> f64 {
    stimuli.iter().filter_map(|stimulus| stimulus.pulses.next_edge(time)).fold(f64::INFINITY, f64::min)
}

impl Controller {
    pub fn new(dt: f64, adaptive: Option<StepControl>) -> Self {
        Self { dt, adaptive, proposal: dt }
    }

    pub fn is_adaptive(&self) -> bool {
        self.adaptive.is_some()
    }

    pub fn proposal(&self) -> f64 {
        self.proposal
    }

    /// Goes on with a saved proposal, within limits that may be new.
    pub fn restore(&mut self, proposal: f64) {
        if let Some(control) = self.adaptive {
            self.proposal = proposal.min(control.dt_max).max(control.dt_min);
        }
    }

    /// Keeps the next adaptive step below what `longest` makes of the step for a stimulus.
    pub fn limit(&mut self, longest: impl FnOnce(f64) -> f64) {
        if self.is_adaptive() {
            self.proposal = self.proposal.min(longest(self.dt));
        }
    }

    /// Whether an adaptive step that starts at `time` starts where a stimulus switches.
    pub fn is_at_edge(&self, time: f64, stimuli: &[Stimulus]) -> bool {
        self.adaptive
            .map(|control| SLACK * control.dt_min)
            .is_some_and(|slack| edge_after(time - slack, stimuli) <= time + slack)
    }

    /// The end of the step that starts at `time`.
    pub fn next_time(&mut self, time: f64, until: f64, stimuli: &[Stimulus]) -> f64 {
        let Some(control) = self.adaptive else {
            let next = ((time / self.dt + SLACK).floor() + 1.0) * self.dt;
            return if next > until - SLACK * self.dt { until } else { next };
        };
        let slack = SLACK * control.dt_min;
        let edge = edge_after(time + slack, stimuli);
        let stop = if edge < until - slack { edge } else { until };
        if stimuli
            .iter()
            .any(|stimulus| stimulus.pulses.fraction_on(time, stop.min(time + self.proposal)) > 0.5)
        {
            self.proposal = self.proposal.min(self.dt);
        }
        // Equal steps up to the next stop avoid a sliver at the end.
        let steps = ((stop - time) / self.proposal - SLACK).ceil();
        if steps <= 1.0 { stop } else { time + ((stop - time) / steps).min(self.proposal) }
    }

    /// Shortens the proposal after a step of `dt` failed, and tells whether that was possible.
    pub fn retry(&mut self, dt: f64) -> bool {
        let Some(control) = self.adaptive else { return false };
        self.proposal = (dt / 3.0).max(control.dt_min);
        dt > control.dt_min * (1.0 + SLACK)
    }

    /// Judges a step by its local error, proposes the next, and tells whether this one stands.
    pub fn accept(&mut self, dt: f64, error: impl FnOnce() -> Option<f64>) -> bool {
        let Some(control) = self.adaptive else { return true };
        let Some(error) = error() else { return true };
        let ideal = dt * (control.tolerance / error).sqrt();
        self.proposal = ideal.min(GROWTH * self.proposal).min(control.dt_max).max(control.dt_min);
        error <= REJECTION * control.tolerance || dt <= control.dt_min * (1.0 + SLACK)
    }
}
