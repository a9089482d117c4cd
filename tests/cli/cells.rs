//! Models from files, their states in the results, and parameters that vary in space.

use serde_json::{Value, json};

use crate::strands::{between, run, strand, with};
use crate::support::{Scratch, assert_near, project};

const FILE: &str = "examples/two-currents.cellml";

/// A folder with the example file as `cells/a.cellml`, and a strand of it as `cells/case.json`.
fn with_file(changes: Value) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("cells/a.cellml", std::fs::read(project(FILE)).unwrap());
    scratch.write("cells/case.json", with(&strand("a.cellml", 10.0), changes).to_string());
    scratch
}

#[test]
fn a_file_in_seconds_and_volts_carries_the_wave_of_the_same_built_in_model() {
    for changes in [json!({"solver/shortcuts": false}), json!({}), json!({"time/adaptive": true})] {
        let [file, built_in] = [&project(FILE), "mitchell-schaeffer"].map(|model| {
            let probe =
                run(&with(&with(&strand(model, 330.0), json!({"output/activation": -30})), changes.clone()))
                    .probes["far"];
            [probe.activation.unwrap(), probe.apd90.unwrap()]
        });
        file.into_iter().zip(built_in).for_each(|(got, want)| assert_near(&got.into(), &want.into(), 0.05));
    }
}

#[test]
fn a_checkpoint_and_a_sweep_know_a_file_by_its_content() {
    let scratch = with_file(json!({}));
    let text = scratch.text("cells/a.cellml");
    scratch.write("moved.xml", &text);
    scratch.septum("run cells/case.json --out run").succeeds();
    scratch
        .septum("run cells/case.json --out run --resume --set time.end=12 --set membrane.model=moved.xml")
        .succeeds();

    let study = json!({
        "base": "case.json",
        "axes": {"cell": {"key": "membrane.model", "values": ["a.cellml", "../moved.xml"]},
                 "g": {"key": "membrane.scale.cell.g_in", "values": [1, 2]}},
        "record": {"arrival": "probes.start.activation"},
    });
    scratch.write("cells/study.json", study.to_string());
    scratch.septum("sweep cells/study.json --out sweep").succeeds();
    let before = scratch.column("sweep/results.csv", "arrival");
    assert!(before[1] < before[0] && before[..2] == before[2..]);

    scratch.write("cells/a.cellml", text.replace("3333.", "4444."));
    scratch
        .septum("run cells/case.json --out run --resume --set time.end=14")
        .fails(2, "other content in its file");
    scratch.septum("sweep cells/study.json --out sweep --resume").succeeds();
    let after = scratch.column("sweep/results.csv", "arrival");
    assert!(after[0] < before[0] && after[2..] == before[2..]);
}

#[test]
fn frames_and_probes_record_states_and_currents_in_their_units() {
    let scratch = with_file(json!({
        "output/fields": ["Cai", "v", "cell.Ca_i", "i_out"], "output/igb": true, "output/every": 10, "time/end": 60,
        "regions": [{"shape": between(0.9, 1.0), "membrane": {"model": "passive"}}],
    }));
    scratch.septum("run cells/case.json --out run").succeeds();
    let column = |name: &str| scratch.column("run/probes.csv", &format!("middle.{name}"));
    let (v, calcium) = (column("v"), column("Cai"));
    assert!(calcium[0] == 1e-4 && calcium[calcium.len() - 1] > 1.5e-4);
    for (row, (own, leak)) in column("cell.Ca_i").into_iter().zip(column("i_out")).enumerate() {
        assert_near(&own.into(), &(1000.0 * calcium[row]).into(), 1e-9);
        assert_near(&leak.into(), &((v[row] + 80.0) / 6.0).into(), 1e-6);
    }
    let frame = scratch.array("run/frames/frame-000006.vtu", "Cai");
    assert_near(&frame[25].into(), &calcium[calcium.len() - 1].into(), 1e-10);
    assert!(frame[50].is_nan() && scratch.text("run/report.html").contains("i_out"));

    assert!(scratch.path("run/igb/Cai.igb").exists());
    scratch.septum("run cells/case.json --out run --force --set output.fields=[\"v\"]").succeeds();
    assert!(!scratch.path("run/igb/Cai.igb").exists());
    scratch.septum("check cells/case.json --set output.fields=[\"Caj\"]").fails(2, "did you mean");
    scratch.septum("check cells/case.json --set output.fields=[\"../v\"]").fails(2, "no name of a field");
}

#[test]
fn a_run_says_what_a_file_does_not_inherit_and_where_settling_ends_in_a_beat() {
    let scratch = with_file(json!({
        "membrane": {"model": "lr1", "parameters": {"g_Na": 20}},
        "regions": [{"shape": between(0.5, 1.0), "inherit": true, "membrane": {"model": "a.cellml"}}],
    }));
    scratch.septum("check cells/case.json").succeeds().says("does not inherit g_Na");
    let pacemaker = "--set membrane=null --set membrane.model=stewart --set membrane.settle=110";
    scratch
        .septum(&format!("run cells/case.json {pacemaker} --set regions=null"))
        .succeeds()
        .says("between two beats");
}

/// The conductance at each node, which I = g (v − v_rest) shows in the first frame.
fn conductances(scratch: &Scratch, geometry: Value, g: Value, regions: Value) -> Vec<f64> {
    let everywhere = json!({"shape": {"sphere": {"center": [0, 0, 0], "radius": 9}}, "initial": {"v": -84}});
    let case = json!({
        "geometry": geometry, "fibres": {"direction": [1, 0, 0]}, "tissue": {"model": "monodomain"},
        "membrane": {"model": "passive", "parameters": {"g": g}}, "time": {"end": 0.05}, "output": {"fields": ["I_ion"]},
        "regions": regions.as_array().unwrap().iter().chain([&everywhere]).collect::<Vec<_>>(),
    });
    scratch.write("case.json", case.to_string());
    scratch.septum("run case.json --out run --force").succeeds();
    scratch.array("run/frames/frame-000000.vtu", "I_ion")
}

