//! Strands of muscle, run through the library, and the cases in `tests/data/faults`.

use std::ops::ControlFlow;

use septum::{Case, Summary};
use serde_json::{Value, json};

use crate::support::project_json;

/// The part of a strand between two places, in cm.
pub fn between(from: f64, to: f64) -> Value {
    json!({"box": {"min": [from, 0], "max": [to, 1]}})
}

/// 1 cm of the N-version benchmark's tissue, paced at its left end.
pub fn strand(model: &str, end: f64) -> Value {
    json!({
        "geometry": {"size": [1, 0.02], "elements": [50, 1]},
        "fibres": {"direction": [1, 0]},
        "tissue": {"model": "monodomain", "chi": 1400, "sigma_i": [1.74e-3, 1.9e-4], "sigma_e": [6.25e-3, 2.36e-3]},
        "membrane": {"model": model},
        "stimuli": [{"shape": between(0.0, 0.1), "amplitude": 100}],
        "time": {"end": end},
        "output": {"probes": {"start": [0, 0], "middle": [0.5, 0], "far": [0.8, 0]}},
    })
}

pub fn fault(name: &str) -> Value {
    project_json(&format!("tests/data/faults/{name}.json"))
}

/// The case with the values at some JSON pointers replaced or added.
pub fn with(case: &Value, changes: Value) -> Value {
    let mut case = case.clone();
    for (pointer, value) in changes.as_object().unwrap() {
        let place = pointer.split('/').fold(&mut case, |case, key| match key.parse::<usize>() {
            Ok(index) => &mut case[index],
            Err(_) => &mut case[key],
        });
        *place = value.clone();
    }
    case
}

#[track_caller]
pub fn run(case: &Value) -> Summary {
    // Work this small is slower on several threads.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| Case::from_json(&case.to_string())?.run(|_| ControlFlow::Continue(()))).unwrap()
}

#[track_caller]
pub fn refusal(case: &Value) -> String {
    let simulation =
        Case::from_json(&case.to_string()).map_err(septum::Error::from).and_then(septum::Simulation::new);
    simulation.unwrap_err().to_string()
}

#[track_caller]
pub fn assert_close(found: Option<f64>, expected: f64, tolerance: f64) {
    assert!(
        found.is_some_and(|found| (found - expected).abs() <= tolerance),
        "{found:?} is not within {tolerance} of {expected}"
    );
}

/// The run has exactly one warning for each text, and it holds that text.
#[track_caller]
pub fn assert_warnings(summary: &Summary, texts: &[&str]) {
    let fits = summary.warnings.iter().zip(texts).all(|(warning, text)| warning.contains(text));
    assert!(fits && summary.warnings.len() == texts.len(), "{:?}", summary.warnings);
}
