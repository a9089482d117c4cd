//! The `stimuli` of a case, and their trains of pulses.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Shape;
use super::error::{Result, ensure};
use super::membrane::pulse_duration;
use super::quantity::*;
use crate::membrane::Pulses;
use crate::model::{Drive, StimulusKind};

/// A current or a voltage on the nodes inside a shape. It takes one of `amplitude`, `current` and `voltage`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StimulusSpec {
    /// Default `transmembrane`, but `extracellular` with `current` or `voltage`.
    pub kind: Option<StimulusKind>,
    pub shape: Shape,
    /// Positive depolarises if transmembrane; negative is a cathode if extracellular.
    #[serde(default)]
    #[schemars(with = "Option<CurrentDensity>")]
    pub amplitude: Option<f64>,
    /// The total current of an extracellular electrode. On a sheet it is per cm of thickness.
    #[serde(default)]
    #[schemars(with = "Option<Current>")]
    pub current: Option<f64>,
    /// The potential at which an extracellular electrode is held during a pulse.
    #[serde(default)]
    #[schemars(with = "Option<Potential>")]
    pub voltage: Option<f64>,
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

impl StimulusSpec {
    fn drives(&self) -> impl Iterator<Item = (Drive, f64)> {
        let given = [
            (Drive::Density, self.amplitude),
            (Drive::Current, self.current),
            (Drive::Voltage, self.voltage),
        ];
        given.into_iter().filter_map(|(drive, value)| Some((drive, value?)))
    }

    /// What drives it, and how strongly.
    pub fn drive(&self) -> (Drive, f64) {
        self.drives().next().expect("a stimulus that has been resolved has a strength")
    }

    pub fn kind(&self) -> StimulusKind {
        let default =
            if self.amplitude.is_some() { StimulusKind::Transmembrane } else { StimulusKind::Extracellular };
        self.kind.unwrap_or(default)
    }

    /// Checks the settings and fills in their defaults.
    pub(super) fn resolve(&mut self, path: &str, end: f64) -> Result<()> {
        let (count, amplitude) = (self.drives().count(), format!("{path}.amplitude"));
        ensure(
            count > 0,
            &amplitude,
            "is missing; an extracellular electrode may have `current` or `voltage` instead",
        )?;
        ensure(count == 1, path, "has more than one of `amplitude`, `current` and `voltage`; keep one")?;
        self.kind = Some(self.kind());
        ensure(
            self.amplitude.is_some() || self.kind() == StimulusKind::Extracellular,
            format!("{path}.kind"),
            "`current` and `voltage` are for an extracellular electrode; change the kind, or give `amplitude`",
        )?;
        self.trains(path, end).map(drop)
    }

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
