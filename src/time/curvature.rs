//! The local error of a first-order step, dt²/2 · |v″|, with v″ from the slopes of v in two steps in a row. The
//! gates' error is in it, since they act on v″ through the current.
//!
//! In an upstroke, what matters is not the error e in v but the time e / v′ by which it shifts the front, for
//! that adds up along the wave's path. So there the error is weighted by [`HEALTHY_UPSTROKE`] over the front's
//! strongest inward current: a low, slow upstroke is followed as closely in time as a healthy one.

use crate::linalg::parallel::{self, Partial};
use crate::linalg::simd;
use crate::membrane::Myocyte;
use crate::model::Fields;

/// In mV/ms. An error in an upstroke this strong counts as it is.
const HEALTHY_UPSTROKE: f64 = 400.0;

/// In mV/ms. Weaker inward currents are the drift of cells at rest, and their weight fades.
const WEAKEST_UPSTROKE: f64 = 0.5;

/// Where the current feeds on v at once, at the rate λ, no lag of gates offsets the error, and the speed is off by
/// about λ dt / 4. This many mV times (λ dt)² holds that under 1 % at the default tolerance.
const INSTANT_GROWTH_MV: f64 = 200.0;

pub struct Curvature {
    /// The slope of v in the last step, or empty.
    slope: Vec<f32>,
    last_dt: f64,
    /// A node that rises is in an upstroke until v passes this.
    threshold: f64,
    /// λ
    instant_growth: f64,
}

/// The largest change of slope at any node, the largest in upstrokes, and the strongest inward current there. They
/// are kept as bits: those of numbers without a sign sort as they do, and integer maxima vectorise.
struct Extremes([u32; 3]);

impl Partial for Extremes {
    fn merge(self, other: Self) -> Self {
        Self([0, 1, 2].map(|index| self.0[index].max(other.0[index])))
    }
}

/// The slope of v in the present step, from node `first` on.
#[inline(always)]
fn slopes(fields: &Fields, dt: f64, first: usize) -> impl Iterator<Item = f32> {
    fields.old_v[first..]
        .iter()
        .zip(&fields.v[first..])
        .map(move |(old, new)| ((new - old) * (1.0 / dt)) as f32)
}

impl Curvature {
    pub fn new<'a>(myocytes: impl Iterator<Item = &'a Myocyte>) -> Self {
        let (mut threshold, mut instant_growth) = (f64::NEG_INFINITY, 0f64);
        for myocyte in myocytes.filter(|myocyte| myocyte.membrane.can_fire()) {
            threshold = threshold.max(myocyte.membrane.activation_threshold());
            instant_growth = instant_growth.max(myocyte.instant_growth());
        }
        Self { slope: Vec::new(), last_dt: 0.0, threshold, instant_growth }
    }

    /// The largest weighted error at any node, in mV.
    pub fn error(&self, fields: &Fields, dt: f64) -> Option<f64> {
        (!self.slope.is_empty()).then(|| {
            let [anywhere, in_upstrokes, inward] =
                self.extremes(fields, dt).0.map(|bits| f64::from(f32::from_bits(bits)));
            let front = (inward / WEAKEST_UPSTROKE).min(1.0).powi(2);
            let weight = front * HEALTHY_UPSTROKE / inward.max(WEAKEST_UPSTROKE);
            let error = anywhere.max(weight * in_upstrokes) * dt * dt / (dt + self.last_dt);
            error.max(front * INSTANT_GROWTH_MV * (self.instant_growth * dt).powi(2))
        })
    }

    fn extremes(&self, fields: &Fields, dt: f64) -> Extremes {
        parallel::chunks(0..self.slope.len(), |first, rows| {
            let slopes = self.slope[rows].iter().zip(slopes(fields, dt, first));
            let nodes = slopes.zip(fields.old_v[first..].iter().zip(&fields.current[first..]));
            simd!({
                let [mut anywhere, mut in_upstrokes, mut inward] = [0; 3];
                for ((before, now), (&v, &current)) in nodes {
                    let change = (now - before).abs().to_bits();
                    let in_upstroke = u32::from((now > 0.0) & (v < self.threshold) & (current < 0.0));
                    anywhere = change.max(anywhere);
                    in_upstrokes = (in_upstroke * change).max(in_upstrokes);
                    inward = (in_upstroke * (current as f32).abs().to_bits()).max(inward);
                }
                Extremes([anywhere, in_upstrokes, inward])
            })
        })
    }

    pub fn record(&mut self, fields: &Fields, dt: f64) {
        self.slope.resize(fields.v.len(), 0.0);
        parallel::chunks(&mut self.slope[..], |first, slope| {
            simd!(slope.iter_mut().zip(slopes(fields, dt, first)).for_each(|(kept, now)| *kept = now))
        });
        self.last_dt = dt;
    }

    pub fn clear(&mut self) {
        self.slope.clear();
    }

    /// The last step and then the slopes.
    pub fn save(&self) -> Vec<f64> {
        [self.last_dt].into_iter().chain(self.slope.iter().map(|&slope| slope.into())).collect()
    }

    pub fn restore(&mut self, saved: &[f64], nodes: usize) {
        self.slope.clear();
        if let Some((&last_dt, slope)) = saved.split_first().filter(|(_, slope)| slope.len() == nodes) {
            self.slope.extend(slope.iter().map(|&slope| slope as f32));
            self.last_dt = last_dt;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_on_a_parabola_is_that_of_eulers_method() {
        let (mut curvature, mut fields) = (Curvature::new([].into_iter()), Fields::default());
        fields.current = vec![0.0; 2];
        let v = |time: f64| vec![time, 3.0 * time * time];
        (fields.old_v, fields.v) = (v(0.0), v(0.25));
        assert_eq!(curvature.error(&fields, 0.25), None);
        curvature.record(&fields, 0.25);
        (fields.old_v, fields.v) = (v(0.25), v(0.75));
        assert_eq!(curvature.error(&fields, 0.5), Some(0.5 * 0.5 / 2.0 * 6.0));
    }
}
