//! Runs that are stopped, killed or starved, and folders that hold other things.

use std::process::{Child, Stdio};
use std::time::Duration;

use crate::results::frame_times;
use crate::support::{Ended, Scratch, assert_near};

const PRECISE: &str =
    "run case.json --set solver.newton_rtol=1e-9 --set output.igb=true --set output.leads.a=[1,0,0]";
/// A run that does not end by itself.
const ENDLESS: &str = "run case.json --out out --set time.end=1e5 --set output.every=10";

fn spawn(scratch: &Scratch, line: &str) -> Child {
    scratch.command(line, &[]).stderr(Stdio::null()).spawn().unwrap()
}

/// Waits until the run ends, or until a file of its appears.
fn wait_for(scratch: &Scratch, child: &mut Child, file: &str) {
    while !scratch.path(file).exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_micros(200));
    }
}

fn assert_same_results(scratch: &Scratch, first: &str, second: &str) {
    assert_eq!(frame_times(scratch, first), frame_times(scratch, second));
    let [files, others] = [first, second].map(|folder| scratch.files(folder));
    assert_eq!(files.keys().collect::<Vec<_>>(), others.keys().collect::<Vec<_>>());
    assert_eq!(files["igb/v.igb"].len(), others["igb/v.igb"].len());
    for (file, heading) in
        [("steps", "time"), ("probes", "time"), ("probes", "middle.v"), ("probes", "a.ecg")]
    {
        let [a, b] = [first, second].map(|folder| scratch.column(&format!("{folder}/{file}.csv"), heading));
        assert!(
            a.len() == b.len() && a.iter().zip(&b).all(|(a, b)| (a - b).abs() < 2e-8),
            "{file}.csv: {heading}"
        );
    }
    let [a, b] = [first, second].map(|folder| scratch.json(&format!("{folder}/summary.json")));
    for pointer in ["/steps", "/activated", "/last_activation", "/probes/near/activation"] {
        assert_near(a.pointer(pointer).unwrap(), b.pointer(pointer).unwrap(), 1e-9);
    }
}

#[test]
fn a_run_killed_again_and_again_matches_an_unbroken_one() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(8));
    let line =
        format!("{PRECISE} --set time.end=12 --set output.every=0.1 --set output.checkpoint_every=0.35");
    scratch.septum(&format!("{line} --out whole")).succeeds();
    std::fs::create_dir(scratch.path("broken")).unwrap();
    let mut kills = 0;
    for round in 0..12 {
        let mut child = spawn(&scratch, &format!("{line} --out broken --resume"));
        // Every third kill falls early, while the folder is being taken back to its checkpoint.
        if round % 3 != 0 {
            wait_for(
                &scratch,
                &mut child,
                &format!("broken/frames/frame-{:06}.vtu", 9 * round + random.u32(..9)),
            );
        }
        std::thread::sleep(Duration::from_micros(random.u64(..if round % 3 == 0 { 20_000 } else { 2000 })));
        child.kill().unwrap();
        kills += usize::from(!child.wait().unwrap().success());
    }
    assert!(kills > 0);
    scratch.septum(&format!("{line} --out broken --resume")).succeeds();
    assert_same_results(&scratch, "whole", "broken");
}

#[test]
fn a_finished_run_goes_on_with_another_solver_and_stimulus() {
    let scratch = Scratch::new();
    let later = r#"--set stimuli[1]={"shape":{"sphere":{"center":[0.06,0,0],"radius":0.05}},"amplitude":50,"start":2}"#;
    scratch.septum(&format!("{PRECISE} --out whole {later}")).succeeds();
    scratch.septum(&format!("{PRECISE} --out parts --set time.end=1.2")).succeeds();
    scratch
        .septum(&format!("{PRECISE} --out parts --resume {later} --set solver.method=bddc"))
        .succeeds()
        .says("t = 1.2 ms");
    assert_same_results(&scratch, "whole", "parts");
}

#[test]
fn adaptive_steps_resume_as_they_would_have_gone_on() {
    let scratch = Scratch::new();
    let line = format!("{PRECISE} --set time.adaptive=true --set output.every=4 --set time.end=20");
    scratch.septum(&format!("{line} --out whole")).succeeds();
    scratch.septum(&format!("{line} --out parts --set time.end=8")).succeeds();
    scratch.septum(&format!("{line} --out parts --resume")).succeeds();
    assert_same_results(&scratch, "whole", "parts");
}

