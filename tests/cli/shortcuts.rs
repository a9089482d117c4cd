//! The shortcuts against the exact scheme, in the same fixed steps.

use septum::{Case, Simulation};
use serde_json::{Value, json};

use crate::strands::*;
use crate::support::{Ended, Scratch, project_json};

fn exact(case: &Value) -> Value {
    with(case, json!({"solver/shortcuts": false}))
}

/// The share of the steps in which each shortcut ran.
fn shares(summary: &septum::Summary) -> Value {
    json!(summary)["shortcuts"].clone()
}

/// A bidomain sheet whose fibres cross the grid, paced in a corner.
fn sheet() -> Value {
    json!({
        "geometry": {"size": [0.6, 0.4], "elements": [48, 32]},
        "fibres": {"direction": [2, 1]},
        "membrane": {"model": "lr1", "scale": {"g_si": 0, "g_K": 2.5}},
        "stimuli": [{"shape": {"sphere": {"center": [0, 0], "radius": 0.08}}, "amplitude": 100}],
        "time": {"dt": 0.04, "end": 60},
        "output": {"fields": [], "probes": {"far": [0.6, 0.4]}, "leads": {"above": [0.3, 0.2, 1]}},
    })
}

#[test]
fn they_are_off_for_whoever_says_how_to_solve() {
    let ran = |solver: Value| !shares(&run(&with(&strand("lr1", 0.5), json!({"solver": solver})))).is_null();
    for solver in [json!({}), json!({"method": "auto"}), json!({"method": "ilu", "shortcuts": true})] {
        assert!(ran(solver.clone()), "{solver}");
    }
    for solver in [
        json!({"shortcuts": false}),
        json!({"method": "dilu"}),
        json!({"newton_rtol": 1e-4}),
        json!({"linear_rtol": 1e-4}),
    ] {
        assert!(!ran(solver.clone()), "{solver}");
    }
    let both = with(&strand("lr1", 0.5), json!({"solver": {"shortcuts": true, "linear_rtol": 1e-6}}));
    assert!(refusal(&both).contains("solver.shortcuts: linear_rtol asks for the exact scheme"));
}

#[test]
fn a_setting_that_sweeps_pass_by_is_reported() {
    for (key, value) in [("newton_rtol", json!(1e-8)), ("refresh", json!("newton"))] {
        let case = with(&strand("lr1", 0.5), json!({"solver": {"shortcuts": true, key: value}}));
        let warns = |case: &Value| run(case).warnings.iter().any(|warning| warning.contains(key));
        assert!(warns(&case) && !warns(&exact(&case)), "{key}");
    }
}

#[test]
fn rejected_steps_count_in_the_share_of_sweeps() {
    let paced = json!({"time/adaptive": true, "stimuli/0/start": 20});
    let summary = run(&with(&strand("lr1", 60.0), paced));
    assert!(json!(summary)["rejected_steps"].as_u64() > Some(0));
    assert_eq!(shares(&summary)["sweeps"], 1.0);
}

#[test]
fn later_beats_keep_their_figures() {
    let case = with(&strand("shannon", 560.0), json!({"stimuli/0/period": 300, "time/dt": 0.04}));
    let [quick, exact] = [run(&case), run(&exact(&case))].map(|summary| summary.beats("far").unwrap()[1]);
    assert_close(quick.activation, exact.activation.unwrap(), 0.03);
    assert_close(quick.apd90, exact.apd90.unwrap(), 1.0);
}

#[test]
fn most_of_a_beat_is_slept_through_and_its_figures_stay() {
    let sick = |ko: f64, sodium: f64| json!({"membrane/parameters/Ko": ko, "membrane/scale/g_Na": sodium});
    for (model, changes) in [
        ("rmc", json!({})),
        ("lr1", sick(10.0, 0.5)),
        ("tp06-epi", sick(11.0, 0.75)),
        ("tp06-endo", json!({"time/scheme": "imex", "discretization/mass": "consistent"})),
        ("shannon", json!({"solver": {"method": "direct", "shortcuts": true}})),
    ] {
        let case =
            with(&with(&strand(model, 400.0), json!({"membrane/settle": 1000, "time/dt": 0.04})), changes);
        let (quick, exact) = (run(&case), run(&exact(&case)).probes["far"]);
        assert_close(
            quick.probes["far"].activation,
            exact.activation.unwrap(),
            0.002 * exact.activation.unwrap(),
        );
        assert_close(quick.probes["far"].apd90, exact.apd90.unwrap(), 0.4);
        assert!(shares(&quick)["sleep"].as_f64() > Some(0.75), "{model}: {}", shares(&quick));
    }
}

