//! A membrane that only leaks: I = g (v − v_rest).

use crate::membrane::{MembraneModel, ModelName, Number, Parameters, Real, Step};

pub(in crate::membrane) struct Passive {
    g: f64,
    v_rest: f64,
}

impl Passive {
    pub fn new(given: &mut Parameters) -> Self {
        Self { g: given.strength("g", 0.1), v_rest: given.within("v_rest", -85.0, -200.0..=200.0, "mV") }
    }
}

impl MembraneModel<0> for Passive {
    fn name(&self) -> &str {
        ModelName::Passive.as_str()
    }

    fn initial(&self) -> (f64, [f64; 0]) {
        (self.v_rest, [])
    }

    fn activation_threshold(&self) -> f64 {
        f64::INFINITY
    }

    #[inline(always)]
    fn current<N: Number>(&self, v: Real<N>, []: [Real<N>; 0]) -> Real<N> {
        self.g * (v - self.v_rest)
    }

    #[inline(always)]
    fn advance<N: Number>(&self, _: Real<N>, []: [Real<N>; 0], _: Step<N>) -> [Real<N>; 0] {
        []
    }
}
