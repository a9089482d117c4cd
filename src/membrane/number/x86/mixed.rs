//! Sixteen nodes, with rates in single precision and states in double.
//!
//! A sum or product is as precise as the more precise of its operands, and an exponential or a logarithm is single.
//! So what depends on v alone is cheap, and yet a concentration keeps the least change that a step makes. Each number
//! has both forms. Once a model is inlined the compiler knows its precision, and drops the form that is not used.

use super::{Avx2, Single};
use crate::membrane::number::{Arithmetic, Packed};

#[derive(Clone, Copy)]
pub(in crate::membrane) struct Mixed {
    single: Single,
    double: [Avx2; 2],
    /// Neither holds for a constant, which takes on the precision of what it meets.
    has_rate: bool,
    has_state: bool,
}

impl Mixed {
    #[cfg_attr(optimised, inline(always))]
    fn rate(single: Single) -> Self {
        Self { single, double: single.widened(), has_rate: true, has_state: false }
    }

    #[cfg_attr(optimised, inline(always))]
    fn state(double: [Avx2; 2]) -> Self {
        Self { single: Single::narrowed(double), double, has_rate: false, has_state: true }
    }
}

/// The result of an operation on these operands, from the form that their precision calls for.
macro_rules! by_precision {
    ($($operand:ident),* => $single:expr, $double:expr) => {{
        let has_state = $($operand.has_state)|*;
        if ($($operand.has_rate)|*) & !has_state {
            Mixed::rate($single)
        } else {
            Mixed { has_state, ..Mixed::state($double) }
        }
    }};
}

macro_rules! operations {
    ($($method:ident($($operand:ident),*);)*) => {$(
        #[cfg_attr(optimised, inline(always))]
        fn $method(self, $($operand: Self),*) -> Self {
            let first = self;
            by_precision!(
                first $(, $operand)* => first.single.$method($($operand.single),*),
                [first.double[0].$method($($operand.double[0]),*), first.double[1].$method($($operand.double[1]),*)]
            )
        }
    )*};
}

impl Arithmetic for Mixed {
    type Mask = <Single as Arithmetic>::Mask;

    #[cfg_attr(optimised, inline(always))]
    fn constant(value: f64) -> Self {
        let (single, double) = (Single::constant(value), [Avx2::constant(value); 2]);
        Self { single, double, has_rate: false, has_state: false }
    }

    operations! {
        plus(other);
        minus(other);
        times(other);
        over(other);
        times_plus(factor, term);
        sqrt();
    }

    #[cfg_attr(optimised, inline(always))]
    fn exp(self) -> Self {
        Self::rate(self.single.exp())
    }

    #[cfg_attr(optimised, inline(always))]
    fn ln(self) -> Self {
        Self::rate(self.single.ln())
    }

    #[cfg_attr(optimised, inline(always))]
    fn decay(self) -> Self {
        Self::state(self.single.exp_minus_one().widened()).plus(Self::constant(1.0))
    }

    #[cfg_attr(optimised, inline(always))]
    fn rounded(self) -> Self {
        Self::rate(self.single)
    }

    #[cfg_attr(optimised, inline(always))]
    fn less(self, other: Self) -> Self::Mask {
        self.single.less(other.single)
    }

    #[cfg_attr(optimised, inline(always))]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        if yes.has_state | no.has_state {
            let [first, second] = Single::widened_mask(mask);
            Self::state([
                Avx2::select(first, yes.double[0], no.double[0]),
                Avx2::select(second, yes.double[1], no.double[1]),
            ])
        } else {
            Self::rate(Single::select(mask, yes.single, no.single))
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn any(mask: Self::Mask) -> bool {
        Single::any(mask)
    }

    #[cfg_attr(optimised, inline(always))]
    fn all(mask: Self::Mask) -> bool {
        Single::all(mask)
    }
}

impl Packed for Mixed {
    const WIDTH: usize = <Single as Packed>::WIDTH;

    #[cfg_attr(optimised, inline(always))]
    fn load(values: &[f64]) -> Self {
        Self::state([Avx2::load(values), Avx2::load(&values[Avx2::WIDTH..])])
    }

    #[cfg_attr(optimised, inline(always))]
    fn store(self, values: &mut [f64]) {
        self.double[0].store(values);
        self.double[1].store(&mut values[Avx2::WIDTH..]);
    }
}
