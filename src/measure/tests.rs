//! The tracker, on traces whose beats are known by construction.

use super::beat::Beat;
use super::*;
use crate::membrane::{Membrane, ModelName, Pulses};

const DT: f64 = 0.01;

/// A straight piece of a trace: when it ends, at what v, and whether the membrane's own current drives it.
type Piece = (f64, f64, bool);

fn beats(start: f64, pieces: &[Piece], activation: Activation, pulses: &[(f64, Forcing)]) -> Vec<Beat> {
    let nothing = Default::default();
    let criteria =
        Criteria::new(&Membrane::builtin(ModelName::Tp06Epi, &nothing, &nothing).unwrap(), activation);
    let pulse = |&(start, forcing): &(f64, Forcing)| {
        (Pulses { start, duration: 2.0, period: 2.0, count: 1 }, forcing)
    };
    let (criteria, protocol) = (criteria.unwrap(), Protocol(pulses.iter().map(pulse).collect()));
    let (mut tracker, mut found) = (BeatTracker::new(0.0, start, Some(&criteria)), Vec::new());
    let (mut time, mut v) = (0.0, start);
    // A second tracker skips what it calls uneventful, as those of the maps do.
    let mut idle = tracker;
    for &(end, target, is_own) in pieces {
        let slope = (target - v) / (end - time);
        for _ in 0..((end - time) / DT).round() as usize {
            let step = Segment { times: [time, time + DT], v: [v, v + DT * slope] };
            (time, v) = (step.times[1], step.v[1]);
            let current = if is_own { -slope } else { 1.0 };
            found.extend(tracker.record(step, current, &criteria, protocol.forcing(time)));
            tracker = BeatTracker::restore(&tracker.save().collect::<Vec<_>>().try_into().unwrap());
            if !idle.uneventful(step.v[0], &criteria).holds(v as f32, step.slope(), protocol.forcing(time)) {
                idle.record(step, current, &criteria, protocol.forcing(time));
            }
            let figures = |(number, beat): (usize, Beat)| {
                (number, beat.takeoff, beat.activation(), beat.apd50(), beat.apd90())
            };
            assert!(
                idle.recent().map(figures).eq(tracker.recent().map(figures)),
                "at {time}: {idle:?} {tracker:?}"
            );
        }
    }
    found.into_iter().chain(tracker.recent()).map(|(_, beat)| beat).collect()
}

#[track_caller]
fn assert_figures(beat: &Beat, expected: [f64; 5]) {
    let [takeoff, peak] = [beat.takeoff, beat.peak].map(|v| Some(f64::from(v)));
    let found = [takeoff, peak, beat.activation(), beat.apd50(), beat.apd90()].map(Option::unwrap);
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-4), "{found:?}");
}

#[test]
fn each_beat_is_measured_from_its_own_takeoff() {
    let trace = [
        (10.0, -80.0, true),
        (11.0, 20.0, true),
        (111.0, -80.0, true),
        (190.0, -60.0, true),
        (200.0, -60.0, true),
        (202.0, 40.0, true),
        (402.0, -60.0, true),
    ];
    let found = beats(-80.0, &trace, Activation::default(), &[]);
    assert_eq!(found.len(), 2);
    assert_figures(&found[0], [-80.0, 20.0, 10.8, 50.2, 90.2]);
    assert_figures(&found[1], [-60.0, 40.0, 201.2, 100.8, 180.8]);
    assert_figures(
        &beats(-80.0, &trace, Activation::Threshold(-30.0), &[])[0],
        [-80.0, 20.0, 10.5, 50.5, 90.5],
    );
}

#[test]
fn a_low_beat_activates_at_its_steepest_rise_and_a_hump_is_no_beat() {
    let trace = |is_own| {
        [
            (5.0, -65.0, true),
            (10.0, -45.0, is_own),
            (10.01, -44.0, is_own),
            (17.01, -16.0, is_own),
            (115.01, -65.0, is_own),
        ]
    };
    assert_figures(
        &beats(-65.0, &trace(true), Activation::default(), &[])[0],
        [-65.0, -16.0, 10.005, 56.005, 95.205],
    );
    assert!(beats(-65.0, &trace(false), Activation::default(), &[]).is_empty());
    assert!(
        beats(-80.0, &[(2.0, 10.0, false), (200.0, -80.0, false)], Activation::default(), &[]).is_empty()
    );
}

#[test]
fn a_beat_may_come_before_the_last_has_ended() {
    let trace = [(1.0, 20.0, true), (81.0, -60.0, true), (82.0, 10.0, true), (172.0, -80.0, true)];
    let found = beats(-80.0, &trace, Activation::default(), &[]);
    assert_eq!((found.len(), found[0].apd90(), found[1].takeoff.round()), (2, None, -60.0));
}

#[test]
fn an_artefact_is_neither_a_beat_nor_a_peak_nor_an_end() {
    let shock = [(20.0, Forcing::Shock)];
    for extreme in [-400.0, 400.0] {
        let at_rest = [(20.0, -80.0, true), (22.0, extreme, false), (26.0, -80.0, true), (90.0, -80.0, true)];
        assert!(beats(-80.0, &at_rest, Activation::default(), &shock).is_empty());
        let in_plateau = [
            (1.0, 20.0, true),
            (20.0, 10.0, true),
            (22.0, extreme, false),
            (26.0, 10.0, false),
            (206.0, -80.0, true),
        ];
        let found = beats(-80.0, &in_plateau, Activation::default(), &shock);
        assert_eq!(found.len(), 1);
        assert_figures(&found[0], [-80.0, 20.0, 0.8, 105.2, 185.2]);
    }
    let thrown = [(20.0, -80.0, true), (22.0, 320.0, false), (25.0, 35.0, false), (140.0, -80.0, true)];
    assert_figures(&beats(-80.0, &thrown, Activation::default(), &shock)[0], [-80.0, 0.0, 20.4, 79.6, 111.6]);
}

#[test]
fn an_endless_burst_does_not_merge_the_beats() {
    let burst: Vec<_> = (0..50).map(|pulse| (f64::from(pulse) * 8.0, Forcing::Shock)).collect();
    let trace = [
        (1.0, 20.0, true),
        (101.0, -80.0, true),
        (200.0, -80.0, true),
        (201.0, 20.0, true),
        (301.0, -80.0, true),
    ];
    assert_figures(&beats(-80.0, &trace, Activation::default(), &burst)[1], [-80.0, 20.0, 200.8, 50.2, 90.2]);
}
