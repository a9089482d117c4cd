//! Sodium and calcium in the compartments, with their buffers.
//!
//! Binding and diffusion have rates of up to 270/ms, so they take a linearly implicit Euler step. The change
//! in each buffer is then linear in the change Δc of its ion. Eliminating the buffers leaves, for each
//! compartment i of a chain with conductances g between neighbours,
//!
//! capacity_i Δc_i = supply_i + dt Σ_j g_ij (c_j + Δc_j − c_i − Δc_i),
//!
//! which is tridiagonal and conserves the ion exactly.

use std::f64::consts::PI;

use super::FARADAY;
use super::states::States;
use crate::membrane::models::channels::add_keeping_positive;
use crate::membrane::{Number, Parameters, Real};

/// Volumes in litres, of a cylinder 100 µm long with a radius of 10.25 µm. The CellML file rounds π up here.
const CELL: f64 = (PI + 4.102_07e-10) * 10.25e-3 * 10.25e-3 * 100e-9;
const CYTOSOL: f64 = 0.65 * CELL;
const RETICULUM: f64 = 0.035 * CELL;
const SUBSARCOLEMMA: f64 = 0.02 * CELL;
const CLEFT: f64 = 0.00051 * CELL;
/// Cm/F: turns a current of singly charged ions into mmol/ms.
const FLOW: f64 = 2e-6 * 2.0 * PI * 10.25e-4 * 100e-4 / FARADAY;
const MAGNESIUM: f64 = 1.0;

/// The rates of the sarcoplasmic reticulum's pump, release and leak.
pub(super) struct Reticulum {
    v_up: f64,
    v_rel: f64,
    v_leak: f64,
}

impl Reticulum {
    pub fn new(given: &mut Parameters) -> Self {
        Self {
            v_up: given.strength("V_up", 0.000286),
            v_rel: given.strength("V_rel", 25.0),
            v_leak: given.strength("V_leak", 5.348e-6),
        }
    }
}

#[inline(always)]
pub(super) fn advance_sodium<N: Number>(s: &mut States<Real<N>>, currents: [Real<N>; 2], dt: Real<N>) {
    const RATES: [f64; 2] = [0.0001, 0.001];
    let mut cleft = Compartment::new(s.na_jct, CLEFT, -FLOW * currents[0], dt);
    let mut below = Compartment::new(s.na_sl, SUBSARCOLEMMA, -FLOW * currents[1], dt);
    let cytosol = Compartment::new(s.na_i, CYTOSOL, Real::from(0.0), dt);
    let in_cleft = cleft.bind(s.na_jct_buf, 7.561, RATES);
    let in_below = below.bind(s.na_sl_buf, 1.65, RATES);

    let cleft = cleft.drain_into(&mut below, Real::from(1.8313e-14));
    let cytosol = cytosol.drain_into(&mut below, Real::from(1.6386e-12));
    let change_below = below.change();
    let change_cleft = cleft.at(change_below);

    s.na_jct = add_keeping_positive(s.na_jct, change_cleft);
    s.na_sl = add_keeping_positive(s.na_sl, change_below);
    s.na_i = add_keeping_positive(s.na_i, cytosol.at(change_below));
    s.na_jct_buf = in_cleft.at(change_cleft);
    s.na_sl_buf = in_below.at(change_below);
}

