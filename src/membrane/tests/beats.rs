//! Whole beats of single myocytes, against Myokit.

use serde::Deserialize;

use super::*;
use crate::membrane::figures::{BeatRecorder, Figures};

#[derive(Deserialize)]
struct Beat {
    name: String,
    model: ModelName,
    parameters: BTreeMap<String, f64>,
    start: f64,
    end: f64,
    figures: BTreeMap<String, Option<f64>>,
}

fn references() -> Vec<Beat> {
    serde_json::from_str(include_str!("../../../tests/data/cells/figures.json")).unwrap()
}

impl Beat {
    fn myocyte(&self) -> Myocyte {
        Myocyte::new(Membrane::builtin(self.model, &self.parameters, &table(&[])).unwrap())
    }

    fn paced(&self, dt: f64, gates: GateScheme) -> Figures {
        beat_figures(&mut self.myocyte(), 52.0, &pulse_at(self.start), self.end, dt, gates, |_, _| {})
            .unwrap()
    }

    fn check_apd90(&self, figures: Figures, share: f64) {
        let want = self.figures["apd90_ms"].unwrap();
        assert_near(&self.name, figures.apd90.unwrap(), want, share * want);
    }
}

#[test]
fn beats_have_the_reference_figures() {
    for beat in references() {
        let got = serde_json::to_value(beat.paced(0.005, GateScheme::RushLarsen)).unwrap();
        for (key, &want) in &beat.figures {
            let (what, got) = (format!("{}: {key}", beat.name), got.get(key).unwrap().as_f64());
            assert_eq!(got.is_some(), want.is_some(), "{what}");
            let (Some(got), Some(want)) = (got, want) else { continue };
            let tolerance = match key.as_str() {
                "v_rest_mV" | "v_end_mV" => 3e-4,
                "t_0mV_ms" | "t_dvdt_max_ms" => 3e-3,
                "dvdt_max_mV_per_ms" => 0.016 * want,
                "cai_peak_mM" => 0.0015 * want,
                "apd90_ms" | "t_peak_ms" => 0.07,
                "v_peak_mV" => 0.4,
                _ => 0.7,
            };
            assert_near(what, got, want, tolerance);
        }
    }
}

#[test]
fn both_gate_schemes_keep_the_duration_at_the_step_of_a_tissue() {
    for beat in &references()[..5] {
        for gates in SCHEMES {
            beat.check_apd90(beat.paced(0.05, gates), 0.005);
        }
    }
}

/// Paces with short steps through the upstroke, and then with steps of `next_dt(|dv/dt|)`.
fn with_long_steps(beat: &Beat, next_dt: fn(f64) -> f64) -> Figures {
    let (mut myocyte, mut recorder) = (beat.myocyte(), BeatRecorder::new(beat.start));
    let (mut time, mut dt) = (beat.start + 5.0, 0.01);
    let record = |time, myocyte: &Myocyte| recorder.record(time, myocyte);
    myocyte.pace(52.0, &pulse_at(beat.start), time, dt, GateScheme::RushLarsen, record).unwrap();
    while time < beat.end {
        let before = myocyte.v;
        myocyte.step(0.0, [time, time + dt], GateScheme::RushLarsen).unwrap();
        time += dt;
        recorder.record(time, &myocyte);
        dt = next_dt((myocyte.v - before).abs() / dt);
    }
    assert_near(&beat.name, myocyte.v, beat.figures["v_end_mV"].unwrap(), 0.01);
    recorder.figures
}

#[test]
fn long_steps_in_the_plateau_and_at_rest_keep_the_duration() {
    for beat in &references()[..5] {
        beat.check_apd90(with_long_steps(beat, |rate| f64::min(2.0, 0.2 / rate)), 0.006);
    }
}

#[test]
fn steps_of_two_milliseconds_are_stable_through_repolarisation() {
    for beat in &references()[..5] {
        beat.check_apd90(with_long_steps(beat, |_| 2.0), 0.02);
    }
}

#[test]
fn settling_reaches_the_reference_resting_potential() {
    for beat in references() {
        let mut myocyte = beat.myocyte();
        myocyte.settle(beat.start).unwrap();
        assert_near(&beat.name, myocyte.v, beat.figures["v_rest_mV"].unwrap(), 0.005);
    }
}

#[test]
fn figures_describe_the_last_beat() {
    let pulses = Pulses { period: 400.0, count: 5, ..pulse_at(10.0) };
    let figures = beat_figures(
        &mut myocyte(ModelName::Lr1),
        52.0,
        &pulses,
        810.0,
        0.05,
        GateScheme::RushLarsen,
        |_, _| {},
    )
    .unwrap();
    assert_near("the upstroke", figures.zero_time.unwrap(), 411.0, 0.1);
}

#[test]
fn hopeless_runs_are_refused_and_divergence_is_reported() {
    let run = |amplitude, end, dt| {
        myocyte(ModelName::Lr1).pace(amplitude, &pulse_at(0.0), end, dt, SCHEMES[0], |_, _| {})
    };
    for (end, dt) in [(1.0, 0.0), (1.0, -1.0), (-1.0, 1.0), (1.0, f64::NAN), (1e300, 1.0)] {
        assert!(matches!(run(1.0, end, dt), Err(MyocyteError::Steps { .. })));
    }
    assert!(matches!(run(-1e308, 1.0, 0.01), Err(MyocyteError::Diverged { .. })));
    assert_eq!(myocyte(ModelName::Lr1).settle(1e300), Err(MyocyteError::Settling(1e300)));
}
