//! The files that a run writes.

use serde_json::{Value, json};

use crate::support::{Ended, Scratch, assert_near, project};

/// The times in the index of a series.
pub fn frame_times(scratch: &Scratch, folder: &str) -> Vec<f64> {
    let index = scratch.text(&format!("{folder}/series.pvd"));
    assert!(index.ends_with("</VTKFile>\n"));
    index.split("timestep=\"").skip(1).map(|rest| rest.split('"').next().unwrap().parse().unwrap()).collect()
}

#[test]
fn a_run_fills_a_new_folder() {
    let scratch = Scratch::new();
    let ended =
        scratch.septum("run case.json --set time.end=1.2").succeeds().says("100%  t = 1.20").says("case-1");
    assert_eq!(ended.stdout, "");
    assert_eq!(scratch.septum("run case.json --quiet --set output.fields=[]").succeeds().stderr, "");
    let names = |folder| {
        scratch
            .files(folder)
            .into_keys()
            .filter(|name| !name.starts_with("frames"))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let all = ".septum activation.png case.json checkpoint.bin maps.vtu probes.csv report.html series.pvd steps.csv summary.json";
    assert_eq!(names("results/case-1"), all);
    assert_eq!(names("results/case-2"), ".septum case.json probes.csv steps.csv summary.json");
    assert_eq!(frame_times(&scratch, "results/case-1"), [0.0, 0.5, 1.0, 1.2]);

    let summary = scratch.json("results/case-1/summary.json");
    assert_eq!([&summary["nodes"], &summary["dofs"], &summary["steps"]], [364, 728, 24]);
    assert_eq!(scratch.column("results/case-1/steps.csv", "time")[2], 0.15);
    let trace = scratch.column("results/case-1/probes.csv", "near.v");
    assert_eq!((trace.len(), trace[24].into()), (25, summary["probes"]["near"]["v"].clone()));
    let crossing = trace.iter().position(|&v| v >= 0.0).unwrap();
    let activation = 0.05 * (crossing as f64 - trace[crossing] / (trace[crossing] - trace[crossing - 1]));
    assert_near(&summary["probes"]["near"]["activation"], &activation.into(), 1e-9);
}

#[test]
fn frames_and_igb_files_read_back_as_the_mesh_and_the_probes() {
    let scratch = Scratch::new();
    scratch.septum("run case.json --out out --set output.igb=true --set time.end=1.2").succeeds();
    for (file, unit) in
        [("out/frames/frame-000001.vtu", 1.0), ("out/maps.vtu", 1.0), ("out/igb/mesh.pts", 1e12)]
    {
        let mesh = scratch.septum(&format!("mesh {file} --json")).json();
        assert_eq!([&mesh["nodes"], &mesh["elements"]], [364, 216]);
        assert_near(&mesh["measure"], &(0.12 * 0.06 * 0.03 * unit).into(), 1e-17 * unit);
    }
    let files = scratch.files("out/igb");
    for field in ["v", "ue"] {
        let (header, data) = files[&format!("{field}.igb")].split_at(1024);
        assert!(header.starts_with(b"x:364 y:1 z:1 t:3 type:float") && header.ends_with(b"\x0c"));
        let first_node: Vec<f32> =
            data.as_chunks().0.iter().step_by(364).map(|&word| f32::from_le_bytes(word)).collect();
        let trace = scratch.column("out/probes.csv", &format!("near.{field}"));
        assert_eq!(
            (data.len(), first_node),
            (3 * 364 * 4, [0, 10, 20].map(|row| trace[row] as f32).to_vec())
        );
    }
}

#[test]
fn the_igb_mesh_keeps_the_bath_the_fibres_and_the_order_of_the_elements() {
    let scratch = Scratch::new();
    let short = "--set time.end=1 --set time.adaptive=false --set solver.newton_rtol=1e-8 --set discretization={quadrature:'nodal'}";
    scratch.septum(&format!("run bath --out grid --set output.igb=true {short}")).succeeds();
    let file = "bath --set geometry={path:'grid/igb/mesh.pts'} --set fibres=null --set regions=[] --set tissue.bath=0.007";
    scratch.septum(&format!("run {file} --out file {short}")).succeeds();
    for column in ["muscle.ue", "bath.ue", "ahead.ecg"] {
        let [grid, file] =
            ["grid", "file"].map(|run| scratch.column(&format!("{run}/probes.csv"), column)[15]);
        assert!((file / grid - 1.0).abs() < 2e-8, "{column}: {file} against {grid}");
    }
    // In any other order these boxes would fall to pieces.
    scratch.septum("partition bath --set partition.grid=[4,3] --out boxes.epart").succeeds();
    scratch
        .septum(&format!("partition {file} --set partition.path=boxes.epart --out again.epart"))
        .succeeds();
    assert!(scratch.text("again.epart") == scratch.text("boxes.epart"));
}

#[test]
fn adaptive_steps_land_on_the_frames() {
    let scratch = Scratch::new();
    scratch
        .septum("run case.json --out out --set time.adaptive=true --set time.end=30 --set output.every=7.3")
        .succeeds();
    assert_eq!(frame_times(&scratch, "out"), [0.0, 7.3, 14.6, 21.9, 29.2, 30.0]);
    assert!(scratch.column("out/steps.csv", "dt").len() < 500);
}

#[test]
fn a_bath_has_no_v_and_an_approaching_wave_raises_the_ecg() {
    let scratch = Scratch::new();
    scratch.septum("run bath --out out --set time.end=4").succeeds();
    let probes = &scratch.json("out/summary.json")["probes"];
    assert!(probes["bath"]["v"].is_null() && probes["surface"]["v"].as_f64().unwrap() < -80.0);
    assert!(
        scratch
            .text("out/probes.csv")
            .starts_with("time,muscle.v,muscle.ue,surface.v,surface.ue,bath.ue,ahead.ecg\n")
    );
    assert!(scratch.column("out/probes.csv", "ahead.ecg").pop().unwrap() > 0.0);
}

#[test]
fn names_stay_text_in_the_tables() {
    let (scratch, probes) = (Scratch::new(), json!({"=1+1": [0, 0, 0], "a,\"b": [0, 0, 0]}));
    Ended::of(&mut scratch.command("run case.json --out out --set", &[&format!("output.probes={probes}")]))
        .succeeds();
    assert_eq!(scratch.column("out/probes.csv", "'=1+1.v"), scratch.column("out/probes.csv", "a,\"b.v"));
}

#[test]
fn a_run_in_which_nothing_activated_says_so() {
    let scratch = Scratch::new();
    scratch
        .septum("run case.json --out out --quiet --set stimuli[0].amplitude=1")
        .succeeds()
        .says("too weak")
        .says("nothing activated");
    assert_eq!(scratch.json("out/summary.json")["activated"], 0.0);
}

#[test]
fn divergence_keeps_the_results_so_far() {
    let scratch = Scratch::new();
    let settings = "--set membrane.model=rmc --set time.scheme=imex --set time.dt=2 --set time.end=200";
    scratch
        .septum(&format!("run case.json --out out {settings}"))
        .fails(1, "t = ")
        .says("The results so far");
    let summary = scratch.json("out/summary.json");
    assert_eq!(summary["status"], "failed");
    assert_eq!(summary["steps"], scratch.column("out/steps.csv", "time").len());
    assert_eq!(frame_times(&scratch, "out").pop(), summary["time"].as_f64());
}

/// Whether `new` has every key of `old`, with a value of the same type.
fn keeps_keys(old: &Value, new: &Value) -> bool {
    match old {
        Value::Object(map) => {
            map.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps_keys(old, new)))
        }
        _ => old.is_null() || new.is_null() || std::mem::discriminant(old) == std::mem::discriminant(new),
    }
}

#[test]
fn a_folder_of_format_1_resumes() {
    let scratch = Scratch::new();
    for (name, bytes) in scratch.files(&project("tests/data/format-1")) {
        scratch.write(&format!("old/{name}"), bytes);
    }
    let old_summary = scratch.json("old/summary.json");
    scratch.septum("run old/case.json --out new --set time.end=1").succeeds();
    scratch
        .septum("run old/case.json --out old --resume --set time.end=1")
        .succeeds()
        .says("Resuming at t = 0.5 ms");
    let (resumed, fresh) = (scratch.json("old/summary.json"), scratch.json("new/summary.json"));
    assert!(keeps_keys(&old_summary, &fresh));
    assert_near(&resumed["probes"]["corner"]["v"], &fresh["probes"]["corner"]["v"], 5e-4);
    assert_eq!(frame_times(&scratch, "old"), frame_times(&scratch, "new"));
}
