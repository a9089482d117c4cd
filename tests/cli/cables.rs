//! Lines that conduct.

use serde_json::{Value, json};

use crate::strands::{assert_close, assert_warnings, refusal, run, strand, with};
use crate::support::Scratch;

/// Writes an openCARP mesh whose points are given in units of 0.2 mm, and gives a case on it.
fn on_mesh(scratch: &Scratch, points: &[[usize; 3]], elements: &[String]) -> Value {
    let rows = points.iter().map(|point| point.map(|x| (200 * x).to_string()).join(" "));
    scratch.write("m.pts", format!("{}\n{}\n", points.len(), Vec::from_iter(rows).join("\n")));
    scratch.write("m.elem", format!("{}\n{}\n", elements.len(), elements.join("\n")));
    let geometry = json!({"kind": "file", "path": scratch.path("m.pts"), "unit": "um"});
    with(
        &strand("lr1", 25.0),
        json!({"geometry": geometry, "stimuli/0/shape": {"box": {"min": [0, 0, 0], "max": [0.1, 1, 0]}}}),
    )
}

/// Two sheets, one above the other, with a line of tag 7 between each pair of nodes.
fn bilayer(scratch: &Scratch, [along, across]: [usize; 2]) -> Value {
    let (row, layer) = (along + 1, (along + 1) * (across + 1));
    let points: Vec<_> = (0..2 * layer).map(|node| [node % row, node % layer / row, node / layer]).collect();
    let corners = (0..2 * layer).filter(|&node| points[node][0] < along && points[node][1] < across);
    let quadrilaterals =
        corners.map(|node| format!("Qd {node} {} {} {} 1", node + 1, node + row + 1, node + row));
    let lines = (0..layer).map(|node| format!("Ln {node} {} 7", node + layer));
    let case = on_mesh(scratch, &points, &Vec::from_iter(quadrilaterals.chain(lines)));
    with(&case, json!({"cables": [{"tags": [7], "width": 0.002}]}))
}

#[test]
fn a_fine_cable_has_the_velocity_of_the_n_version_tissue() {
    let summary = run(&json!({
        "geometry": {"size": [0.6], "spacing": 0.002},
        "tissue": {"model": "monodomain", "chi": 1400, "sigma_i": [1.7e-3, 1.9e-4], "sigma_e": [6.2e-3, 2.4e-3]},
        "membrane": {"model": "tp06-epi"},
        "stimuli": [{"shape": {"box": {"min": [0], "max": [0.05]}}, "amplitude": 100}],
        "time": {"scheme": "imex", "dt": 0.001, "end": 9},
        "output": {"probes": {"a": [0.25], "b": [0.45]}},
    }));
    let [a, b] = ["a", "b"].map(|name| summary.probes[name].activation.unwrap());
    assert_close(Some(2.0 / (b - a)), 0.614, 0.003);
}

#[test]
fn a_file_of_lines_conducts_as_a_strand_does_and_a_ring_from_both_sides() {
    let scratch = Scratch::new();
    let points: Vec<_> = (0..=50).map(|node| [node, 0, 0]).collect();
    let lines: Vec<_> = (0..50).map(|node| format!("Ln {node} {} 1", node + 1)).collect();
    let far = |case: &Value| run(case).probes["far"].activation;
    let straight = with(&on_mesh(&scratch, &points, &lines), json!({"fibres": null}));
    assert_close(far(&straight), far(&strand("lr1", 25.0)).unwrap(), 0.02);

    // A periodic edge: a line that is thin for its length and conducts well holds little charge.
    on_mesh(&scratch, &points, &[lines, vec!["Ln 0 50 2".into()]].concat());
    let cables = json!([{"section": 1}, {"tags": [2], "section": 0.02, "sigma_i": 4.35, "sigma_e": 15.625}]);
    let ring = run(&with(&straight, json!({"cables": cables, "output/probes/near": [0.3, 0]})));
    assert_close(ring.probes["far"].activation, ring.probes["near"].activation.unwrap(), 1.0);
}

#[test]
fn lines_join_a_bilayer_only_when_asked_and_a_warning_names_the_key() {
    let scratch = Scratch::new();
    let case = bilayer(&scratch, [50, 1]);
    let [joined, apart] = [&case, &with(&case, json!({"cables": null}))].map(run);
    assert_eq!((joined.activated, apart.activated), (1.0, 0.5));
    assert_warnings(&joined, &[]);
    assert!(apart.warnings.iter().any(|warning| warning.contains("`cables`")));
    for (cable, cause) in [
        (json!({"tags": [8], "width": 1}), "lines have [7]"),
        (json!({"section": 1}), "give `width`"),
        (json!({}), "cables[0].width"),
    ] {
        let message = refusal(&with(&case, json!({"cables": [cable]})));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_iterations_of_bddc_stay_bounded_as_a_bilayer_grows() {
    let scratch = Scratch::new();
    let [few, many] = [3, 6].map(|side| {
        let changes = json!({
            "tissue/model": "bidomain", "time/end": 0.1, "solver": {"method": "bddc"}, "partition": {"subdomains": side * side},
            "output": null,
        });
        json!(run(&with(&bilayer(&scratch, [8 * side; 2]), changes)))["condition"].as_f64().unwrap()
    });
    assert!(many < 1.5 * few && many < 6.0, "{few} {many}");
}

#[test]
fn a_refined_mesh_with_lines_is_partitioned_written_and_resumed() {
    let scratch = Scratch::new();
    let changes = json!({"geometry/refine": 1, "time/end": 6, "output/igb": true, "solver": {"method": "bddc"}, "output/probes": {"top": [0.2, 0, 0.02]}});
    scratch.write("case.json", with(&bilayer(&scratch, [12, 2]), changes).to_string());
    scratch.septum("partition case.json --set partition.subdomains=3 --out parts.txt").succeeds();
    let line = r#"run case.json --set partition={"kind":"file","path":"parts.txt"}"#;
    scratch.septum(&format!("{line} --out whole")).succeeds();
    scratch.septum(&format!("{line} --out halves --set time.end=2")).succeeds();
    scratch.septum(&format!("{line} --out halves --resume")).succeeds();
    let [whole, halves] = ["whole", "halves"].map(|folder| {
        scratch.json(&format!("{folder}/summary.json"))["probes"]["top"]["activation"].as_f64()
    });
    assert_close(halves, whole.unwrap(), 1e-3);
    assert_eq!(scratch.text("whole/igb/mesh.elem").matches("Ln").count(), 39);
}

#[test]
fn a_line_with_two_tags_has_the_last_entry_that_names_either() {
    let scratch = Scratch::new();
    let points = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [2, 0, 0]];
    let (thin, wide) = (json!({"tags": [7], "width": 0.01}), json!({"tags": [8], "width": 0.1}));
    for lines in [["Ln 1 3 7", "Ln 1 3 8"], ["Ln 1 3 8", "Ln 1 3 7"]] {
        let case = on_mesh(&scratch, &points, &["Tr 0 1 2 1", lines[0], lines[1]].map(String::from));
        for cables in [json!([thin, wide]), json!([wide, {"width": 0.01}])] {
            let measure =
                run(&with(&case, json!({"cables": cables, "time/end": 0.1, "output": null}))).measure;
            assert_close(Some(measure), 0.02 * (0.01 + 0.1), 1e-12);
        }
    }
}
