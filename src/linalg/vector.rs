//! Operations on vectors: parallel ones on whole vectors, and serial ones on pieces.

use super::{Real, parallel, simd};

/// The dot product of two pieces, summed in lanes so that it vectorises.
#[inline(always)]
pub fn piece_dot<T: Real>(x: &[T], y: &[T]) -> f64 {
    const LANES: usize = 32;
    let ((x_blocks, x_rest), (y_blocks, y_rest)) =
        (x.as_chunks::<LANES>(), y[..x.len()].as_chunks::<LANES>());
    let mut sums = [T::ZERO; LANES];
    for (x, y) in x_blocks.iter().zip(y_blocks) {
        for lane in 0..LANES {
            sums[lane] += x[lane] * y[lane];
        }
    }
    let rest: f64 = x_rest.iter().zip(y_rest).map(|(&x, &y)| (x * y).wide()).sum();
    sums.iter().map(|sum| sum.wide()).sum::<f64>() + rest
}

/// y += factor x, on pieces.
#[inline(always)]
pub fn piece_add<T: Real>(y: &mut [T], factor: T, x: &[T]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}

/// The largest magnitude on a piece, in single precision. NaN counts as infinite.
#[inline(always)]
pub fn largest<T: Real>(x: &[T]) -> f64 {
    // The bits of numbers without a sign sort as they do, and integer maxima vectorise.
    let mut bits = 0;
    for x in x {
        bits = (x.wide() as f32).abs().to_bits().max(bits);
    }
    f32::from_bits(bits.min(f32::INFINITY.to_bits())).into()
}

#[track_caller]
pub fn dot<T: Real>(x: &[T], y: &[T]) -> f64 {
    parallel::chunks(0..x.len(), |first, rows| simd!(piece_dot(&x[rows], &y[first..])))
}

#[track_caller]
pub fn norm<T: Real>(x: &[T]) -> f64 {
    dot(x, x).sqrt()
}

/// y += factor x
#[track_caller]
pub fn add<T: Real>(y: &mut [T], factor: f64, x: &[T]) {
    parallel::chunks(y, |first, y| simd!(piece_add(y, T::of(factor), &x[first..])));
}

/// y = x + factor y
#[track_caller]
pub fn scale_and_add<T: Real>(y: &mut [T], factor: f64, x: &[T]) {
    let factor = T::of(factor);
    parallel::chunks(y, |first, y| {
        simd!(y.iter_mut().zip(&x[first..]).for_each(|(y, &x)| *y = x + factor * *y))
    });
}

#[track_caller]
pub fn copy<T: Real>(y: &mut [T], x: &[T]) {
    parallel::chunks(y, |first, y| y.copy_from_slice(&x[first..first + y.len()]));
}

#[track_caller]
pub fn clear<T: Real>(y: &mut [T]) {
    parallel::chunks(y, |_, y| y.fill(T::ZERO));
}

/// The vector with these entries.
pub fn from_fn<T: Real>(size: usize, entry: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut x = vec![T::ZERO; size];
    parallel::chunks(&mut x[..], |first, x| (first..).zip(x).for_each(|(index, x)| *x = entry(index)));
    x
}

/// The vector in another precision.
pub fn converted<T: Real>(x: &[f64]) -> Vec<T> {
    from_fn(x.len(), |index| T::of(x[index]))
}
