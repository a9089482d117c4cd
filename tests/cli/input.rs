//! Files as people save them, and input that is wrong.

use crate::support::{Ended, Scratch, small_case};

/// A text in the encodings and layouts that editors give it.
fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    vec![
        format!("\u{feff}{text}").into_bytes(),
        format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.into_bytes(),
        text.replace('\n', "\t\n\n").trim_end().into(),
    ]
}

#[test]
fn a_case_reads_the_same_however_it_was_saved() {
    let scratch = Scratch::new();
    let expected = scratch.septum("check case.json").json();
    let text = format!("// A case\n{:#}\n", small_case()).replace("\"end\": 3", "\"END\": \"3.0\", /* ms */");
    for bytes in as_saved(&text) {
        scratch.write("mes cas/cœur.json", bytes);
        assert_eq!(Ended::of(&mut scratch.command("check", &["mes cas/cœur.json"])).json(), expected);
    }
}

#[test]
fn a_partition_reads_the_same_however_it_was_saved() {
    let scratch = Scratch::new();
    scratch.septum("partition case.json --set partition.subdomains=5 --out first.epart").succeeds();
    let text = scratch.text("first.epart");
    assert_eq!(text.lines().count(), 12 * 6 * 3);
    for bytes in as_saved(&text) {
        scratch.write("saved.epart", bytes);
        scratch.septum("partition case.json --set partition.path=saved.epart --out again.epart").succeeds();
        assert_eq!(scratch.text("again.epart"), text);
    }
    scratch.write("saved.epart", "0\n1\n-1\n");
    scratch.septum("check case.json --set partition.path=saved.epart").fails(2, "saved.epart: line 3");
}

#[test]
fn paths_are_relative_to_the_case_and_its_copy_runs_from_anywhere() {
    let (scratch, elsewhere) = (Scratch::new(), Scratch::new());
    let mut case = small_case();
    case["partition"] = serde_json::json!({"kind": "file", "path": "parts/four.epart"});
    case["solver"]["method"] = "bddc".into();
    scratch.write("study/case.json", case.to_string());
    scratch
        .septum("partition case.json --set partition.grid=[2,2,1] --out study/parts/four.epart")
        .succeeds();
    scratch.septum("run study/case.json --out out").succeeds();
    elsewhere.write("copy.json", scratch.text("out/case.json"));
    elsewhere.septum("run copy.json --out out").succeeds();
    assert_eq!(elsewhere.json("out/summary.json")["subdomains"], 4);
    assert_eq!(elsewhere.text("out/probes.csv"), scratch.text("out/probes.csv"));
}

#[test]
fn bad_input_has_status_2_and_leaves_nothing_behind() {
    let scratch = Scratch::new();
    scratch.write("cut.json", "{\n\"time\": {");
    for (arguments, message) in [
        ("ischaemia", "did you mean `ischemia`"),
        ("optimality", "is a study"),
        ("cut.json", "cut.json: line 2"),
        ("case.json --set time.ent=3", "case.json: time.ent: unknown key; did you mean `end`"),
        ("case.json --set solver.method=ilu --set solver.primal=v", "solver.primal"),
        (
            "case.json --set stimuli[0].shape.box={\"min\":[1,1,1],\"max\":[2,2,2]}",
            "stimuli[0].shape: touches no",
        ),
        ("case.json --set geometry.elements=[990,990,990] --set solver.method=direct", "would fit"),
        ("case.json --threads 0", "--threads"),
        ("case.json --resume", "--out"),
    ] {
        assert_eq!(scratch.septum(&format!("run {arguments}")).fails(2, message).stdout, "");
        assert!(!scratch.path("results").exists());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_memory_cap_is_heeded() {
    let scratch = Scratch::new();
    let mut capped =
        scratch.limited("-v 1500000", "run slab --threads 2 --set geometry.elements=[200,200,100]");
    Ended::of(&mut capped).fails(2, "would fit");
    // This case touches less than that, but maps more.
    Ended::of(&mut scratch.limited("-d 60000", "run case.json --threads 1")).fails(2, "no mesh would fit");
}
