//! What a case asks to have recorded.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::conform::fold;
use super::ecg::Ecg;
use super::error::{Result, ensure, excerpt};
use super::quantity::{Conductivity, Coordinate, Count, Duration, List, PerAxis, PerDimension, Potential};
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
    /// The fields in each frame: v, ue, and states or currents by name. An empty list turns off the frames, the maps
    /// and the report.
    #[schemars(with = "Option<List<String, 0, 100>>")]
    fields: Option<Vec<Field>>,
    /// Also writes the frames as IGB, with their mesh, for openCARP's viewers.
    pub igb: bool,
    /// Named points at which v and u_e are recorded at every step.
    #[schemars(with = "BTreeMap<String, PerDimension<Coordinate>>")]
    pub probes: NamedPoints,
    /// The states or currents that probes record too. Default: those in `fields`.
    #[schemars(with = "Option<List<String, 0, 100>>")]
    probe_fields: Option<Vec<Field>>,
    /// Named points at which a pseudo-ECG is recorded at every step.
    #[schemars(with = "BTreeMap<String, PerAxis<Coordinate>>")]
    pub leads: NamedPoints,
    /// The twelve leads: true, or their electrodes.
    ecg: Option<Switch<Ecg>>,
    /// Tracks phase singularities, or filaments in a solid: true, or how.
    singularities: Option<Switch<Tracking>>,
    /// Conductivity of the unbounded conductor around the leads. Default 0.2 S/m.
    #[schemars(with = "Option<Conductivity>")]
    pub lead_sigma: Option<f64>,
    /// What times a beat: the crossing of this level, or `steepest`. Default: the crossing of 0 mV, or 50 for rmc.
    activation: Option<ActivationSpec>,
    /// The beats to map besides the first and the last, counted from 1.
    #[schemars(with = "Option<List<Count, 1, 100>>")]
    pub beats: Option<Vec<usize>>,
    /// Simulated time between checkpoints.
    #[schemars(with = "Option<Duration>")]
    pub checkpoint_every: Option<f64>,
}

/// `true` stands for the default settings.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Switch<T> {
    Plain(bool),
    With(T),
}

impl<T: Clone + Default> Switch<T> {
    fn settings(&self) -> Option<T> {
        match self {
            Self::Plain(is_on) => is_on.then(T::default),
            Self::With(settings) => Some(settings.clone()),
        }
    }
}

/// A singularity is where v is at `level` both now and one sample ago.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Tracking {
    /// Time between samples. Default 2 ms.
    #[schemars(with = "Duration")]
    pub every: f64,
    /// By default halfway from rest to activation.
    #[schemars(with = "Option<Potential>")]
    pub level: Option<f64>,
}

impl Default for Tracking {
    fn default() -> Self {
        Self { every: 2.0, level: None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Field {
    V,
    Ue,
    /// A state or a current. The name is safe in a file's name and in XML.
    Membrane(String),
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
    pub fn name(&self) -> &str {
        match self {
            Self::V => "v",
            Self::Ue => "ue",
            Self::Membrane(name) => name,
        }
    }

    fn of_membrane(&self) -> Option<&str> {
        if let Self::Membrane(name) = self { Some(name) } else { None }
    }
}

impl TryFrom<String> for Field {
    type Error = String;

    fn try_from(name: String) -> std::result::Result<Self, String> {
        let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "_.".contains(c));
        match fold(&name).as_str() {
            "v" => Ok(Self::V),
            "ue" => Ok(Self::Ue),
            _ if is_plain && (1..=200).contains(&name.len()) => Ok(Self::Membrane(name)),
            _ => Err(format!(
                "`{}` is no name of a field; give v, ue, or a state or current such as Cai",
                excerpt(&name)
            )),
        }
    }
}

impl From<Field> for String {
    fn from(field: Field) -> Self {
        field.name().to_owned()
    }
}

fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut kept, item| {
        kept.extend(Some(item).filter(|item| !kept.contains(item)));
        kept
    })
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

    /// The membrane's quantities that the frames or the probes have.
    pub fn quantities(&self) -> Vec<String> {
        let fields = self.fields().iter().chain(self.probe_fields.iter().flatten());
        distinct(fields.filter_map(Field::of_membrane).map(String::from))
    }

    /// Those of the probes, each with its place among [`Self::quantities`].
    pub fn probed_quantities(&self) -> Vec<(usize, String)> {
        let probed = self.probe_fields.as_deref().unwrap_or(self.fields());
        let is_probed =
            |(_, name): &(usize, String)| probed.iter().any(|field| field.of_membrane() == Some(name));
        self.quantities().into_iter().enumerate().filter(is_probed).collect()
    }

    pub fn activation(&self) -> Activation {
        match self.activation {
            None => Activation::ModelThreshold,
            Some(ActivationSpec::Threshold(level)) => Activation::Threshold(level),
            Some(ActivationSpec::Rule(ActivationRule::Steepest)) => Activation::Steepest,
        }
    }

    pub fn ecg(&self) -> Option<Ecg> {
        self.ecg.as_ref()?.settings()
    }

    pub fn singularities(&self) -> Option<Tracking> {
        self.singularities.as_ref()?.settings()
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
        for (key, fields) in
            [("output.fields", Some(&*fields)), ("output.probe_fields", self.probe_fields.as_ref())]
        {
            ensure(
                available.contains(&Field::Ue) || fields.is_none_or(|fields| !fields.contains(&Field::Ue)),
                key,
                no_ue,
            )?;
        }
        let is_used = self.probe_fields.as_ref().is_none_or(Vec::is_empty) || !self.probes.0.is_empty();
        ensure(is_used, "output.probe_fields", "applies to output.probes, and there are none")?;
        let potentials = available.iter().filter(|field| fields.contains(field));
        *fields = distinct(potentials.chain(fields.iter()).cloned());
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
        self.ecg().map(|ecg| ecg.placement()).transpose()?;
        if self.leads.0.is_empty() {
            ensure(
                self.lead_sigma.is_none() || self.ecg().is_some(),
                "output.lead_sigma",
                "applies to output.leads, and there are none",
            )
        } else {
            self.lead_sigma.get_or_insert(TORSO);
            Ok(())
        }
    }
}
