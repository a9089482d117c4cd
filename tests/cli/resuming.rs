//! Each change to a resumed case takes effect, is refused, or is warned of.

use serde_json::{Value, json};

use crate::strands::*;
use crate::support::{Ended, Scratch, project};

fn begun(case: &Value) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("case.json", with(case, json!({"output/every": 1000})).to_string());
    scratch.septum("run case.json --out out --threads 1").succeeds();
    scratch
}

fn resume(scratch: &Scratch, case: &Value) -> Ended {
    scratch.write("case.json", with(case, json!({"output/every": 1000})).to_string());
    scratch.septum("run case.json --out out --resume --quiet --threads 1")
}

fn bidomain() -> Value {
    let region = json!([{"shape": between(0.6, 1.0), "conductivity_divisor": 2}]);
    with(
        &strand("lr1", 3.0),
        json!({"tissue/model": "bidomain", "regions": region, "output/leads/a": [2, 0]}),
    )
}

#[test]
fn what_acts_only_in_the_past_is_warned_of_for_good() {
    for (change, warning) in [
        (json!({"membrane/settle": 500}), "membrane.settle: acts only at the start"),
        (
            json!({"regions/0/membrane/prepace": {"period": 500, "count": 1}}),
            "regions[0].membrane.prepace: acts only",
        ),
        (json!({"regions/0/initial/v": -70}), "regions[0].initial: acts only"),
        (json!({"stimuli/0/amplitude": 150}), "stimuli: the pulses before 3 ms differ"),
        (json!({"stimuli/0/s2": 2}), "stimuli: the pulses before 3 ms differ"),
    ] {
        let (scratch, changed) = (begun(&bidomain()), with(&bidomain(), change));
        for end in [4, 5] {
            let ended = resume(&scratch, &with(&changed, json!({"time/end": end}))).succeeds().says(warning);
            assert_eq!(ended.stderr.lines().count(), 1, "{}", ended.stderr);
        }
    }
}

#[test]
fn what_would_break_the_records_is_refused() {
    let scratch = begun(&bidomain());
    for (change, key) in [
        (json!({"output/probes/far": [0.9, 0]}), "output.probes"),
        (json!({"output/leads/a": [3, 0]}), "output.leads"),
        (json!({"output/lead_sigma": 0.01}), "output.lead_sigma"),
        (json!({"output/activation": "steepest"}), "output.activation"),
    ] {
        resume(&scratch, &with(&bidomain(), change)).fails(2, key);
    }
}

#[test]
fn all_else_takes_effect() {
    let longer = with(&bidomain(), json!({"time/end": 6}));
    let outcome = |change: &Value| {
        let scratch = begun(&bidomain());
        assert_eq!(resume(&scratch, &with(&longer, change.clone())).succeeds().stderr, "", "{change}");
        scratch.json("out/summary.json")["probes"].take()
    };
    let unchanged = outcome(&json!({}));
    for change in [
        json!({"tissue/chi": 1000}),
        json!({"tissue/sigma_e": [3e-3, 2e-3]}),
        json!({"fibres/direction": [1, 0.3]}),
        json!({"regions/0/cm": 2}),
        json!({"membrane/scale/g_Na": 0.5}),
        json!({"discretization/mass": "consistent"}),
        json!({"stimuli/0/s2": 4}),
        json!({"time/adaptive": true}),
        json!({"time/scheme": "imex"}),
    ] {
        assert_ne!(outcome(&change), unchanged, "{change}");
    }
    assert_eq!(outcome(&json!({"grounds": [between(0.0, 0.0)]}))["start"]["ue"], 0.0);
    let porous = outcome(&json!({"membrane/electroporation": true}));
    assert_close(porous["middle"]["v"].as_f64(), unchanged["middle"]["v"].as_f64().unwrap(), 1e-3);
}

#[test]
fn beats_and_held_electrodes_go_on_as_in_an_unbroken_run() {
    let electrode = json!({"shape": between(0.0, 0.0), "voltage": -1500, "period": 150, "duration": 2});
    let changes = json!({"stimuli": [electrode], "grounds": [between(1.0, 1.0)], "membrane/scale/g_si": 0.1, "output/beats": [2], "time/dt": 0.1, "solver/newton_rtol": 1e-9});
    let case = with(&with(&bidomain(), changes), json!({"time/end": 330}));
    let (whole, parts) = (begun(&case), begun(&with(&case, json!({"time/end": 151}))));
    for end in [305, 330] {
        resume(&parts, &with(&case, json!({"time/end": end}))).succeeds();
    }
    for map in ["activation", "apd90", "apd90_2", "activation_last", "beats"] {
        assert!(
            whole.map("out", map).iter().zip(parts.map("out", map)).all(|(a, b)| (a - b).abs() < 1e-4),
            "{map}"
        );
    }
    let [a, b] =
        [whole, parts].map(|scratch| scratch.json("out/summary.json")["probes"]["far"]["beats"].take());
    assert_eq!((a.as_array().unwrap().len(), b.as_array().unwrap().len()), (3, 3));
    assert_close(a[1]["apd50"].as_f64(), b[1]["apd50"].as_f64().unwrap(), 1e-4);
}

/// `format-1-layers` has three models, a border zone and a bath, on more nodes than one run of that format holds.
#[test]
fn stored_folders_of_every_format_resume() {
    for name in ["format-1-layers", "format-2"] {
        let scratch = Scratch::new();
        for (file, bytes) in scratch.files(&project(&format!("tests/data/{name}"))) {
            scratch.write(&format!("old/{file}"), bytes);
        }
        scratch.septum("run old/case.json --out new --set time.end=1.5").succeeds();
        scratch
            .septum("run old/case.json --out old --resume --set time.end=1.5")
            .succeeds()
            .says("Resuming at t = 0.5 ms");
        let (resumed, fresh) = (scratch.json("old/summary.json"), scratch.json("new/summary.json"));
        assert_eq!(resumed["activated"], fresh["activated"]);
        for (probe, figures) in fresh["probes"].as_object().unwrap() {
            for key in ["v", "ue", "activation"] {
                crate::support::assert_near(&resumed["probes"][probe][key], &figures[key], 1e-5);
            }
        }
    }
}

/// METIS catches SIGABRT as well while it runs, which shows when to send the signal.
#[cfg(target_os = "linux")]
#[test]
fn a_termination_during_metis_leaves_a_checkpoint() {
    let scratch = Scratch::new();
    let electrode = json!({"shape": between(0.0, 0.0), "voltage": -100, "duration": 0.05, "period": 0.1});
    let changes = json!({"geometry/elements": [300, 40], "stimuli": [electrode], "grounds": [between(1.0, 1.0)], "solver/method": "direct", "time/end": 1e4, "output/every": 100});
    scratch.write("case.json", with(&bidomain(), changes).to_string());
    let mut child = scratch.command("run case.json --out out --quiet", &[]).spawn().unwrap();
    let is_in_metis = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        assert!(!status.contains("zombie"));
        u64::from_str_radix(caught.trim(), 16).unwrap() >> (libc::SIGABRT - 1) & 1 == 1
    };
    while !(scratch.path("out/frames/frame-000000.vtu").exists() && is_in_metis()) {
        std::thread::sleep(std::time::Duration::from_micros(200));
    }
    // SAFETY: it only sends a signal, to a child that has not been waited for.
    unsafe { libc::kill(child.id() as i32, libc::SIGTERM) };
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(scratch.path("out/checkpoint.bin").exists());
}
