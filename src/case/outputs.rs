//! What a case asks to have recorded.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::error::{Result, ensure};
use super::quantity::{Conductivity, Coordinate, Count, Duration, List, PerAxis, Potential};
use super::timing::Time;
use crate::measure::Activation;
use crate::model::Model;

const MAX_FRAMES: f64 = 1e6;
const MAX_POINTS: usize = 10_000;
/// The mean conductivity of a torso, in S/cm.
const TORSO: f64 = 2e-3;

/// What is recorded.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Output {
    /// Time between frames, on whose multiples adaptive steps land. Default 1 ms.
    #[schemars(with = "Option<Duration>")]
    pub every: Option<f64>,
    /// The fields in each frame. An empty list turns off the frames, the maps and the report.
    #[schemars(with = "Option<List<Field, 0, 2>>")]
    fields: Option<Vec<Field>>,
    /// Also writes the frames as IGB, with their mesh, for openCARP's viewers.
    pub igb: bool,
    /// Named points at which v and u_e are recorded at every step.
    #[schemars(with = "BTreeMap<String, PerAxis<Coordinate>>")]
    pub probes: NamedPoints,
    /// Named points at which a pseudo-ECG is recorded at every step.
    #[schemars(with = "BTreeMap<String, PerAxis<Coordinate>>")]
    pub leads: NamedPoints,
    /// Conductivity of the unbounded conductor around the leads. Default 0.2 S/m.
    #[schemars(with = "Option<Conductivity>")]
    pub(super) lead_sigma: Option<f64>,
    /// What times a beat: the crossing of this level, or `steepest`. Default: the crossing of 0 mV, or 50 for rmc.
    activation: Option<ActivationSpec>,
    /// The beats to map besides the first and the last, counted from 1.
    #[schemars(with = "Option<List<Count, 1, 100>>")]
    pub beats: Option<Vec<usize>>,
    /// Simulated time between checkpoints.
    #[schemars(with = "Option<Duration>")]
    pub checkpoint_every: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Field {
    V,
    Ue,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum ActivationSpec {
    Threshold(#[schemars(with = "Potential")] f64),
    Rule(ActivationRule),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum ActivationRule {
    /// The largest dv/dt.
    Steepest,
}

impl Field {
    pub fn name(self) -> &'static str {
        match self {
            Self::V => "v",
            Self::Ue => "ue",
        }
    }
}

/// A JSON object of points, kept in the order of the file.
#[derive(Clone, Debug, Default)]
pub struct NamedPoints(pub Vec<(String, Vec<f64>)>);

impl Serialize for NamedPoints {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, point)| (name, point)))
    }
}

impl<'de> Deserialize<'de> for NamedPoints {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let entries = serde_json::Map::deserialize(deserializer)?.into_iter();
        let points =
            entries.map(|(name, point)| Ok((name, Vec::deserialize(point).map_err(de::Error::custom)?)));
        points.collect::<std::result::Result<_, _>>().map(Self)
    }
}

impl Output {
    pub fn fields(&self) -> &[Field] {
        self.fields.as_deref().unwrap_or_default()
    }

    pub fn activation(&self) -> Activation {
        match self.activation {
            None => Activation::ModelThreshold,
            Some(ActivationSpec::Threshold(level)) => Activation::Threshold(level),
            Some(ActivationSpec::Rule(ActivationRule::Steepest)) => Activation::Steepest,
        }
    }

    pub fn lead_conductivity(&self) -> f64 {
        self.lead_sigma.unwrap_or(TORSO)
    }

    /// The time between frames, if there are any.
    pub fn frame_interval(&self) -> Option<f64> {
        self.every.filter(|_| !self.fields().is_empty())
    }

    /// Checks the settings and fills in their defaults.
    pub(super) fn resolve(&mut self, model: Model, time: &Time, fixed_steps: bool) -> Result<()> {
        let available: &[Field] = if model == Model::Bidomain { &[Field::V, Field::Ue] } else { &[Field::V] };
        let fields = self.fields.get_or_insert_with(|| available.to_vec());
        let no_ue = "the monodomain model has no `ue`; `output.leads` gives a pseudo-ECG";
        ensure(fields.iter().all(|field| available.contains(field)), "output.fields", no_ue)?;
        *fields = available.iter().copied().filter(|field| fields.contains(field)).collect();
        if fields.is_empty() {
            ensure(!self.igb, "output.igb", "has nothing to write, as output.fields is empty")?;
            ensure(
                self.beats.is_none(),
                "output.beats",
                "picks maps, and there are none as output.fields is empty",
            )?;
        } else {
            let every = *self.every.get_or_insert(1.0);
            let frames = time.end / if fixed_steps { every.max(time.dt) } else { every };
            let many = format!("makes {frames:.0} frames, above the limit of {MAX_FRAMES:e}; raise it");
            ensure(frames <= MAX_FRAMES, "output.every", many)?;
            let steps = every / time.dt;
            let even = !fixed_steps || (steps - steps.round()).abs() < 1e-9 * steps;
            ensure(
                even || !self.igb,
                "output.every",
                "must be a multiple of time.dt, as IGB frames are evenly spaced",
            )?;
        }
        for (key, NamedPoints(points)) in [("output.probes", &self.probes), ("output.leads", &self.leads)] {
            ensure(
                points.len() <= MAX_POINTS,
                key,
                format!("has more than the limit of {MAX_POINTS} points"),
            )?;
            let printable = |name: &str| !name.trim().is_empty() && !name.contains(char::is_control);
            let unfit = "a name must not be empty or hold control characters";
            ensure(points.iter().all(|(name, _)| printable(name)), key, unfit)?;
        }
        if self.leads.0.is_empty() {
            ensure(
                self.lead_sigma.is_none(),
                "output.lead_sigma",
                "applies to output.leads, and there are none",
            )
        } else {
            self.lead_sigma.get_or_insert(TORSO);
            Ok(())
        }
    }
}
