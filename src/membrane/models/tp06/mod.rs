//! Ten Tusscher and Panfilov, Am J Physiol Heart Circ Physiol 291:H1088–H1100 (2006), as encoded in the CellML
//! files `ten_tusscher_model_2006_{epi,M,endo}`. The stimulus does not enter the potassium balance.
//!
//! The states are the gates Xr1, Xr2, Xs, m, h, j, d, f, f2, fCass, s and r, then Ca_i, Ca_SR, Ca_ss, R′, Na_i
//! and K_i. Calcium is advanced as the total of free and bound in each compartment, which conserves it at any step.

mod gates;

use super::channels::{add_keeping_positive, atp_sensitive, boltzmann, rounded};
use crate::membrane::{MembraneModel, ModelName, Number, Parameters, Real, Step, exp, exprel, ln, sqrt};

const STATES: usize = 18;
const FARADAY: f64 = 96485.3415;
/// RT/F in mV.
const THERMAL: f64 = 8314.472 * 310.0 / FARADAY;
const P_KNA: f64 = 0.03;
const V_C: f64 = 0.016404;
const V_SR: f64 = 0.001094;
const V_SS: f64 = 5.468e-5;
/// Cm/F: turns a current of singly charged ions into an amount per ms.
const FLOW: f64 = 0.185 / FARADAY;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::membrane) enum Layer {
    Epi,
    Mid,
    Endo,
}

pub(in crate::membrane) struct Tp06 {
    layer: Layer,
    k_o: f64,
    na_o: f64,
    ca_o: f64,
    g_na: f64,
    g_cal: f64,
    g_to: f64,
    g_kr: f64,
    g_ks: f64,
    g_k1: f64,
    g_kp: f64,
    g_katp: f64,
    g_bna: f64,
    g_bca: f64,
    g_pca: f64,
    /// The factors of I_NaK and I_NaCa that depend on parameters alone.
    pump: f64,
    exchanger: f64,
    v_up: f64,
    v_rel: f64,
    v_leak: f64,
}

/// The membrane currents, summed by the ion that carries them.
struct Currents<N> {
    sodium: Real<N>,
    potassium: Real<N>,
    /// Of calcium into the cytosol, which leaves out I_CaL.
    calcium: Real<N>,
    /// I_CaL = `cal_outward` · Ca_ss − `cal_inward`
    cal_outward: Real<N>,
    cal_inward: Real<N>,
}

impl Tp06 {
    pub fn new(layer: Layer, given: &mut Parameters) -> Self {
        let k_o = given.concentration("Ko", 5.4);
        let na_o = given.concentration("Nao", 140.0);
        let ca_o = given.concentration("Cao", 2.0);
        Self {
            layer,
            k_o,
            na_o,
            ca_o,
            g_na: given.strength("g_Na", 14.838),
            g_cal: given.strength("g_CaL", 3.98e-5),
            g_to: given.strength("g_to", if layer == Layer::Endo { 0.073 } else { 0.294 }),
            g_kr: given.strength("g_Kr", 0.153) * (k_o / 5.4).sqrt(),
            g_ks: given.strength("g_Ks", if layer == Layer::Mid { 0.098 } else { 0.392 }),
            g_k1: given.strength("g_K1", 5.405) * (k_o / 5.4).sqrt(),
            g_kp: given.strength("g_Kp", 0.0146),
            g_bna: given.strength("g_bNa", 0.00029),
            g_bca: given.strength("g_bCa", 0.000592),
            g_pca: given.strength("g_pCa", 0.1238),
            pump: given.strength("g_NaK", 2.724) * k_o / (k_o + 1.0),
            exchanger: given.strength("g_NaCa", 1000.0) / ((87.5f64.powi(3) + na_o.powi(3)) * (1.38 + ca_o)),
            v_up: given.strength("V_up", 0.006375),
            v_rel: given.strength("V_rel", 0.102),
            v_leak: given.strength("V_leak", 0.00036),
            g_katp: atp_sensitive(given, k_o),
        }
    }

