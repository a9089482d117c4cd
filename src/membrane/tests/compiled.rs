//! How equations that are read at run time are differentiated and advanced, against exact solutions.

use super::cellml::{cell, loaded, value};
use super::*;

const STILL: &str = "(eq (d V) 0)";

fn after(mut myocyte: Myocyte, steps: usize, dt: f64) -> Myocyte {
    (0..steps).for_each(|_| myocyte.step(0.0, [0.0, dt], SCHEMES[0]).unwrap());
    myocyte
}

#[test]
fn a_gate_follows_its_exponential_at_any_step() {
    let gate = "(eq (d x) (minus (times (exp (divide V 20)) (minus 1 x)) (times 3 x)))";
    let alpha = f64::exp(0.5);
    let exact = alpha / (alpha + 3.0) * (1.0 - f64::exp(-0.4 * (alpha + 3.0)));
    for steps in [1, 20] {
        // The table of rates holds seven digits.
        assert_near(
            "x",
            after(loaded(&cell("V:mV=10 x=0", &[STILL, gate])), steps, 0.4 / steps as f64).states[0],
            exact,
            5e-7,
        );
    }
}

#[test]
fn a_removable_singularity_has_its_value_and_slope() {
    let myocyte = loaded(&cell(
        "V:mV=0",
        &["(eq (d V) (divide (plus V 40) (minus (exp (divide (plus V 40) -10)) 1)))"],
    ));
    let potentials = [-40.0, -40.0 + 1e-9, -30.0];
    let [current, slope] = currents(&myocyte, &potentials);
    let decay = f64::exp(-1.0);
    let far = [10.0 / (1.0 - decay), (1.0 - 2.0 * decay) / (1.0 - decay).powi(2)];
    for (node, [value, derivative]) in [[10.0, 0.5], [10.0 + 5e-10, 0.5], far].into_iter().enumerate() {
        assert_near("I", current[node], value, 1e-12);
        assert_near("dI/dv", slope[node], derivative, 1e-10);
    }
}

#[test]
fn a_stiff_chain_keeps_its_sum_and_finds_its_equilibrium() {
    let chain = [
        STILL,
        "(eq (d a) (minus (times 1000 b) (times 500 a)))",
        "(eq (d b) (plus (times 500 a) (times -1002 b) c))",
        "(eq (d c) (minus (times 2 b) c))",
    ];
    let myocyte = after(loaded(&cell("V:mV=0 a=1 b=0 c=0", &chain)), 200, 0.25);
    assert_near("the sum", myocyte.states.iter().sum(), 1.0, 2e-15);
    myocyte
        .states
        .iter()
        .zip([0.4, 0.2, 0.4])
        .for_each(|(&got, want)| assert_near("a share", got, want, 1e-13));
}

#[test]
fn a_rapid_buffer_conserves_its_ion_through_a_sudden_release() {
    let free = |ion: &str, flux: &str| {
        format!("(eq (d {ion}) (divide {flux} (plus 1 (divide 50 (power (plus {ion} 1) 2)))))")
    };
    let equations = [STILL, &free("a", "(times 40 (minus b a))"), &free("b", "(times 40 (minus a b))")];
    let myocyte = after(loaded(&cell("V:mV=0 a:uM=0.1 b:uM=4", &equations)), 100, 0.02);
    let total = |ions: &[f64]| ions.iter().map(|c| c + 50.0 * c / (c + 1.0)).sum::<f64>();
    assert_near("the difference", myocyte.states[0], myocyte.states[1], 1e-3);
    assert_near("the total", total(&myocyte.states) / total(&[0.1, 4.0]), 1.0, 1e-3);
}

#[test]
fn a_window_that_a_state_crosses_within_a_step_is_timed() {
    let timer = "(eq (d y) (piecewise (piece 1 (and (gt x 0.18) (lt x 0.2))) (otherwise 0)))";
    let myocyte = loaded(&cell("V:mV=0 x=0 y=0", &[STILL, "(eq (d x) (times 10 (minus 1 x)))", timer]));
    assert_near("the time within", after(myocyte, 5, 0.05).states[1], f64::ln(0.82 / 0.8) / 10.0, 1e-5);
}

#[test]
fn a_tightly_coupled_second_membrane_shares_the_charge() {
    let equations = ["(eq (d V) (times 600 (minus Vt V)))", "(eq (d Vt) (minus (times 300 (minus V Vt)) 3))"];
    let mut myocyte = loaded(&cell("V:mV=-80 Vt:mV=-80", &equations));
    myocyte.pace(30.0, &pulse_at(0.0), 2.0, 0.02, SCHEMES[0], |_, _| {}).unwrap();
    // The second has twice the capacitance, and loses 6 mV.
    assert_near("v", myocyte.v, -80.0 + (30.0 - 2.0 * 6.0) / 3.0, 1e-12);
    assert_near("the second potential", value(&myocyte, "Vt"), myocyte.v, 0.05);
}

#[test]
fn a_steep_sigmoid_and_a_driven_chain_stay_finite() {
    let equations = [
        STILL,
        "(eq (d Ca) (plus (times 400 b) 3 (times -20 Ca) (divide 1 (plus 1 (exp (times 1000 Ca))))))",
        "(eq (d a) (plus (times 0.006 (power Ca 4) (minus 1 (plus a b))) (times 0.9 b) (times -0.004 (power Ca 3) a)))",
        "(eq (d b) (minus (times 0.004 (power Ca 3) a) (times 0.9 b)))",
    ];
    let start = loaded(&cell("V:mV=0 Ca:uM=10 a=0.1 b=0.5", &equations));
    let [long, short] = [(80, 0.25), (4000, 0.005)].map(|(steps, dt)| after(start.clone(), steps, dt).states);
    assert!(long[2] > 0.9);
    long.iter().zip(short).for_each(|(&got, want)| assert_near("a state", got, want, 1e-9));
}
