//! Warnings come when a figure is in doubt, and only then.

use serde_json::json;

use crate::strands::*;
use crate::support::{Scratch, project};

#[test]
fn a_mesh_is_too_coarse_where_the_wave_blocks_and_not_where_no_wave_goes() {
    let across = fault("coarse-across-fibres");
    let blocked = run(&across);
    assert!(
        blocked.probes["far"].activation.is_none()
            && blocked.warnings[0].contains("too coarse across the fibres")
    );
    assert_warnings(&run(&with(&across, json!({"fibres/direction": [1, 0], "time/end": 30}))), &[]);

    let meant = json!({"discretization/allow_coarse": true, "time/end": 10});
    assert_warnings(&run(&with(&across, meant)), &[]);

    let slow =
        |divisor: f64| json!({"regions": [{"shape": between(0.5, 1.0), "conductivity_divisor": divisor}]});
    assert_warnings(
        &run(&with(&strand("lr1", 6.0), slow(100.0))),
        &["too coarse along the fibres of regions[0]"],
    );
    assert_warnings(&run(&with(&strand("lr1", 6.0), slow(1e6))), &[]);
}

#[test]
fn a_coarse_bath_does_not_count() {
    let ended =
        Scratch::new().septum(&format!("check {}", project("tests/data/faults/coarse-bath.json"))).succeeds();
    assert!(!ended.stderr.contains("coarse for") && !ended.stderr.contains("too coarse"), "{}", ended.stderr);
}

#[test]
fn a_long_step_and_missed_prepacing_are_named() {
    assert!(
        run(&fault("rmc-long-step"))
            .warnings
            .iter()
            .any(|warning| warning.starts_with("time.dt: 1 ms is too long"))
    );
    let case = with(
        &fault("prepace-misses-beats"),
        json!({"time/end": 102, "time/adaptive": true, "membrane/prepace/count": 4}),
    );
    assert!(run(&case).warnings[0].contains("membrane.prepace: its cells fired on only 3 of 4 pulses"));
    assert_warnings(&run(&with(&case, json!({"membrane/prepace/period": 500}))), &[]);
}

#[test]
fn a_lead_is_warned_of_on_a_sheet_and_not_above_it() {
    let lead = |point| run(&with(&strand("lr1", 2.0), json!({"output/leads/L": point})));
    assert_warnings(&lead(json!([0.607, 0.013])), &["output.leads.L: the lead lies in the muscle"]);
    assert_warnings(&lead(json!([0.607, 0.013, 0.1])), &[]);
}

#[test]
fn pulses_that_fail_are_counted_and_those_after_the_end_are_named() {
    let fast = json!({"stimuli/0/period": 200, "stimuli/0/count": 4, "time/adaptive": true});
    let summary = run(&with(&strand("tp06-epi", 700.0), fast.clone()));
    assert_warnings(&summary, &["2 of its pulses, the first at 200 ms, failed to capture"]);
    assert_warnings(
        &run(&with(&strand("tp06-epi", 10.0), fast)),
        &["stimuli[0].count: puts the last pulse at 600 ms"],
    );
}

#[test]
fn reports_show_the_warnings_of_a_run_and_of_a_sweeps_points() {
    let scratch = Scratch::new();
    scratch.septum("run case.json --out run --set time.dt=0.25").succeeds();
    let page = scratch.text("run/report.html");
    assert!(page.find("time.dt: 0.25 ms is too long").unwrap() < page.find("class=\"facts\"").unwrap());

    scratch.write(
        "study.json",
        json!({"base": "case.json", "axes": {"dt": {"key": "time.dt", "values": [0.25, 0.05]}}}).to_string(),
    );
    scratch.septum("sweep study.json --out sweep").succeeds().says("1 with warnings");
    let page = scratch.text("sweep/report.html");
    let rows: Vec<&str> = page.rsplit("<tbody>").next().unwrap().split("<tr>").skip(1).collect();
    assert!(
        rows.len() == 3
            && rows[1].contains("is too long")
            && scratch.text("sweep/results.csv").contains("is too long")
    );
}

#[test]
fn a_partition_that_the_method_does_not_use_is_named() {
    for (method, is_used) in
        [("auto", false), ("bpx", false), ("ilu", false), ("direct", false), ("amg", true), ("bddc", true)]
    {
        let solver = json!({"tissue/model": "bidomain", "solver/method": method, "partition/subdomains": 4});
        assert_warnings(
            &run(&with(&strand("lr1", 2.0), solver)),
            if is_used { &[] } else { &["partition: "] },
        );
    }
}
