//! Electroporation, after DeBruin and Krassowska, Ann Biomed Eng 26:584–596 (1998). With N pores per cm², each of
//! conductance g(v),
//!
//! ```text
//! dN/dt = α e^{β v²} (1 − N / N_0 · e^{−q β v²}),     I = g(v) (N − N_rest)⁺ v / C_m
//! ```
//!
//! The paper has N in place of the excess. The pores that are open at rest are left out here, because an ionic
//! model's own leak has been fitted with them in it.
//!
//! The rate grows tenfold in 40 mV, less than a shock adds in a step, so N is advanced by backward Euler together
//! with v. For that the states are N at the start of the step, and the step's length.

use std::f64::consts::PI;
use std::sync::Arc;

use super::kernel::{Kernel, Lanes};
use super::model::{GateScheme, MembraneModel, Step};
use super::number::{Number, Real, exp, exprel};

pub const STATE_NAMES: [&str; 2] = ["pores", "pores_step"];

/// In 1/(cm² ms), 1/mV², no unit, and 1/cm².
const ALPHA: f64 = 200.0;
const BETA: f64 = 6.25e-5;
const Q: f64 = 2.46;
const N_0: f64 = 1.5e5;
/// π σ h / 4 in mS, for a pore as long and as wide as the membrane is thick.
const OPEN_PORE: f64 = PI * 13.0 * 5e-7 / 4.0;
/// The energy barrier of a pore in kT, and the relative length of its entrance.
const BARRIER: f64 = 5.25;
const ENTRANCE: f64 = 0.15;
/// kT/e in mV.
const THERMAL: f64 = 26.714;
/// The pores short the membrane long before this many mV, so only a trial of Newton's method goes beyond.
const HIGHEST: f64 = 600.0;

pub struct Pores {
    rest: f64,
    capacitance: f64,
}

impl Pores {
    /// For a membrane of this capacitance in µF/cm².
    pub fn new(v_rest: f64, capacitance: f64) -> Self {
        Self { rest: N_0 * f64::exp(Q * BETA * v_rest * v_rest), capacitance }
    }
}

/// N after a step of `dt` that ends at `v`.
#[inline(always)]
fn density<N: Number>(v: Real<N>, before: Real<N>, dt: Real<N>) -> Real<N> {
    let exponent = BETA * v.within(HIGHEST).squared();
    (before + dt * ALPHA * exp(exponent)) / (1.0 + dt * (ALPHA / N_0) * exp((1.0 - Q) * exponent))
}

/// g(v), which is even in v. Its formula is 0/0 at v = 0.
#[inline(always)]
fn conductance<N: Number>(v: Real<N>) -> Real<N> {
    let u = (v.within(10.0 * HIGHEST).magnitude() / THERMAL).at_least(1e-3);
    let downhill = BARRIER * exprel(BARRIER - ENTRANCE * u) + 1.0;
    let uphill = BARRIER * exprel(BARRIER + ENTRANCE * u) + 1.0;
    let backflow = exp(-u);
    OPEN_PORE * (1.0 - backflow) / (downhill - uphill * backflow)
}

impl MembraneModel<2> for Pores {
    fn name(&self) -> &str {
        "pores"
    }

    fn initial(&self) -> (f64, [f64; 2]) {
        (0.0, [self.rest, 0.0])
    }

    #[inline(always)]
    fn current<N: Number>(&self, v: Real<N>, [before, dt]: [Real<N>; 2]) -> Real<N> {
        conductance(v) * (density(v, before, dt) - self.rest).at_least(0.0) * v / self.capacitance
    }

    #[inline(always)]
    fn advance<N: Number>(&self, v: Real<N>, [before, dt]: [Real<N>; 2], step: Step<N>) -> [Real<N>; 2] {
        [density(v, before, dt), step.dt]
    }
}

/// An ionic model with pores in parallel. Their states follow its own.
pub struct Porated {
    pub ionic: Arc<dyn Kernel>,
    pub ionic_states: usize,
    pub pores: Arc<dyn Kernel>,
}

impl Porated {
    fn state_count(&self) -> usize {
        self.ionic_states + STATE_NAMES.len()
    }
}

impl Kernel for Porated {
    fn advance_myocyte(&self, v: f64, states: &mut [f64], dt: f64, gates: GateScheme) -> [f64; 2] {
        let (ionic, pores) = states.split_at_mut(self.ionic_states);
        let ionic = self.ionic.advance_myocyte(v, ionic, dt, gates);
        let pores = self.pores.advance_myocyte(v, pores, dt, gates);
        [ionic[0] + pores[0], ionic[1] + pores[1]]
    }

    fn advance(&self, v: &[Lanes], states: &mut [Lanes], dt: f64, gates: GateScheme) {
        for (v, states) in v.chunks(1).zip(states.chunks_mut(self.state_count())) {
            let (ionic, pores) = states.split_at_mut(self.ionic_states);
            self.ionic.advance(v, ionic, dt, gates);
            self.pores.advance(v, pores, dt, gates);
        }
    }

    fn current(&self, v: &[Lanes], states: &[Lanes], current: &mut [Lanes], mut slope: Option<&mut [Lanes]>) {
        let add = |sum: &mut Lanes, [term]: [Lanes; 1]| {
            sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term)
        };
        for (block, (v, states)) in v.chunks(1).zip(states.chunks(self.state_count())).enumerate() {
            let (ionic, pores) = states.split_at(self.ionic_states);
            let [mut pore_current, mut pore_slope] = [[Lanes::default()]; 2];
            let own_slope = slope.as_deref_mut().map(|slope| &mut slope[block..=block]);
            self.ionic.current(v, ionic, &mut current[block..=block], own_slope);
            self.pores.current(v, pores, &mut pore_current, slope.is_some().then_some(&mut pore_slope[..]));
            add(&mut current[block], pore_current);
            slope.iter_mut().for_each(|slope| add(&mut slope[block], pore_slope));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_conductance_is_the_papers_quotient() {
        for v in [-1500.0, -400.0, -20.0, 3.0, 300.0, 900.0] {
            let (u, w) = (v / THERMAL, BARRIER);
            let side = |nu: f64| (w * (w + nu).exp() + nu) / (w + nu);
            let quotient = OPEN_PORE * u.exp_m1() / (u.exp() * side(-ENTRANCE * u) - side(ENTRANCE * u));
            assert!((conductance(Real(v)).0 / quotient - 1.0).abs() < 1e-12, "{v}");
        }
    }

    #[test]
    fn long_steps_reach_the_equilibrium() {
        let equilibrium = N_0 * f64::exp(Q * BETA * 150.0 * 150.0);
        assert!((density(Real(-150.0), Real(0.0), Real(1e18)).0 / equilibrium - 1.0).abs() < 1e-13);
    }
}
