//! The figures of a beat: rest, peak, upstroke and durations.
//!
//! APDx is the time from the first upward crossing of the level peak − x/100 · (peak − rest) to its first
//! downward crossing after the peak. Crossings are linear between samples.

use serde::Serialize;

use super::{GateScheme, Myocyte, MyocyteError, Pulses};

/// Figures from the onset of the last pulse to the end. Times count from the start of the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Figures {
    #[serde(rename = "v_rest_mV")]
    pub rest: f64,
    #[serde(rename = "v_peak_mV")]
    pub peak: f64,
    #[serde(rename = "t_peak_ms")]
    pub peak_time: f64,
    /// The largest dv/dt, stimulus included.
    #[serde(rename = "dvdt_max_mV_per_ms")]
    pub upstroke: Option<f64>,
    #[serde(rename = "t_dvdt_max_ms")]
    pub upstroke_time: Option<f64>,
    #[serde(rename = "t_0mV_ms")]
    pub zero_time: Option<f64>,
    #[serde(rename = "apd50_ms")]
    pub apd50: Option<f64>,
    #[serde(rename = "apd90_ms")]
    pub apd90: Option<f64>,
    #[serde(rename = "cai_peak_mM")]
    pub calcium_peak: Option<f64>,
    #[serde(rename = "v_end_mV")]
    pub end: f64,
}

/// Paces a myocyte as [`Myocyte::pace`] does, and measures its last beat.
pub fn beat_figures(
    myocyte: &mut Myocyte,
    amplitude: f64,
    pulses: &Pulses,
    end: f64,
    dt: f64,
    gates: GateScheme,
    mut observe: impl FnMut(f64, &Myocyte),
) -> Result<Figures, MyocyteError> {
    let mut recorder = BeatRecorder::new(pulses.last_onset_before(end).unwrap_or(0.0));
    myocyte.pace(amplitude, pulses, end, dt, gates, |time, myocyte| {
        recorder.record(time, myocyte);
        observe(time, myocyte);
    })?;
    Ok(recorder.figures)
}

#[derive(Clone, Copy)]
struct Sample {
    time: f64,
    v: f64,
}

/// When v passes `level` between two samples.
fn crossing([before, after]: [Sample; 2], level: f64) -> f64 {
    before.time + (after.time - before.time) * (level - before.v) / (after.v - before.v)
}

/// Follows a trace without storing it.
pub(super) struct BeatRecorder {
    pub figures: Figures,
    onset: f64,
    last: Option<Sample>,
    /// The steps that set a new peak. The first upward crossing of any level is in one of them.
    rises: Vec<[Sample; 2]>,
}

impl BeatRecorder {
    pub fn new(onset: f64) -> Self {
        Self { figures: Figures::default(), onset, last: None, rises: Vec::new() }
    }

    pub fn record(&mut self, time: f64, myocyte: &Myocyte) {
        let (now, calcium) = (Sample { time, v: myocyte.v }, myocyte.calcium());
        match self.last.replace(now) {
            Some(last) if time > self.onset * (1.0 + 1e-12) => self.follow([last, now]),
            _ => self.figures = Figures { rest: now.v, peak: now.v, peak_time: time, ..Figures::default() },
        }
        self.figures.end = now.v;
        if calcium > self.figures.calcium_peak {
            self.figures.calcium_peak = calcium;
        }
    }

    fn follow(&mut self, step @ [last, now]: [Sample; 2]) {
        let figures = &mut self.figures;
        let slope = Some((now.v - last.v) / (now.time - last.time));
        if slope > figures.upstroke {
            (figures.upstroke, figures.upstroke_time) = (slope, Some(last.time.midpoint(now.time)));
        }
        if last.v < 0.0 && now.v >= 0.0 {
            figures.zero_time.get_or_insert(crossing(step, 0.0));
        }
        if now.v > figures.peak {
            (figures.peak, figures.peak_time, figures.apd50, figures.apd90) = (now.v, now.time, None, None);
            self.rises.push(step);
        }
        for (duration, share) in [(&mut figures.apd50, 0.5), (&mut figures.apd90, 0.9)] {
            let level = figures.peak - share * (figures.peak - figures.rest);
            if duration.is_none() && now.v < level {
                let rise = self.rises.iter().find(|[_, after]| after.v >= level);
                *duration = rise.map(|&rise| crossing(step, level) - crossing(rise, level));
            }
        }
    }
}
