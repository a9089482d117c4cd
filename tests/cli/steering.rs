//! Changing a simulation between its steps.

use septum::{Case, Simulation};
use serde_json::{Value, json};

use crate::strands::{assert_close, assert_warnings, between, strand, with};

fn started(case: &Value) -> Simulation {
    Simulation::new(Case::from_json(&case.to_string()).unwrap()).unwrap()
}

fn step_until(simulation: &mut Simulation, time: f64) {
    while simulation.time() < time - 1e-9 && simulation.step().unwrap() {}
}

/// `values` with those between two places replaced.
fn replaced(simulation: &Simulation, values: &[f64], [from, to]: [f64; 2], new: f64) -> Vec<f64> {
    let points = simulation.state().points().iter().zip(values);
    points.map(|(point, &old)| if (from - 1e-9..to + 1e-9).contains(&point[0]) { new } else { old }).collect()
}

#[test]
fn an_added_stimulus_is_that_of_a_case() {
    let ground = json!({"tissue/model": "bidomain", "grounds": [between(0.5, 0.52)]});
    for late in [
        json!({"shape": between(0.9, 1.0), "amplitude": "100000 uA/cm^3", "s2": 3}),
        json!({"shape": between(0.98, 1.0), "voltage": -400}),
    ] {
        let case = with(&strand("lr1", 30.0), ground.clone());
        let mut planned = case.clone();
        planned["stimuli"].as_array_mut().unwrap().push(with(&late, json!({"start": 2})));
        let [mut steered, mut planned] = [case, planned].map(|case| started(&case));
        step_until(&mut steered, 2.0);
        steered.add_stimulus(&late.to_string()).unwrap();
        [&mut steered, &mut planned].into_iter().for_each(|simulation| step_until(simulation, 30.0));
        assert_eq!((steered.v(), steered.ue()), (planned.v(), planned.ue()));
        let [steered, planned] = [steered, planned].map(|simulation| simulation.summary());
        assert_eq!((steered.probes, steered.warnings), (planned.probes, planned.warnings));
    }
}

#[test]
fn v_set_in_resting_tissue_acts_as_initial_values_do() {
    for (adaptive, shortcuts) in [(false, false), (false, true), (true, false), (true, true)] {
        let changes = json!({
            "stimuli": [], "tissue/model": "bidomain", "membrane/settle": 2000, "time/adaptive": adaptive,
            "solver/shortcuts": shortcuts,
        });
        let case = with(&strand("lr1", 40.0), changes);
        let mut planned =
            started(&with(&case, json!({"regions": [{"shape": between(0.0, 0.1), "initial": {"v": 10}}]})));
        let mut steered = started(&case);
        step_until(&mut steered, 20.0);
        let time = steered.time();
        steered.set_v(&replaced(&steered, steered.v(), [0.0, 0.1], 10.0)).unwrap();
        assert_eq!(steered.state().reading("start.v"), Some(10.0));
        assert_close(Some(steered.ue().unwrap()[0]), planned.ue().unwrap()[0], 0.01);
        [&mut steered, &mut planned].into_iter().for_each(|simulation| step_until(simulation, 40.0));
        let [steered, planned] = [steered, planned].map(|simulation| simulation.summary());
        assert_close(
            steered.probes["far"].activation,
            time + planned.probes["far"].activation.unwrap(),
            0.02,
        );
        assert_close(steered.probes["start"].activation, time, 0.05);
    }
}

#[test]
fn closed_gates_block_a_wave_in_tissue_that_was_asleep() {
    let mut simulation = started(&strand("tp06-epi", 14.0));
    step_until(&mut simulation, 6.0);
    let closed = replaced(&simulation, &simulation.membrane_state("J").unwrap(), [0.6, 1.0], 0.0);
    simulation.set_membrane_state("j", &closed).unwrap();
    assert_eq!(simulation.membrane_state("j").unwrap(), closed);
    step_until(&mut simulation, 14.0);
    let probes = simulation.summary().probes;
    assert!(probes["middle"].activation.is_some() && probes["far"].activation.is_none());
}

#[test]
fn what_does_not_fit_is_refused_with_a_remedy() {
    let mut simulation = started(&strand("lr1", 5.0));
    step_until(&mut simulation, 1.0);
    let mut add = |stimulus: Value| simulation.add_stimulus(&stimulus.to_string());
    for (outcome, text) in [
        (
            add(json!({"shape": between(0.0, 0.1), "amplitude": 100, "start": 0})),
            "stimuli[1].start: lies before",
        ),
        (add(json!({"shape": between(0.0, 0.1), "amplitud": 100})), "stimuli[1].amplitud"),
        (add(json!({"shape": between(0.0, 0.1), "current": 1})), "stimuli[1].kind"),
        (add(json!({"shape": between(2.0, 3.0), "amplitude": 100})), "stimuli[1].shape: touches no node"),
        (simulation.set_v(&[0.0]), "each of the 102 nodes"),
        (simulation.set_membrane_state("h", &[f64::NAN; 102]), "finite"),
        (simulation.set_membrane_state("Cai", &[-1.0; 102]), "concentrations above 0"),
        (simulation.set_membrane_state("I_Na", &[0.0; 102]), "there are Cai, "),
    ] {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(text), "{message}");
    }
    assert!(simulation.step().unwrap());
    for value in [5.0, 6.0] {
        simulation.set_membrane_state("j", &[value; 102]).unwrap();
    }
    assert_warnings(&simulation.summary(), &["j: is set to 5, but looks like a gate"]);
}
