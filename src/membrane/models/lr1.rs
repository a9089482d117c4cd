//! Luo and Rudy, Circ Res 68:1501–1526 (1991), as encoded in the CellML file `luo_rudy_1991`.
//!
//! I = I_Na + I_si + I_K + I_K1 + I_Kp + I_b, with the states m, h, j, d, f, X and Cai.

use super::channels::{add_keeping_positive, atp_sensitive, inward_rectification, sodium_gates};
use crate::membrane::{MembraneModel, ModelName, Number, Parameters, Real, Step, exp, exprel, ln};

/// RT/F in mV.
const THERMAL: f64 = 8314.0 * 310.0 / 96484.6;
const PR_NAK: f64 = 0.01833;

pub(in crate::membrane) struct Lr1 {
    g_na: f64,
    g_si: f64,
    g_k: f64,
    g_k1: f64,
    g_kp: f64,
    g_b: f64,
    g_katp: f64,
    e_na: f64,
    e_k: f64,
    e_k1: f64,
}

impl Lr1 {
    pub fn new(given: &mut Parameters) -> Self {
        let (k_o, k_i) = (given.concentration("Ko", 5.4), given.concentration("Ki", 145.0));
        let (na_o, na_i) = (given.concentration("Nao", 140.0), given.concentration("Nai", 18.0));
        Self {
            g_na: given.strength("g_Na", 23.0),
            g_si: given.strength("g_si", 0.09),
            g_k: given.strength("g_K", 0.282) * (k_o / 5.4).sqrt(),
            g_k1: given.strength("g_K1", 0.6047) * (k_o / 5.4).sqrt(),
            g_kp: given.strength("g_Kp", 0.0183),
            g_b: given.strength("g_b", 0.03921),
            g_katp: atp_sensitive(given, k_o),
            e_na: THERMAL * (na_o / na_i).ln(),
            e_k: THERMAL * ((k_o + PR_NAK * na_o) / (k_i + PR_NAK * na_i)).ln(),
            e_k1: THERMAL * (k_o / k_i).ln(),
        }
    }

    #[inline(always)]
    fn slow_inward<N: Number>(&self, v: Real<N>, d: Real<N>, f: Real<N>, ca_i: Real<N>) -> Real<N> {
        self.g_si * d * f * (v - (7.7 - 13.0287 * ln(ca_i)))
    }
}

impl MembraneModel<7> for Lr1 {
    fn name(&self) -> &str {
        ModelName::Lr1.as_str()
    }

    fn initial(&self) -> (f64, [f64; 7]) {
        (-83.853, [0.00187018, 0.9804713, 0.98767124, 0.00316354, 0.99427859, 0.16647703, 0.0002])
    }

    fn state_names(&self) -> Option<[&str; 7]> {
        Some(["m", "h", "j", "d", "f", "X", "Cai"])
    }

    fn longest_step(&self) -> f64 {
        2.0
    }

    fn calcium_state(&self) -> Option<usize> {
        Some(6)
    }

    #[inline(always)]
    fn current<N: Number>(&self, v: Real<N>, [m, h, j, d, f, x, ca_i]: [Real<N>; 7]) -> Real<N> {
        // 2.837 (e^{0.04 (v + 77)} − 1) / ((v + 77) e^{0.04 (v + 35)}), with one exponential.
        let x_i =
            v.is_above(-100.0).select(2.837 * 0.04 * f64::exp(0.04 * 42.0) * exprel(-0.04 * (v + 77.0)), 1.0);
        let i_na = self.g_na * m.cubed() * h * j * (v - self.e_na);
        let i_k = self.g_k * x * x_i * (v - self.e_k);
        let i_k1 = self.g_k1 * inward_rectification(v - self.e_k1) * (v - self.e_k1);
        let i_kp = self.g_kp / (1.0 + exp((7.488 - v) / 5.98)) * (v - self.e_k1);
        let i_b = self.g_b * (v + 59.87);
        i_na + self.slow_inward(v, d, f, ca_i) + i_k + i_k1 + i_kp + i_b + self.g_katp * (v - self.e_k1)
    }

    #[inline(always)]
    fn advance<N: Number>(
        &self,
        v: Real<N>,
        [m, h, j, d, f, x, ca_i]: [Real<N>; 7],
        step: Step<N>,
    ) -> [Real<N>; 7] {
        let [m, h, j] = sodium_gates(v, [m, h, j], step);
        let [alpha_d, beta_d] = [rate(0.095, -0.01, -0.072, v - 5.0), rate(0.07, -0.017, 0.05, v + 44.0)];
        let [alpha_f, beta_f] = [rate(0.012, -0.008, 0.15, v + 28.0), rate(0.0065, -0.02, -0.2, v + 30.0)];
        let [alpha_x, beta_x] = [rate(0.0005, 0.083, 0.057, v + 50.0), rate(0.0013, -0.06, -0.04, v + 20.0)];
        let d = step.gate(d, alpha_d, beta_d);
        let f = step.gate(f, alpha_f, beta_f);
        let x = step.gate(x, alpha_x, beta_x);
        let uptake = -1e-4 * self.slow_inward(v, d, f, ca_i) + 0.07 * (1e-4 - ca_i);
        [m, h, j, d, f, x, add_keeping_positive(ca_i, step.dt * uptake)]
    }
}

/// a e^{b u} / (1 + e^{c u})
#[inline(always)]
fn rate<N: Number>(a: f64, b: f64, c: f64, u: Real<N>) -> Real<N> {
    a * exp(b * u) / (1.0 + exp(c * u))
}
