//! Every beat is found and measured, in sick tissue too.

use septum::{Case, Simulation};
use serde_json::json;

use crate::strands::*;
use crate::support::Scratch;

#[test]
fn a_beat_under_raised_potassium_is_measured_from_its_takeoff() {
    let region = json!([{"shape": between(0.4, 1.0), "membrane": {"parameters": {"Ko": 9}}}]);
    let case = with(
        &strand("tp06-epi", 400.0),
        json!({"regions": region, "stimuli/0/start": 20, "time/adaptive": true}),
    );
    let (unsettled, settled) = (run(&case), run(&with(&case, json!({"membrane/settle": 1000}))));
    assert_warnings(&unsettled, &["regions[0].membrane: its cells start far from their rest"]);
    assert_warnings(&settled, &[]);
    let [early, late] = [&unsettled, &settled].map(|summary| summary.beats("far").unwrap()[0]);
    assert_close(Some(early.takeoff), late.takeoff, 0.5);
    assert_close(early.apd90, 280.0, 6.0);
}

#[test]
fn a_wave_that_stays_below_zero_activates_at_its_steepest() {
    let summary = run(&fault("weak-upstroke"));
    let beat = summary.beats("ischemic").unwrap()[0];
    assert!(summary.activated == 1.0 && beat.peak < 0.0 && beat.activation == beat.steepest_rise_time);
    assert_close(beat.activation, 78.5, 1.0);
}

#[test]
fn the_case_chooses_what_times_a_beat() {
    let beat = |activation| {
        run(&with(&strand("lr1", 12.0), json!({"output/activation": activation}))).beats("middle").unwrap()[0]
    };
    let [usual, zero, low, steepest] = [json!(null), json!(0), json!("-60 mV"), json!("steepest")].map(beat);
    assert_eq!((usual, steepest.activation), (zero, usual.steepest_rise_time));
    assert!(low.activation < steepest.activation && steepest.activation < usual.activation);
}

#[test]
fn a_hump_in_dead_tissue_and_a_weak_pulse_are_no_beats() {
    let dead = json!([{"shape": between(0.4, 1.0), "membrane": {"scale": {"g_Na": 0, "g_CaL": 0}}}]);
    let weak = json!({"shape": between(0.0, 0.1), "amplitude": 25});
    let case = with(
        &strand("tp06-epi", 120.0),
        json!({"regions": dead, "stimuli/0/start": 60, "time/adaptive": true, "output/probes/middle": [0.42, 0]}),
    );
    let summary = run(&with(&case, json!({"stimuli": [weak, case["stimuli"][0]]})));
    assert_eq!(["start", "middle"].map(|probe| summary.beats(probe).unwrap().len()), [1, 0]);
    assert!(summary.probes["middle"].v > Some(-25.0) && summary.probes["start"].activation > Some(60.0));
    assert_warnings(&summary, &["stimuli[0]: its pulse at 0 ms failed to capture"]);
}

#[test]
fn the_artefact_of_a_shock_is_not_the_peak() {
    let beat = run(&fault("apd-after-shock")).beats("cathode").unwrap()[0];
    assert!(beat.peak < 60.0, "{beat:?}");
    assert_close(beat.apd90, 210.0, 20.0);
}

