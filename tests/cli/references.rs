//! Values from an independent SciPy program with direct solves, and results that must not vary.

use serde_json::Value;

use crate::support::{Ended, Scratch, assert_near, project, project_json};

fn expected(name: &str) -> Value {
    project_json(&format!("tests/data/cases/{name}.expected.json"))
}

fn matches_reference(name: &str, settings: &str, tolerance: f64) {
    let (scratch, case) = (Scratch::new(), project(&format!("tests/data/cases/{name}.json")));
    let line = format!("run --out out --set solver.newton_rtol=1e-7 --set output.fields=[] {settings}");
    Ended::of(&mut scratch.command(&line, &[&case])).succeeds();
    let (summary, expected) = (scratch.json("out/summary.json"), expected(name));
    assert_eq!(summary["nodes"], expected["nodes"]);
    assert_near(&summary["measure"], &expected["measure"], 1e-10);
    for (probe, values) in expected["probes"].as_object().unwrap() {
        for key in ["v", "ue", "activation"] {
            assert_near(&summary["probes"][probe][key], &values[key], tolerance);
        }
    }
}

#[test]
fn ischemic_slab_with_consistent_mass() {
    matches_reference("slab-rmc-ischemia", "", 1e-5);
}

#[test]
fn cathode_with_imex_and_bddc() {
    matches_reference(
        "slab-lr1-imex-cathode",
        "--set solver.method=bddc --set partition.subdomains=27",
        3e-6,
    );
}

#[test]
fn ellipsoid() {
    matches_reference("ellipsoid-rmc", "", 1e-5);
}

#[test]
fn spectra_of_the_dual_primal_methods() {
    for (name, method, primal, scaling) in [
        ("spectrum-slab-4", "bddc", "v", "rho"),
        ("spectrum-slab-4", "fetidp", "ve", "deluxe"),
        ("spectrum-jump", "bddc", "vef", "deluxe"),
    ] {
        let line = format!(
            "spectrum --set solver.method={method} --set solver.primal={primal} --set solver.scaling={scaling}"
        );
        let case = project(&format!("tests/data/cases/{name}.json"));
        let found = Ended::of(&mut Scratch::new().command(&line, &[&case])).json();
        let expected = &expected(name)[format!("{primal}/{scaling}")];
        assert_eq!(found["coarse_dofs"], expected["coarse_dofs"]);
        assert_near(&found["lambda_max"], &expected["lambda_max"], 1.2e-3);
        assert!((1.0..1.015).contains(&found["lambda_min"].as_f64().unwrap()), "{found}");
    }
}

#[test]
fn results_are_the_same_to_the_bit_on_1_2_and_5_threads() {
    let scratch = Scratch::new();
    for method in ["auto", "bddc", "fetidp", "amg"] {
        let results = [1, 2, 5].map(|threads| {
            let out = format!("{method}-{threads}");
            let settings =
                "--set geometry.elements=[32,24,8] --set time.end=0.2 --set output.leads.a=[1,0,0]";
            scratch
                .septum(&format!(
                    "run case.json --out {out} --threads {threads} --set solver.method={method} {settings}"
                ))
                .succeeds();
            let mut files = scratch.files(&out);
            files.retain(|name, _| name.ends_with(".vtu") || name == "probes.csv");
            (files, scratch.column(&format!("{out}/steps.csv"), "residual"))
        });
        assert!(results[0].0.len() == 4 && results[0] == results[1] && results[0] == results[2], "{method}");
    }
}

#[test]
fn the_saved_partitions_fit_their_cases() {
    for (name, subdomains) in [("ischemia", 16), ("ellipsoid", 32)] {
        let scratch = Scratch::new();
        let saved = project(&format!("partitions/{name}-{subdomains}.epart"));
        let setting = format!("partition={}", serde_json::json!({"kind": "file", "path": saved}));
        let run = format!("run {name} --out out --set time.end=0.1 --set output.fields=[] --set");
        Ended::of(&mut scratch.command(&run, &[&setting])).succeeds();
        let summary = scratch.json("out/summary.json");
        assert_eq!((&summary["subdomains"], &summary["method"]), (&subdomains.into(), &"bddc".into()));
        assert!(summary["krylov_per_step"].as_f64().unwrap() < 6.0, "{summary}");
        Ended::of(&mut scratch.command("check case.json --set", &[&setting])).fails(2, "another mesh");
    }
}
