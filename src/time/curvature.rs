//! The local error of a first-order step, dt²/2 · |v″|, with v″ from the slopes of v in two steps in a row.

use crate::linalg::parallel::{self, Largest};
use crate::linalg::simd;
use crate::model::Fields;

#[derive(Default)]
pub struct Curvature {
    /// The slope of v in the last step, or empty.
    slope: Vec<f32>,
    last_dt: f64,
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
    /// The largest error at any node, in mV.
    pub fn error(&self, fields: &Fields, dt: f64) -> Option<f64> {
        (!self.slope.is_empty()).then(|| {
            let Largest(change) = parallel::chunks(0..self.slope.len(), |first, rows| {
                // The bits of numbers without a sign sort as they do, and integer maxima vectorise.
                let changes = self.slope[rows]
                    .iter()
                    .zip(slopes(fields, dt, first))
                    .map(|(before, now)| (now - before).abs().to_bits());
                Largest(f32::from_bits(simd!(changes.fold(0, u32::max))).into())
            });
            change * dt * dt / (dt + self.last_dt)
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

    pub fn restore(saved: &[f64], nodes: usize) -> Self {
        match saved {
            &[last_dt, ref slope @ ..] if slope.len() == nodes => {
                Self { slope: slope.iter().map(|&slope| slope as f32).collect(), last_dt }
            }
            _ => Self::default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_on_a_parabola_is_that_of_eulers_method() {
        let (mut curvature, mut fields) = (Curvature::default(), Fields::default());
        let v = |time: f64| vec![time, 3.0 * time * time];
        (fields.old_v, fields.v) = (v(0.0), v(0.25));
        assert_eq!(curvature.error(&fields, 0.25), None);
        curvature.record(&fields, 0.25);
        (fields.old_v, fields.v) = (v(0.25), v(0.75));
        assert_eq!(curvature.error(&fields, 0.5), Some(0.5 * 0.5 / 2.0 * 6.0));
    }
}