#[inline(always)]
pub(super) fn advance_calcium<N: Number>(
    s: &mut States<Real<N>>,
    currents: [Real<N>; 2],
    rates: &Reticulum,
    dt: Real<N>,
) {
    const LOW_AFFINITY: [f64; 2] = [100.0, 1.3];
    const HIGH_AFFINITY: [f64; 2] = [100.0, 0.03];
    let (forward, reverse) = ((s.ca_i / 0.000246).powf(1.787), (s.ca_sr / 1.7).powf(1.787));
    let uptake = CYTOSOL * rates.v_up * (forward - reverse) / (1.0 + forward + reverse);

    // Magnesium competes for two buffers. As in the published model, what they bind of it counts as calcium.
    let (troponin_sites, myosin_sites) = (0.14 - s.mg_troponin_high, 0.14 - s.mg_myosin);
    let mg_to_troponin =
        0.003 * MAGNESIUM * (troponin_sites - s.ca_troponin_high) - 0.00333 * s.mg_troponin_high;
    let mg_to_myosin = 0.0157 * MAGNESIUM * (myosin_sites - s.ca_myosin) - 5.7e-5 * s.mg_myosin;

    let mut reticulum = Compartment::new(s.ca_sr, RETICULUM, uptake, dt);
    let calsequestrin = reticulum.bind(s.ca_calsequestrin, 0.14 * CYTOSOL / RETICULUM, [100.0, 65.0]);
    let mut cleft = Compartment::new(s.ca_jct, CLEFT, -0.5 * FLOW * currents[0], dt);
    let low_cleft = cleft.bind(s.ca_low_jct, 0.00046 * CYTOSOL / CLEFT, LOW_AFFINITY);
    let high_cleft = cleft.bind(s.ca_high_jct, 0.000165 * CYTOSOL / CLEFT, HIGH_AFFINITY);
    let mut below = Compartment::new(s.ca_sl, SUBSARCOLEMMA, -0.5 * FLOW * currents[1], dt);
    let low_below = below.bind(s.ca_low_sl, 0.0374 * CYTOSOL / SUBSARCOLEMMA, LOW_AFFINITY);
    let high_below = below.bind(s.ca_high_sl, 0.0134 * CYTOSOL / SUBSARCOLEMMA, HIGH_AFFINITY);
    let mut cytosol =
        Compartment::new(s.ca_i, CYTOSOL, -uptake - CYTOSOL * (mg_to_troponin + mg_to_myosin), dt);
    let troponin = cytosol.bind(s.ca_troponin, 0.07, [32.7, 0.0196]);
    let troponin_high = cytosol.bind(s.ca_troponin_high, troponin_sites, [2.37, 3.2e-5]);
    let calmodulin = cytosol.bind(s.ca_calmodulin, 0.024, [34.0, 0.238]);
    let myosin = cytosol.bind(s.ca_myosin, myosin_sites, [13.8, 0.00046]);
    let srb = cytosol.bind(s.ca_srb, 0.0171, [100.0, 0.06]);

    let reticulum =
        reticulum.drain_into(&mut cleft, RETICULUM * rates.v_rel * s.ryr_o + CYTOSOL * rates.v_leak);
    let cleft = cleft.drain_into(&mut below, Real::from(8.2413e-13));
    let below = below.drain_into(&mut cytosol, Real::from(3.7243e-12));
    let change_cytosol = cytosol.change();
    let change_below = below.at(change_cytosol);
    let change_cleft = cleft.at(change_below);
    let change_reticulum = reticulum.at(change_cleft);

    s.ca_sr = add_keeping_positive(s.ca_sr, change_reticulum);
    s.ca_calsequestrin = calsequestrin.at(change_reticulum);
    s.ca_jct = add_keeping_positive(s.ca_jct, change_cleft);
    s.ca_low_jct = low_cleft.at(change_cleft);
    s.ca_high_jct = high_cleft.at(change_cleft);
    s.ca_sl = add_keeping_positive(s.ca_sl, change_below);
    s.ca_low_sl = low_below.at(change_below);
    s.ca_high_sl = high_below.at(change_below);
    s.ca_i = add_keeping_positive(s.ca_i, change_cytosol);
    s.ca_troponin = troponin.at(change_cytosol);
    s.ca_troponin_high = troponin_high.at(change_cytosol);
    s.ca_calmodulin = calmodulin.at(change_cytosol);
    s.ca_myosin = myosin.at(change_cytosol);
    s.ca_srb = srb.at(change_cytosol);
    s.mg_troponin_high = s.mg_troponin_high + dt * mg_to_troponin;
    s.mg_myosin = s.mg_myosin + dt * mg_to_myosin;
}

/// An eliminated unknown, as a function of the change in the concentration that it depends on.
struct Linear<N> {
    constant: Real<N>,
    slope: Real<N>,
}

impl<N: Number> Linear<N> {
    #[inline(always)]
    fn at(&self, change: Real<N>) -> Real<N> {
        self.constant + self.slope * change
    }
}

/// The equation capacity · Δc = supply of one compartment, in litres and mmol.
struct Compartment<N> {
    free: Real<N>,
    volume: f64,
    dt: Real<N>,
    capacity: Real<N>,
    supply: Real<N>,
}

impl<N: Number> Compartment<N> {
    #[inline(always)]
    fn new(free: Real<N>, volume: f64, inflow: Real<N>, dt: Real<N>) -> Self {
        Self { free, volume, dt, capacity: Real::from(volume), supply: dt * inflow }
    }

    /// Adds a buffer with db/dt = on · c · (sites − b) − off · b, and returns its new b.
    #[inline(always)]
    fn bind(&mut self, bound: Real<N>, sites: impl Into<Real<N>>, [on, off]: [f64; 2]) -> Linear<N> {
        let binding = on * (sites.into() - bound);
        let damped_dt = self.dt / (1.0 + self.dt * (on * self.free + off));
        let taken = damped_dt * (binding * self.free - off * bound);
        // After a sudden rise a buffer may be overfull for a step, which must not make the capacity negative.
        let slope = damped_dt * binding.at_least(0.0);
        self.capacity = self.capacity + self.volume * slope;
        self.supply = self.supply - self.volume * taken;
        Linear { constant: bound + taken, slope }
    }

    /// Eliminates this compartment in favour of its only remaining neighbour, and returns its Δc.
    #[inline(always)]
    fn drain_into(self, neighbour: &mut Self, conductance: Real<N>) -> Linear<N> {
        let exchange = self.dt * conductance;
        let outflow = exchange * (self.free - neighbour.free);
        let pivot = 1.0 / (self.capacity + exchange);
        let change = Linear { constant: (self.supply - outflow) * pivot, slope: exchange * pivot };
        neighbour.capacity = neighbour.capacity + self.capacity * change.slope;
        neighbour.supply = neighbour.supply + outflow + exchange * change.constant;
        change
    }

    /// Δc, once all neighbours are eliminated.
    #[inline(always)]
    fn change(&self) -> Real<N> {
        self.supply / self.capacity
    }
}