#[test]
fn a_premature_beat_is_shorter_or_fails() {
    let (scratch, case) = (Scratch::new(), fault("premature-beat"));
    let output = json!({"output/fields": ["v"], "output/every": 400, "output/beats": [2]});
    scratch.write("case.json", with(&case, output).to_string());
    scratch.septum("run case.json --out out --threads 1").succeeds();
    let summary = scratch.json("out/summary.json");
    let beats = summary["probes"]["b"]["beats"].as_array().unwrap();
    assert_eq!((beats.len(), &beats[0]["apd90"]), (3, &summary["probes"]["b"]["apd90"]));
    assert_close(beats[2]["apd90"].as_f64(), 244.0, 2.0);

    // The probe is on node 40.
    for (suffix, beat) in [("", 0), ("_2", 1), ("_last", 2)] {
        for figure in ["activation", "apd90", "repolarization"] {
            assert_close(
                beats[beat][figure].as_f64(),
                scratch.map("out", &format!("{figure}{suffix}"))[40],
                1e-4,
            );
        }
        let lag = beats[beat]["activation"].as_f64().unwrap()
            - summary["probes"]["a"]["beats"][beat]["activation"].as_f64().unwrap();
        assert_close(Some(scratch.map("out", &format!("velocity{suffix}"))[30]), 5.0 / lag, 0.01);
    }
    assert!(scratch.map("out", "beats").iter().all(|&count| count == 3.0));

    let early = run(&with(&case, json!({"stimuli/0/s2": 280})));
    assert_eq!(early.beats("b").unwrap().len(), 2);
    assert_warnings(&early, &["its pulse at 880 ms failed to capture"]);
}

/// Along a strand σ_i u_i′ + σ_e u_e′ = 0, so u_e = −v σ_i / (σ_i + σ_e) up to a constant.
#[test]
fn the_extracellular_potential_solves_its_equation_at_the_start() {
    for method in ["auto", "bddc", "fetidp", "ilu", "direct"] {
        let case = with(&fault("ue-at-t0"), json!({"solver": {"method": method}}));
        let simulation = Simulation::new(Case::from_json(&case.to_string()).unwrap()).unwrap();
        let (v, ue) = (simulation.v(), simulation.ue().unwrap());
        assert!(v[100] - v[0] > 10.0);
        assert_close(Some(ue[100] - ue[0]), (v[0] - v[100]) * 0.174 / (0.174 + 0.625), 1e-6);
    }
}

#[test]
fn the_studies_of_restitution_and_ischemia_record_later_beats_and_block() {
    let scratch = Scratch::new();
    let sweep = |study: &str, only: &[&str]| {
        let mut command = scratch.command(&format!("sweep {study} --out {study} --threads 1 --only"), only);
        crate::support::Ended::of(&mut command).succeeds();
        scratch.json(&format!("{study}/results.json"))["points"].take()
    };
    let points = sweep("restitution", &["S2 (ms)=340,800"]);
    for column in ["diastolic interval (ms)", "APD90 (ms)", "velocity (m/s)"] {
        assert!(
            points[0]["values"][column].as_f64().unwrap() < points[1]["values"][column].as_f64().unwrap()
        );
    }
    assert_close(points[1]["values"]["velocity (m/s)"].as_f64(), 0.6, 0.03);
    assert!(points[0]["warnings"].is_null() && scratch.text("restitution/report.html").contains("<svg"));

    let points = sweep("ischemia-conduction", &["Ko (mM)=9,14", "--only", "acidosis=yes"]);
    assert_eq!([&points[0]["values"]["beats"], &points[1]["values"]["beats"]], [1.0, 0.0]);
    assert!(points[1]["values"]["velocity (m/s)"].is_null() && points[1]["warnings"].is_null());
}

#[test]
fn a_level_that_does_not_time_the_upstroke_is_warned_of() {
    let premature = with(&strand("tp06-epi", 380.0), json!({"stimuli/0/s2": 322, "time/adaptive": true}));
    assert_warnings(&run(&premature), &["% of the nodes, an upstroke stops short", "at the probe"]);
    assert_warnings(&run(&with(&premature, json!({"output/activation": "steepest"}))), &[]);
    assert_warnings(
        &run(&with(&strand("lr1", 5.0), json!({"output/activation": -90}))),
        &["no beat rose through -90 mV"],
    );
}

#[test]
fn a_strong_pacing_pulse_does_not_set_the_peak() {
    let summary =
        run(&with(&strand("tp06-epi", 30.0), json!({"stimuli/0/amplitude": 200, "stimuli/0/duration": 2})));
    assert!(summary.beats("start").unwrap()[0].peak < 60.0);
}
