//! Membrane models: the ionic current I(v, w) and the dynamics of the states w.
//!
//! [`Membrane::builtin`] gives one of the published models. To add another, implement [`MembraneModel`]. Its
//! equations are written once, in [`Real`] numbers, and the library vectorises and differentiates them.
//!
//! ```
//! use septum::membrane::{Membrane, MembraneModel, Number, Real, Step};
//!
//! /// The model of Mitchell and Schaeffer, with its potential u scaled to run from −80 to 20 mV.
//! struct MitchellSchaeffer;
//!
//! impl MembraneModel<1> for MitchellSchaeffer {
//!     fn name(&self) -> &str {
//!         "mitchell-schaeffer"
//!     }
//!
//!     fn initial(&self) -> (f64, [f64; 1]) {
//!         (-80.0, [1.0])
//!     }
//!
//!     #[inline(always)]
//!     fn current<N: Number>(&self, v: Real<N>, [h]: [Real<N>; 1]) -> Real<N> {
//!         let u = (v + 80.0) / 100.0;
//!         100.0 * (u / 6.0 - h * u.squared() * (1.0 - u) / 0.3)
//!     }
//!
//!     #[inline(always)]
//!     fn advance<N: Number>(&self, v: Real<N>, [h]: [Real<N>; 1], step: Step<N>) -> [Real<N>; 1] {
//!         let resting = v.is_below(-67.0);
//!         [step.relax(h, resting.select(1.0, 0.0), resting.select(1.0 / 120.0, 1.0 / 150.0))]
//!     }
//! }
//!
//! let membrane = Membrane::new(MitchellSchaeffer);
//! assert_eq!((membrane.name(), membrane.state_count()), ("mitchell-schaeffer", 1));
//! ```

mod figures;
mod kernel;
mod model;
mod models;
mod myocyte;
mod number;
mod parameters;
mod population;
mod pulses;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

pub(crate) use figures::beat_figures;
use kernel::{Compiled, Kernel};
pub use model::{GateScheme, MembraneModel, Step};
pub use models::ModelName;
use models::{Layer, Lr1, Rmc, Shannon, Tp06};
pub(crate) use myocyte::{Myocyte, MyocyteError};
pub use number::{Condition, Number, Real, exp, exprel, ln, sqrt};
pub use parameters::MembraneError;
use parameters::Parameters;
pub(crate) use population::Population;
pub(crate) use pulses::Pulses;

/// A membrane model with its parameters, ready to run. Clones are cheap.
#[derive(Clone)]
pub struct Membrane {
    name: Arc<str>,
    initial_v: f64,
    initial_states: Arc<[f64]>,
    activation_threshold: f64,
    calcium_state: Option<usize>,
    kernel: Arc<dyn Kernel>,
}

impl Membrane {
    /// Wraps a model of your own.
    pub fn new<const STATES: usize>(model: impl MembraneModel<STATES>) -> Self {
        Self::compile(model, 1.0, pulp::Arch::new())
    }

    /// A published model. `parameters` replaces values by name and `scale` then multiplies them; `scale` also
    /// takes `I_ion`, the whole current.
    ///
    /// # Errors
    /// If the model has no parameter of a given name, or a value is not physical.
    pub fn builtin(
        model: ModelName,
        parameters: &BTreeMap<String, f64>,
        scale: &BTreeMap<String, f64>,
    ) -> Result<Self, MembraneError> {
        let mut given = Parameters::new(parameters, scale);
        let membrane = Self::compile_builtin(model, &mut given, pulp::Arch::new());
        given.finish(model)?;
        Ok(membrane)
    }

    /// The model's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of states, not counting v.
    pub fn state_count(&self) -> usize {
        self.initial_states.len()
    }

    /// The potential whose upward crossing counts as activation, in mV.
    pub fn activation_threshold(&self) -> f64 {
        self.activation_threshold
    }

    fn compile_builtin(model: ModelName, given: &mut Parameters, instructions: pulp::Arch) -> Self {
        let scale = given.current_scale();
        match model {
            ModelName::Rmc => Self::compile(Rmc::new(given), scale, instructions),
            ModelName::Lr1 => Self::compile(Lr1::new(given), scale, instructions),
            ModelName::Tp06Epi => Self::compile(Tp06::new(Layer::Epi, given), scale, instructions),
            ModelName::Tp06Mid => Self::compile(Tp06::new(Layer::Mid, given), scale, instructions),
            ModelName::Tp06Endo => Self::compile(Tp06::new(Layer::Endo, given), scale, instructions),
            ModelName::Shannon => Self::compile(Shannon::new(given), scale, instructions),
        }
    }

    fn compile<const STATES: usize>(
        model: impl MembraneModel<STATES>,
        scale: f64,
        instructions: pulp::Arch,
    ) -> Self {
        let (initial_v, initial_states) = model.initial();
        Self {
            name: model.name().into(),
            initial_v,
            initial_states: initial_states.into(),
            activation_threshold: model.activation_threshold(),
            calcium_state: model.calcium_state(),
            kernel: Arc::new(Compiled { model, scale, instructions }),
        }
    }
}

impl ModelName {
    /// The names that `parameters` and `scale` take, with their default values.
    pub fn parameters(self) -> impl Iterator<Item = (&'static str, f64)> {
        let nothing = BTreeMap::new();
        let mut given = Parameters::new(&nothing, &nothing);
        Membrane::compile_builtin(self, &mut given, pulp::Arch::Scalar);
        given.known.into_iter()
    }
}

impl fmt::Debug for Membrane {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Membrane").field("name", &self.name).finish_non_exhaustive()
    }
}