    #[inline(always)]
    fn currents<N: Number>(
        &self,
        v: Real<N>,
        gates: [Real<N>; 12],
        concentrations: [Real<N>; 3],
    ) -> Currents<N> {
        let [xr1, xr2, xs, m, h, j, d, f, f2, f_cass, s, r] = rounded(gates);
        let [ca_i, na_i, k_i] = rounded(concentrations);
        let drive_na = v + THERMAL * ln(na_i / self.na_o);
        let drive_k = v + THERMAL * ln(k_i / self.k_o);
        let drive_ks = v + THERMAL * ln((k_i + P_KNA * na_i) / (self.k_o + P_KNA * self.na_o));
        let drive_ca = v + 0.5 * THERMAL * ln(ca_i / self.ca_o);

        let i_na = self.g_na * m.cubed() * h * j * drive_na;
        let i_bna = self.g_bna * drive_na;
        let i_k1 = self.g_k1 * inward_rectification(drive_k) * drive_k;
        let i_to = self.g_to * r * s * drive_k;
        let i_kr = self.g_kr * xr1 * xr2 * drive_k;
        let i_ks = self.g_ks * xs.squared() * drive_ks;
        let i_pk = self.g_kp * boltzmann((25.0 - v) / 5.98) * drive_k;
        let i_bca = self.g_bca * drive_ca;
        let i_pca = self.g_pca * ca_i / (ca_i + 0.0005);

        let u = v / THERMAL;
        let i_nak = self.pump * na_i / ((na_i + 40.0) * (1.0 + 0.1245 * exp(-0.1 * u) + 0.0353 * exp(-u)));
        let (entry, exit) = (exp(0.35 * u), exp(-0.65 * u));
        let turnover = self.ca_o * na_i.cubed() * entry - 2.5 * self.na_o.powi(3) * ca_i * exit;
        let i_naca = self.exchanger * turnover / (1.0 + 0.1 * exit);

        let z = (v - 15.0) / (0.5 * THERMAL);
        let permeation = 2.0 * FARADAY * self.g_cal * d * f * f2 * f_cass / exprel(z);
        Currents {
            sodium: i_na + i_bna + 3.0 * (i_nak + i_naca),
            potassium: i_k1 + i_to + i_kr + i_ks + i_pk - 2.0 * i_nak + self.g_katp * drive_k,
            calcium: i_bca + i_pca - 2.0 * i_naca,
            cal_outward: 0.25 * permeation * exp(z),
            cal_inward: self.ca_o * permeation,
        }
    }

    /// Advances `[Ca_i, Ca_SR, Ca_ss, R′]`. The subspace is small and fast, so its losses are implicit.
    #[inline(always)]
    fn calcium<N: Number>(
        &self,
        states: [Real<N>; 4],
        currents: &Currents<N>,
        step: Step<N>,
    ) -> [Real<N>; 4] {
        const V_XFER: f64 = 0.0038;
        let ([ca_i, ca_sr, ca_ss, r_prime], dt) = (states, step.dt);
        let [cytosol, reticulum, subspace] = rounded([ca_i, ca_sr, ca_ss]);
        let k_casr = 2.5 - 1.5 * reticulum.squared() / (reticulum.squared() + 1.5 * 1.5);
        let r_prime = step.gate(r_prime, Real::from(0.005), 0.045 * k_casr * subspace);
        let opening = 0.15 * subspace.squared();
        let release = self.v_rel * r_prime.rounded() * opening / (0.06 * k_casr + opening);

        let gain = 0.5 * FLOW * currents.cal_inward + V_SR * release * reticulum + V_C * V_XFER * cytosol;
        let loss = 0.5 * FLOW * currents.cal_outward + V_SR * release + V_C * V_XFER;
        let ca_ss = SUBSPACE.free(SUBSPACE.total(ca_ss) + dt * gain / V_SS, 1.0 + dt * loss / V_SS);

        let i_rel = release * (reticulum - ca_ss.rounded());
        let i_xfer = V_XFER * (ca_ss.rounded() - cytosol);
        let i_leak = self.v_leak * (reticulum - cytosol);
        let i_up = self.v_up * cytosol.squared() / (cytosol.squared() + 0.00025 * 0.00025);
        let into_cytosol = V_SR / V_C * (i_leak - i_up) + i_xfer - 0.5 * FLOW / V_C * currents.calcium;
        [
            CYTOSOL.add(ca_i, dt * into_cytosol),
            RETICULUM.add(ca_sr, dt * (i_up - i_rel - i_leak)),
            ca_ss,
            r_prime,
        ]
    }
}

impl MembraneModel<STATES> for Tp06 {
    fn name(&self) -> &str {
        match self.layer {
            Layer::Epi => ModelName::Tp06Epi,
            Layer::Mid => ModelName::Tp06Mid,
            Layer::Endo => ModelName::Tp06Endo,
        }
        .as_str()
    }

