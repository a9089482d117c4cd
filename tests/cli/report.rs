//! The report of `septum run`. What it does in a browser is checked by `.ci/check-reports`.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::support::{Ended, Scratch};

/// Runs a small slab with these options, and returns its page, if it has one.
fn report(options: &[&str]) -> Option<String> {
    let scratch = Scratch::new();
    let case = json!({
        "geometry": {"kind": "slab", "spacing": 0.02, "elements": [4, 4, 4]},
        "membrane": {"model": "rmc"},
        "stimuli": [{"shape": {"sphere": {"center": [0, 0, 0], "radius": 0.05}}, "amplitude": 100}],
        "time": {"dt": 0.1, "end": 2},
        "solver": {"method": "bddc"},
        "partition": {"kind": "cartesian", "grid": [2, 1, 1]},
        "output": {"probes": {"<b>&\"": [0, 0, 0]}, "leads": {"=1+1": [1, 0, 0]}},
    });
    scratch.write("case.json", case.to_string());
    Ended::of(&mut scratch.command("run case.json --out out", options)).succeeds();
    let page = std::fs::read_to_string(scratch.path("out/report.html")).ok();
    assert_eq!(page.is_some(), scratch.path("out/activation.png").exists());
    page
}

fn viewer_data(page: &str) -> Value {
    serde_json::from_str(page.split("id=\"data\">").nth(1).unwrap().split("</script>").next().unwrap())
        .unwrap()
}

#[test]
fn a_run_reports_its_frames_traces_and_partition() {
    let page = report(&[]).unwrap();
    let data = viewer_data(&page);
    assert_eq!(data["times"], json!([0.0, 1.0, 2.0]));
    assert!(data["v"][2]["range"][1].as_f64().unwrap() > 50.0 && data["ue"].is_array());
    assert!(data["subdomains"].is_string() && data["beats"][0]["activation"]["range"].is_array());
    assert_eq!(
        (&data["marks"][0]["kind"], &data["marks"][1]["name"]),
        (&json!("stimulus"), &json!("<b>&\""))
    );
    for text in
        ["\n&lt;b&gt;&amp;&quot;\n", "\n=1+1\n", "Pseudo-ECG", "Iterations per step", "Where the time went"]
    {
        assert!(page.contains(text), "{text}");
    }
    assert!(!page.contains("<b>"));
}

#[test]
fn with_a_bath_the_muscle_is_shown() {
    let bath = r#"regions=[{"shape": {"fraction": {"min": [0, 0, 0.5], "max": [1, 1, 1]}}, "bath": 0.01}]"#;
    let points = viewer_data(&report(&["--set", bath]).unwrap())["points"].take();
    let bytes = BASE64_STANDARD.decode(points.as_str().unwrap()).unwrap();
    let heights = bytes.chunks(12).map(|point| f32::from_le_bytes(point[8..].try_into().unwrap()));
    assert_eq!(heights.fold(0.0, f32::max), 0.04);
}

#[test]
fn no_fields_means_no_report() {
    assert!(report(&["--set", "output.fields=[]"]).is_none());
}
