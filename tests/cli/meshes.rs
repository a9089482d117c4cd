//! Meshes from files, from `septum mesh` to a beat.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::support::{Scratch, assert_near, project, small_case};

/// The nodes of a block of cubes, with the first axis running fastest.
fn node([x, y, z]: [usize; 3], boxes: [usize; 3]) -> usize {
    x + (boxes[0] + 1) * (y + (boxes[1] + 1) * z)
}

fn positions([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nx * ny * nz).map(move |index| [index % nx, index / nx % ny, index / nx / ny])
}

/// The slab of `small_case` in openCARP's format and node order, in cubes of `side` µm. Its fibres
/// are along y, its first 300 µm have the tag 2, and `start.vtx` lists their nodes.
fn write_slab(scratch: &Scratch, side: usize) {
    let boxes = [1200, 600, 300].map(|length| length / side);
    let nodes: Vec<_> = positions(boxes.map(|count| count + 1)).collect();
    let points: String = nodes.iter().map(|at| at.map(|i| (i * side).to_string()).join(" ") + "\n").collect();
    scratch.write("slab.pts", format!("{}\n{points}", nodes.len()));

    let count: usize = boxes.iter().product();
    let mut elements = format!("{count}\n");
    for [x, y, z] in positions(boxes) {
        let corners =
            [[0, 1, 1], [1, 1, 1], [1, 0, 1], [0, 0, 1], [0, 1, 0], [0, 0, 0], [1, 0, 0], [1, 1, 0]];
        let corners = corners.map(|[i, j, k]| node([x + i, y + j, z + k], boxes).to_string());
        writeln!(elements, "Hx {} {}", corners.join(" "), 1 + usize::from(x * side < 300)).unwrap();
    }
    scratch.write("slab.elem", elements);
    scratch.write("slab.lon", format!("1\n{}", "0 3 0\n".repeat(count)));

    let start: Vec<_> =
        nodes.iter().filter(|at| at[0] * side <= 300).map(|&at| node(at, boxes).to_string()).collect();
    scratch.write("start.vtx", format!("{}\nintra\n{}\n", start.len(), start.join("\n")));
}

fn run(scratch: &Scratch, name: &str, case: &Value) -> Value {
    scratch.write("case.json", case.to_string());
    scratch.septum(&format!("run case.json --out {name}")).succeeds();
    scratch.json(&format!("{name}/summary.json"))
}

#[test]
fn a_mesh_is_described_or_refused() {
    let scratch = Scratch::new();
    write_slab(&scratch, 300);
    let found = scratch.septum("mesh slab --json").json();
    assert_eq!((&found["nodes"], &found["regions"]), (&json!(30), &json!({"1": 6, "2": 2})));
    assert_near(&found["measure"], &json!(1200 * 600 * 300), 1e-3);
    assert!(scratch.septum("mesh slab.elem").succeeds().stdout.contains("1200 x 600 x 300"));

    scratch.write("slab.elem", "2\nTt 0 1 5 15\nTt 0 1 5 30\n");
    scratch.septum("mesh slab.pts").fails(2, "slab.elem, line 3: there is no node 30");
}

#[test]
fn a_refined_mesh_from_a_file_beats_like_the_same_slab() {
    let scratch = Scratch::new();
    write_slab(&scratch, 300);
    let mut case = small_case();
    case["geometry"]["elements"] = json!([16, 8, 4]);
    case["fibres"] = json!({"direction": [0, 1, 0]});
    case["discretization"] = json!({"quadrature": "gauss"});
    case["solver"] = json!({"method": "direct", "newton_rtol": 1e-8});
    case["output"]["fields"] = json!([]);
    let slab = run(&scratch, "slab", &case);
    assert!(slab["probes"]["middle"]["activation"].is_number());

    case["geometry"] = json!({"kind": "file", "path": "slab.pts", "refine": 2});
    case["fibres"] = json!({});
    for (name, shape) in [("tags", json!([2])), ("nodes", json!("start.vtx"))] {
        case["stimuli"][0]["shape"] = json!({name: shape});
        let file = run(&scratch, name, &case);
        assert_eq!(file["nodes"], slab["nodes"]);
        for key in ["v", "ue", "activation"] {
            assert_near(&file["probes"]["middle"][key], &slab["probes"]["middle"][key], 2e-7);
        }
    }
}

