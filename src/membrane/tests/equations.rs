//! The models' equations, against Myokit and at awkward potentials.

use serde::Deserialize;

use super::*;
use crate::membrane::models::{Layer, Lr1, Shannon, Tp06};
use crate::membrane::number::Dual;

#[derive(Deserialize)]
struct Reference {
    variables: Vec<String>,
    samples: Vec<Sample>,
}

#[derive(Deserialize)]
struct Sample {
    label: String,
    values: Vec<f64>,
    derivatives: Vec<f64>,
}

/// The derivative of a step by its length, at length 0, is the right-hand side that it integrates.
fn check_equations<const STATES: usize>(model: impl MembraneModel<STATES>, reference: &str) {
    let reference: Reference = serde_json::from_str(reference).unwrap();
    assert_eq!((reference.variables.len(), reference.samples.len()), (STATES + 1, 6));
    for (sample, gates) in reference.samples.iter().flat_map(|sample| SCHEMES.map(|gates| (sample, gates))) {
        let v = Real::from(sample.values[0]);
        let states = std::array::from_fn(|index| Real::from(sample.values[index + 1]));
        let advanced = model.advance(v, states, Step { dt: Real(Dual::variable(0.0)), gates });
        let derivatives =
            [-model.current(v, states).0.value].into_iter().chain(advanced.map(|state| state.0.slope()));
        for ((got, &want), variable) in derivatives.zip(&sample.derivatives).zip(&reference.variables) {
            let what = format!("{}, {}: d{variable}/dt", model.name(), sample.label);
            assert_near(what, got, want, 1e-10 * want.abs() + 1e-13);
        }
    }
}

macro_rules! reference {
    ($model:literal) => {
        include_str!(concat!("../../../tests/data/cells/", $model, ".rhs.json"))
    };
}

#[test]
fn every_equation_agrees_with_myokit() {
    check_equations(with_defaults(Lr1::new), reference!("lr1"));
    check_equations(with_defaults(|given| Tp06::new(Layer::Epi, given)), reference!("tp06-epi"));
    check_equations(with_defaults(|given| Tp06::new(Layer::Mid, given)), reference!("tp06-mid"));
    check_equations(with_defaults(|given| Tp06::new(Layer::Endo, given)), reference!("tp06-endo"));
    check_equations(with_defaults(Shannon::new), reference!("shannon"));
}

#[test]
fn rmc_follows_its_closed_form() {
    let (v, w, dt) = (60.0, 0.2, 10.0);
    for (gates, decay) in SCHEMES.into_iter().zip([f64::exp(-0.12), 1.0 / 1.12]) {
        let (mut states, want) = ([w], 0.6 + (w - 0.6) * decay);
        let [current, _] = myocyte(ModelName::Rmc).membrane.kernel.advance_myocyte(v, &mut states, dt, gates);
        assert_near("w", states[0], want, 1e-14);
        assert_near("I", current, 1.5 * v * (1.0 - v / 13.0) * (1.0 - v / 100.0) + 4.4 * v * want, 1e-11);
    }
}

#[test]
fn lr1_takes_a_forward_euler_step_of_calcium_with_the_new_gates() {
    let Myocyte { membrane, mut states, .. } = myocyte(ModelName::Lr1);
    let (v, dt, before) = (10.0, 0.05, states[6]);
    membrane.kernel.advance_myocyte(v, &mut states, dt, GateScheme::RushLarsen);
    let slow_inward = 0.09 * states[3] * states[4] * (v - 7.7 + 13.0287 * before.ln());
    assert_near("Cai", states[6], before + dt * (-1e-4 * slow_inward + 0.07 * (1e-4 - before)), 1e-18);
}

const SINGULAR: [f64; 8] = [-77.0, -47.13, -30.0, -14.5, -10.0, -7.0, 0.0, 15.0];

fn all_cells() -> impl Iterator<Item = Myocyte> {
    MODELS.into_iter().flat_map(|model| instruction_sets().into_iter().map(move |set| cell_on(model, set)))
}

#[test]
fn the_slope_is_that_of_the_current_even_at_singular_potentials() {
    const H: f64 = 1e-3;
    let near_singular = SINGULAR.into_iter().flat_map(|v| [v, v + 1e-13, v - 1e-7]);
    let v: Vec<f64> = near_singular.chain((0..200).map(|index| 3.0 * f64::from(index) - 299.5)).collect();
    for myocyte in all_cells().map(excited) {
        let [current, slope] = currents(&myocyte, &v);
        let [below, above] =
            [-H, H].map(|shift| currents(&myocyte, &v.iter().map(|v| v + shift).collect::<Vec<_>>()));
        for (node, v) in v.iter().enumerate() {
            let (what, below, above) =
                (format!("{} at {v}", myocyte.membrane.name), below[0][node], above[0][node]);
            assert_near(&what, slope[node], (above - below) / (2.0 * H), 4e-8 * (1.0 + slope[node].abs()));
            assert_near(&what, current[node], above.midpoint(below), 2e-7 * (1.0 + current[node].abs()));
        }
    }
}

#[test]
fn a_step_is_continuous_at_singular_potentials() {
    for myocyte in all_cells() {
        let [at, beside] = [0.0, 1e-6].map(|shift| {
            let mut population = copies(&myocyte, SINGULAR.len());
            population.advance(
                &SINGULAR.map(|v| v + shift),
                0.1,
                GateScheme::RushLarsen,
                &mut [0.0; SINGULAR.len()],
                None,
            );
            population
        });
        for (&at, &beside) in at.states().iter().zip(beside.states().iter()) {
            assert_near(myocyte.membrane.name(), at, beside, 3e-7 * beside.abs() + 3e-10);
        }
    }
}

#[test]
fn states_stay_physical_when_clamped_up_to_300_millivolts_and_reversed() {
    let mut v: Vec<f64> = (0..16).map(|index| 40.0 * f64::from(index) - 300.0).collect();
    for (model, gates) in MODELS.into_iter().flat_map(|model| SCHEMES.map(|gates| (model, gates))) {
        for dt in [0.05, 2.0] {
            let mut population = copies(&myocyte(model), v.len());
            let [mut current, mut slope] = [v.clone(), v.clone()];
            for step in 0..1500 {
                if step % 500 == 0 {
                    v.reverse();
                }
                population.advance(&v, dt, gates, &mut current, None);
                let lowest = if model == ModelName::Rmc { -3.0 } else { -1e-12 };
                let stray = population.states().iter().position(|state| !(lowest..1e3).contains(state));
                assert_eq!(
                    stray.map(|at| (at / 16, v[at % 16], population.states()[at])),
                    None,
                    "{model}, dt {dt}, step {step}"
                );
            }
            population.current(&v, &mut current, Some(&mut slope));
            assert!(current.iter().chain(&slope).all(|value| value.is_finite()), "{model}, dt {dt}");
        }
    }
}
