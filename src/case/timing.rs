//! The `time` of a case.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::error::{Result, ensure};
use super::quantity::*;
use crate::membrane::GateScheme;
use crate::time::{Scheme, StepControl, Stepping};

const MAX_STEPS: f64 = 1e9;

/// Time stepping.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Time {
    #[serde(default = "implicit")]
    pub scheme: Scheme,
    #[serde(default = "rush_larsen")]
    pub gates: GateScheme,
    /// The step. With `adaptive`, the first step and the one used during stimuli.
    #[serde(default = "time_step")]
    #[schemars(with = "Duration")]
    pub dt: f64,
    #[schemars(with = "Duration")]
    pub end: f64,
    pub adaptive: Option<Adaptive>,
}

fn implicit() -> Scheme {
    Scheme::Implicit
}

fn rush_larsen() -> GateScheme {
    GateScheme::RushLarsen
}

fn time_step() -> f64 {
    0.05
}

/// Step control: `true`, or its limits.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, deny_unknown_fields)]
pub enum Adaptive {
    Switch(bool),
    Limits {
        #[serde(default)]
        #[schemars(with = "Option<Duration>")]
        dt_min: Option<f64>,
        #[serde(default)]
        #[schemars(with = "Option<Duration>")]
        dt_max: Option<f64>,
        /// The error in v that one step may make. In an upstroke it shrinks with the upstroke's strength.
        #[serde(default)]
        #[schemars(with = "Option<Voltage>")]
        tolerance: Option<f64>,
    },
}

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
