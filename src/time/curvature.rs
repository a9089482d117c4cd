//! The local error of a first-order step, dt²/2 · |v″|, with v″ from the slopes of v in two steps in a row. The
//! gates' error is in it, since they act on v″ through the current.
//!
//! That alone lets a low, slow upstroke pass with long steps. But what adds up along a wave's path is the time
//! by which each step shifts the front, and over a beat the time by which the gates lag. So the error is weighted
//! in weak upstrokes, and three rules bound the step itself. A bound dt₀ enters as the error (dt / dt₀)² times the
//! default tolerance, so that all of them tighten with the tolerance. The constants hold activation to 1 % and APD90
//! to 1 ms over the grid of `docs/verification.md`.

use super::StepControl;
use crate::linalg::parallel::{self, Partial};
use crate::linalg::simd;
use crate::membrane::Myocyte;
use crate::model::Fields;

/// The error in an upstroke of strength G is weighted by (this / G)^1.5, in mV/ms, up to [`MOST_WEIGHT`].
const HEALTHY_UPSTROKE: f64 = 220.0;
const MOST_WEIGHT: f64 = 60.0;

/// Upstrokes between these strengths, in mV/ms, are at the edge of block, where the speed is most sensitive. They
/// get this step in ms. Weaker rises are a dome or a drift, and weights fade below [`DRIFT`].
const FRAIL_UPSTROKES: [f64; 2] = [1.5, 3.0];
const FRAIL_STEP: f64 = 0.028;
const DRIFT: f64 = 0.5;

/// Where the current feeds on v at once, at the rate λ, no lag of gates offsets the error, and the speed is off by
/// about λ dt / 5. This is the largest λ dt in an upstroke. In repolarisation it is 1.
const GROWTH_IN_A_STEP: f64 = 0.047;

/// While any node falls by this many mV/ms, this is the step in ms. APD90 is off by 1.3 to 2 steps.
const REPOLARISING: f64 = 0.05;
const REPOLARISING_STEP: f64 = 0.5;

/// On a coarse mesh a front's strength dips between the nodes. So it is remembered for this many ms, but counts for
/// no more than so many times the present one.
const MEMORY: (f64, f64) = (1.0, 4.0);

/// The velocity of a front stronger than this, in mV/ms, bears longer steps. Under shortcuts its error is discounted
/// by the square of the ratio, up to this factor.
const STRONG_UPSTROKE: f64 = 140.0;
const MOST_DISCOUNT: f64 = 2.5;

pub struct Curvature {
    /// The slope of v in the last step, or empty.
    slope: Vec<f32>,
    last_dt: f64,
    /// The strength of the front of late.
    strength: f64,
    /// Its strength in the step that was judged last.
    judged: Option<f32>,
    /// A node that its own current raises is in an upstroke until v passes this.
    threshold: f64,
    /// λ
    instant_growth: f64,
    most_discount: f64,
}

/// Maxima over the nodes, in mV/ms.
#[derive(Clone, Copy)]
struct Extremes {
    /// The change of slope anywhere, and in upstrokes.
    change: f32,
    change_in_upstrokes: f32,
    /// The part of an upstroke's slope that its own current supplies.
    strength: f32,
    fall: f32,
}

impl Partial for Extremes {
    fn merge(self, other: Self) -> Self {
        Self {
            change: self.change.max(other.change),
            change_in_upstrokes: self.change_in_upstrokes.max(other.change_in_upstrokes),
            strength: self.strength.max(other.strength),
            fall: self.fall.max(other.fall),
        }
    }
}

