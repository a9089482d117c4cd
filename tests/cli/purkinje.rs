//! Purkinje trees and their junctions.

use serde_json::{Value, json};

use crate::strands::{assert_close, assert_warnings, refusal, run, strand, with};
use crate::support::Scratch;

/// A strand of muscle under a fibre of 6 cm, which ends on it at x = 0. A side branch from its middle ends at x = 1.
fn under_a_fork(scratch: &Scratch) -> Value {
    scratch.write("tree.pts", "4\n0 60000 0\n0 30000 0\n0 0 0\n10000 0 0\n");
    scratch.write("tree.elem", "3\nLn 0 1 1\nLn 1 2 1\nLn 1 3 1\n");
    let tree = json!({"name": "left", "path": scratch.path("tree.pts"), "delay": 2, "velocity": 3});
    with(&strand("tp06-epi", 45.0), json!({"stimuli": null, "purkinje": {"trees": [tree]}}))
}

/// When the tree fired at its node nearest to a point, and the muscle at the probe `start`.
fn timed<const N: usize>(scratch: &Scratch, case: &Value, points: [[f64; 2]; N]) -> ([f64; N], f64) {
    scratch.write("case.json", case.to_string());
    scratch.septum("run case.json --out out --force").succeeds();
    let [times, x, y] = ["activation", "x", "y"].map(|name| scratch.column("out/purkinje.csv", name));
    let at = |[a, b]: [f64; 2]| {
        let distance = |node: &usize| (x[*node] - a).hypot(y[*node] - b);
        times[(0..times.len()).min_by(|p, q| distance(p).total_cmp(&distance(q))).unwrap()]
    };
    (points.map(at), scratch.json("out/summary.json")["probes"]["start"]["activation"].as_f64().unwrap())
}

#[test]
fn a_tree_has_its_velocity_and_a_junction_its_delay_on_any_mesh_and_step() {
    let scratch = Scratch::new();
    let coarse = json!({"geometry/elements": [8, 1], "discretization": {"correct_velocity": true}});
    for changes in [json!({}), coarse, json!({"time/adaptive": true}), json!({"tissue/model": "bidomain"})] {
        let case = with(&under_a_fork(&scratch), changes);
        let ([early, late, terminal], muscle) = timed(&scratch, &case, [[0.0, 5.2], [0.0, 3.6], [0.0, 0.0]]);
        assert_close(Some(16.0 / (late - early)), 3.0, 0.1);
        assert_close(Some(terminal), 2.0 + 60.0 / 3.0, 0.8);
        assert_close(Some(muscle - terminal), 4.0, 0.3);
        assert_eq!(scratch.json("out/summary.json")["activated"], 1.0);
    }
    assert!(scratch.text("out/report.html").contains("Tree 0: 2 junctions"));
}

#[test]
fn a_wide_front_gives_the_root_no_head_start() {
    let scratch = Scratch::new();
    let case = with(&under_a_fork(&scratch), json!({"purkinje/trees/0/membrane": {"scale": {"g_Na": 0.5}}}));
    assert_close(Some(timed(&scratch, &case, [[0.0, 4.56]]).0[0]), 2.0 + 14.4 / 3.0, 0.8);
}

#[test]
fn a_paced_beat_goes_back_up_the_tree_and_does_not_echo() {
    let scratch = Scratch::new();
    let case = with(
        &under_a_fork(&scratch),
        json!({"purkinje/pace": [0, 0], "purkinje/period": 450, "time/end": 480}),
    );
    let ([terminal, root], muscle) = timed(&scratch, &case, [[0.0, 0.0], [0.0, 6.0]]);
    assert_close(Some(terminal - muscle), 1.0, 0.3);
    assert_close(Some(root - terminal), 60.0 / 3.0, 2.0);
    let beats = scratch.json("out/summary.json")["probes"]["start"]["beats"].clone();
    assert_eq!(beats.as_array().unwrap().len(), 2);
    assert_close(beats[1]["activation"].as_f64(), 450.0 + muscle, 0.2);
}

#[test]
fn a_blocked_tree_starts_nothing_and_a_period_repeats_the_beat() {
    let scratch = Scratch::new();
    let case = under_a_fork(&scratch);
    assert_eq!(run(&with(&case, json!({"purkinje/block": "Left"}))).activated, 0.0);
    scratch.write("case.json", with(&case, json!({"purkinje/period": 600, "time/end": 640})).to_string());
    scratch.septum("run case.json --out out").succeeds();
    let beats = &scratch.json("out/summary.json")["probes"]["start"]["beats"];
    assert_close(beats[1]["activation"].as_f64(), 600.0 + beats[0]["activation"].as_f64().unwrap(), 2.0);
}

