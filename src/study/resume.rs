//! What a changed case means for a run that resumes.
//!
//! What the checkpoint's arrays depend on must stay, and `output::Identity` checks that. Here is the rest: what
//! would make the records before and after the checkpoint incomparable is refused, and what acts only in the past
//! gets a warning. All else takes effect from the checkpoint on.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::case::{PurkinjeSpec, StimulusSpec};
use crate::membrane::Pulses;

const RECORDED: [&str; 6] = ["probes", "leads", "ecg", "singularities", "lead_sigma", "activation"];

/// What the earlier case had that the new one must have too, if it lacks anything.
pub fn obstacle(earlier: &Value, new: &Value) -> Option<String> {
    let key = RECORDED.iter().find(|&&key| earlier["output"][key] != new["output"][key])?;
    Some(format!("a different `output.{key}`"))
}

/// Warnings of the changes that come too late, at `time`.
pub fn warnings(earlier: &Value, new: &Value, time: f64) -> Vec<String> {
    let regions = (0..new["regions"].as_array().map_or(0, Vec::len)).flat_map(|index| {
        ["membrane/settle", "membrane/prepace", "initial"].map(|key| format!("/regions/{index}/{key}"))
    });
    let at_start = ["/membrane/settle", "/membrane/prepace"].map(String::from).into_iter().chain(regions);
    let too_late = |pointer: String| {
        let parts = pointer
            .split('/')
            .map(|part| if part.parse::<usize>().is_ok() { format!("[{part}]") } else { format!(".{part}") });
        let key = parts.collect::<String>();
        format!(
            "{}: acts only at the start, so the change does nothing to a run that resumes at {time} ms; run afresh to apply it",
            key.trim_start_matches('.')
        )
    };
    let mut warnings: Vec<String> =
        at_start.filter(|pointer| earlier.pointer(pointer) != new.pointer(pointer)).map(too_late).collect();

    let differ = |past: fn(&Value, f64) -> Vec<String>| past(earlier, time) != past(new, time);
    for (key, what, differs) in
        [("stimuli", "pulses", differ(past_pulses)), ("purkinje", "beats", differ(past_beats))]
    {
        warnings.extend(differs.then(|| format!(
            "{key}: the {what} before {time} ms differ from those that the run has had, and the change acts only from \
             then on; start new {what} later, or run afresh"
        )));
    }
    warnings
}

/// The timing of a train as far as it lies before `time`, if any of it does.
fn past_timing(pulses: Pulses, time: f64) -> Option<Value> {
    let last = pulses.last_onset_before(time * (1.0 - 1e-12))?;
    let repeats = (last > pulses.start).then_some([last, pulses.period]);
    Some(json!([pulses.start, pulses.duration.min(time - pulses.start), repeats]))
}

/// A description of each train as far as it lies before `time`, in an order of their own.
fn past_pulses(case: &Value, time: f64) -> Vec<String> {
    let mut described = Vec::new();
    for stimulus in Vec::<StimulusSpec>::deserialize(&case["stimuli"]).unwrap_or_default() {
        let StimulusSpec { kind, shape, amplitude, current, voltage, .. } = &stimulus;
        let timings = stimulus
            .trains("", time)
            .unwrap_or_default()
            .into_iter()
            .filter_map(|pulses| past_timing(pulses, time));
        described.extend(
            timings.map(|timing| json!([kind, shape, amplitude, current, voltage, timing]).to_string()),
        );
    }
    described.sort();
    described
}

/// The same for the beats at the root of each tree, and at the paced point.
fn past_beats(case: &Value, time: f64) -> Vec<String> {
    let Ok(spec) = PurkinjeSpec::deserialize(&case["purkinje"]) else { return Vec::new() };
    let at_roots =
        spec.trees.iter().map(|tree| json!(spec.beats_of(tree).and_then(|beats| past_timing(beats, time))));
    let paced =
        spec.pace.as_ref().and_then(|place| Some(json!([place, past_timing(spec.beats(0.0), time)?])));
    at_roots.chain(paced).map(|timing| timing.to_string()).collect()
}
