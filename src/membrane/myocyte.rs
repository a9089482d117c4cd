//! A single myocyte: dv/dt = stimulus − I(v, w).
//!
//! A step advances the states with v fixed, as in tissue, and then v by linearly implicit Euler.

use super::{GateScheme, Membrane, Pulses};

/// A membrane in a particular state.
#[derive(Clone, Debug)]
pub struct Myocyte {
    pub membrane: Membrane,
    pub v: f64,
    pub states: Vec<f64>,
}

const MOST_STEPS: f64 = 1e9;
const LONGEST_SETTLING: f64 = 3.6e6;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum MyocyteError {
    #[error(
        "a single cell cannot run for {end} ms in steps of {dt} ms; give a positive step, and at most {MOST_STEPS:e} of them"
    )]
    Steps { end: f64, dt: f64 },
    #[error("a cell cannot settle for {0} ms; give a time from 0 to {LONGEST_SETTLING} ms (one hour)")]
    Settling(f64),
    #[error(
        "the single cell diverged at t = {time:.3} ms; try a smaller time step, a weaker stimulus or milder parameters"
    )]
    Diverged { time: f64 },
}

impl Myocyte {
    /// The myocyte in its model's initial state.
    pub fn new(membrane: Membrane) -> Self {
        Self { v: membrane.initial_v, states: membrane.initial_states.to_vec(), membrane }
    }

    /// The free cytosolic calcium in mM, if the model has any.
    pub fn calcium(&self) -> Option<f64> {
        Some(self.membrane.calcium.as_ref()?.of_myocyte(self.v, &self.states))
    }

    /// How fast a disturbance of v can grow before any state has moved, in 1/ms: the largest −dI/dv where the
    /// current is inward. It is all but zero where gates drive the upstroke.
    pub fn instant_growth(&self) -> f64 {
        let (rest, threshold) = (self.membrane.initial_v, self.membrane.activation_threshold);
        let potentials = (1..=40).map(|k| rest + f64::from(k) / 20.0 * (threshold - rest));
        let linearised = potentials.filter(|v| v.is_finite()).map(|v| {
            self.membrane.kernel.advance_myocyte(v, &mut self.states.clone(), 0.0, GateScheme::RushLarsen)
        });
        linearised
            .filter(|[current, _]| *current < 0.0)
            .fold(0.0, |growth, [_, slope]| if -slope > growth { -slope } else { growth })
    }

    /// The time scale of its upstroke in ms, if it has one: the height over the steepest rise.
    pub fn rise_time(&self) -> Option<f64> {
        const DT: f64 = 0.005;
        /// A front that grows at the rate λ is as sharp as one with a rise time of this over λ.
        const E_FOLDINGS: f64 = 1.5;
        let (rest, threshold) = (self.membrane.initial_v, self.membrane.activation_threshold);
        let (mut excited, mut steepest) =
            (Self { v: rest + 0.55 * (threshold - rest), ..self.clone() }, 0f64);
        for _ in 0..10_000 {
            let before = excited.v;
            excited.step(0.0, [0.0, DT], GateScheme::RushLarsen).ok()?;
            steepest = steepest.max((excited.v - before) / DT);
            if excited.v > threshold && excited.v - before < 0.01 * steepest * DT {
                return Some(((excited.v - rest) / steepest).min(E_FOLDINGS / self.instant_growth()));
            }
        }
        None
    }

    /// Runs without a stimulus. Steps are long at rest, and short if the myocyte fires by itself.
    pub fn settle(&mut self, duration: f64) -> Result<(), MyocyteError> {
        const SHORTEST_STEP: f64 = 0.005;
        const LONGEST_STEP: f64 = 0.5;
        const MILLIVOLTS_A_STEP: f64 = 0.01;
        if !(0.0..=LONGEST_SETTLING).contains(&duration) {
            return Err(MyocyteError::Settling(duration));
        }
        let (mut time, mut dt) = (0.0, SHORTEST_STEP);
        while time < duration {
            let before = self.v;
            self.step(0.0, [time, duration.min(time + dt)], GateScheme::RushLarsen)?;
            time += dt;
            dt = (dt * (MILLIVOLTS_A_STEP / (self.v - before).abs()).min(2.0))
                .clamp(SHORTEST_STEP, LONGEST_STEP);
        }
        Ok(())
    }

    /// Runs from t = 0 to `end` with pulses of `amplitude` µA/µF, positive depolarising. `observe` sees the
    /// myocyte at t = 0 and after each step.
    pub fn pace(
        &mut self,
        amplitude: f64,
        pulses: &Pulses,
        end: f64,
        dt: f64,
        gates: GateScheme,
        mut observe: impl FnMut(f64, &Myocyte),
    ) -> Result<(), MyocyteError> {
        if !(dt > 0.0 && dt.is_finite() && (0.0..=MOST_STEPS).contains(&(end / dt))) {
            return Err(MyocyteError::Steps { end, dt });
        }
        let steps = (end / dt * (1.0 - 1e-12)).ceil() as u64;
        observe(0.0, self);
        for step in 1..=steps {
            let (from, to) = ((step - 1) as f64 * dt, if step == steps { end } else { step as f64 * dt });
            self.step(amplitude * pulses.fraction_on(from, to), [from, to], gates)?;
            observe(to, self);
        }
        Ok(())
    }

    pub fn step(
        &mut self,
        stimulus: f64,
        [from, to]: [f64; 2],
        gates: GateScheme,
    ) -> Result<(), MyocyteError> {
        let dt = to - from;
        let [current, slope] = self.membrane.kernel.advance_myocyte(self.v, &mut self.states, dt, gates);
        // A negative slope is left explicit, as it could make the divisor vanish.
        self.v += dt * (self.membrane.surface_share * stimulus - current) / (1.0 + dt * slope.max(0.0));
        if self.v.is_finite() { Ok(()) } else { Err(MyocyteError::Diverged { time: to }) }
    }
}
