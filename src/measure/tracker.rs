//! Finds the beats in a trace, step by step and in fixed memory.
//!
//! A rise of v is a beat if the membrane itself drives it: the charge ∫ −I dt of its inward current must make up a
//! good part of the rise. An electrotonic hump and a stimulus's artefact have next to none. The exception is tissue
//! that a shock throws past its sodium current: it has fired if it stays up once the artefact is over.

use super::beat::{Beat, RECOVERIES, Segment};
use super::criteria::{Criteria, Forcing};

/// The take-off follows a v that drifts up no faster than this, in mV/ms, for as long as it keeps slowing down.
const DRIFT: f64 = 1.0;

/// A slope below this, in mV/ms, is not yet the foot of a wave.
const QUIET: f32 = 0.02;

/// A beat that has recovered by this share can be followed by another.
const REFRACTORY: f64 = 0.7;

/// A crossing this many ms after the steepest rise, and slower than this in mV/ms, does not time the
/// upstroke.
const LATE: f64 = 2.0;
const CREEPING: f32 = 2.0;

/// Where the latest beat stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Over,
    Upstroke,
    Plateau,
    /// Its end is still to come, and the next beat may come first.
    Tail,
    /// It is over, and the next may take off from wherever v is.
    Rest,
    /// In its plateau, and rising above its peak.
    Dome,
}

/// A step whose end and slope lie in these ranges tells a tracker nothing that it cannot make up for.
#[derive(Clone, Copy)]
pub struct Uneventful {
    v: [f32; 2],
    slope: [f32; 2],
}

const ANY: [f32; 2] = [f32::MIN, f32::MAX];

impl Uneventful {
    pub const NEVER: Self = Self { v: [0.0; 2], slope: [0.0; 2] };
    pub const ALWAYS: Self = Self { v: ANY, slope: ANY };

    #[inline(always)]
    pub fn holds(&self, v: f32, slope: f32, forcing: Forcing) -> bool {
        // What a stimulus adds to a dome is no peak.
        let is_free = (forcing == Forcing::None) | ((forcing == Forcing::Pacing) & (self.slope[0] < 0.0));
        is_free & (self.v[0] < v) & (v < self.v[1]) & (self.slope[0] < slope) & (slope < self.slope[1])
    }
}

#[derive(Clone, Copy, Debug)]
pub struct BeatTracker {
    latest: Beat,
    /// The rise that may become the next beat, and the inward charge so far, in mV.
    rise: Beat,
    charge: f32,
    /// dv/dt in the last step, and what it had gained on the step before.
    slope: f32,
    gain: f32,
    /// dv/dt at the take-off.
    calmest: f32,
    count: u16,
    phase: Phase,
    /// A stimulus has taken the rise past the threshold. It counts as a beat until it proves to be none.
    forced: bool,
    /// Some beat has stopped short of the level of activation, and crossed it only with its dome.
    pub crossed_late: bool,
}

impl BeatTracker {
    pub const VALUES: usize = 2 * Beat::VALUES + 8;

    /// A v that starts in the range of a beat is taken to have come from rest.
    pub fn new(time: f64, v: f64, criteria: Option<&Criteria>) -> Self {
        let rise =
            Beat::at(time, criteria.filter(|levels| v > levels.excited).map_or(v, |levels| levels.rest));
        Self {
            latest: rise,
            rise,
            charge: 0.0,
            slope: 0.0,
            gain: 0.0,
            calmest: f32::MAX,
            count: 0,
            phase: Phase::Over,
            forced: false,
            crossed_late: false,
        }
    }