#[test]
fn the_extracellular_potential_keeps_its_bound() {
    let bath = json!({
        "regions": [{"shape": {"box": {"min": [0, 0.3], "max": [1, 1]}}, "bath": 0.007}],
        "grounds": [{"box": {"min": [0, 0.4], "max": [1, 1]}}],
        "stimuli/0/kind": "extracellular",
        "stimuli/0/amplitude": -300,
    });
    let scar = json!({"regions": [{"shape": {"sphere": {"center": [0.3, 0.2], "radius": 0.1}}, "conductivity_divisor": 100}]});
    let triangles = json!({"geometry/cells": "simplex", "discretization/mass": "consistent"});
    for (changes, later) in [(json!({}), 0.3), (bath, 0.3), (scar, 0.8), (triangles, 0.3)] {
        let case = with(&sheet(), changes.clone());
        let [mut quick, mut exact] = [case.clone(), exact(&case)]
            .map(|case| Simulation::new(Case::from_json(&case.to_string()).unwrap()).unwrap());
        // In all steps, and once the healthy muscle is all active.
        let mut worst = [0f64; 2];
        while quick.step().unwrap() && exact.step().unwrap() {
            let pairs = quick.ue().unwrap().iter().zip(exact.ue().unwrap());
            let error = pairs.map(|(quick, exact)| (quick - exact).abs()).fold(0.0, f64::max);
            worst = [worst[0].max(error), if quick.time() > 35.0 { worst[1].max(error) } else { 0.0 }];
        }
        let shares = shares(&quick.summary());
        assert!(worst[0] < 3.0 && worst[1] < later, "{changes}: {worst:?}");
        assert!(
            shares["sweeps"].as_f64() > Some(0.99) && shares["extrapolated_ue"].as_f64() > Some(0.4),
            "{shares}"
        );
    }
}

#[test]
fn an_ecg_keeps_its_bound() {
    let scratch = Scratch::new();
    let [quick, exact] = [sheet(), exact(&sheet())].map(|case| {
        scratch.write("case.json", case.to_string());
        scratch.septum("run case.json --out out --force").succeeds();
        scratch.column("out/probes.csv", "above.ecg")
    });
    let largest =
        |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, |most, value| value.abs().max(most));
    let error =
        largest(&mut quick.iter().zip(&exact).map(|(a, b)| a - b)) / largest(&mut exact.iter().copied());
    assert!(error < 0.02, "{error}");
}

fn built_in_spiral() -> Value {
    with(&project_json("examples/cases/spiral.json"), json!({"output/fields": []}))
}

#[test]
fn the_built_in_spiral_keeps_its_period() {
    let spiral = with(&built_in_spiral(), json!({"time/end": 210}));
    let [quick, exact] = [run(&spiral), run(&exact(&spiral))];
    let [quick, exact] = [&quick, &exact].map(|summary| summary.beats("corner").unwrap());
    assert!(quick.len() == exact.len() && exact.len() > 3, "{} {}", quick.len(), exact.len());
    for (quick, exact) in quick.iter().zip(exact) {
        assert_close(quick.activation, exact.activation.unwrap(), 0.005 * exact.activation.unwrap());
    }
}

#[test]
fn a_front_beside_refractory_tissue_curls() {
    let regions = json!([
        {"shape": {"box": {"min": [1.1, 0], "max": [1.2, 1.2]}}, "initial": {"v": -20}},
        {"shape": {"box": {"min": [0.7, 0], "max": [1.1, 1.2]}}, "initial": {"h": 0, "j": 0}},
    ]);
    let summary = run(&with(&built_in_spiral(), json!({"stimuli": [], "regions": regions})));
    assert_eq!(summary.beats("corner").unwrap().len(), 4);
}

#[test]
fn threads_change_no_bit() {
    let case = with(&sheet(), json!({"geometry/elements": [144, 96], "time": {"end": 3, "adaptive": true}}));
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut simulation = Simulation::new(Case::from_json(&case.to_string()).unwrap()).unwrap();
            while simulation.step().unwrap() {}
            [simulation.v(), simulation.ue().unwrap()].concat()
        })
    });
    assert!(one == three);
}

#[test]
fn the_log_of_tasks_holds_every_step_and_closes_every_fork() {
    let scratch = Scratch::new();
    let case = with(&sheet(), json!({"geometry/elements": [144, 96], "time/end": 0.2}));
    scratch.write("case.json", case.to_string());
    let logged = |arguments: &str| Ended::of(scratch.command(arguments, &[]).env("SEPTUM_TASK_LOG", "tasks"));
    logged("run case.json --threads 2").fails(2, "SEPTUM_TASK_LOG: needs --threads 1");
    logged("run case.json --threads 1").succeeds();
    let log = scratch.text("tasks");
    let count = |word: &str| log.lines().filter(|line| line.split(' ').nth(1) == Some(word)).count();
    assert_eq!([count("step"), count("fork")], [2 * 5, count("join")]);
    assert!(count("fork") > 0);
}