#[test]
fn a_run_resumes_while_a_wave_is_in_the_tree_or_in_a_junction() {
    let scratch = Scratch::new();
    let case = under_a_fork(&scratch);
    let whole = timed(&scratch, &case, []).1;
    for (end, option) in
        [(10.0, ""), (whole - 2.0, "--resume"), (whole - 0.4, "--resume"), (45.0, "--resume")]
    {
        scratch.septum(&format!("run case.json --out parts --set time.end={end:.1} {option}")).succeeds();
    }
    assert_close(scratch.json("parts/summary.json")["probes"]["start"]["activation"].as_f64(), whole, 0.01);
    let line = "run case.json --out parts --resume --set purkinje.trees[0].velocity=2";
    scratch.septum(line).fails(2, "purkinje.trees");
    scratch.write("tree.pts", scratch.text("tree.pts").replace("0 60000 0", "0 30000 30000"));
    scratch.septum("run case.json --out parts --resume --set time.end=50").fails(2, "purkinje.trees");
}

#[test]
fn a_run_that_resumes_with_other_beats_says_which_came_too_late_and_has_the_rest() {
    let scratch = Scratch::new();
    let case = with(&under_a_fork(&scratch), json!({"discretization": {"allow_coarse": true}}));
    scratch.write("case.json", case.to_string());
    let resumed = |end: u32, before: &str, after: &str| {
        let line = "run case.json --out out --set time.end";
        scratch.septum(&format!("{line}={end} --force {before}")).succeeds();
        scratch.septum(&format!("{line}={} --resume {after}", end + 50)).succeeds();
        scratch.json("out/summary.json")
    };
    let (block, pace) = ("--set purkinje.block=all", "--set purkinje.pace=[0,0] --set purkinje.period=10");
    let warnings = resumed(5, block, "")["warnings"].to_string();
    assert!(
        warnings.contains("purkinje: the beats before 5 ms differ") && !warnings.contains("blocks"),
        "{warnings}"
    );
    assert_eq!(resumed(1, block, "")["warnings"], json!([]));

    // A paced beat that falls on the checkpoint is the new case's to give or to withhold.
    assert_close(resumed(10, block, pace)["probes"]["start"]["activation"].as_f64(), 11.0, 0.5);
    assert_eq!(resumed(10, pace, block)["status"], "finished");
}

#[test]
fn a_pkje_file_is_the_same_tree() {
    let scratch = Scratch::new();
    let case = under_a_fork(&scratch);
    let cable = |number: usize, links: &str, points: &str| {
        format!("#####\nCable {number}\n{links} # parents, sons\n2\n75 # size\n100\n0.0006\n{points}\n")
    };
    let cables = [
        cable(0, "-1 -1\n1 2", "0 60000 0\n0 30000 0"),
        cable(1, "0 -1\n-1 -1", "0 30000 0\n0 0 0"),
        cable(2, "0 -1\n-1 -1", "0 30000 0\n10000 0 0"),
    ];
    scratch.write("tree.pkje", format!("3\n{}", cables.concat()));
    let other = with(&case, json!({"purkinje/trees/0/path": scratch.path("tree.pkje")}));
    assert_close(run(&other).last_activation, run(&case).last_activation.unwrap(), 0.01);
    scratch.write("tree.pkje", format!("3\n{}", cables.concat().replace("\n0 -1", "\n5 -1")));
    assert!(refusal(&other).contains("there is no cable 5"));
}

#[test]
fn what_is_wrong_with_a_tree_is_said() {
    let scratch = Scratch::new();
    let case = with(&under_a_fork(&scratch), json!({"discretization": {"allow_coarse": true}}));
    for (changes, cause) in [
        (json!({"purkinje/block": "right"}), "left, all"),
        (json!({"purkinje/pace": [9, 9]}), "purkinje.pace: is not within"),
        (json!({"purkinje/trees/0/unit": "m"}), "check its unit"),
        (json!({"purkinje/trees/0/unit": "0.001 um"}), "check its unit"),
        (json!({"purkinje/trees/0/root": [100, 0]}), "from the nearest node"),
        (json!({"purkinje/trees/0/velocity": 1e-4}), "raise it"),
        (json!({"purkinje/trees/0/name": "all"}), "choose another"),
        (json!({"purkinje/trees/0/path": null}), "exactly one of"),
        (json!({"purkinje/trees/0/membrane": {"model": "passive"}}), "carries no wave"),
    ] {
        let message = refusal(&with(&case, changes));
        assert!(message.contains(cause), "{message}");
    }
    assert_warnings(&run(&with(&case, json!({"purkinje/trees/0/root": [0, 0]}))), &["1 of its 2 terminals"]);
    assert_warnings(
        &run(&with(&case, json!({"purkinje/trees/0/delay": 50}))),
        &["nothing activated", "starts no beat"],
    );
}

#[test]
fn a_left_bundle_branch_block_widens_the_qrs_of_a_coarse_heart() {
    let scratch = Scratch::new();
    // Fast muscle conducts on so coarse a mesh with no correction, which would take long to find.
    let line = "run heart --out out --force --set geometry.spacing=0.25 --set output.fields=[] --set time.end=160 \
                --set discretization.correct_velocity=false --set tissue.velocity=[1.6,1.1]";
    let [narrow, wide] = ["", "--set purkinje.block=left"].map(|more| {
        scratch.septum(&format!("{line} {more}")).succeeds();
        let summary = scratch.json("out/summary.json");
        assert_eq!(summary["activated"], 1.0);
        summary["ecg"]["qrs"].as_f64().unwrap()
    });
    assert!(wide > narrow + 20.0, "{narrow} {wide}");
}
