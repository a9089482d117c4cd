//! `septum sweep`, with real child processes.

use serde_json::{Value, json};

use crate::support::Scratch;

/// A folder with a study of a small case, which is in a folder of its own beside its partition.
fn with_study(mut study: Value) -> Scratch {
    let case = json!({
        "geometry": {"kind": "slab", "spacing": 0.02, "elements": [4, 4, 2]},
        "membrane": {"model": "rmc"},
        "stimuli": [{"shape": {"sphere": {"center": [0, 0, 0], "radius": 0.05}}, "amplitude": 100}],
        "time": {"dt": 0.1, "end": 1},
        "partition": {"kind": "file", "path": "halves.epart"},
        "solver": {"method": "bddc"},
        "output": {"probes": {"corner": [0, 0, 0]}},
    });
    study["base"] = "cases/base.json".into();
    let scratch = Scratch::new();
    scratch.write("cases/base.json", case.to_string());
    scratch.write("cases/halves.epart", "0\n0\n1\n1\n".repeat(8));
    scratch.write("study.json", study.to_string());
    scratch
}

fn over_ends(ends: Value) -> Scratch {
    with_study(json!({"axes": {"end": {"key": "time.end", "values": ends}}}))
}

/// What a JSON pointer finds in each point of the results in a folder.
fn of_points(scratch: &Scratch, folder: &str, pointer: &str) -> Vec<Value> {
    let results = scratch.json(&format!("{folder}/results.json"));
    let points = results["points"].as_array().unwrap().iter();
    points.map(|point| point.pointer(pointer).cloned().unwrap_or_default()).collect()
}

#[test]
fn a_point_has_the_figures_of_its_own_run() {
    let scratch = with_study(json!({
        "axes": {"primal": {"key": "solver.primal", "values": ["vef", "v"]}, "cores": {"key": "threads", "values": [1, 2]}},
        "record": {"arrival": "probes.corner.activation"},
    }));
    let table = scratch.septum("sweep study.json --out sweep").succeeds().stdout;
    assert!(table.starts_with("primal  cores  unknowns") && table.lines().count() == 5, "{table}");
    for file in ["results.csv", "results.tex", "report.html", "plot-1-arrival-1.svg"] {
        assert!(scratch.path("sweep").join(file).is_file(), "{file}");
    }

    scratch.septum("run cases/base.json --set solver.primal=v --out run").succeeds();
    let (summary, values) = (scratch.json("run/summary.json"), &of_points(&scratch, "sweep", "/values")[3]);
    for key in ["dofs", "coarse_dofs", "newton_per_step", "krylov_per_step", "condition"] {
        assert_eq!(values[key].as_f64().expect(key), summary[key].as_f64().unwrap(), "{key}");
    }
    assert_eq!(
        values["arrival"].as_f64().unwrap(),
        summary["probes"]["corner"]["activation"].as_f64().unwrap()
    );
    for key in ["setup_seconds", "solve_seconds", "peak_memory_mb"] {
        assert!(values[key].as_f64().expect(key) > 0.0);
    }
}

#[test]
fn a_point_may_be_a_spectrum() {
    let scratch = with_study(
        json!({"measure": "spectrum", "axes": {"primal": {"key": "solver.primal", "values": ["v"]}}}),
    );
    scratch.septum("sweep study.json --out sweep").succeeds();
    let spectrum = scratch.septum("spectrum cases/base.json --set solver.primal=v").succeeds().stdout;
    let (spectrum, values): (Value, _) =
        (serde_json::from_str(&spectrum).unwrap(), &of_points(&scratch, "sweep", "/values")[0]);
    for key in ["lambda_min", "lambda_max", "condition", "iterations", "coarse_dofs"] {
        assert_eq!(values[key].as_f64().expect(key), spectrum[key].as_f64().unwrap(), "{key}");
    }
    assert!(values["peak_memory_mb"].as_f64().unwrap() > 0.0);
}

#[test]
fn nothing_runs_if_the_last_point_is_bad() {
    let centres = json!([[0, 0, 0], [9, 9, 9]]);
    let scratch =
        with_study(json!({"axes": {"at": {"key": "stimuli[0].shape.sphere.center", "values": centres}}}));
    scratch.septum("sweep study.json --out sweep").fails(2, "point 2 (at = 9×9×9)").says("touches no node");
    assert!(!scratch.path("sweep").exists());
}

#[test]
fn points_that_fail_or_do_not_fit_are_recorded_and_the_rest_go_on() {
    let scratch = with_study(json!({"axes": {"fate": {"variants": {
        "unstable": {"time": {"scheme": "imex", "dt": 5, "end": 500}, "stimuli[0].duration": 5},
        "huge": {"geometry.elements": [900, 900, 900], "partition": null},
        "fine": {},
    }}}}));
    let table = scratch
        .septum("sweep study.json --out sweep --quiet")
        .fails(1, "1 of 3 points done, 1 failed")
        .stdout;
    assert_eq!(of_points(&scratch, "sweep", "/status"), ["failed", "too-large", "done"]);
    assert!(table.contains("too-large"), "{table}");
    let messages = of_points(&scratch, "sweep", "/message");
    assert!(
        messages[0].as_str().unwrap().contains(" ms") && messages[1].as_str().unwrap().contains("of memory")
    );
}

