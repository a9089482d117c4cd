//! The time schemes. A new one is an integrator, a variant here and an arm in [`Scheme::integrator`].

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::StepControl;
use super::imex::Imex;
use super::implicit::Implicit;
use super::integrator::{Integrator, Staggered};
use super::swept::Swept;
use crate::membrane::GateScheme;
use crate::model::Discrete;
use crate::solver::{LinearSolver, SolverReal};

/// Where in a step the ionic current is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Scheme {
    /// At the new potential, by Newton's method.
    Implicit,
    /// At the old potential, which makes the step linear.
    Imex,
}

#[derive(Clone, Copy, Debug)]
pub struct Stepping {
    pub scheme: Scheme,
    pub gates: GateScheme,
    /// The fixed step; with `adaptive`, the first step and the longest while a stimulus is on.
    pub dt: f64,
    pub adaptive: Option<StepControl>,
}

impl Scheme {
    /// Whether the Jacobian has an ionic term.
    pub fn is_nonlinear(self) -> bool {
        match self {
            Self::Implicit => true,
            Self::Imex => false,
        }
    }

    pub(super) fn integrator<T: SolverReal>(
        self,
        discrete: &Discrete,
        linear: LinearSolver<T>,
        gates: GateScheme,
    ) -> Box<dyn Integrator> {
        let sweeps = linear.plan.sweeps();
        let exact: Box<dyn Staggered<T>> = match self {
            Self::Implicit => Box::new(Implicit::new(discrete, linear, gates)),
            Self::Imex => Box::new(Imex::new(discrete, linear, gates)),
        };
        if sweeps { Box::new(Swept::new(discrete, exact, self.is_nonlinear())) } else { exact }
    }
}
