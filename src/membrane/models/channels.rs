//! Channels of Luo and Rudy (1991) that later models took over.

use crate::membrane::number::unrolled;
use crate::membrane::{Number, Parameters, Real, Step, exp, exprel};

/// Stands for a rate of zero, so that h · j stops short of the subnormal numbers, which are slow, in single precision too.
const NEGLIGIBLE: f64 = 1e-15;

/// The opening and closing rates of the fast sodium channel's h and j gates: `[α_h, β_h, α_j, β_j]`.
/// They have one form below −40 mV and another from there up.
pub(super) trait SodiumInactivation {
    fn polarised<N: Number>(v: Real<N>) -> [Real<N>; 4];

    /// `[β_h, β_j]`; the gates do not open.
    fn depolarised<N: Number>(v: Real<N>) -> [Real<N>; 2];

    /// Neighbouring nodes are mostly on the same side, and then only one form is computed.
    #[inline(always)]
    fn rates<N: Number>(v: Real<N>) -> [Real<N>; 4] {
        let polarised = v.is_below(-40.0);
        let mut rates = [Real::from(NEGLIGIBLE); 4];
        if !polarised.everywhere() {
            [rates[1], rates[3]] = Self::depolarised(v);
        }
        if polarised.anywhere() {
            let low = Self::polarised(v);
            for index in 0..4 {
                rates[index] = polarised.select(low[index], rates[index]);
            }
        }
        rates
    }
}

struct LuoRudy;

impl SodiumInactivation for LuoRudy {
    #[inline(always)]
    fn polarised<N: Number>(v: Real<N>) -> [Real<N>; 4] {
        [
            0.135 * exp((v + 80.0) / -6.8),
            3.56 * exp(0.079 * v) + 310000.0 * exp(0.35 * v),
            (-127140.0 * exp(0.2444 * v) - 3.474e-5 * exp(-0.04391 * v)) * (v + 37.78)
                / (1.0 + exp(0.311 * (v + 79.23))),
            0.1212 * exp(-0.01052 * v) / (1.0 + exp(-0.1378 * (v + 40.14))),
        ]
    }

    #[inline(always)]
    fn depolarised<N: Number>(v: Real<N>) -> [Real<N>; 2] {
        [
            1.0 / 0.13 / (1.0 + exp((v + 10.66) / -11.1)),
            0.3 * exp(-2.535e-7 * v) / (1.0 + exp(-0.1 * (v + 32.0))),
        ]
    }
}

/// Advances the gates of the fast sodium channel.
#[inline(always)]
pub(super) fn sodium_gates<N: Number>(v: Real<N>, [m, h, j]: [Real<N>; 3], step: Step<N>) -> [Real<N>; 3] {
    let [alpha_h, beta_h, alpha_j, beta_j] = LuoRudy::rates(v);
    [
        step.gate(m, 3.2 / exprel(-0.1 * (v + 47.13)), 0.08 * exp(v / -11.0)),
        step.gate(h, alpha_h, beta_h),
        step.gate(j, alpha_j, beta_j),
    ]
}

/// The open share α / (α + β) of the inward rectifier at the driving force v − E_K, over one denominator.
#[inline(always)]
pub(super) fn inward_rectification<N: Number>(drive: Real<N>) -> Real<N> {
    let alpha_divisor = 1.0 + exp(0.2385 * (drive - 59.215));
    let beta_dividend = 0.49124 * exp(0.08032 * (drive + 5.476)) + exp(0.06175 * (drive - 594.31));
    let beta_divisor = 1.0 + exp(-0.5143 * (drive + 4.753));
    1.02 * beta_divisor / (1.02 * beta_divisor + beta_dividend * alpha_divisor)
}

/// The conductance of the ATP-sensitive potassium channels, of which the share `f_KATP` is open, after Shaw and Rudy,
/// Cardiovasc Res 35:256–272 (1997).
pub(super) fn atp_sensitive(given: &mut Parameters, k_o: f64) -> f64 {
    given.strength("g_KATP", 3.9) * given.within("f_KATP", 0.0, 0.0..=1.0, "") * (k_o / 4.0).powf(0.24)
}

/// 1 / (1 + eˣ), the shape of most steady states.
#[inline(always)]
pub(super) fn boltzmann<N: Number>(x: Real<N>) -> Real<N> {
    1.0 / (1.0 + exp(x))
}

/// Keeps a concentration positive. Only potentials far outside the physiological range, as under a shock,
/// can drain nine tenths of one in a step.
#[inline(always)]
pub(super) fn add_keeping_positive<N: Number>(concentration: Real<N>, change: Real<N>) -> Real<N> {
    (concentration + change).at_least(0.1 * concentration)
}

/// States from which only rates follow, so that single precision will do under the shortcuts.
#[inline(always)]
pub(super) fn rounded<N: Number, const COUNT: usize>(mut states: [Real<N>; COUNT]) -> [Real<N>; COUNT] {
    unrolled::<COUNT>(
        #[inline(always)]
        |index| states[index] = states[index].rounded(),
    );
    states
}