#[test]
fn igb_files_fit_the_mesh_as_its_file_has_it() {
    let scratch = Scratch::new();
    write_slab(&scratch, 300);
    // The last node is of no element.
    scratch.write("slab.pts", scratch.text("slab.pts").replacen("30\n", "31\n", 1) + "-5 0 7\n");
    let mut case = small_case();
    case["geometry"] = json!({"kind": "file", "path": "slab.pts", "refine": 1});
    case["fibres"] = json!({});
    case["time"]["end"] = json!(1);
    case["output"] = json!({"igb": true, "every": 0.5, "probes": {"at": [0.09, 0.03, 0]}});
    scratch.write("case.json", case.to_string());
    let numbers = |name: &str| -> Vec<f64> {
        scratch.text(name).split_whitespace().map(|word| word.parse().unwrap()).collect()
    };
    for (options, frames) in [("", 3), (" --resume --set time.end=2", 5)] {
        scratch.septum(&format!("run case.json --out out{options}")).succeeds();
        let files = scratch.files("out/igb");
        for field in ["v", "ue"] {
            let (header, data) = files[&format!("{field}.igb")].split_at(1024);
            assert!(header.starts_with(format!("x:31 y:1 z:1 t:{frames} ").as_bytes()));
            assert!(header.split(|&byte| byte == b'\n').all(|line| line.len() < 80));
            let values: Vec<f32> = data.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect();
            let last = &values[31 * (frames - 1)..];
            let probe = *scratch.column("out/probes.csv", &format!("at.{field}")).last().unwrap();
            assert!((f64::from(last[node([3, 1, 0], [4, 2, 1])]) - probe).abs() < 1e-5);
            assert_eq!(last[30..], [0.0]);
        }
        assert_eq!(numbers("out/igb/mesh.pts"), numbers("slab.pts"));
        let found = scratch.septum("mesh out/igb/mesh.pts --json").json();
        assert_eq!(found["elements"], 8);
        assert_near(&found["measure"], &json!(1200 * 600 * 300), 1e-3);
    }
}

#[test]
fn flat_elements_and_lines_are_warned_of() {
    let scratch = Scratch::new();
    write_slab(&scratch, 300);
    let elements = scratch.text("slab.elem").replacen("8\n", "10\n", 1);
    scratch.write("slab.elem", elements + "Tt 0 1 5 6 1\nLn 0 29 3\n");
    scratch.write("slab.lon", scratch.text("slab.lon") + "1 0 0\n1 0 0\n");
    let mut case = small_case();
    case["geometry"] = json!({"kind": "file", "path": "slab.pts"});
    case["fibres"] = json!({});
    let warnings = run(&scratch, "out", &case)["warnings"].to_string();
    assert!(
        warnings.contains("1 flat element is left out") && warnings.contains("1 line element carries no")
    );
}

#[test]
fn a_case_must_settle_the_unit_and_the_fibres() {
    let scratch = Scratch::new();
    scratch.write("cube.vtk", "ASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 3 3 3\nSPACING .5 .5 .5");
    let mut case = small_case();
    case["geometry"] = json!({"kind": "file", "path": "cube.vtk"});
    scratch.write("case.json", case.to_string());
    scratch.septum("check case.json").fails(2, "geometry.unit").says("0.1 cm with \"mm\"");
    scratch.septum("check case.json --set geometry.unit=mm").fails(2, "has no fibres");
    scratch.septum("check case.json --set geometry.unit=mm --set fibres.direction=[1,0,0]").succeeds();
}

/// The tutorial's case, on a block whose faces have the names of the ventricle's surfaces.
#[test]
fn the_case_of_the_tutorial_gives_an_ecg() {
    let mut points = String::new();
    for (number, [x, y, z]) in positions([2; 3]).enumerate() {
        writeln!(points, "{} {} {} {}", number + 1, x as f64 * 2.4, y as f64 * 2.4, z as f64 * 7.0 - 5.5)
            .unwrap();
    }
    let mesh = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n\
         $PhysicalNames\n3\n2 2 \"endo\"\n2 3 \"epi\"\n2 4 \"base\"\n$EndPhysicalNames\n\
         $Nodes\n8\n{points}$EndNodes\n\
         $Elements\n4\n1 5 1 1 1 2 4 3 5 6 8 7\n2 3 1 2 1 3 7 5\n3 3 1 3 2 4 8 6\n4 3 1 4 5 6 8 7\n$EndElements\n"
    );
    let scratch = Scratch::new();
    scratch.write("ventricle.msh", mesh);
    scratch.write("ventricle.json", std::fs::read(project("examples/ventricle/ventricle.json")).unwrap());
    scratch.septum("run ventricle.json --out beat --set geometry.refine=3 --set time.end=4").succeeds();
    // The wave moves away from the lead below the apex, and towards the one above the base.
    let last = |lead| *scratch.column("beat/probes.csv", lead).last().unwrap();
    assert!(last("below.ecg") < 0.0 && last("above.ecg") > 0.0);
}