#[track_caller]
fn assert_all_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?}"
    );
}

#[test]
fn parameters_and_shapes_follow_the_depth_in_the_wall() {
    let (scratch, wall) =
        (Scratch::new(), |layers: usize| json!({"size": [0.1, 0.1, 1], "elements": [1, 1, layers]}));
    let by_layer = |g: Vec<f64>| g.into_iter().step_by(4).collect::<Vec<_>>();
    let peaked = by_layer(conductances(&scratch, wall(4), json!({"depth": [1, 3, 2]}), json!([])));
    assert_all_near(&peaked, &[1.0, 2.0, 3.0, 2.5, 2.0], 1e-6);
    let fine = by_layer(conductances(&scratch, wall(200), json!({"depth": [1, 2]}), json!([])));
    assert_all_near(&fine, &Vec::from_iter((0..=200).map(|k| 1.0 + f64::from(k) / 200.0)), 0.5 / 63.0 + 1e-6);
    scratch.septum("check case.json --set membrane.levels=3").succeeds().says("raise membrane.levels");
    scratch.septum("check case.json --set membrane.parameters.g.depth=[1,-1]").fails(2, "not physical");

    let layer = json!([{"shape": {"depth": [0.75, 1]}, "membrane": {"parameters": {"g": 5}}}]);
    let layered = by_layer(conductances(&scratch, wall(4), json!({"depth": [1, 2]}), layer));
    assert_all_near(&layered, &[1.0, 1.25, 1.5, 5.0, 5.0], 1e-6);
    scratch
        .septum("check case.json --set geometry.size=[1,1] --set geometry.elements=[2,2]")
        .fails(2, "needs a wall");
}

#[test]
fn arrays_and_tables_follow_the_nodes_of_the_file_through_refinement() {
    let scratch = Scratch::new();
    let header = "# vtk DataFile Version 3.0\nstrip\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 3 2 1\nSPACING 1 1 1";
    let array = |site: &str, name: &str, values: &str| {
        format!("\n{site}\nSCALARS {name} float\nLOOKUP_TABLE default\n{values}")
    };
    scratch.write(
        "strip.vtk",
        [header, &array("POINT_DATA 6", "leak", "1 2 4 1 2 4"), &array("CELL_DATA 2", "coarse", "1 3")]
            .concat(),
    );
    scratch.write("leak.txt", "1\n2\n4\n1\n2\n4\n");
    let geometry = json!({"kind": "file", "path": "strip.vtk", "unit": "cm", "refine": 1});
    for (g, along) in [
        (json!({"array": "coarse"}), [1.0, 1.5, 2.0, 2.5, 3.0]),
        (json!({"array": "leak"}), [1.0, 1.5, 2.0, 3.0, 4.0]),
        (json!({"table": "leak.txt"}), [1.0, 1.5, 2.0, 3.0, 4.0]),
    ] {
        let found = conductances(&scratch, geometry.clone(), g, json!([]));
        for (position, g) in scratch.array("run/maps.vtu", "file_node").into_iter().zip(&found) {
            // Its integers are read as floats, and -1 is then NaN.
            let position = (position as f32).to_bits() as usize;
            assert!(position > 5 || (g - along[position % 3 * 2]).abs() < 1e-6);
        }
        assert_near(&found.iter().sum::<f64>().into(), &(3.0 * along.iter().sum::<f64>()).into(), 1e-5);
    }
    scratch.write(
        "study.json",
        json!({"base": "case.json", "axes": {"end": {"key": "time.end", "values": [0.05]}}}).to_string(),
    );
    scratch.septum("sweep study.json --out sweep").succeeds();
    scratch.write("leak.txt", "1\n2\n4\n1\n2\n5\n");
    scratch.septum("sweep study.json --out sweep").fails(2, "holds another study");
    scratch.write("leak.txt", "1\n2\n4\n");
    scratch.septum("check case.json").fails(2, "has 3 rows, but the mesh has 6 nodes");
    scratch.write("leak.txt", "1\n2\nnan\n1\n2\n4\n");
    scratch.septum("check case.json").fails(2, "has no value in the muscle");
}

#[test]
fn a_single_cell_is_listed_drawn_and_paced_until_it_is_steady() {
    let scratch = with_file(json!({}));
    let listing = scratch.septum("cell cells/a.cellml --list").succeeds().stdout;
    assert!(
        listing.contains("micromolar  also Cai")
            && listing.contains("i_out")
            && !listing.contains("amplitude")
    );

    let paced = "cell cells/a.cellml --period 400 --dt 0.05 --json";
    let steady =
        scratch.septum(&format!("{paced} --steady --plot a.svg --trace a.csv --record Cai,i_in")).json();
    let long = scratch.septum(&format!("{paced} --count 100")).json();
    assert_near(&steady["apd90_ms"], &long["apd90_ms"], 0.1);
    assert!((21..40).contains(&steady["beats"].as_u64().unwrap()));
    assert_eq!(scratch.column("a.csv", "Cai").into_iter().reduce(f64::max), steady["cai_peak_mM"].as_f64());
    assert_eq!(scratch.text("a.svg").matches(" in a.cellml").count(), 3);
    scratch.septum(&format!("{paced} --steady --count 3")).succeeds().says("still changing");
    assert!(scratch.septum("cell cells/a.cellml --count 0 --json").json()["cycle_ms"].is_null());
}
