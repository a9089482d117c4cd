//! The `stimuli` of a case, and their trains of pulses.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Shape;
use super::error::{Result, ensure};
use super::membrane::pulse_duration;
use super::quantity::*;
use crate::membrane::Pulses;
use crate::model::StimulusKind;

/// A current on the nodes inside a shape.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StimulusSpec {
    #[serde(default = "transmembrane")]
    pub kind: StimulusKind,
    pub shape: Shape,
    /// Positive depolarises if transmembrane; negative is a cathode if extracellular.
    #[schemars(with = "CurrentDensity")]
    pub amplitude: f64,
    #[serde(default)]
    #[schemars(with = "Instant")]
    pub start: f64,
    #[serde(default = "pulse_duration")]
    #[schemars(with = "Duration")]
    pub duration: f64,
    /// Time from one pulse to the next.
    #[serde(default)]
    #[schemars(with = "Option<Duration>")]
    pub period: Option<f64>,
    /// Number of pulses. With a period and no count they go on to the end.
    #[serde(default)]
    #[schemars(with = "Option<Count>")]
    pub count: Option<usize>,
    /// Adds a premature pulse, this long after the start of the last one.
    #[serde(default)]
    #[schemars(with = "Option<Duration>")]
    pub s2: Option<f64>,
}

fn transmembrane() -> StimulusKind {
    StimulusKind::Transmembrane
}

impl StimulusSpec {
    /// The S1 train, and the S2 pulse if there is one.
    pub fn trains(&self, path: &str, end: f64) -> Result<Vec<Pulses>> {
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
