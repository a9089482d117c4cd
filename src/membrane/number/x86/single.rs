//! Sixteen nodes in two AVX2 registers, in single precision.

use std::arch::x86_64::*;
use std::f64::consts::{LN_2, LOG2_E};

use super::Avx2;
use crate::membrane::number::{Arithmetic, Packed, Real, polynomial};

#[derive(Clone, Copy)]
pub(in crate::membrane) struct Single([__m256; 2]);

const MANTISSA_BITS: i32 = 23;
/// Adding this rounds to an integer, and leaves it with the exponent's bias in the low bits.
const ROUNDER: f64 = ((3 << 22) + 127) as f64;

/// (2ʳ − 1) / r for |r| ≤ 1/2: the Taylor series of (eʸ − 1) / y, y = r ln 2, with its fifth power folded into the
/// first and third by the Chebyshev polynomial T₅, which leaves an error of 6e-7.
const SERIES: [f64; 5] = {
    let (square, reach_squared) = (LN_2 * LN_2, LN_2 * LN_2 / 4.0);
    [
        LN_2,
        square * (1.0 / 2.0 - 5.0 / 16.0 * reach_squared * reach_squared / 720.0),
        square * LN_2 / 6.0,
        square * square * (1.0 / 24.0 + 20.0 / 16.0 * reach_squared / 720.0),
        square * square * LN_2 / 120.0,
    ]
};

impl Single {
    instructions! {
        max(other) = _mm256_max_ps;
        min(other) = _mm256_min_ps;
    }

    #[cfg_attr(optimised, inline(always))]
    pub(super) fn narrowed([Avx2([a, b]), Avx2([c, d])]: [Avx2; 2]) -> Self {
        let (low, high) = (by_halves!(_mm256_cvtpd_ps, [a, c]), by_halves!(_mm256_cvtpd_ps, [b, d]));
        Self(by_halves!(_mm256_set_m128, high, low))
    }

    #[cfg_attr(optimised, inline(always))]
    pub(super) fn widened(self) -> [Avx2; 2] {
        let (low, high) = Self::quarters(self.0);
        let ([a, c], [b, d]) = (by_halves!(_mm256_cvtps_pd, low), by_halves!(_mm256_cvtps_pd, high));
        [Avx2([a, b]), Avx2([c, d])]
    }

    #[cfg_attr(optimised, inline(always))]
    pub(super) fn widened_mask(mask: [__m256; 2]) -> [<Avx2 as Arithmetic>::Mask; 2] {
        #[cfg_attr(optimised, inline(always))]
        fn widen(quarters: [__m128; 2]) -> [__m256d; 2] {
            let bits = by_halves!(_mm_castps_si128, quarters);
            let bits = by_halves!(_mm256_cvtepi32_epi64, bits);
            by_halves!(_mm256_castsi256_pd, bits)
        }
        let (low, high) = Self::quarters(mask);
        [widen([low[0], high[0]]), widen([low[1], high[1]])]
    }

    /// The low and the high half of each register.
    #[cfg_attr(optimised, inline(always))]
    fn quarters(registers: [__m256; 2]) -> ([__m128; 2], [__m128; 2]) {
        (by_halves!(_mm256_castps256_ps128, registers), by_halves!(_mm256_extractf128_ps::<1>, registers))
    }

    /// The two parts of eˣ = 2ᵏ (1 + rest).
    #[cfg_attr(optimised, inline(always))]
    fn power_and_rest(self) -> (Self, Self) {
        // The bounds give the bits of 0 and of the largest power. NaN passes because it is the second operand.
        let exponent = self.times(Self::constant(LOG2_E));
        let exponent = Self::constant(127.0).min(Self::constant(-127.0).max(exponent));
        let shifted = exponent.plus(Self::constant(ROUNDER));
        let r = exponent.minus(shifted.minus(Self::constant(ROUNDER)));
        let bits = by_halves!(_mm256_castps_si256, shifted.0);
        let bits = by_halves!(_mm256_slli_epi32::<MANTISSA_BITS>, bits);
        (Self(by_halves!(_mm256_castsi256_ps, bits)), r.times(polynomial(r, &SERIES)))
    }
}

impl Arithmetic for Single {
    type Mask = [__m256; 2];

    #[cfg_attr(optimised, inline(always))]
    fn constant(value: f64) -> Self {
        Self(by_halves!(_mm256_set1_ps, [value as f32; 2]))
    }

    instructions! {
        plus(other) = _mm256_add_ps;
        minus(other) = _mm256_sub_ps;
        times(other) = _mm256_mul_ps;
        over(other) = _mm256_div_ps;
        times_plus(factor, term) = _mm256_fmadd_ps;
        sqrt() = _mm256_sqrt_ps;
    }

    #[cfg_attr(optimised, inline(always))]
    fn exp(self) -> Self {
        let (power, rest) = self.power_and_rest();
        power.times_plus(rest, power)
    }

    #[cfg_attr(optimised, inline(always))]
    fn exp_minus_one(self) -> Self {
        let (power, rest) = self.power_and_rest();
        power.times_plus(rest, power.minus(Self::constant(1.0)))
    }

    /// As that of `f64`, with fewer terms.
    #[cfg_attr(optimised, inline(always))]
    fn ln(self) -> Self {
        let bits = by_halves!(_mm256_castps_si256, self.0);
        let centre = by_halves!(_mm256_set1_epi32, [std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32; 2]);
        let centred = by_halves!(_mm256_sub_epi32, bits, centre);
        let exponent = by_halves!(_mm256_srai_epi32::<MANTISSA_BITS>, centred);
        let power = by_halves!(_mm256_slli_epi32::<MANTISSA_BITS>, exponent);
        let mantissa = by_halves!(_mm256_sub_epi32, bits, power);
        let mantissa = Real(Self(by_halves!(_mm256_castsi256_ps, mantissa)));
        let s = (mantissa - 1.0) / (mantissa + 1.0);
        let series = polynomial(s.squared().0, &[2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0]);
        let value = s.0.times_plus(series, (LN_2 * Real(Self(by_halves!(_mm256_cvtepi32_ps, exponent)))).0);
        Real(self).is_above(0.0).select(Real(value), f64::NAN).0
    }

    #[cfg_attr(optimised, inline(always))]
    fn less(self, other: Self) -> Self::Mask {
        by_halves!(_mm256_cmp_ps::<_CMP_LT_OQ>, self.0, other.0)
    }

    #[cfg_attr(optimised, inline(always))]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(by_halves!(_mm256_blendv_ps, no.0, yes.0, mask))
    }

    #[cfg_attr(optimised, inline(always))]
    fn any(mask: Self::Mask) -> bool {
        let [low, high] = by_halves!(_mm256_movemask_ps, mask);
        low | high != 0
    }

    #[cfg_attr(optimised, inline(always))]
    fn all(mask: Self::Mask) -> bool {
        let [low, high] = by_halves!(_mm256_movemask_ps, mask);
        low & high == 0xff
    }
}

impl Packed for Single {
    const WIDTH: usize = 2 * Avx2::WIDTH;

    #[cfg_attr(optimised, inline(always))]
    fn load(values: &[f64]) -> Self {
        Self::narrowed([Avx2::load(values), Avx2::load(&values[Avx2::WIDTH..])])
    }

    #[cfg_attr(optimised, inline(always))]
    fn store(self, values: &mut [f64]) {
        let [first, second] = self.widened();
        first.store(values);
        second.store(&mut values[Avx2::WIDTH..]);
    }
}

packed!(Single, f32);