#[test]
fn results_are_kept_unless_forced() {
    let scratch = over_ends(json!([0.1, 0.2]));
    scratch.septum("sweep study.json --out sweep").succeeds();
    scratch.write("sweep/notes.txt", "mine");
    let times = || of_points(&scratch, "sweep", "/values/total_seconds");
    let first = times();

    let longer = "sweep study.json --out sweep --set axes.end.values=[0.2,0.3]";
    scratch.septum(longer).fails(2, "holds another study");
    assert_eq!(times(), first);
    scratch.septum(&format!("{longer} --resume")).succeeds();
    assert_eq!(
        (&times()[0], of_points(&scratch, "sweep", "/values/steps")),
        (&first[1], vec![json!(2.0), json!(3.0)])
    );
    assert!(scratch.septum(&format!("{longer} --force")).succeeds().stderr.contains("[1/2]"));
    assert!(scratch.path("sweep/notes.txt").exists());

    scratch.write("sweep/results.json", "{");
    scratch.septum(longer).fails(2, "is damaged");
}

#[test]
fn force_spares_what_the_user_has_put_in_the_folder_of_a_point() {
    let scratch = over_ends(json!([0.1, 0.2]));
    scratch.septum("sweep study.json --out sweep").succeeds();
    let ids = of_points(&scratch, "sweep", "/id");
    let [first, second] = [0, 1].map(|index| format!("sweep/points/{}", ids[index].as_str().unwrap()));
    scratch.write(&format!("{first}/notes.txt"), "mine");
    scratch.septum("sweep study.json --out sweep --force --set axes.end.values=[0.3]").succeeds();
    assert_eq!(scratch.files(&first).into_keys().collect::<Vec<_>>(), ["notes.txt"]);
    assert!(!scratch.path(&second).exists());
}

#[cfg(unix)]
#[test]
fn an_interrupted_sweep_holds_its_folder_and_then_resumes() {
    use std::io::{BufRead, BufReader, Read};
    use std::process::Stdio;

    let scratch = over_ends(json!([0.1, 1e6, 0.2]));
    let mut sweep =
        scratch.command("sweep study.json --out sweep", &[]).stderr(Stdio::piped()).spawn().unwrap();
    let (mut progress, mut text) = (BufReader::new(sweep.stderr.take().unwrap()), String::new());
    progress.read_line(&mut text).unwrap();
    let second = scratch.command("sweep study.json --out sweep", &[]).output().unwrap();
    // SAFETY: kill takes plain integers, and the child has not been waited for, so the id is still its own.
    unsafe { libc::kill(sweep.id() as libc::pid_t, libc::SIGINT) };
    progress.read_to_string(&mut text).unwrap();
    assert_eq!(sweep.wait().unwrap().code(), Some(130), "{text}");
    assert!(String::from_utf8_lossy(&second.stderr).contains("in use by another sweep"));
    assert_eq!(of_points(&scratch, "sweep", "/status"), ["done", "pending", "pending"]);

    let progress = scratch
        .septum("sweep study.json --out sweep --resume --set axes.end.values[1]=0.3")
        .succeeds()
        .stderr;
    assert!(
        !progress.contains("[1/3]") && progress.contains("[2/3]") && progress.contains("[3/3]"),
        "{progress}"
    );
    assert!(
        !scratch
            .septum("sweep study.json --out sweep --set axes.end.values[1]=0.3")
            .succeeds()
            .stderr
            .contains("/3]")
    );
}

#[test]
fn shards_merge_into_the_whole_and_missing_ones_are_named() {
    let scratch = over_ends(json!([0.1, 0.2, 0.3, 0.4]));
    scratch.septum("sweep study.json --shard 0/3").fails(2, "I from 1 to N");
    scratch.septum("sweep study.json --shard 1/3 --out all/a").succeeds();
    scratch.septum("sweep study.json --shard 2/3 --out all/a").fails(2, "another shard");
    scratch.septum("sweep --merge all").fails(1, "missing shards: 2/3, 3/3");
    assert_eq!(of_points(&scratch, "all", "/number"), [1, 4]);

    scratch.septum("sweep study.json --shard 2/3 --out all/b").succeeds();
    scratch.septum("sweep study.json --shard 3/3 --out other --set tissue.chi=900").succeeds();
    scratch.septum("sweep --merge all other --out mixed").fails(2, "different sweeps");
    scratch.septum("sweep study.json --shard 3/3 --out all/c").succeeds();
    scratch.septum("sweep --merge all").succeeds();
    assert_eq!(of_points(&scratch, "all", "/values/steps"), [1.0, 2.0, 3.0, 4.0]);
}

#[cfg(unix)]
#[test]
fn the_job_script_runs_a_shard_from_any_folder() {
    let scratch = over_ends(json!([0.1, 0.2]));
    scratch.septum("sweep study.json --slurm 3 --out job").fails(2, "1 to 2 shards");
    let commands =
        scratch.septum("sweep study.json --slurm 2 --out job --set time.dt=0.05").succeeds().stdout;
    assert_eq!(commands, "sbatch --wait job/job.sh\nseptum sweep --merge job\n");
    let task = std::process::Command::new("sh")
        .arg(scratch.path("job/job.sh"))
        .env("SLURM_ARRAY_TASK_ID", "2")
        .output()
        .unwrap();
    assert!(task.status.success(), "{task:?}");
    assert_eq!(of_points(&scratch, "job/shard-2", "/values/steps"), [4.0]);
}
