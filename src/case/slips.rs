//! Values that are allowed but look like slips.

use super::{Spec, StimulusSpec};
use crate::membrane::{ModelName, Pulses};
use crate::model::StimulusKind;

/// The least depolarisation that can excite a cell, and the most that makes sense, in mV.
const EXCITING: [f64; 2] = [13.0, 5000.0];

pub fn slips(spec: &Spec) -> Vec<String> {
    let mut warnings = Vec::new();
    let mut usual = |path: &str, value: f64, [low, high]: [f64; 2], unit: &str, other: &str| {
        if !(low..=high).contains(&value) {
            warnings.push(format!(
                "{path}: {value} {unit} is far from the usual values; if you meant {other}, write \"{value} {other}\""
            ));
        }
    };
    let tissue = &spec.tissue;
    usual("tissue.chi", tissue.chi, [200.0, f64::MAX], "1/cm", "1/mm");
    usual("tissue.chi", tissue.chi, [0.0, 2e4], "1/cm", "1/m");
    usual("tissue.cm", tissue.cm, [0.2, f64::MAX], "uF/cm^2", "uF/mm^2");
    for (index, region) in spec.regions.iter().enumerate() {
        if let Some(chi) = region.chi {
            usual(&format!("regions[{index}].chi"), chi, [0.0, 2e4], "1/cm", "1/m");
        }
    }
    let mut velocity = |path: String, values: &Option<Vec<f64>>| {
        usual(&path, values.iter().flatten().copied().fold(0.0, f64::max), [0.0, 5.0], "m/s", "cm/s");
    };
    velocity("tissue.velocity".into(), &tissue.velocity);
    for (index, region) in spec.regions.iter().enumerate() {
        velocity(format!("regions[{index}].velocity"), &region.velocity);
    }
    for (index, tree) in spec.purkinje.iter().flat_map(|purkinje| &purkinje.trees).enumerate() {
        velocity(format!("purkinje.trees[{index}].velocity"), &Some(vec![tree.velocity]));
    }
    let mut conductivity = |path: String, values: &[f64], most: f64| {
        let largest = values.iter().copied().fold(0.0, f64::max);
        usual(&path, largest, [0.0, most], "S/cm", if largest > 1.5 { "mS/cm" } else { "S/m" });
    };
    conductivity("tissue.sigma_i".into(), &tissue.sigma_i, 0.03);
    conductivity("tissue.sigma_e".into(), &tissue.sigma_e, 0.03);
    conductivity("tissue.bath".into(), tissue.bath.as_slice(), 0.1);
    conductivity("output.lead_sigma".into(), spec.output.lead_sigma.as_slice(), 0.1);
    for (index, region) in spec.regions.iter().enumerate() {
        conductivity(
            format!("regions[{index}].sigma_i"),
            region.sigma_i.as_deref().unwrap_or_default(),
            0.03,
        );
        conductivity(
            format!("regions[{index}].sigma_e"),
            region.sigma_e.as_deref().unwrap_or_default(),
            0.03,
        );
        conductivity(format!("regions[{index}].bath"), region.bath.as_slice(), 0.1);
    }
    usual("time.dt", spec.time.dt, [2e-4, f64::MAX], "ms", "s");
    usual("time.dt", spec.time.dt, [0.0, 4.0], "ms", "us");

    for (index, region) in spec.regions.iter().enumerate() {
        let pair = region.membrane.as_ref().map(|own| [own, &spec.membrane]);
        if pair.is_some_and(|pair| {
            pair.iter().all(|membrane| membrane.model.is_some() && !membrane.is(ModelName::Passive))
                && pair[0].is(ModelName::Rmc) != pair[1].is(ModelName::Rmc)
        }) {
            let clash = "rmc rests at 0 mV and the other models near -85 mV, so their border will fire";
            warnings.push(format!("regions[{index}].membrane.model: {clash}"));
        }
    }
    warnings.extend(of_stimuli(spec));
    warnings
}

fn of_stimuli(spec: &Spec) -> impl Iterator<Item = String> {
    spec.stimuli.iter().enumerate().filter_map(|(index, stimulus)| {
        let (key, message) = of_timing(stimulus, spec.time.end)
            .or_else(|| Some(("amplitude", of_amplitude(spec, stimulus, stimulus.amplitude?)?)))?;
        Some(format!("stimuli[{index}].{key}: {message}"))
    })
}

fn of_timing(stimulus: &StimulusSpec, end: f64) -> Option<(&'static str, String)> {
    let trains = stimulus.trains("", end).ok()?;
    let last_onset = |pulses: &Pulses| pulses.start + (pulses.count - 1) as f64 * pulses.period;
    let late = |what: &str, onset: f64| {
        format!("puts {what} at {onset} ms, which is not before time.end; raise that")
    };
    if stimulus.start >= end {
        Some(("start", "is not before time.end, so the stimulus never acts".to_owned()))
    } else if stimulus.count.is_some() && last_onset(&trains[0]) >= end {
        Some(("count", late("the last pulse", last_onset(&trains[0]))))
    } else {
        trains.get(1).filter(|s2| s2.start >= end).map(|s2| ("s2", late("the premature pulse", s2.start)))
    }
}

fn of_amplitude(spec: &Spec, stimulus: &StimulusSpec, amplitude: f64) -> Option<String> {
    let excites = |stimulus: &StimulusSpec| {
        (stimulus.kind() == StimulusKind::Transmembrane) == (stimulus.drive().1 > 0.0)
    };
    let has_bath = spec.tissue.bath.is_some() || spec.regions.iter().any(|region| region.bath.is_some());
    // A current to a ground, or through a bath, acts by its field and with either sign.
    if stimulus.kind() == StimulusKind::Extracellular && (has_bath || !spec.grounds.is_empty()) {
        return None;
    }
    // What the pulse would do to a membrane that lost no charge.
    let rise = amplitude.abs() * stimulus.duration / spec.tissue.capacitance();
    if rise < EXCITING[0] {
        let enough = 100.0 * spec.tissue.capacitance();
        Some(format!("moves v by {rise:.1} mV at most, too weak to excite; try {enough:.0} mA/cm^3 for 1 ms"))
    } else if rise / stimulus.duration.max(1.0) > EXCITING[1] {
        Some(format!("is very strong; if you meant uA/cm^3, write \"{amplitude} uA/cm^3\""))
    } else if excites(stimulus) {
        None
    } else if stimulus.kind() == StimulusKind::Transmembrane {
        Some("is negative, which hyperpolarises; a positive sign excites".to_owned())
    } else {
        let alone = !spec.stimuli.iter().any(excites);
        alone.then(|| "is positive, an anode, which hyperpolarises; a negative sign excites".to_owned())
    }
}
