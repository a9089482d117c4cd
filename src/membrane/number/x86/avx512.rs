//! Sixteen nodes in two AVX-512 registers.

use std::arch::x86_64::*;
use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

use crate::membrane::number::{Arithmetic, Packed, logarithm, polynomial};

#[derive(Clone, Copy)]
pub(in crate::membrane) struct Avx512([__m512d; 2]);

packed!(Avx512, f64);

/// 2^(j/16)
const POWERS: [f64; 16] = [
    1.0,
    1.0442737824274138,
    1.0905077326652577,
    1.1387886347566916,
    1.189207115002721,
    1.241857812073484,
    1.2968395546510096,
    1.3542555469368927,
    SQRT_2,
    1.4768261459394993,
    1.5422108254079407,
    1.6104903319492543,
    1.681792830507429,
    1.7562521603732995,
    1.8340080864093424,
    1.9152065613971474,
];

/// 2ʳ for |r| ≤ 1/32: the Taylor series of eʸ, y = r ln 2, with its sixth power folded into the second and
/// fourth by the Chebyshev polynomial T₅, which leaves an error of 1e-14.
const SERIES: [f64; 6] = {
    let (square, reach_squared) = (LN_2 * LN_2, LN_2 * LN_2 / 1024.0);
    [
        1.0,
        LN_2,
        square * (1.0 / 2.0 - 5.0 / 16.0 * reach_squared * reach_squared / 720.0),
        square * LN_2 / 6.0,
        square * square * (1.0 / 24.0 + 20.0 / 16.0 * reach_squared / 720.0),
        square * square * LN_2 / 120.0,
    ]
};

impl Arithmetic for Avx512 {
    type Mask = [__mmask8; 2];

    #[cfg_attr(optimised, inline(always))]
    fn constant(value: f64) -> Self {
        Self(by_halves!(_mm512_set1_pd, [value; 2]))
    }

    instructions! {
        plus(other) = _mm512_add_pd;
        minus(other) = _mm512_sub_pd;
        times(other) = _mm512_mul_pd;
        over(other) = _mm512_div_pd;
        times_plus(factor, term) = _mm512_fmadd_pd;
        sqrt() = _mm512_sqrt_pd;
    }

    /// eˣ = 2ᵏ · 2^(j/16) · 2ʳ, with the middle factor from a table that fits in two registers.
    #[cfg_attr(optimised, inline(always))]
    fn exp(self) -> Self {
        const TO_SIXTEENTHS: i32 = (4 << 4) | _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC;
        /// Adding 1.5 · 2⁴⁸ rounds to sixteenths and leaves j in the four lowest bits.
        const ROUNDER: f64 = (3u64 << 47) as f64;
        let exponent = self.times(Self::constant(LOG2_E));
        let r = Self(by_halves!(_mm512_reduce_pd::<TO_SIXTEENTHS>, exponent.0));
        let rounded = exponent.minus(r);
        let shifted = rounded.plus(Self::constant(ROUNDER));
        let j = by_halves!(_mm512_castpd_si512, shifted.0);
        let [low, high] = Self::load(&POWERS).0;
        let power = Self(by_halves!(_mm512_permutex2var_pd, [low; 2], j, [high; 2]));
        let mantissa = power.times(polynomial(r, &SERIES));
        Self(by_halves!(_mm512_scalef_pd, mantissa.0, rounded.0))
    }

    #[cfg_attr(optimised, inline(always))]
    fn ln(self) -> Self {
        let centred = self.times(Self::constant(SQRT_2));
        let exponent = Self(by_halves!(_mm512_getexp_pd, centred.0));
        let negated = Self::constant(0.0).minus(exponent);
        logarithm(self, exponent, Self(by_halves!(_mm512_scalef_pd, self.0, negated.0)))
    }

    #[cfg_attr(optimised, inline(always))]
    fn less(self, other: Self) -> Self::Mask {
        by_halves!(_mm512_cmp_pd_mask::<_CMP_LT_OQ>, self.0, other.0)
    }

    #[cfg_attr(optimised, inline(always))]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(by_halves!(_mm512_mask_blend_pd, mask, no.0, yes.0))
    }

    #[cfg_attr(optimised, inline(always))]
    fn any(mask: Self::Mask) -> bool {
        mask[0] | mask[1] != 0
    }

    #[cfg_attr(optimised, inline(always))]
    fn all(mask: Self::Mask) -> bool {
        mask[0] & mask[1] == u8::MAX
    }
}
