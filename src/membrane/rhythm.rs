//! What a myocyte does over many beats: the cycle of one that fires by itself, and the steady state of one that is paced.

use serde::Serialize;

use super::figures::{Figures, beat_figures};
use super::{GateScheme, Myocyte, MyocyteError, Pulses};

/// A cycle starts this many mV below the activation threshold, which a pacemaker's peak may not reach.
const BELOW_THRESHOLD: f64 = 20.0;

/// Pacing is steady once this many beats change the figures by less than this share. The count is even, as alternans
/// repeats after two.
const STEADY: (usize, f64) = (20, 1e-3);

/// Two beats in a row whose figures differ by this share alternate.
const ALTERNANS: f64 = 0.01;

/// The last whole cycle, from one upward crossing to the next.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Cycle {
    #[serde(rename = "cycle_ms")]
    pub length: Option<f64>,
    #[serde(rename = "v_min_mV")]
    pub lowest: Option<f64>,
    #[serde(rename = "v_max_mV")]
    pub highest: Option<f64>,
}

pub struct CycleRecorder {
    pub cycle: Cycle,
    /// The time of the last crossing.
    pub start: Option<f64>,
    level: f64,
    last: [f64; 2],
    range: [f64; 2],
}

impl CycleRecorder {
    pub fn new(myocyte: &Myocyte) -> Self {
        let (level, v) = (myocyte.membrane.activation_threshold - BELOW_THRESHOLD, myocyte.v);
        Self { cycle: Cycle::default(), start: None, level, last: [0.0, v], range: [v; 2] }
    }

    pub fn record(&mut self, time: f64, v: f64) {
        let [before, old] = std::mem::replace(&mut self.last, [time, v]);
        if old < self.level && v >= self.level {
            let crossing = before + (time - before) * (self.level - old) / (v - old);
            let [lowest, highest] = std::mem::replace(&mut self.range, [v; 2]).map(Some);
            if let Some(start) = self.start.replace(crossing) {
                self.cycle = Cycle { length: Some(crossing - start), lowest, highest };
            }
        }
        self.range = [self.range[0].min(v), self.range[1].max(v)];
    }
}

/// How pacing towards a steady state ended.
pub struct Pacing {
    pub beats: usize,
    pub is_steady: bool,
    pub alternates: bool,
}

/// The largest relative difference. Potentials are held against 100 mV.
fn difference(a: &Figures, b: &Figures) -> f64 {
    let relative = |a: Option<f64>, b: Option<f64>| match (a, b) {
        (Some(a), Some(b)) => (a - b).abs() / a.abs().max(b.abs()),
        _ => f64::from(a != b),
    };
    let potentials = [a.rest - b.rest, a.peak - b.peak].map(|change| change.abs() / 100.0);
    potentials
        .into_iter()
        .fold(relative(a.apd90, b.apd90).max(relative(a.calcium_peak, b.calcium_peak)), f64::max)
}

/// Gives up to `pulses.count` pulses, and stops one period after the start of the last.
pub fn pace_until_steady(
    myocyte: &mut Myocyte,
    amplitude: f64,
    pulses: &Pulses,
    dt: f64,
) -> Result<Pacing, MyocyteError> {
    let (one, mut beats) = (Pulses { count: 1, ..*pulses }, Vec::new());
    let change = |beats: &[Figures], lag: usize| {
        Some(difference(beats.last()?, &beats[beats.len().checked_sub(lag + 1)?]))
    };
    let is_steady = |beats: &[Figures]| {
        // A figure that turns round is as it was before, for a moment.
        [STEADY.0, STEADY.0 / 2].iter().all(|&lag| change(beats, lag).is_some_and(|change| change < STEADY.1))
    };
    while beats.len() < pulses.count && !is_steady(&beats) {
        beats.push(beat_figures(
            myocyte,
            amplitude,
            &one,
            one.period,
            dt,
            GateScheme::RushLarsen,
            |_, _| {},
        )?);
    }
    let alternates = change(&beats, 1).is_some_and(|change| change > ALTERNANS) && is_steady(&beats);
    Ok(Pacing { beats: beats.len(), is_steady: is_steady(&beats), alternates })
}
