//! What counts as a beat of a membrane, and when stimuli may be bending the trace.

use crate::membrane::{Membrane, Pulses};
use crate::model::{Problem, StimulusKind};

/// What the time of activation is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Activation {
    /// The crossing of the membrane's own threshold.
    #[default]
    ModelThreshold,
    Threshold(f64),
    Steepest,
}

/// Levels in mV. They scale with the span from the model's rest to its threshold, which is about 85 mV.
#[derive(Clone, Copy, Debug)]
pub struct Criteria {
    pub rest: f64,
    pub threshold: f64,
    /// The level whose crossing is the activation; NaN for none.
    pub activation: f64,
    /// Above this an inward current is regenerative. Below, it only brings v back to its rest.
    pub excited: f64,
    /// The least height of a beat, and the least part of it that the membrane's own current must supply.
    pub least_rise: f64,
    /// That part, if v reaches the threshold with no stimulus at work.
    pub least_rise_at_threshold: f64,
    /// Above the first, a pulse that drives v against the membrane makes an artefact. No membrane gets to the second.
    pub ceilings: [f64; 2],
}

impl Criteria {
    /// `None` if the membrane cannot fire.
    pub fn new(membrane: &Membrane, activation: Activation) -> Option<Self> {
        let (rest, threshold) = (membrane.initial_v(), membrane.activation_threshold());
        let span = (threshold - rest).abs();
        membrane.can_fire().then_some(Self {
            rest,
            threshold,
            activation: match activation {
                Activation::ModelThreshold => threshold,
                Activation::Threshold(level) => level,
                Activation::Steepest => f64::NAN,
            },
            excited: threshold - 0.55 * span,
            least_rise: 0.25 * span,
            least_rise_at_threshold: 0.02 * span,
            ceilings: [threshold + 0.6 * span, threshold + span],
        })
    }

    /// Those of each material.
    pub fn of_materials(problem: &Problem, activation: Activation) -> Vec<Option<Self>> {
        problem
            .materials
            .iter()
            .map(|material| Self::new(&material.myocyte()?.membrane, activation))
            .collect()
    }
}

/// What stimuli may be doing to v.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Forcing {
    None,
    /// Raising it.
    Pacing,
    /// Moving it either way.
    Shock,
}

/// How long the artefact of a pulse may outlast it, in ms.
const AFTERMATH: f64 = 10.0;

/// A current or a burst that has gone on for this many aftermaths is a steady state, in which beats come and go.
const STEADY: u8 = 5;

/// The pulses of a run.
pub struct Protocol(pub Vec<(Pulses, Forcing)>);

impl Protocol {
    pub fn new(problem: &Problem) -> Self {
        let acting = problem.stimuli.iter().filter(|stimulus| stimulus.amplitude != 0.0);
        let trains = acting.map(|stimulus| {
            let raises = stimulus.kind == StimulusKind::Transmembrane && stimulus.amplitude > 0.0;
            (stimulus.pulses, if raises { Forcing::Pacing } else { Forcing::Shock })
        });
        Self(trains.collect())
    }

    fn recent(&self, time: f64) -> Forcing {
        let recent = self.0.iter().filter(|(pulses, _)| pulses.fraction_on(time - AFTERMATH, time) > 0.0);
        recent.map(|train| train.1).max().unwrap_or(Forcing::None)
    }

    pub fn forcing(&self, time: f64) -> Forcing {
        let now = self.recent(time);
        let is_steady = || (1..=STEADY).all(|back| self.recent(time - f64::from(back) * AFTERMATH) >= now);
        if now == Forcing::None || is_steady() { Forcing::None } else { now }
    }
}
