//! Activation time and action potential duration, followed step by step.

/// Follows the first beat of one trace. Crossings are linear in time between steps.
#[derive(Clone, Copy, Debug)]
pub struct BeatTracker {
    /// v at the start.
    rest: f64,
    peak: f64,
    /// Not a number until it happens.
    activation: f64,
    repolarisation: f64,
}

impl BeatTracker {
    pub fn new(v: f64) -> Self {
        Self { rest: v, peak: v, activation: f64::NAN, repolarisation: f64::NAN }
    }

    /// Takes in one step, from the first time and potential to the second.
    #[inline]
    pub fn record(&mut self, times: [f64; 2], v: [f64; 2], threshold: f64) {
        let crossing = |level: f64| times[0] + (times[1] - times[0]) * (level - v[0]) / (v[1] - v[0]);
        if self.activation.is_nan() {
            if v[0] < threshold && v[1] >= threshold {
                (self.activation, self.peak) = (crossing(threshold), v[1]);
            }
        } else if self.repolarisation.is_nan() {
            let level = self.peak - 0.9 * (self.peak - self.rest);
            if v[1] > self.peak {
                self.peak = v[1];
            } else if v[1] <= level {
                self.repolarisation = crossing(level);
            }
        }
    }

    /// The first upward crossing of the threshold.
    pub fn activation(&self) -> Option<f64> {
        Some(self.activation).filter(|time| !time.is_nan())
    }

    /// From activation until v is 90 % of the way back from its peak to where it was at the start.
    pub fn apd90(&self) -> Option<f64> {
        Some(self.repolarisation - self.activation).filter(|time| !time.is_nan())
    }

    pub fn to_array(self) -> [f64; 4] {
        [self.rest, self.peak, self.activation, self.repolarisation]
    }

    pub fn from_array([rest, peak, activation, repolarisation]: [f64; 4]) -> Self {
        Self { rest, peak, activation, repolarisation }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_beat_is_measured_between_its_crossings() {
        let (trace, mut beat) = ([-80.0, -20.0, 20.0, 10.0, -60.0, -80.0, 20.0], BeatTracker::new(-80.0));
        (0..6).for_each(|k| beat.record([k as f64, k as f64 + 1.0], [trace[k], trace[k + 1]], 0.0));
        assert_eq!((beat.activation(), beat.apd90()), (Some(1.5), Some(3.0)));
    }
}
