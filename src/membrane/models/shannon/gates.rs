//! The gates of the membrane's channels and of the ryanodine receptor.

use super::states::States;
use crate::membrane::models::channels::{boltzmann, sodium_gates};
use crate::membrane::{Number, Real, Step, exp, exprel};

#[inline(always)]
pub(super) fn advance_channels<N: Number>(v: Real<N>, s: &mut States<Real<N>>, step: Step<N>) {
    [s.m, s.h, s.j] = sodium_gates(v, [s.m, s.h, s.j], step);

    let rate_xr = 0.00138 / 0.123 / exprel(-0.123 * (v + 7.0)) + 0.00061 / 0.145 / exprel(0.145 * (v + 10.0));
    let rate_xs =
        7.19e-5 / 0.148 / exprel(-0.148 * (v + 30.0)) + 1.31e-4 / 0.0687 / exprel(0.0687 * (v + 30.0));
    s.xr = step.relax(s.xr, boltzmann((v + 50.0) / -7.5), rate_xr);
    s.xs = step.relax(s.xs, boltzmann((v - 1.5) / -16.7), rate_xs);

    let (activated, available) = (boltzmann((v + 3.0) / -15.0), boltzmann((v + 33.5) / 10.0));
    let polarised = boltzmann((v + 60.0) / 10.0);
    s.x_tos = step.relax(s.x_tos, activated, 1.0 / (9.0 * (1.0 - activated) + 0.5));
    s.y_tos = step.relax(s.y_tos, available, 1.0 / (3000.0 * polarised + 30.0));
    s.r_tos = step.relax(s.r_tos, available, 1.0 / (2800.0 * polarised + 220.0));
    s.x_tof = step.relax(s.x_tof, activated, 1.0 / (3.5 * exp(-(v / 30.0).squared()) + 1.5));
    s.y_tof = step.relax(s.y_tof, available, 1.0 / (20.0 * available + 20.0));

    let u = (v + 14.5) / -6.0;
    s.d = step.relax(s.d, boltzmann(u), 6.0 * 0.035 * (1.0 + exp(u)) / exprel(u));
    // This steady state does exceed 1.
    let steady_f = boltzmann((v + 35.06) / 3.6) + 0.6 * boltzmann((50.0 - v) / 20.0);
    s.f = step.relax(s.f, steady_f, 0.0197 * exp(-(0.0337 * (v + 14.5)).squared()) + 0.02);
    s.f_cab_sl = step.gate(s.f_cab_sl, 1.7 * s.ca_sl, Real::from(0.0119));
    s.f_cab_jct = step.gate(s.f_cab_jct, 1.7 * s.ca_jct, Real::from(0.0119));
}

/// The receptor's states are R (resting), O (open), I (inactivated) and RI = 1 − R − O − I. It opens (R → O,
/// RI → I) and inactivates (R → RI, O → I) independently, so the two transitions can be taken in turn.
#[inline(always)]
pub(super) fn advance_receptors<N: Number>(s: &mut States<Real<N>>, step: Step<N>) {
    let k_casr = 15.0 - 14.0 / (1.0 + (s.ca_sr / 0.45).powf(-2.5));
    let opening = [10.0 * s.ca_jct.squared() / k_casr, Real::from(0.06)];
    let inactivation = [0.5 * k_casr * s.ca_jct, Real::from(0.005)];
    let [r, o] = exchange([s.ryr_r, s.ryr_o], opening, step);
    let [ri, i] = exchange([1.0 - s.ryr_r - s.ryr_o - s.ryr_i, s.ryr_i], opening, step);
    [s.ryr_r, _] = exchange([r, ri], inactivation, step);
    [s.ryr_o, s.ryr_i] = exchange([o, i], inactivation, step);
}

/// Advances the occupancies of two states with a transition between them.
#[inline(always)]
fn exchange<N: Number>(
    [from, to]: [Real<N>; 2],
    [forward, back]: [Real<N>; 2],
    step: Step<N>,
) -> [Real<N>; 2] {
    let arrived = step.relax(to, forward / (forward + back) * (from + to), forward + back);
    [from + to - arrived, arrived]
}
