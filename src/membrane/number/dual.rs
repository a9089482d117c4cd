//! Dual numbers: a value with its derivative, carried through each operation by the chain rule.

use super::Arithmetic;

#[derive(Clone, Copy)]
pub(in crate::membrane) struct Dual<N> {
    pub value: N,
    slope: N,
    /// False for a constant. Once a model is inlined the compiler knows this flag and drops the work on zero
    /// slopes, which it may not do for a product with 0.0.
    varies: bool,
}

impl<N: Arithmetic> Dual<N> {
    /// The variable to differentiate by.
    #[cfg_attr(optimised, inline(always))]
    pub fn variable(value: N) -> Self {
        Self { value, slope: N::constant(1.0), varies: true }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn fixed(value: N) -> Self {
        Self { value, slope: N::constant(0.0), varies: false }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn slope(self) -> N {
        if self.varies { self.slope } else { N::constant(0.0) }
    }

    /// The result of a binary operation, from what each operand contributes to the slope.
    #[cfg_attr(optimised, inline(always))]
    fn combine(self, other: Self, value: N, [mine, theirs]: [N; 2]) -> Self {
        let slope = match (self.varies, other.varies) {
            (true, true) => mine.plus(theirs),
            (true, false) => mine,
            (false, _) => theirs,
        };
        Self { value, slope, varies: self.varies | other.varies }
    }
}

impl<N: Arithmetic> Arithmetic for Dual<N> {
    type Mask = N::Mask;

    #[cfg_attr(optimised, inline(always))]
    fn constant(value: f64) -> Self {
        Self::fixed(N::constant(value))
    }

    #[cfg_attr(optimised, inline(always))]
    fn plus(self, other: Self) -> Self {
        self.combine(other, self.value.plus(other.value), [self.slope, other.slope])
    }

    #[cfg_attr(optimised, inline(always))]
    fn minus(self, other: Self) -> Self {
        self.combine(other, self.value.minus(other.value), [self.slope, other.slope.times(N::constant(-1.0))])
    }

    #[cfg_attr(optimised, inline(always))]
    fn times(self, other: Self) -> Self {
        let contributions = [self.slope.times(other.value), other.slope.times(self.value)];
        self.combine(other, self.value.times(other.value), contributions)
    }

    #[cfg_attr(optimised, inline(always))]
    fn over(self, other: Self) -> Self {
        let reciprocal = N::constant(1.0).over(other.value);
        let value = self.value.times(reciprocal);
        let from_divisor = other.slope.times(reciprocal).times(value).times(N::constant(-1.0));
        self.combine(other, value, [self.slope.times(reciprocal), from_divisor])
    }

    #[cfg_attr(optimised, inline(always))]
    fn times_plus(self, factor: Self, term: Self) -> Self {
        let value = self.value.times_plus(factor.value, term.value);
        Self { value, ..self.times(factor).plus(term) }
    }

    #[cfg_attr(optimised, inline(always))]
    fn sqrt(self) -> Self {
        let value = self.value.sqrt();
        Self { value, slope: self.slope.over(value.plus(value)), ..self }
    }

    #[cfg_attr(optimised, inline(always))]
    fn exp(self) -> Self {
        let value = self.value.exp();
        Self { value, slope: self.slope.times(value), ..self }
    }

    #[cfg_attr(optimised, inline(always))]
    fn ln(self) -> Self {
        Self { value: self.value.ln(), slope: self.slope.over(self.value), ..self }
    }

    #[cfg_attr(optimised, inline(always))]
    fn less(self, other: Self) -> N::Mask {
        self.value.less(other.value)
    }

    #[cfg_attr(optimised, inline(always))]
    fn select(mask: N::Mask, yes: Self, no: Self) -> Self {
        Self {
            value: N::select(mask, yes.value, no.value),
            slope: N::select(mask, yes.slope(), no.slope()),
            varies: yes.varies | no.varies,
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn any(mask: N::Mask) -> bool {
        N::any(mask)
    }

    #[cfg_attr(optimised, inline(always))]
    fn all(mask: N::Mask) -> bool {
        N::all(mask)
    }
}