    /// Takes in a step and its ionic current. When a beat begins, gives the one before it and that one's number.
    #[inline]
    pub fn record(
        &mut self,
        step: Segment,
        current: f64,
        criteria: &Criteria,
        forcing: Forcing,
    ) -> Option<(usize, Beat)> {
        let (slope, mut superseded) = (step.slope(), None);
        if self.phase == Phase::Rest {
            self.restart_rise(step.times[0], step.v[0]);
            self.phase = Phase::Over;
        } else if self.phase == Phase::Dome {
            (self.latest.peak, self.phase) = (step.v[0] as f32, Phase::Plateau);
        }
        if matches!(self.phase, Phase::Upstroke | Phase::Plateau) {
            self.follow_beat(step, current, criteria, forcing);
            let is_at_peak = step.v[1] as f32 == self.latest.peak && !self.latest.crossing.is_nan();
            if self.phase == Phase::Plateau && is_at_peak && forcing == Forcing::None {
                self.phase = Phase::Dome;
            }
        } else {
            if self.phase == Phase::Tail {
                self.latest.recover(step, false);
                self.phase = if self.latest.repolarization().is_some() { Phase::Over } else { Phase::Tail };
            }
            if forcing != Forcing::Shock && self.is_quiet(step, slope) {
                self.restart_rise(step.times[1], step.v[1]);
                self.calmest = slope;
                self.phase =
                    if self.phase == Phase::Over && slope <= QUIET { Phase::Rest } else { self.phase };
            } else if self.follow_rise(step, current, criteria, forcing) {
                superseded = (self.count > 0).then_some((usize::from(self.count), self.latest));
                (self.latest, self.phase, self.forced) = (self.rise, Phase::Upstroke, false);
                self.count = self.count.saturating_add(1);
            }
        }
        (self.slope, self.gain) = (slope, slope - self.slope);
        superseded
    }

    /// The steps from `v` on that need not be recorded.
    #[inline]
    pub fn uneventful(&self, v: f64, criteria: &Criteria) -> Uneventful {
        // The slopes just before a new steepest one are needed to time it.
        let (beat, gentle) = (&self.latest, self.latest.steepest / 4.0);
        match self.phase {
            Phase::Rest => Uneventful { v: ANY, slope: [f32::MIN, QUIET] },
            Phase::Dome if self.slope < beat.steepest => Uneventful { v: ANY, slope: [0.0, gentle] },
            Phase::Plateau if self.slope < beat.steepest => {
                let mut range = [beat.level(REFRACTORY).max(criteria.excited), beat.peak.into()];
                let uncrossed = beat.crossing.is_nan().then_some(criteria.activation);
                for level in uncrossed.into_iter().chain([beat.level(RECOVERIES[0])]) {
                    range = if v > level {
                        [range[0].max(level), range[1]]
                    } else {
                        [range[0], range[1].min(level)]
                    };
                }
                Uneventful { v: range.map(|level| level as f32), slope: [f32::MIN, gentle] }
            }
            _ => Uneventful::NEVER,
        }
    }

    #[inline]
    fn is_quiet(&self, step: Segment, slope: f32) -> bool {
        let height = step.v[1] - f64::from(self.rise.takeoff);
        height <= 0.0
            || (height <= DRIFT * (step.times[1] - self.rise.start) && slope <= self.calmest.max(QUIET))
    }

    #[inline]
    fn restart_rise(&mut self, time: f64, v: f64) {
        (self.rise, self.charge, self.forced) = (Beat::at(time, v), 0.0, false);
    }

    /// Tells whether the rise has proved to be a beat.
    fn follow_rise(&mut self, step: Segment, current: f64, criteria: &Criteria, forcing: Forcing) -> bool {
        let v = step.v[1];
        self.rise = self.extended(self.rise, step, current, criteria, forcing);
        if v > criteria.excited && v > step.v[0] && current < 0.0 {
            self.charge -= (current * step.dt()) as f32;
        }
        self.forced |= forcing != Forcing::None && step.rises_through(criteria.threshold);
        if self.forced && forcing == Forcing::None {
            let stays_up = v > criteria.excited;
            if !stays_up {
                self.restart_rise(self.rise.start, self.rise.takeoff.into());
            }
            return stays_up;
        }
        let unaided = !self.forced && v >= criteria.threshold;
        let least_charge = if unaided { criteria.least_rise_at_threshold } else { criteria.least_rise };
        v - f64::from(self.rise.takeoff) >= criteria.least_rise && f64::from(self.charge) >= least_charge
    }

    #[inline]
    fn follow_beat(&mut self, step: Segment, current: f64, criteria: &Criteria, forcing: Forcing) {
        let was_short =
            self.latest.crossing.is_nan() && (self.phase == Phase::Plateau || step.slope() < CREEPING);
        self.latest = self.extended(self.latest, step, current, criteria, forcing);
        self.crossed_late |=
            was_short && self.latest.steepest_time().is_some_and(|time| self.latest.crossing > time + LATE);
        self.latest.recover(step, true);
        if step.v[1] < step.v[0] {
            self.phase = Phase::Plateau;
        }
        // A beat that a shock has pushed down may come back.
        if forcing != Forcing::Shock && step.v[1] < self.latest.level(REFRACTORY).max(criteria.excited) {
            self.phase = Phase::Tail;
            self.restart_rise(step.times[1], step.v[1]);
        }
    }