/// 1 for a `ratio` of 1 or more, and fading below, so that steps change smoothly.
fn fading(ratio: f64, power: i32) -> f64 {
    ratio.min(1.0).powi(power)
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
        Self {
            slope: Vec::new(),
            last_dt: 0.0,
            strength: 0.0,
            judged: None,
            threshold,
            instant_growth,
            most_discount: 1.0,
        }
    }

    /// With the discount for strong fronts.
    pub fn lenient(self) -> Self {
        Self { most_discount: MOST_DISCOUNT, ..self }
    }

    /// The largest weighted error at any node, in mV.
    pub fn error(&mut self, fields: &Fields, dt: f64) -> Option<f64> {
        (!self.slope.is_empty()).then(|| {
            let Extremes { change, change_in_upstrokes, strength, fall } = self.extremes(fields, dt);
            self.judged = Some(strength);
            let strength = self.strength.min(MEMORY.1 * f64::from(strength)).max(strength.into());
            let weight =
                fading(strength / DRIFT, 2) * (HEALTHY_UPSTROKE / strength).powf(1.5).min(MOST_WEIGHT);
            let discount = (strength / STRONG_UPSTROKE).powi(2).clamp(1.0, self.most_discount);
            let change = f64::from(change).max(weight * f64::from(change_in_upstrokes)) / discount;

            let (front, growth) = (fading(strength / FRAIL_UPSTROKES[0], 4), self.instant_growth);
            let bounds = [
                (front * fading(FRAIL_UPSTROKES[1] / strength, 4), FRAIL_STEP),
                (front, GROWTH_IN_A_STEP / growth),
                (fading(f64::from(fall) / REPOLARISING, 2), REPOLARISING_STEP.min(1.0 / growth)),
            ];
            let errors =
                bounds.map(|(share, step)| share * StepControl::default().tolerance * (dt / step).powi(2));
            errors.into_iter().fold(change * dt * dt / (dt + self.last_dt), f64::max)
        })
    }

    fn extremes(&self, fields: &Fields, dt: f64) -> Extremes {
        parallel::chunks(0..self.slope.len(), |first, rows| {
            let slopes = self.slope[rows].iter().zip(slopes(fields, dt, first));
            let nodes = slopes.zip(fields.old_v[first..].iter().zip(&fields.current[first..]));
            // The bits of numbers without a sign sort as they do, and integer maxima vectorise.
            let bits = |value: f32| value.abs().to_bits();
            let [change, change_in_upstrokes, strength, fall] = simd!({
                let [mut change, mut change_in_upstrokes, mut strength, mut fall] = [0; 4];
                for ((before, now), (&v, &current)) in nodes {
                    let in_upstroke = u32::from((now > 0.0) & (v < self.threshold) & (current < 0.0));
                    change = bits(now - before).max(change);
                    change_in_upstrokes = (in_upstroke * bits(now - before)).max(change_in_upstrokes);
                    strength = (in_upstroke * bits(current as f32).min(bits(now))).max(strength);
                    fall = (u32::from(now < 0.0) * bits(now)).max(fall);
                }
                [change, change_in_upstrokes, strength, fall].map(f32::from_bits)
            });
            Extremes { change, change_in_upstrokes, strength, fall }
        })
    }

    pub fn record(&mut self, fields: &Fields, dt: f64) {
        self.slope.resize(fields.v.len(), 0.0);
        let strength = self.judged.take().unwrap_or_else(|| self.extremes(fields, dt).strength);
        self.strength = (self.strength * (-dt / MEMORY.0).exp()).max(strength.into());
        parallel::chunks(&mut self.slope[..], |first, slope| {
            simd!(slope.iter_mut().zip(slopes(fields, dt, first)).for_each(|(kept, now)| *kept = now))
        });
        self.last_dt = dt;
    }

    pub fn clear(&mut self) {
        self.judged = None;
        self.slope.clear();
    }

    /// The last step, the slopes, and the front's strength.
    pub fn save(&self) -> Vec<f64> {
        let slopes = self.slope.iter().map(|&slope| slope.into());
        [self.last_dt].into_iter().chain(slopes).chain([self.strength]).collect()
    }

    /// A checkpoint of format 1 lacks the strength.
    pub fn restore(&mut self, saved: &[f64], nodes: usize) {
        self.clear();
        if let Some(slope) = saved.get(1..=nodes) {
            self.slope.extend(slope.iter().map(|&slope| slope as f32));
            (self.last_dt, self.strength) = (saved[0], saved.get(nodes + 1).copied().unwrap_or(0.0));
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
