//! Electrodes that carry a total current or hold a voltage, and shocks.

use std::ops::ControlFlow;

use septum::Case;
use serde_json::{Value, json};

use crate::strands::*;

fn plate(strength: Value) -> Value {
    let electrode = with(&strength, json!({"shape": between(0.0, 0.0), "start": 0.1, "duration": 0.5}));
    with(
        &fault("plate-electrode"),
        json!({"stimuli": [electrode], "time/end": 0.5, "output/probes/plate": [0, 0]}),
    )
}

/// 1 mA through 0.02 cm² of 0.01 S/cm drops 1 V over 2 mm.
#[test]
fn a_total_current_gives_the_same_field_on_any_mesh() {
    for changes in [
        json!({}),
        json!({"geometry/refine": 1}),
        json!({"geometry/cells": "simplex", "discretization/mass": "consistent"}),
    ] {
        let case =
            with(&with(&plate(json!({"current": "1000 uA"})), changes), json!({"solver/newton_rtol": 1e-8}));
        let probes = run(&case).probes;
        assert_close(Some(probes["b1"].ue.unwrap() - probes["b2"].ue.unwrap()), 1000.0, 3e-3);
    }
}

#[test]
fn a_voltage_is_held_during_its_pulse_and_free_otherwise_under_every_solver() {
    let methods =
        ["direct", "auto", "bddc", "fetidp", "ilu", "block-jacobi", "multigrid", "schwarz", "bpx", "amg"];
    // Without a ground, a second plate is the return, and u_e floats between the pulses.
    let grounded = with(&plate(json!({"voltage": 500})), json!({"time/end": 1}));
    let second = with(&grounded["stimuli"][0], json!({"shape": between(2.0, 2.0), "voltage": 0}));
    let floating = with(&grounded, json!({"grounds": [], "stimuli": [grounded["stimuli"][0], second]}));
    for case in [grounded, floating] {
        let traces = methods.map(|method| {
            let (case, mut trace) =
                (with(&case, json!({"solver": {"method": method, "newton_rtol": 1e-8}})), Vec::new());
            let observe = |state: &septum::State| {
                trace.push(
                    ["plate.ue", "b1.ue", "b2.ue", "cathode.v"].map(|column| state.reading(column).unwrap()),
                );
                ControlFlow::Continue(())
            };
            Case::from_json(&case.to_string()).unwrap().run(observe).unwrap();
            trace
        });
        for (step, &[plate, near, far, _]) in traces[0].iter().enumerate() {
            if (3..=12).contains(&step) {
                assert!(plate == 500.0 && near - far > 30.0, "{step}");
            } else {
                assert!(
                    (near - far).abs() < 1e-6 && plate.abs() < 30.0,
                    "{step}: no current flows from a free plate"
                );
            }
        }
        for (trace, method) in traces.iter().zip(methods) {
            let errors =
                trace.as_flattened().iter().zip(traces[0].as_flattened()).map(|(a, b)| (a - b).abs());
            let error = errors.fold(0.0, f64::max);
            assert!(error < 1e-4, "{method}: {error}");
        }
    }
}

#[test]
fn electrodes_that_cannot_work_are_refused_or_warned_of() {
    let held = plate(json!({"voltage": 500}));
    assert!(
        refusal(&with(&held, json!({"grounds": []})))
            .contains("stimuli[0].voltage: has nothing to be measured against")
    );
    assert!(refusal(&with(&held, json!({"stimuli/0/kind": "transmembrane"}))).contains("stimuli[0].kind"));
    assert!(
        refusal(&with(&held, json!({"membrane/electroporation": true, "time/scheme": "imex"})))
            .contains("implicit")
    );
    let later = with(&held["stimuli"][0], json!({"shape": between(2.0, 2.0), "start": 0.7}));
    assert!(
        refusal(&with(&held, json!({"grounds": [], "stimuli": [held["stimuli"][0], later]})))
            .contains("at 0.1 ms")
    );
    let rival = with(&held["stimuli"][0], json!({"voltage": -300}));
    assert!(
        refusal(&with(&held, json!({"stimuli": [held["stimuli"][0], rival]})))
            .contains("stimuli[1] holds at another")
    );
    let shorted = run(&with(&held, json!({"stimuli/0/shape": between(2.0, 2.0), "time/end": 1})));
    assert_warnings(&shorted, &["2 of its 2 nodes lie on a ground", "nothing activated"]);
}

#[test]
fn every_model_bears_twenty_volts_a_centimetre_and_pores_cap_v() {
    for model in ["rmc", "lr1", "tp06-epi", "tp06-mid", "tp06-endo", "shannon"] {
        let case = with(&fault("strong-shock"), json!({"membrane/model": model, "time/end": 15}));
        assert_warnings(&run(&case), if model == "rmc" { &[] } else { &["set membrane.electroporation"] });

        let (porated, mut largest) = (with(&case, json!({"membrane/electroporation": true})), 0f64);
        let summary = Case::from_json(&porated.to_string()).unwrap().run(|state| {
            largest = state.v().iter().fold(largest, |largest, v| largest.max(v.abs()));
            ControlFlow::Continue(())
        });
        assert_warnings(&summary.unwrap(), &[]);
        assert!(model == "rmc" || (400.0..520.0).contains(&largest), "{model}: {largest}");
    }
}

#[test]
fn pores_leave_an_ordinary_beat_alone() {
    let case = with(&strand("tp06-epi", 350.0), json!({"time/adaptive": true}));
    let [plain, porous] = [false, true]
        .map(|pores| run(&with(&case, json!({"membrane/electroporation": pores}))).probes["far"]);
    assert_close(porous.activation, plain.activation.unwrap(), 1e-4);
    assert_close(porous.apd90, plain.apd90.unwrap(), 1e-3);
}
