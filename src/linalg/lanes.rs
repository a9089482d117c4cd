//! Arithmetic on eight numbers at once, for the kernels that the compiler does not reliably vectorise.

use bytemuck::cast;
use wide::{f32x8, f64x4, i16x8, i32x8};

use super::Real;

pub const LANES: usize = 8;

pub type Lanes<T> = [T; LANES];

/// A set of instructions. A value of it proves that the processor has them.
pub trait Instructions: Copy {
    /// a b + c
    fn mul_add<T: Real>(self, a: Lanes<T>, b: Lanes<T>, c: Lanes<T>) -> Lanes<T>;

    /// The sum of each of four sets of lanes.
    fn totals<T: Real>(self, sums: [Lanes<T>; 4]) -> [T; 4];

    fn widen<T: Real>(self, integers: Lanes<i16>) -> Lanes<T>;
}

/// `operation` on each lane of two sets.
#[inline(always)]
pub fn zip<T: Real>(mut a: Lanes<T>, b: Lanes<T>, operation: impl Fn(T, T) -> T) -> Lanes<T> {
    for lane in 0..LANES {
        a[lane] = operation(a[lane], b[lane]);
    }
    a
}

/// The vectors that every processor of a family has: NEON on ARM, and SSE2 on x86.
#[derive(Clone, Copy)]
pub struct Portable;

/// Evaluates `$body` with `$unit` as the best [`Instructions`] at hand. As with [`simd`](super::simd), whatever it
/// calls must be `#[inline(always)]`.
macro_rules! with_lanes {
    (|$unit:ident| $body:expr) => {
        match $crate::linalg::avx2($crate::linalg::instructions()) {
            #[cfg(target_arch = "x86_64")]
            Some(unit) => $crate::linalg::lanes::x86::run(
                unit,
                #[inline(always)]
                |$unit| $body,
            ),
            _ => {
                let $unit = $crate::linalg::lanes::Portable;
                $body
            }
        }
    };
}
pub(in crate::linalg) use with_lanes;

impl Instructions for Portable {
    #[inline(always)]
    fn mul_add<T: Real>(self, a: Lanes<T>, b: Lanes<T>, c: Lanes<T>) -> Lanes<T> {
        if size_of::<T>() == size_of::<f32>() {
            return cast(f32x8::mul_add(cast(a), cast(b), cast(c)));
        }
        let [a, b, c]: [[f64x4; 2]; 3] = cast([a, b, c]);
        cast([a[0].mul_add(b[0], c[0]), a[1].mul_add(b[1], c[1])])
    }

    #[inline(always)]
    fn totals<T: Real>(self, sums: [Lanes<T>; 4]) -> [T; 4] {
        // Without the barrier the compiler vectorises across the four, with a shuffle for each load.
        std::hint::black_box(sums).map(|s| ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7])))
    }

    #[inline(always)]
    fn widen<T: Real>(self, integers: Lanes<i16>) -> Lanes<T> {
        if size_of::<T>() == size_of::<f32>() {
            return cast(i32x8::from_i16x8(i16x8::new(integers)).round_float());
        }
        integers.map(|integer| T::of(integer.into()))
    }
}

#[cfg(target_arch = "x86_64")]
pub mod x86 {
    use std::arch::x86_64::{__m256, __m256d};

    use bytemuck::cast;
    use pulp::x86::V3;

    use super::{Instructions, Lanes, Real};

    #[inline(always)]
    pub fn run<R>(unit: V3, body: impl FnOnce(V3) -> R) -> R {
        pulp::Simd::vectorize(
            unit,
            #[inline(always)]
            || body(unit),
        )
    }

    impl Instructions for V3 {
        #[inline(always)]
        fn widen<T: Real>(self, integers: Lanes<i16>) -> Lanes<T> {
            let words = self.avx2._mm256_cvtepi16_epi32(cast(integers));
            if size_of::<T>() == size_of::<f32>() {
                return cast(self.avx._mm256_cvtepi32_ps(words));
            }
            let low = self.avx._mm256_castsi256_si128(words);
            let high = self.avx2._mm256_extracti128_si256::<1>(words);
            cast([self.avx._mm256_cvtepi32_pd(low), self.avx._mm256_cvtepi32_pd(high)])
        }

        #[inline(always)]
        fn mul_add<T: Real>(self, a: Lanes<T>, b: Lanes<T>, c: Lanes<T>) -> Lanes<T> {
            if size_of::<T>() == size_of::<f32>() {
                return cast(self.fma._mm256_fmadd_ps(cast(a), cast(b), cast(c)));
            }
            let [a, b, c]: [[__m256d; 2]; 3] = cast([a, b, c]);
            cast([self.fma._mm256_fmadd_pd(a[0], b[0], c[0]), self.fma._mm256_fmadd_pd(a[1], b[1], c[1])])
        }

        #[inline(always)]
        fn totals<T: Real>(self, sums: [Lanes<T>; 4]) -> [T; 4] {
            let avx = self.avx;
            if size_of::<T>() == size_of::<f32>() {
                let [a, b, c, d]: [__m256; 4] = cast(sums);
                let halves = avx._mm256_hadd_ps(avx._mm256_hadd_ps(a, b), avx._mm256_hadd_ps(c, d));
                return cast(
                    self.sse._mm_add_ps(
                        avx._mm256_castps256_ps128(halves),
                        avx._mm256_extractf128_ps::<1>(halves),
                    ),
                );
            }
            let [a, b, c, d]: [[__m256d; 2]; 4] = cast(sums);
            let first = avx._mm256_hadd_pd(avx._mm256_add_pd(a[0], a[1]), avx._mm256_add_pd(b[0], b[1]));
            let second = avx._mm256_hadd_pd(avx._mm256_add_pd(c[0], c[1]), avx._mm256_add_pd(d[0], d[1]));
            cast(avx._mm256_add_pd(
                avx._mm256_permute2f128_pd::<0x20>(first, second),
                avx._mm256_permute2f128_pd::<0x31>(first, second),
            ))
        }
    }
}
