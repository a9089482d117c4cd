//! An ionic model, continued to the potentials of a shock.
//!
//! The fitted exponentials overflow there, and drain the concentrations first. So beyond ±[`BOUND`] the states see
//! the bound, and the current keeps the chord conductance that it has there: I(v) = I(v̂) v / v̂.

use crate::membrane::{MembraneModel, Number, Real, Step};

/// In mV.
const BOUND: f64 = 300.0;

pub(in crate::membrane) struct Bounded<M>(pub M);

impl<M: MembraneModel<STATES>, const STATES: usize> MembraneModel<STATES> for Bounded<M> {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn initial(&self) -> (f64, [f64; STATES]) {
        self.0.initial()
    }

    fn state_names(&self) -> Option<[&str; STATES]> {
        self.0.state_names()
    }

    fn longest_step(&self) -> f64 {
        self.0.longest_step()
    }

    fn activation_threshold(&self) -> f64 {
        self.0.activation_threshold()
    }

    fn calcium_state(&self) -> Option<usize> {
        self.0.calcium_state()
    }

    #[inline(always)]
    fn current<N: Number>(&self, v: Real<N>, states: [Real<N>; STATES]) -> Real<N> {
        let current = self.0.current(v.within(BOUND), states);
        let beyond = v.squared().is_above(BOUND * BOUND);
        if beyond.anywhere() { beyond.select(current * v.magnitude() / BOUND, current) } else { current }
    }

    #[inline(always)]
    fn advance<N: Number>(&self, v: Real<N>, states: [Real<N>; STATES], step: Step<N>) -> [Real<N>; STATES] {
        self.0.advance(v.within(BOUND), states, step)
    }
}
