//! Time steps and trains of pulses.

use super::error::{Result, ensure};
use super::spec::{Adaptive, StimulusSpec, Time};
use crate::membrane::Pulses;
use crate::tissue::{StepControl, Stepping};

const MAX_STEPS: f64 = 1e9;

/// Refuses a span of time that takes more steps than anyone could wait for.
pub fn limit_steps(path: &str, span: f64, dt: f64) -> Result<()> {
    let steps = span / dt;
    let message = format!(
        "{span} ms in steps of {dt} ms makes {steps:.1e} steps, above the limit of {MAX_STEPS:e}; times are in ms"
    );
    ensure(steps <= MAX_STEPS, path, message)
}

impl Time {
    /// Checks the settings and fills in their defaults.
    pub(super) fn resolve(&mut self) -> Result<Stepping> {
        limit_steps("time.end", self.end, self.dt)?;
        let limits = match self.adaptive {
            None | Some(Adaptive::Switch(false)) => None,
            Some(Adaptive::Switch(true)) => Some((None, None, None)),
            Some(Adaptive::Limits { dt_min, dt_max, tolerance }) => Some((dt_min, dt_max, tolerance)),
        };
        let (dt, default) = (self.dt, StepControl::default());
        let adaptive = limits.map(|(dt_min, dt_max, tolerance)| StepControl {
            dt_min: dt_min.unwrap_or(default.dt_min.min(dt)),
            dt_max: dt_max.unwrap_or(default.dt_max.max(dt)),
            tolerance: tolerance.unwrap_or(default.tolerance),
        });
        self.adaptive = Some(Adaptive::Switch(false));
        if let Some(StepControl { dt_min, dt_max, tolerance }) = adaptive {
            ensure(
                dt_min <= dt,
                "time.adaptive.dt_min",
                format!("must not exceed time.dt, which is {dt} ms"),
            )?;
            ensure(
                dt_max >= dt,
                "time.adaptive.dt_max",
                format!("must be at least time.dt, which is {dt} ms"),
            )?;
            self.adaptive = Some(Adaptive::Limits {
                dt_min: Some(dt_min),
                dt_max: Some(dt_max),
                tolerance: Some(tolerance),
            });
        }
        Ok(Stepping { scheme: self.scheme, gates: self.gates, dt, adaptive })
    }
}

impl StimulusSpec {
    /// The S1 train, and the S2 pulse if there is one.
    pub(super) fn trains(&self, path: &str, end: f64) -> Result<Vec<Pulses>> {
        let (start, duration) = (self.start, self.duration);
        let overlap = format!("must be at least the duration of a pulse, which is {duration} ms");
        let (period, count) = match (self.period, self.count) {
            (None, count) => {
                ensure(
                    count.unwrap_or(1) == 1,
                    format!("{path}.period"),
                    "is needed for more than one pulse",
                )?;
                (duration, 1)
            }
            (Some(period), Some(count)) => (period, count),
            (Some(period), None) => {
                ensure(
                    self.s2.is_none(),
                    format!("{path}.count"),
                    "is needed, so that `s2` can follow the last pulse",
                )?;
                (period, ((end - start) / period).ceil().max(1.0) as usize)
            }
        };
        ensure(period >= duration, format!("{path}.period"), &overlap)?;
        let mut trains = vec![Pulses { start, duration, period, count }];
        if let Some(coupling) = self.s2 {
            ensure(coupling >= duration, format!("{path}.s2"), &overlap)?;
            let start = start + (count - 1) as f64 * period + coupling;
            trains.push(Pulses { start, duration, period, count: 1 });
        }
        Ok(trains)
    }
}
