//! The `purkinje` of a case.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::error::{Result, ensure};
use super::quantity::*;
use super::{LengthUnit, MembraneSpec, Shape};
use crate::membrane::Pulses;

/// The conduction system: trees whose terminals join the muscle.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PurkinjeSpec {
    #[schemars(with = "List<TreeSpec, 1, 100>")]
    pub trees: Vec<TreeSpec>,
    /// The name of the trees whose roots no beat reaches, or `all`. They still conduct from the muscle.
    pub block: Option<String>,
    /// A point of the muscle at which each beat starts, in place of the roots.
    #[serde(default)]
    #[schemars(with = "Option<PerDimension<Coordinate>>")]
    pub pace: Option<Vec<f64>>,
    /// Time from one beat to the next. Without it there is one beat.
    #[serde(default)]
    #[schemars(with = "Option<Duration>")]
    period: Option<f64>,
    /// The delay of a junction, from the tree into the muscle.
    #[serde(default = "anterograde_delay")]
    #[schemars(with = "Delay")]
    pub anterograde_delay: f64,
    /// The delay from the muscle back into the tree.
    #[serde(default = "retrograde_delay")]
    #[schemars(with = "Delay")]
    pub retrograde_delay: f64,
}

/// A tree, from `path` or from `grow`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TreeSpec {
    /// For `block`. Several trees may share one.
    pub name: Option<String>,
    /// A file of lines.
    pub path: Option<PathBuf>,
    /// That file's unit of length. By default its format's, or else the mesh's.
    pub unit: Option<LengthUnit>,
    pub grow: Option<Growth>,
    /// Where it starts. In a file that is the nearest node, and by default the first.
    #[serde(default)]
    #[schemars(with = "Option<PerDimension<Coordinate>>")]
    pub root: Option<Vec<f64>>,
    /// From the start of a beat until the root is stimulated.
    #[serde(default)]
    #[schemars(with = "Instant")]
    pub delay: f64,
    /// The conduction velocity between two forks.
    #[serde(default = "velocity")]
    #[schemars(with = "Velocity")]
    pub velocity: f64,
    /// By default `stewart`. It takes nothing from the muscle's.
    #[serde(default)]
    pub membrane: MembraneSpec,
}

/// The fractal rule of Sahli Costabal, Hurtado and Kuhl (2016).
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Growth {
    /// The nodes of the endocardium.
    pub on: Shape,
    /// The ends of straight bundles from the root, at which the branching starts. By default it starts at the root.
    #[serde(default)]
    #[schemars(with = "List<PerDimension<Coordinate>, 0, 100>")]
    pub fascicles: Vec<Vec<f64>>,
    /// The mean length of a branch.
    #[serde(default = "branch_length")]
    #[schemars(with = "Length")]
    pub length: f64,
    /// By how much each branch turns from its mother.
    #[serde(default = "branch_angle")]
    #[schemars(with = "Angle")]
    pub angle_deg: f64,
    /// How strongly branches turn from each other.
    #[serde(default = "repulsion")]
    #[schemars(with = "Fraction")]
    pub repulsion: f64,
    /// By default it grows until the surface is full.
    #[serde(default)]
    #[schemars(with = "Option<Count>")]
    pub generations: Option<usize>,
    /// Of the random lengths and order.
    #[serde(default)]
    pub seed: u64,
}

fn anterograde_delay() -> f64 {
    4.0
}

fn retrograde_delay() -> f64 {
    1.0
}

fn velocity() -> f64 {
    2.0
}

fn branch_length() -> f64 {
    0.5
}

fn branch_angle() -> f64 {
    10.0
}

fn repulsion() -> f64 {
    0.1
}

impl TreeSpec {
    fn is_called(&self, name: &str) -> bool {
        self.name.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(name))
    }
}

impl PurkinjeSpec {
    /// Checks the settings and fills in their defaults.
    pub(super) fn resolve(&mut self) -> Result<()> {
        for (index, tree) in self.trees.iter_mut().enumerate() {
            let (path, is_grown) = (format!("purkinje.trees[{index}]"), tree.grow.is_some());
            ensure(tree.path.is_some() != is_grown, &path, "needs exactly one of `path` and `grow`")?;
            ensure(!is_grown || tree.root.is_some(), format!("{path}.root"), "is needed to grow a tree")?;
            ensure(!is_grown || tree.unit.is_none(), format!("{path}.unit"), "is that of a file; remove it")?;
            ensure(!tree.is_called("all"), format!("{path}.name"), "stands for every tree; choose another")?;
            ensure(
                tree.velocity >= 0.05,
                format!("{path}.velocity"),
                "is below 0.05 m/s, at which no fibre conducts; raise it",
            )?;
            let is_coarse = tree.grow.as_ref().is_none_or(|rule| rule.length >= 0.05);
            ensure(is_coarse, format!("{path}.grow.length"), "is below 0.5 mm; raise it, or check its unit")?;
            let own = &mut tree.membrane;
            let is_uniform =
                own.parameters.values().chain(own.scale.values()).all(|value| value.profiles().is_empty());
            let plain =
                "is the same all over a tree, and has no pores; give plain numbers, and no `electroporation`";
            ensure(is_uniform && own.electroporation != Some(true), format!("{path}.membrane"), plain)?;
            own.default_to_purkinje();
        }
        ensure(
            self.period.is_none_or(|period| period >= 10.0),
            "purkinje.period",
            "is under 10 ms; if you meant seconds, write them as \"0.8 s\"",
        )?;
        let names: Vec<&str> =
            self.trees.iter().filter_map(|tree| tree.name.as_deref()).chain(["all"]).collect();
        let is_known =
            self.block.as_deref().is_none_or(|name| names.iter().any(|own| own.eq_ignore_ascii_case(name)));
        ensure(is_known, "purkinje.block", format!("names no tree; expected one of: {}", names.join(", ")))?;
        ensure(
            self.block.is_none() || self.pace.is_none(),
            "purkinje.block",
            "has no effect, as `pace` leaves all roots alone; remove it",
        )
    }

    /// The beats that start at a tree's root, if any do.
    pub fn beats_of(&self, tree: &TreeSpec) -> Option<Pulses> {
        let is_blocked =
            self.block.as_ref().is_some_and(|name| name.eq_ignore_ascii_case("all") || tree.is_called(name));
        (!is_blocked && self.pace.is_none()).then(|| self.beats(tree.delay))
    }

    pub fn beats(&self, start: f64) -> Pulses {
        let count = if self.period.is_some() { usize::MAX } else { 1 };
        Pulses { start, duration: 1.0, period: self.period.unwrap_or(1.0), count }
    }

    pub(super) fn first_beat(&self) -> Option<f64> {
        let at_roots = self.trees.iter().filter_map(|tree| Some(self.beats_of(tree)?.start));
        at_roots.chain(self.pace.as_ref().map(|_| 0.0)).reduce(f64::min)
    }
}
