//! What a membrane model is, and the two ways to advance a gate.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::number::{Number, Real};

/// The equations of a membrane with `STATES` variables besides the potential v.
///
/// Potentials are in mV, times in ms and currents in µA/µF, outward positive. Mark `current`, `advance` and
/// all that they call `#[inline(always)]`: only then are they compiled for the processor's vector instructions.
/// The [module's page](super) has an example.
pub trait MembraneModel<const STATES: usize>: Send + Sync + 'static {
    /// The name in messages and results.
    fn name(&self) -> &str;

    /// The potential and the states at t = 0.
    fn initial(&self) -> (f64, [f64; STATES]);

    /// The total ionic current. The library differentiates it by `v`.
    fn current<N: Number>(&self, v: Real<N>, states: [Real<N>; STATES]) -> Real<N>;

    /// The states one step later, with `v` fixed: first the gates, then the rest with the new gates.
    fn advance<N: Number>(&self, v: Real<N>, states: [Real<N>; STATES], step: Step<N>) -> [Real<N>; STATES];

    /// The names of the states, for `initial` and for checkpoints. Without them they are `w1`, `w2` and so on.
    fn state_names(&self) -> Option<[&str; STATES]> {
        None
    }

    /// The longest step for which `advance` is stable and accurate. Longer ones are split into equal parts.
    fn longest_step(&self) -> f64 {
        f64::INFINITY
    }

    /// The potential whose upward crossing counts as activation.
    fn activation_threshold(&self) -> f64 {
        0.0
    }

    /// The index of the state that holds the free cytosolic calcium, in mM, if there is one.
    fn calcium_state(&self) -> Option<usize> {
        None
    }
}

/// How gates are advanced over a time step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GateScheme {
    /// The exact exponential update for a fixed potential.
    #[default]
    RushLarsen,
    /// The backward Euler update.
    BackwardEuler,
}

/// One time step, as a model sees it.
#[derive(Clone, Copy)]
pub struct Step<N> {
    /// Its length.
    pub dt: Real<N>,
    pub(super) gates: GateScheme,
}

impl<N: Number> Step<N> {
    /// Advances a gate with dw/dt = rate · (steady − w), by the scheme that the case asks for.
    #[inline(always)]
    pub fn relax(self, gate: Real<N>, steady: Real<N>, rate: impl Into<Real<N>>) -> Real<N> {
        let rate = rate.into();
        let decay = match self.gates {
            GateScheme::RushLarsen => Real((-self.dt * rate).0.decay()),
            GateScheme::BackwardEuler => 1.0 / (1.0 + self.dt * rate),
        };
        steady + (gate - steady) * decay
    }

    /// Advances a gate with dw/dt = alpha (1 − w) − beta w.
    #[inline(always)]
    pub fn gate(self, gate: Real<N>, alpha: Real<N>, beta: Real<N>) -> Real<N> {
        let rate = alpha + beta;
        self.relax(gate, alpha / rate, rate)
    }
}
