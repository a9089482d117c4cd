//! Rogers and McCulloch, IEEE Trans Biomed Eng 41:743–757 (1994), with v measured from rest:
//!
//! I = G v (1 − v/v_th)(1 − v/v_p) + η₁ v w,  dw/dt = η₂ (v/v_p − w).

use crate::membrane::{MembraneModel, ModelName, Number, Parameters, Real, Step};

pub(in crate::membrane) struct Rmc {
    g: f64,
    v_th: f64,
    v_p: f64,
    eta1: f64,
    eta2: f64,
}

impl Rmc {
    pub fn new(given: &mut Parameters) -> Self {
        let model = Self {
            g: given.strength("G", 1.5),
            v_th: given.within("v_th", 13.0, 0.001..=1000.0, "mV"),
            v_p: given.within("v_p", 100.0, 0.001..=1000.0, "mV"),
            eta1: given.strength("eta1", 4.4),
            eta2: given.strength("eta2", 0.012),
        };
        given.require_order(("v_th", model.v_th), ("v_p", model.v_p));
        model
    }
}

impl MembraneModel<1> for Rmc {
    fn name(&self) -> &str {
        ModelName::Rmc.as_str()
    }

    fn initial(&self) -> (f64, [f64; 1]) {
        (0.0, [0.0])
    }

    fn state_names(&self) -> Option<[&str; 1]> {
        Some(["w"])
    }

    fn activation_threshold(&self) -> f64 {
        self.v_p / 2.0
    }

    #[inline(always)]
    fn current<N: Number>(&self, v: Real<N>, [w]: [Real<N>; 1]) -> Real<N> {
        self.g * v * (1.0 - v / self.v_th) * (1.0 - v / self.v_p) + self.eta1 * v * w
    }

    #[inline(always)]
    fn advance<N: Number>(&self, v: Real<N>, [w]: [Real<N>; 1], step: Step<N>) -> [Real<N>; 1] {
        [step.relax(w, v / self.v_p, self.eta2)]
    }
}
