//! `summary.json`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::measure::{BeatSummary, EcgSummary, ProbeRecord, ProbeSummary};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It reached `time.end`.
    Finished,
    /// A signal or the observer stopped it.
    Interrupted,
    /// A step failed.
    Failed,
    /// It has not: this is the summary of a [`Simulation`](crate::Simulation) between its steps.
    Running,
}

/// Where the wall-clock time went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// The whole run.
    pub total: f64,
    /// Mesh, matrices and the first preconditioner.
    pub setup: f64,
    /// The membrane's equations.
    pub membrane: f64,
    /// The Newton and Krylov iterations.
    pub solve: f64,
    /// Recording, as far as the steps had to wait for it.
    pub output: f64,
}

/// How much each shortcut was taken, as shares of the steps.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Shortcuts {
    pub sleep: f64,
    pub single_precision: f64,
    pub sweeps: f64,
    pub extrapolated_ue: f64,
}

/// The outcome of a run. It serializes to the contents of `summary.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    pub(crate) format: u32,
    pub(crate) version: &'static str,
    /// How the run ended.
    pub status: Status,
    /// The time reached, in ms.
    pub time: f64,
    /// The nodes of the mesh.
    pub nodes: usize,
    /// Its elements.
    pub elements: usize,
    /// The unknowns of a step.
    pub dofs: usize,
    /// The volume of the mesh in cm³, or its area in cm², or its length in cm.
    pub measure: f64,
    pub(crate) elements_per_front: Option<f64>,
    pub(crate) conductivity_factors: Option<[[f64; 2]; 3]>,
    /// The method that ran, which is never `auto`.
    pub method: &'static str,
    pub(crate) shortcuts: Option<Shortcuts>,
    pub(crate) subdomains: usize,
    pub(crate) distinct_subdomains: Option<usize>,
    pub(crate) elements_across: Option<usize>,
    pub(crate) coarse_dofs: usize,
    pub(crate) adaptive_constraints: usize,
    pub(crate) levels: usize,
    /// The time steps that were accepted.
    pub steps: usize,
    pub(crate) rejected_steps: usize,
    pub(crate) preconditioner_builds: usize,
    /// The mean number of Newton iterations in a step.
    pub newton_per_step: f64,
    /// The mean number of Krylov iterations in a step.
    pub krylov_per_step: f64,
    pub(crate) krylov_per_newton: Option<f64>,
    pub(crate) dirichlet_per_newton: Option<f64>,
    pub(crate) neumann_per_newton: Option<f64>,
    pub(crate) lambda_min: Option<f64>,
    pub(crate) lambda_max: Option<f64>,
    pub(crate) condition: Option<f64>,
    /// The share of the excitable nodes that activated.
    pub activated: f64,
    /// When the last of them did, in ms.
    pub last_activation: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) ecg: Option<EcgSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) singularities: Option<usize>,
    pub(crate) threads: usize,
    pub(crate) estimated_memory_mb: f64,
    pub(crate) peak_memory_mb: f64,
    /// Where the time went.
    pub seconds: Seconds,
    /// By name.
    #[serde(skip)]
    pub probes: BTreeMap<String, ProbeSummary>,
    #[serde(rename = "probes")]
    pub(crate) probe_records: BTreeMap<String, ProbeRecord>,
    /// What looked like a slip in the case, or casts doubt on a figure.
    pub warnings: Vec<String>,
}

impl Summary {
    pub(crate) const FORMAT: u32 = 1;

    /// Every beat at the probe of this name, in order, if there is such a probe.
    pub fn beats(&self, probe: &str) -> Option<&[BeatSummary]> {
        self.probe_records.get(probe).map(|record| &record.beats[..])
    }
}
