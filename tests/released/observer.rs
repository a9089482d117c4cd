//! A Bidomain run built in Rust, with an observer that measures the conduction velocity.
//!
//! Run it with `cargo run --release --example observer`.

use std::ops::ControlFlow;

use septum::{Case, Error, State};

/// The stretch of the strip over which the front is timed, in cm. It keeps clear of both ends.
const STRETCH: [f64; 2] = [0.2, 0.4];

/// The speed in cm/ms of a plane wave along a strip whose conductivities are multiplied by `factor`.
fn conduction_velocity(factor: f64) -> Result<f64, Error> {
    // A builder takes the keys of a case file, so units may be written out here too.
    let case = Case::builder()
        .set("geometry.size", [0.6, 0.02])
        .set("geometry.spacing", "50 um")
        .set("fibres.direction", [1, 0])
        .set("tissue.sigma_i", [3e-3 * factor, 3e-4 * factor])
        .set("tissue.sigma_e", [2e-3 * factor, 1e-3 * factor])
        .set("membrane.model", "lr1")
        .set_json("time", r#"{"dt": 0.01, "end": 30}"#)
        // In place of a stimulus, the left end starts above the threshold.
        .initial_state(|[x, _, _], v, _states| {
            if x < 0.08 {
                *v = 0.0;
            }
        })
        .build()?;

    // The observer sees the fields after every step. It notes when the front passes each end of the
    // stretch, and then stops the run.
    let mut passed = Vec::new();
    case.run(|state: &State| {
        let excited = state.points().iter().zip(state.v()).filter(|&(_, &v)| v > -20.0);
        let front = excited.map(|(point, _)| point[0]).fold(0.0, f64::max);
        if front >= STRETCH[passed.len()] - 1e-9 {
            // Ahead of the front the extracellular potential is higher than behind it.
            let ue = state.ue().expect("the bidomain model has u_e");
            let step = ue[ue.len() - 1] - ue[0];
            println!(
                "  t = {:5.2} ms: the front is at {front:.2} cm, and u_e rises by {step:.1} mV across it",
                state.time()
            );
            passed.push(state.time());
        }
        if passed.len() == STRETCH.len() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    Ok((STRETCH[1] - STRETCH[0]) / (passed[1] - passed[0]))
}

fn main() -> Result<(), Error> {
    let (normal, doubled) = (conduction_velocity(1.0)?, conduction_velocity(2.0)?);
    println!("{:.1} cm/s, and {:.1} cm/s at twice the conductivity", 1000.0 * normal, 1000.0 * doubled);

    // Cable theory says that the speed goes with the root of the conductivity.
    assert!((doubled / normal / 2f64.sqrt() - 1.0).abs() < 0.03);
    Ok(())
}