    /// The beat with the crossing, the peak and the steepest rise that this step may hold.
    #[inline]
    fn extended(
        &self,
        mut beat: Beat,
        step: Segment,
        current: f64,
        criteria: &Criteria,
        forcing: Forcing,
    ) -> Beat {
        let (v, slope) = (step.v[1], step.slope());
        let is_pushed = forcing != Forcing::None && self.phase == Phase::Plateau;
        let is_artefact = forcing == Forcing::Shock
            || is_pushed
            || (forcing == Forcing::Pacing && v > criteria.ceilings[0]);
        // An artefact that lingers only ever falls.
        if slope > 0.0 && (!is_artefact || (current < 0.0 && v <= criteria.ceilings[1])) {
            beat.peak = beat.peak.max(v as f32);
        } else if !is_pushed {
            beat.peak = beat.peak.max(v.min(criteria.threshold) as f32);
        }
        if beat.crossing.is_nan() && step.rises_through(criteria.activation) && (!is_pushed || current < 0.0)
        {
            beat.crossing = step.time_at(criteria.activation);
        }
        if slope > beat.steepest && !is_pushed {
            beat.steepest = slope;
            beat.to_steepest = (step.times[1] - step.dt() / 2.0 - beat.start) as f32;
        } else if self.slope == beat.steepest && self.gain > 0.0 && slope < self.slope {
            // The top of the parabola through three slopes, which keeps a map of these times smooth.
            beat.to_steepest += step.dt() as f32 * (self.gain / (self.gain + self.slope - slope) - 0.5);
        }
        beat
    }

    /// The beats that have a time of activation by now, of the last two at most, each with its number from 1.
    pub fn recent(&self) -> impl DoubleEndedIterator<Item = (usize, Beat)> + use<> {
        let is_timed = self.phase != Phase::Upstroke || !self.latest.crossing.is_nan();
        let count = usize::from(self.count);
        let latest = (count > 0 && is_timed).then_some((count, self.latest));
        latest.into_iter().chain(self.forced.then_some((count + 1, self.rise)))
    }

    /// The beats so far, with one whose upstroke is under way.
    pub fn count(&self) -> usize {
        usize::from(self.count)
    }

    /// When the latest beat was steepest, or has been so far.
    pub fn latest_upstroke(&self) -> Option<f64> {
        self.latest.steepest_time().or(self.latest.activation()).filter(|_| self.count > 0)
    }

    pub fn save(&self) -> impl Iterator<Item = f64> + use<> {
        let Self { latest, rise, charge, slope, gain, calmest, count, phase, forced, crossed_late } = *self;
        let rest = [
            charge,
            slope,
            gain,
            calmest,
            count.into(),
            (phase as u8).into(),
            forced.into(),
            crossed_late.into(),
        ]
        .map(f64::from);
        latest.to_array().into_iter().chain(rise.to_array()).chain(rest)
    }

    pub fn restore(saved: &[f64; Self::VALUES]) -> Self {
        let beat = |first: usize| Beat::from_array(std::array::from_fn(|index| saved[first + index]));
        let [.., charge, slope, gain, calmest, count, phase, forced, crossed_late] =
            saved.map(|value| value as f32);
        let phase = [Phase::Over, Phase::Upstroke, Phase::Plateau, Phase::Tail, Phase::Rest, Phase::Dome]
            [phase as usize % 6];
        let (latest, rise) = (beat(0), beat(Beat::VALUES));
        Self {
            latest,
            rise,
            charge,
            slope,
            gain,
            calmest,
            count: count as u16,
            phase,
            forced: forced != 0.0,
            crossed_late: crossed_late != 0.0,
        }
    }

    /// Goes on at `time` and `v` from what a checkpoint of format 1 has: the first beat alone.
    pub fn from_format_1([rest, peak, activation, repolarization]: [f64; 4], time: f64, v: f64) -> Self {
        if activation.is_nan() {
            return Self { rise: Beat::at(0.0, rest), ..Self::new(time, v, None) };
        }
        let mut latest = Beat { crossing: activation, peak: peak as f32, ..Beat::at(activation, rest) };
        // An infinite slope is never outdone, and is reported as unknown.
        (latest.steepest, latest.to_recovery[1]) = (f32::INFINITY, (repolarization - activation) as f32);
        let phase = if repolarization.is_nan() { Phase::Plateau } else { Phase::Over };
        Self { latest, count: 1, phase, ..Self::new(time, v, None) }
    }
}
