//! One action potential at one place, and its figures. Crossings are linear in time between steps.

/// One step of a trace.
#[derive(Clone, Copy)]
pub struct Segment {
    pub times: [f64; 2],
    pub v: [f64; 2],
}

impl Segment {
    #[inline]
    pub fn dt(&self) -> f64 {
        self.times[1] - self.times[0]
    }

    #[inline]
    pub fn slope(&self) -> f32 {
        ((self.v[1] - self.v[0]) / self.dt()) as f32
    }

    pub fn rises_through(&self, level: f64) -> bool {
        self.v[0] < level && self.v[1] >= level
    }

    pub fn time_at(&self, level: f64) -> f64 {
        self.times[0] + self.dt() * (level - self.v[0]) / (self.v[1] - self.v[0])
    }
}

/// NaN marks what has not happened. There are two of these at every node, so what can be is in single precision.
#[derive(Clone, Copy, Debug)]
pub struct Beat {
    /// When v was last quiet before it.
    pub start: f64,
    /// When v rose through the level of activation.
    pub crossing: f64,
    /// v at `start`.
    pub takeoff: f32,
    pub peak: f32,
    /// The largest dv/dt.
    pub steepest: f32,
    /// From `start` to the steepest rise.
    pub to_steepest: f32,
    /// From `start` until v is back by each of [`RECOVERIES`].
    pub to_recovery: [f32; 2],
}

/// The shares of the way from the peak back to the take-off that end APD50 and APD90.
pub const RECOVERIES: [f64; 2] = [0.5, 0.9];

fn known(value: f64) -> Option<f64> {
    Some(value).filter(|value| !value.is_nan())
}

impl Beat {
    pub const VALUES: usize = 8;

    /// One that may take off from here.
    #[inline]
    pub fn at(start: f64, v: f64) -> Self {
        let (takeoff, nan) = (v as f32, f32::NAN);
        Self {
            start,
            crossing: f64::NAN,
            takeoff,
            peak: takeoff,
            steepest: 0.0,
            to_steepest: nan,
            to_recovery: [nan; 2],
        }
    }

    /// The v that lies this share of the way from the peak back to the take-off.
    #[inline]
    pub fn level(&self, share: f64) -> f64 {
        f64::from(self.peak) - share * f64::from(self.peak - self.takeoff)
    }

    /// Notes where v falls through each level. While the beat `may_go_on`, a rise above a level undoes that.
    #[inline]
    pub fn recover(&mut self, step: Segment, may_go_on: bool) {
        for (index, share) in RECOVERIES.into_iter().enumerate() {
            let (level, elapsed) = (self.level(share), &mut self.to_recovery[index]);
            if step.v[1] > level {
                *elapsed = if may_go_on { f32::NAN } else { *elapsed };
            } else if elapsed.is_nan() {
                let time = if step.v[0] > level { step.time_at(level) } else { step.times[0] };
                *elapsed = (time - self.start) as f32;
            }
        }
    }

    pub fn steepest_time(&self) -> Option<f64> {
        known(self.start + f64::from(self.to_steepest))
    }

    /// The crossing if there is one, and otherwise the steepest rise.
    pub fn activation(&self) -> Option<f64> {
        known(self.crossing).or(self.steepest_time())
    }

    /// When v is 90 % of the way back.
    pub fn repolarization(&self) -> Option<f64> {
        known(self.start + f64::from(self.to_recovery[1]))
    }

    pub fn apd90(&self) -> Option<f64> {
        Some(self.repolarization()? - self.activation()?)
    }

    pub fn apd50(&self) -> Option<f64> {
        known(self.start + f64::from(self.to_recovery[0]) - self.activation()?)
    }

    pub fn to_array(self) -> [f64; Self::VALUES] {
        let Self { start, crossing, takeoff, peak, steepest, to_steepest, to_recovery: [half, most] } = self;
        [
            start,
            crossing,
            takeoff.into(),
            peak.into(),
            steepest.into(),
            to_steepest.into(),
            half.into(),
            most.into(),
        ]
    }

    pub fn from_array([start, crossing, rest @ ..]: [f64; Self::VALUES]) -> Self {
        let [takeoff, peak, steepest, to_steepest, to_recovery @ ..] = rest.map(|value| value as f32);
        Self { start, crossing, takeoff, peak, steepest, to_steepest, to_recovery }
    }
}
