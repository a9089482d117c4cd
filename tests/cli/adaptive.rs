//! Adaptive steps against short fixed ones, with shortcuts and without, from healthy tissue to block.

use serde_json::json;

use crate::strands::*;

/// Each row is `Ko`, the factor on `g_Na`, and a time by which the wave has arrived or died.
fn keeps_its_promise(model: &str, grid: &[(f64, f64, f64)]) {
    for &(ko, sodium, arrived) in grid {
        let mut case = with(&strand(model, 450.0), json!({"membrane/settle": 1000, "time/adaptive": true}));
        if model != "rmc" {
            case = with(&case, json!({"membrane/parameters/Ko": ko, "membrane/scale/g_Na": sodium}));
        }
        let exact = with(&case, json!({"solver/shortcuts": false}));
        let adaptive = [&case, &exact].map(|case| run(case).probes["far"]);
        let short = run(&with(&exact, json!({"time": {"dt": 0.005, "end": arrived}}))).probes["far"];
        let conducts = short.activation.is_some();
        assert_eq!(adaptive.map(|probe| probe.activation.is_some()), [conducts; 2], "{model} {ko} {sodium}");
        if let Some(activation) = short.activation {
            let end = adaptive[0].apd90.unwrap() + arrived + 5.0;
            let whole = run(&with(&exact, json!({"time": {"dt": 0.02, "end": end}}))).probes["far"];
            for probe in adaptive {
                assert_close(probe.activation, activation, 0.01 * activation);
                assert_close(probe.apd90, whole.apd90.unwrap(), 1.0);
            }
        }
    }
}

#[test]
fn rmc_and_lr1() {
    keeps_its_promise("rmc", &[(0.0, 1.0, 16.0)]);
    keeps_its_promise("lr1", &[(5.4, 1.0, 15.0), (10.0, 0.5, 50.0), (13.0, 1.0, 25.0), (14.0, 0.5, 60.0)]);
}

#[test]
fn tp06() {
    keeps_its_promise("tp06-epi", &[(5.4, 0.2, 30.0), (10.0, 0.75, 50.0), (11.0, 0.75, 100.0)]);
    keeps_its_promise("tp06-mid", &[(9.0, 0.7, 35.0)]);
    keeps_its_promise("tp06-endo", &[(5.4, 1.0, 15.0)]);
}

#[test]
fn shannon() {
    keeps_its_promise("shannon", &[(5.4, 1.0, 15.0), (12.0, 1.0, 25.0), (14.0, 1.0, 60.0)]);
}

#[test]
fn a_slow_wave_needs_half_the_fixed_steps() {
    let summary = run(&with(&fault("adaptive-slow-wave"), json!({"time/adaptive": true})));
    assert_close(summary.probes["ischemic"].activation, 120.6, 0.1);
    assert!(summary.steps < 2500, "{}", summary.steps);
}
