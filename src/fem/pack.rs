//! One quantity in several cells at once. Elements are integrated in packs, so that the arithmetic vectorises.

use std::ops::{Add, AddAssign, Mul, Sub};

use crate::linalg::lanes;

/// The cells in a pack.
pub const CELLS: usize = lanes::LANES;

#[derive(Clone, Copy, Default)]
pub struct Pack(pub [f64; CELLS]);

/// A point or a direction in each cell.
pub type Vectors = [Pack; 3];

impl Pack {
    /// `operation` on each cell's two values.
    #[inline(always)]
    pub fn with(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        Self(lanes::zip(self.0, other.0, operation))
    }

    #[inline(always)]
    pub fn map(self, operation: impl Fn(f64) -> f64) -> Self {
        self.with(self, |value, _| operation(value))
    }

    /// The reciprocal, or zero for zero.
    #[inline(always)]
    pub fn inverse(self) -> Self {
        self.map(|value| if value == 0.0 { 0.0 } else { 1.0 / value })
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl $name for Pack {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(other, f64::$method)
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);

impl Mul<f64> for Pack {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self([factor; CELLS])
    }
}

impl AddAssign for Pack {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

#[inline(always)]
pub fn dot(a: &Vectors, b: &Vectors) -> Pack {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
pub fn cross(a: &Vectors, b: &Vectors) -> Vectors {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline(always)]
pub fn scale(a: &Vectors, factor: Pack) -> Vectors {
    [a[0] * factor, a[1] * factor, a[2] * factor]
}

/// sum += factor a
#[inline(always)]
pub fn add_scaled(sum: &mut Vectors, a: &Vectors, factor: f64) {
    *sum = [sum[0] + a[0] * factor, sum[1] + a[1] * factor, sum[2] + a[2] * factor];
}

/// Sets one cell's vector.
#[inline(always)]
pub fn set(vectors: &mut Vectors, cell: usize, vector: [f64; 3]) {
    vectors.iter_mut().zip(vector).for_each(|(pack, value)| pack.0[cell] = value);
}
