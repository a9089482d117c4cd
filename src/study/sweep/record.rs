//! The figures of a run that a study adds as columns.

use serde_json::Value;

use super::position;

const OF_RUN: [&str; 6] =
    ["activated", "last_activation", "elements_per_front", "ecg.qrs", "ecg.qt", "singularities"];
const OF_PROBE: [&str; 5] = ["activation", "apd90", "v", "ue", "beats"];
const OF_BEAT: [&str; 9] = [
    "activation",
    "apd90",
    "apd50",
    "repolarization",
    "diastolic_interval",
    "takeoff",
    "peak",
    "steepest_rise",
    "steepest_rise_time",
];
const VELOCITY: &str = ".velocity_from.";
const METRES_A_SECOND: f64 = 10.0;

#[derive(Clone, Debug)]
pub enum Figure {
    OfRun(&'static str),
    /// `beats` stands for their number.
    OfProbe {
        probe: String,
        key: &'static str,
    },
    /// `beat` counts from 0, or back from the end if it is negative.
    OfBeat {
        probe: String,
        beat: i32,
        key: &'static str,
    },
    /// The distance between two probes over the lag between their beats, in m/s.
    Velocity {
        probe: String,
        beat: i32,
        from: String,
    },
}

/// The probe and the index in `far.beats[2]` or `far.beats.2`.
fn split_beat(text: &str) -> Option<(&str, i32)> {
    let (probe, index) = text.rsplit_once(".beats")?;
    let index = index.strip_prefix('.').or_else(|| index.strip_prefix('[')?.strip_suffix(']'))?;
    Some((probe, if index == "last" { -1 } else { index.parse().ok()? }))
}

impl Figure {
    pub fn parse(source: &str) -> Result<Self, String> {
        if let Some(key) = OF_RUN.into_iter().find(|&key| key == source) {
            return Ok(Self::OfRun(key));
        }
        let expected =
            "expected probes.NAME.FIGURE, such as probes.far.activation or probes.far.beats[1].apd90";
        let rest = source.strip_prefix("probes.").ok_or(expected)?;
        if let Some((to, from)) = rest.split_once(VELOCITY) {
            let (probe, beat) = split_beat(to).unwrap_or((to, 0));
            return Ok(Self::Velocity { probe: probe.into(), beat, from: from.into() });
        }
        let (probe, key) = rest.rsplit_once('.').ok_or(expected)?;
        Ok(match split_beat(probe) {
            Some((probe, beat)) => {
                Self::OfBeat { probe: probe.into(), beat, key: OF_BEAT[position(key, OF_BEAT, "figure")?] }
            }
            None if probe.contains(".beats[") => {
                return Err("a beat is a number from 0, or -1 for the last".into());
            }
            None => Self::OfProbe { probe: probe.into(), key: OF_PROBE[position(key, OF_PROBE, "figure")?] },
        })
    }

    /// The probes that it needs.
    pub fn probes(&self) -> Vec<&str> {
        match self {
            Self::OfRun(_) => Vec::new(),
            Self::OfProbe { probe, .. } | Self::OfBeat { probe, .. } => vec![probe],
            Self::Velocity { probe, from, .. } => vec![probe, from],
        }
    }

    /// The key of `output` that it needs.
    pub fn output(&self) -> Option<&'static str> {
        let Self::OfRun(key) = self else { return None };
        ["ecg", "singularities"].into_iter().find(|output| key.starts_with(output))
    }

    /// What it adds to the id of a point. Ids are stored, so this must not change.
    pub fn identity(&self) -> [String; 2] {
        match self {
            Self::OfRun(key) => [String::new(), (*key).into()],
            Self::OfProbe { probe, key } => [probe.clone(), (*key).into()],
            Self::OfBeat { probe, beat, key } => [probe.clone(), format!("beats[{beat}].{key}")],
            Self::Velocity { probe, beat, from } => [probe.clone(), format!("beats[{beat}]{VELOCITY}{from}")],
        }
    }

    /// Its value in the summary of a run of this case, if it has one.
    pub fn read(&self, summary: &Value, case: &Value) -> Option<f64> {
        let beats = |probe: &str| summary["probes"][probe]["beats"].as_array();
        let of_beat = |probe: &str, beat: i32, key: &str| {
            let beats = beats(probe)?;
            let index = if beat < 0 { beats.len().checked_add_signed(beat as isize)? } else { beat as usize };
            beats.get(index)?[key].as_f64()
        };
        match self {
            Self::OfRun(key) => key.split('.').fold(summary, |part, key| &part[key]).as_f64(),
            Self::OfProbe { probe, key: "beats" } => beats(probe).map(|beats| beats.len() as f64),
            Self::OfProbe { probe, key } => summary["probes"][probe][key].as_f64(),
            Self::OfBeat { probe, beat, key } => of_beat(probe, *beat, key),
            Self::Velocity { probe, beat, from } => {
                // Later beats of two probes are the same wave only if neither has missed one.
                if *beat != 0 && beats(probe)?.len() != beats(from)?.len() {
                    return None;
                }
                let along =
                    |name: &str, axis: usize| case["output"]["probes"][name][axis].as_f64().unwrap_or(0.0);
                let square: f64 = (0..3).map(|axis| (along(probe, axis) - along(from, axis)).powi(2)).sum();
                let lag = of_beat(probe, *beat, "activation")? - of_beat(from, *beat, "activation")?;
                Some(METRES_A_SECOND * square.sqrt() / lag).filter(|velocity| velocity.is_finite())
            }
        }
    }
}
