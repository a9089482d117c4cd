//! `correct_velocity` and `tissue.velocity`, on elements that are far too large without them.

use serde_json::{Value, json};

use crate::strands::*;
use crate::support::project_json;

/// The converged velocities of TP06 in the N-version benchmark's tissue, in m/s.
const ALONG: f64 = 0.6139;
const ACROSS: f64 = 0.2230;

fn coarse(model: &str) -> Value {
    with(
        &strand(model, 50.0),
        json!({
            "geometry": {"size": [1.2, 0.05], "elements": [24, 1]},
            "tissue/sigma_i": [1.7e-3, 1.9e-4],
            "tissue/sigma_e": [6.2e-3, 2.4e-3],
            "discretization/correct_velocity": true,
            "output/probes": {"first": [0.5, 0], "second": [0.9, 0]},
        }),
    )
}

fn velocity(case: &Value) -> Option<f64> {
    let probes = run(case).probes;
    Some(4.0 / (probes["second"].activation? - probes["first"].activation?))
}

#[test]
fn a_wave_has_its_converged_velocity_along_and_across() {
    for changes in [
        json!({}),
        json!({"tissue/model": "bidomain"}),
        json!({"geometry/cells": "simplex"}),
        json!({"discretization/mass": "lumped"}),
        json!({"time/scheme": "imex", "time/dt": 0.1}),
        json!({"time/adaptive": true}),
    ] {
        let case = with(&coarse("tp06-epi"), changes);
        assert_close(velocity(&case), ALONG, 0.012 * ALONG);
        assert_close(velocity(&with(&case, json!({"fibres/direction": [0, 1]}))), ACROSS, 0.012 * ACROSS);
    }
    let plain = with(&coarse("tp06-epi"), json!({"discretization/correct_velocity": false}));
    assert_close(velocity(&plain), 0.69 * ALONG, 0.02 * ALONG);
}

#[test]
fn every_membrane_agrees_with_a_fine_strand() {
    for model in ["rmc", "lr1", "shannon"] {
        let fine = json!({
            "geometry": {"size": [1.2, 0.0025], "elements": [480, 1]},
            "discretization": {},
            "time": {"dt": 0.002, "end": 18},
        });
        let converged = velocity(&with(&coarse(model), fine)).unwrap();
        assert_close(velocity(&coarse(model)), converged, 0.007 * converged);
    }
}

#[test]
fn measured_velocities_set_the_conductivities() {
    let case = with(&coarse("tp06-epi"), json!({"discretization": {}, "tissue/velocity": [0.5, "20 cm/s"]}));
    assert_close(velocity(&case), 0.5, 0.003);
    assert_close(velocity(&with(&case, json!({"fibres/direction": [0, 1]}))), 0.2, 0.0012);
    let membrane = json!({"parameters": {"Ko": 9}, "settle": 1000});
    let region = json!([{"shape": between(0.3, 1.2), "velocity": [0.3, 0.1], "membrane": membrane}]);
    assert_close(velocity(&with(&case, json!({"regions": region}))), 0.3, 0.002);
}

#[test]
fn the_n_version_benchmark_is_met_at_half_a_millimetre() {
    let converged = project_json("tests/data/niederer-converged.json");
    let points = converged["points"].as_object().unwrap();
    let probes: Value = points.iter().map(|(name, point)| (name.clone(), point["cm"].clone())).collect();
    for (cells, tolerance) in [("box", 1.6), ("simplex", 2.3)] {
        let changes = json!({
            "geometry/spacing": 0.05, "geometry/cells": cells, "time/dt": 0.05, "time/end": 50, "output": {"probes": probes},
        });
        let summary = run(&with(&project_json("examples/cases/niederer.json"), changes));
        for (name, point) in points {
            assert_close(summary.probes[name].activation, point["ms"].as_f64().unwrap(), tolerance);
        }
    }
}

/// A passive membrane without a leak keeps the charge, and so shows how much of the mesh a stimulus has reached.
#[test]
fn a_stimulus_does_not_grow_with_the_elements() {
    let mean_v = |corrected: bool| {
        let case = json!({
            "geometry": {"size": [0.2, 0.05], "elements": [4, 1]},
            "tissue": {"model": "monodomain", "sigma_i": [1, 1], "sigma_e": [1, 1]},
            "membrane": {"model": "passive", "parameters": {"g": 1e-9, "v_rest": 0}},
            "stimuli": [{"shape": between(0.0, 0.1), "amplitude": 10}],
            "discretization": {"correct_velocity": corrected},
            "time": {"end": 3},
            "output": {"probes": {"far": [0.2, 0]}},
        });
        run(&case).probes["far"].v
    };
    assert_close(mean_v(false), 6.25, 1e-3);
    assert_close(mean_v(true), 5.0, 1e-3);
}

#[test]
fn a_mesh_beyond_help_is_reported() {
    let changes =
        json!({"geometry": {"size": [6, 1], "elements": [6, 1]}, "stimuli/0/shape": between(0.0, 1.0)});
    let warnings = run(&with(&coarse("tp06-epi"), changes)).warnings;
    assert!(warnings.iter().any(|warning| warning.contains("correct_velocity")), "{warnings:?}");
}

#[test]
fn large_factors_are_reported_where_currents_leave_the_muscle() {
    let changes = json!({"tissue/model": "bidomain", "discretization/mass": "lumped", "time/end": 6});
    let insulated = with(&coarse("tp06-epi"), changes);
    let bathed = with(&insulated, json!({"regions": [{"shape": between(1.0, 1.2), "bath": "1 S/m"}]}));
    let finer = with(&bathed, json!({"geometry/size": [1.2, 0.01], "geometry/elements": [120, 1]}));
    let warns = |case: &Value| run(case).warnings.iter().any(|warning| warning.contains("in a bath"));
    assert_eq!([&insulated, &bathed, &finer].map(warns), [false, true, false]);
}

#[test]
fn velocities_in_another_unit_are_reported() {
    let region = json!([{"shape": between(0.5, 1.2), "velocity": [30, 10]}]);
    let changes =
        json!({"tissue/velocity": [60, 25], "regions": region, "discretization/correct_velocity": false});
    let warnings = run(&with(&with(&coarse("rmc"), changes), json!({"time/end": 0.1}))).warnings;
    for key in ["tissue.velocity: 60 m/s", "regions[0].velocity: 30 m/s"] {
        assert!(warnings.iter().any(|warning| warning.contains(key)), "{warnings:?}");
    }
}