#[test]
fn a_refused_resume_changes_nothing() {
    let scratch = Scratch::new();
    scratch.septum("run case.json --out out --resume").fails(2, "nothing to resume");
    scratch.septum("run case.json --out out --set time.end=1").succeeds();
    let refused = |settings: &str, message: &str| {
        let before = scratch.files("out");
        scratch.septum(&format!("run case.json --out out {settings}")).fails(2, message);
        assert!(scratch.files("out") == before, "{settings}");
    };
    refused("", "already holds results");
    refused("--force --set time.dt=0", "time.dt");
    refused("--resume --set geometry.size[0]=0.13", "another mesh");
    refused("--resume --set membrane.model=tp06-epi", "membrane.model");
    refused("--resume --set output.probes.near=null", "output.probes");
    refused("--resume --set time.end=0.5", "at 1 ms already");
    for file in ["checkpoint.bin", "steps.csv", "frames/frame-000001.vtu"] {
        let whole = &scratch.files("out")[file];
        scratch.write(&format!("out/{file}"), &whole[..300]);
        refused("--resume", &format!("{file} is damaged"));
        scratch.write(&format!("out/{file}"), whole);
    }
    std::fs::remove_file(scratch.path("out/checkpoint.bin")).unwrap();
    refused("--resume --set membrane.model=rmc", "membrane.model");
}

#[test]
fn force_removes_only_what_septum_wrote() {
    let scratch = Scratch::new();
    scratch.septum("run case.json --out out --set output.igb=true").succeeds();
    let mine = ["frames/frame-1.vtu", "igb/notes.txt", "mine.vtu"];
    mine.iter().for_each(|name| scratch.write(&format!("out/{name}"), "mine"));
    scratch.septum("run case.json --out out --force --set output.fields=[]").succeeds();
    let mut left = scratch.files("out");
    left.retain(|name, _| {
        ![".septum", "case.json", "probes.csv", "steps.csv", "summary.json"].contains(&name.as_str())
    });
    assert_eq!(left.keys().collect::<Vec<_>>(), mine);

    let case = scratch.text("case.json");
    scratch.septum("run case.json --out . --force").fails(2, "case.json that is not from a run");
    assert_eq!(scratch.text("case.json"), case);
}

#[test]
fn a_folder_that_cannot_be_made_is_named() {
    Scratch::new().septum("run case.json --out case.json/out").fails(1, "case.json/out");
}

#[test]
fn a_second_run_cannot_take_a_folder() {
    let scratch = Scratch::new();
    let mut first = spawn(&scratch, ENDLESS);
    wait_for(&scratch, &mut first, "out/series.pvd");
    let second = scratch.septum("run case.json --out out --force");
    let still_running = first.try_wait().unwrap().is_none();
    first.kill().and_then(|()| first.wait()).unwrap();
    second.fails(2, "in use by another run");
    assert!(still_running);
}

#[test]
fn a_closed_pipe_stops_neither_a_run_nor_a_listing() {
    let scratch = Scratch::new();
    for line in ["run case.json --out out", "schema"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status =
            scratch.command(line, &[]).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert!(status.success(), "{line}: {status}");
    }
    assert_eq!(scratch.json("out/summary.json")["status"], "finished");
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_a_checkpoint() {
    for signal in ["-INT", "-TERM"] {
        let scratch = Scratch::new();
        let mut child = spawn(&scratch, ENDLESS);
        wait_for(&scratch, &mut child, "out/frames/frame-000001.vtu");
        Ended::of(std::process::Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]))
            .succeeds();
        assert_eq!(child.wait().unwrap().code(), Some(130));
        let summary = scratch.json("out/summary.json");
        assert_eq!(summary["status"], "interrupted");
        let time = summary["time"].as_f64().unwrap();
        scratch
            .septum(&format!("{ENDLESS} --resume --set time.end={}", time + 1.0))
            .succeeds()
            .says(&format!("t = {time} ms"));
        assert_eq!(scratch.json("out/summary.json")["steps"], summary["steps"].as_u64().unwrap() + 20);
    }
}

/// A limit on the size of files makes writes fail as a full disk does.
#[cfg(unix)]
#[test]
fn a_failed_write_keeps_the_last_checkpoint() {
    let scratch = Scratch::new();
    let line = format!("{PRECISE} --set output.checkpoint_every=0.5");
    scratch.septum(&format!("{line} --out whole")).succeeds();
    scratch.septum(&format!("{line} --out out --set time.end=1")).succeeds();
    let checkpoint = scratch.files("out").remove("checkpoint.bin").unwrap();
    Ended::of(&mut scratch.limited("-f 36", &format!("{line} --out out --resume"))).fails(1, "cannot write");
    assert!(scratch.files("out")["checkpoint.bin"] == checkpoint);
    scratch.septum(&format!("{line} --out out --resume")).succeeds();
    assert_same_results(&scratch, "whole", "out");
}
