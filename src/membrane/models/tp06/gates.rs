//! The twelve gates of TP06, each with dw/dt = (steady − w) / τ.

use super::Layer;
use crate::membrane::models::channels::{SodiumInactivation, boltzmann};
use crate::membrane::{Number, Real, Step, exp, sqrt};

struct TenTusscher;

impl SodiumInactivation for TenTusscher {
    #[inline(always)]
    fn polarised<N: Number>(v: Real<N>) -> [Real<N>; 4] {
        [
            0.057 * exp((v + 80.0) / -6.8),
            2.7 * exp(0.079 * v) + 310000.0 * exp(0.3485 * v),
            (-25428.0 * exp(0.2444 * v) - 6.948e-6 * exp(-0.04391 * v)) * (v + 37.78)
                / (1.0 + exp(0.311 * (v + 79.23))),
            0.02424 * exp(-0.01052 * v) / (1.0 + exp(-0.1378 * (v + 40.14))),
        ]
    }

    #[inline(always)]
    fn depolarised<N: Number>(v: Real<N>) -> [Real<N>; 2] {
        [
            0.77 / 0.13 / (1.0 + exp((v + 10.66) / -11.1)),
            0.6 * exp(0.057 * v) / (1.0 + exp(-0.1 * (v + 32.0))),
        ]
    }
}

#[inline(always)]
pub(super) fn advance<N: Number>(
    layer: Layer,
    v: Real<N>,
    ca_ss: Real<N>,
    gates: [Real<N>; 12],
    step: Step<N>,
) -> [Real<N>; 12] {
    let [xr1, xr2, xs, m, h, j, d, f, f2, f_cass, s, r] = gates;

    // For Xr1 and Xr2, τ is a product of two Boltzmann functions, so its reciprocal needs no division.
    let rate_xr1 = (1.0 + exp((v + 45.0) / -10.0)) * (1.0 + exp((v + 30.0) / 11.5)) / (450.0 * 6.0);
    let rate_xr2 = (1.0 + exp((v + 60.0) / -20.0)) * (1.0 + exp((v - 60.0) / 20.0)) / (3.0 * 1.12);
    let tau_xs = 1400.0 / (sqrt(1.0 + exp((5.0 - v) / 6.0)) * (1.0 + exp((v - 35.0) / 15.0))) + 80.0;
    let xr1 = step.relax(xr1, boltzmann((v + 26.0) / -7.0), rate_xr1);
    let xr2 = step.relax(xr2, boltzmann((v + 88.0) / 24.0), rate_xr2);
    let xs = step.relax(xs, boltzmann((v + 5.0) / -14.0), 1.0 / tau_xs);

    let beta_m = 0.1 * (boltzmann((v + 35.0) / 5.0) + boltzmann((v - 50.0) / 200.0));
    let m = step.relax(m, boltzmann((v + 56.86) / -9.03).squared(), (1.0 + exp((v + 60.0) / -5.0)) / beta_m);
    let [alpha_h, beta_h, alpha_j, beta_j] = TenTusscher::rates(v);
    let available = boltzmann((v + 71.55) / 7.43).squared();
    let h = step.relax(h, available, alpha_h + beta_h);
    let j = step.relax(j, available, alpha_j + beta_j);

    let alpha_d = 1.4 * boltzmann((v + 35.0) / -13.0) + 0.25;
    let tau_d = alpha_d * 1.4 * boltzmann((v + 5.0) / 5.0) + boltzmann((50.0 - v) / 20.0);
    let (square, polarised) = ((v + 27.0).squared(), boltzmann((v + 30.0) / 10.0));
    let tau_f =
        1102.5 * exp(square / -225.0) + 200.0 * boltzmann((13.0 - v) / 10.0) + 180.0 * polarised + 20.0;
    let tau_f2 = 562.0 * exp(square / -240.0) + 31.0 * boltzmann((25.0 - v) / 10.0) + 80.0 * polarised;
    let unbound = 1.0 / (1.0 + (ca_ss.rounded() / 0.05).squared());
    let d = step.relax(d, boltzmann((v + 8.0) / -7.5), 1.0 / tau_d);
    let f = step.relax(f, boltzmann((v + 20.0) / 7.0), 1.0 / tau_f);
    let f2 = step.relax(f2, 0.67 * boltzmann((v + 35.0) / 7.0) + 0.33, 1.0 / tau_f2);
    let f_cass = step.relax(f_cass, 0.6 * unbound + 0.4, 1.0 / (80.0 * unbound + 2.0));

    let (steady_s, tau_s) = match layer {
        Layer::Endo => (boltzmann((v + 28.0) / 5.0), 1000.0 * exp((v + 67.0).squared() / -1000.0) + 8.0),
        Layer::Epi | Layer::Mid => (
            boltzmann((v + 20.0) / 5.0),
            85.0 * exp((v + 45.0).squared() / -320.0) + 5.0 * boltzmann((v - 20.0) / 5.0) + 3.0,
        ),
    };
    let tau_r = 9.5 * exp((v + 40.0).squared() / -1800.0) + 0.8;
    let s = step.relax(s, steady_s, 1.0 / tau_s);
    let r = step.relax(r, boltzmann((20.0 - v) / 6.0), 1.0 / tau_r);

    [xr1, xr2, xs, m, h, j, d, f, f2, f_cass, s, r]
}