    fn initial(&self) -> (f64, [f64; STATES]) {
        match self.layer {
            Layer::Epi => (
                -85.23,
                [
                    0.00621, 0.4712, 0.0095, 0.00172, 0.7444, 0.7045, 3.373e-5, 0.7888, 0.9755, 0.9953,
                    0.999998, 2.42e-8, 0.000126, 3.64, 0.00036, 0.9073, 8.604, 136.89,
                ],
            ),
            Layer::Mid => (
                -85.423,
                [
                    0.0165, 0.473, 0.0174, 0.00165, 0.749, 0.6788, 3.288e-5, 0.7026, 0.9526, 0.9942,
                    0.999998, 2.347e-8, 0.000153, 4.272, 0.00042, 0.8978, 10.132, 138.52,
                ],
            ),
            Layer::Endo => (
                -86.709,
                [
                    0.00448, 0.476, 0.0087, 0.00155, 0.7573, 0.7225, 3.164e-5, 0.8009, 0.9778, 0.9953,
                    0.3212, 2.235e-8, 0.00013, 3.715, 0.00036, 0.9068, 10.355, 138.4,
                ],
            ),
        }
    }

    fn state_names(&self) -> Option<[&str; STATES]> {
        Some([
            "Xr1", "Xr2", "Xs", "m", "h", "j", "d", "f", "f2", "fCass", "s", "r", "Cai", "CaSR", "Cass",
            "R_prime", "Nai", "Ki",
        ])
    }

    fn longest_step(&self) -> f64 {
        0.25
    }

    fn calcium_state(&self) -> Option<usize> {
        Some(12)
    }

    #[inline(always)]
    fn current<N: Number>(&self, v: Real<N>, states: [Real<N>; STATES]) -> Real<N> {
        let [gates @ .., ca_i, _, ca_ss, _, na_i, k_i] = states;
        let i = self.currents(v, gates, [ca_i, na_i, k_i]);
        i.sodium + i.potassium + i.calcium + i.cal_outward * ca_ss - i.cal_inward
    }

    #[inline(always)]
    fn advance<N: Number>(&self, v: Real<N>, states: [Real<N>; STATES], step: Step<N>) -> [Real<N>; STATES] {
        let [gates @ .., ca_i, ca_sr, ca_ss, r_prime, na_i, k_i] = states;
        let gates = gates::advance(self.layer, v, ca_ss, gates, step);
        let currents = self.currents(v, gates, [ca_i, na_i, k_i]);
        let [ca_i, ca_sr, ca_ss, r_prime] = self.calcium([ca_i, ca_sr, ca_ss, r_prime], &currents, step);
        let na_i = add_keeping_positive(na_i, -FLOW / V_C * step.dt * currents.sodium);
        let k_i = add_keeping_positive(k_i, -FLOW / V_C * step.dt * currents.potassium);
        let [xr1, xr2, xs, m, h, j, d, f, f2, f_cass, s, r] = gates;
        [xr1, xr2, xs, m, h, j, d, f, f2, f_cass, s, r, ca_i, ca_sr, ca_ss, r_prime, na_i, k_i]
    }
}

/// α / (α + β) of I_K1, over one denominator.
#[inline(always)]
fn inward_rectification<N: Number>(drive: Real<N>) -> Real<N> {
    let alpha_divisor = 1.0 + exp(0.06 * (drive - 200.0));
    let beta_dividend = 3.0 * exp(0.0002 * (drive + 100.0)) + exp(0.1 * (drive - 10.0));
    let beta_divisor = 1.0 + exp(-0.5 * drive);
    0.1 * beta_divisor / (0.1 * beta_divisor + beta_dividend * alpha_divisor)
}

/// A calcium buffer that is always at equilibrium: it binds capacity · c / (c + dissociation).
struct RapidBuffer {
    capacity: f64,
    dissociation: f64,
}

const CYTOSOL: RapidBuffer = RapidBuffer { capacity: 0.2, dissociation: 0.001 };
const RETICULUM: RapidBuffer = RapidBuffer { capacity: 10.0, dissociation: 0.3 };
const SUBSPACE: RapidBuffer = RapidBuffer { capacity: 0.4, dissociation: 0.00025 };

impl RapidBuffer {
    #[inline(always)]
    fn total<N: Number>(&self, free: Real<N>) -> Real<N> {
        free + self.capacity * free / (free + self.dissociation)
    }

    /// The positive root c of weight · c + bound(c) = total.
    #[inline(always)]
    fn free<N: Number>(&self, total: Real<N>, weight: Real<N>) -> Real<N> {
        let linear = weight * self.dissociation + (self.capacity - total);
        let constant = 2.0 * self.dissociation * total;
        constant / (linear + sqrt(linear.squared() + 2.0 * weight * constant))
    }

    /// The free calcium after a change to the total.
    #[inline(always)]
    fn add<N: Number>(&self, free: Real<N>, change: Real<N>) -> Real<N> {
        self.free(add_keeping_positive(self.total(free), change), Real::from(1.0))
    }
}
