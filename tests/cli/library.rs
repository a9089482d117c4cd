//! The Rust interface, on the exact solution of Pathmanathan and Gray (2014).
//!
//! On the unit cube, with F = cos πx · cos 2πy · cos 3πz and k = 1/√2, it is v = √(1+t) F and
//! u_e = −k v + constant. The membrane has three states and is defined here, as a user would.

use std::f64::consts::{FRAC_1_SQRT_2 as K, PI};
use std::ops::ControlFlow;

use septum::membrane::{Membrane, MembraneModel, Number, Real, Step};
use septum::{Case, Error, Simulation, State, Status};

use crate::support::{Scratch, small_case};

const CHI: f64 = 3.0;
const CM: f64 = 2.0;
const BETA: f64 = -8.6 * (1.0 - K);

struct Manufactured;

impl MembraneModel<3> for Manufactured {
    fn name(&self) -> &str {
        "pathmanathan-gray"
    }

    fn initial(&self) -> (f64, [f64; 3]) {
        (0.0, [1.0, 1.0, 0.0])
    }

    /// The paper's current is per area, and septum's is per capacitance.
    #[inline(always)]
    fn current<N: Number>(&self, v: Real<N>, [u1, u2, u3]: [Real<N>; 3]) -> Real<N> {
        (BETA / (CHI * CM) - 0.5 * (u1 + u3 - v) * u2.squared()) * (v - u3)
    }

    #[inline(always)]
    fn advance<N: Number>(&self, v: Real<N>, [u1, u2, u3]: [Real<N>; 3], step: Step<N>) -> [Real<N>; 3] {
        let rate = (u1 + u3 - v) * u2.squared();
        [u1 + step.dt * rate * (u1 + u3 - v + 0.5 * (v - u3)), u2 - step.dt * rate * u2, u3]
    }
}

fn exact_v([x, y, z]: [f64; 3], time: f64) -> f64 {
    (1.0 + time).sqrt() * (PI * x).cos() * (2.0 * PI * y).cos() * (3.0 * PI * z).cos()
}

/// The errors of v and u_e in L², by the trapezoidal rule. The mean of F is zero, as is that of u_e.
fn errors(state: &State) -> [f64; 2] {
    let (mut squares, mut volume) = ([0.0; 2], 0.0);
    for (node, &point) in state.points().iter().enumerate() {
        let weight: f64 = point.iter().map(|&x| if x == 0.0 || x == 1.0 { 0.5 } else { 1.0 }).product();
        let exact = exact_v(point, state.time());
        squares[0] += weight * (state.v()[node] - exact).powi(2);
        squares[1] += weight * state.ue().map_or(0.0, |ue| ue[node] + K * exact).powi(2);
        volume += weight;
    }
    squares.map(|square| (square / volume).sqrt())
}

/// The largest errors over time. With these two conductivities the monodomain tensor is (1 − k) σ_i,
/// so the one membrane serves both models.
fn solve(model: &str, cells: &str, elements: u32) -> [f64; 2] {
    let sigma_i = [1.1, 0.3, 1.2].map(|sigma| sigma / (PI * PI));
    let case = Case::builder()
        .set_json("geometry", r#"{"kind": "slab", "size": [1, 1, 1]}"#)
        .set("geometry.elements", [elements; 3])
        .set("geometry.cells", cells)
        // Fibre, sheet and normal lie along x, z and y.
        .set_json("fibres", r#"{"endo_deg": 0, "epi_deg": 0}"#)
        .set("tissue.model", model)
        // The capacitance per volume is chi · cm / 1000.
        .set("tissue.chi", 1000.0 * CHI)
        .set("tissue.cm", CM)
        .set("tissue.sigma_i", sigma_i)
        .set("tissue.sigma_e", sigma_i.map(|sigma| sigma * (1.0 - K) / K))
        .set("discretization.mass", "consistent")
        .set("time.dt", 10.0 / f64::from(elements * elements))
        .set("time.end", 1.0)
        .set("solver.newton_rtol", 1e-6)
        .membrane(Membrane::new(Manufactured))
        .initial_state(|point @ [x, y, z], v, states| {
            let g = 1.0 + x * y * y * z * z * z;
            *v = exact_v(point, 0.0);
            states.copy_from_slice(&[g + *v, 1.0 / g.sqrt(), 0.0]);
        });
    let mut largest = [0.0f64; 2];
    let observe = |state: &State| {
        if state.time() > 0.0 {
            let errors = errors(state);
            largest = [0, 1].map(|field| largest[field].max(errors[field]));
        }
        ControlFlow::Continue(())
    };
    case.build().unwrap().run(observe).unwrap();
    largest
}

#[test]
fn both_models_converge_at_second_order_on_both_kinds_of_cell() {
    for (model, fields) in [("bidomain", 2), ("monodomain", 1)] {
        for cells in ["box", "simplex"] {
            let [coarse, fine] = [10, 20].map(|elements| solve(model, cells, elements));
            for field in 0..fields {
                let rate = (coarse[field] / fine[field]).log2();
                println!(
                    "{model} {cells} field {field}: {:.3e} {:.3e}, rate {rate:.2}",
                    coarse[field], fine[field]
                );
                assert!((2.0..2.1).contains(&rate), "{model} on {cells} cells, field {field}: rate {rate}");
            }
        }
    }
}

#[test]
fn an_observer_stops_a_run_that_the_program_then_resumes() {
    let scratch = Scratch::new();
    let case = || Case::from_json(&small_case().to_string()).unwrap();
    let until_activated = |state: &State| {
        if state.reading("near.v").unwrap() > 0.0 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let summary = case().run_into(scratch.path("out"), until_activated).unwrap();
    assert_eq!(summary.status, Status::Interrupted);
    assert!((summary.time - 0.05..=summary.time).contains(&summary.probes["near"].activation.unwrap()));
    assert!(matches!(case().run_into(scratch.path("out"), until_activated), Err(Error::Folder(_))));
    scratch.septum("run case.json --out out --resume").succeeds().says(&format!("t = {} ms", summary.time));
}

#[test]
fn a_builder_reports_the_path_of_an_error() {
    let slab = Case::builder().set_json("geometry", "{size: [1, 1], elements: [2, 2]}").set("time.end", 1);
    assert_eq!(slab.clone().build().unwrap_err().path(), "membrane.model");
    assert_eq!(slab.clone().set_json("tissue", "{").build().unwrap_err().path(), "tissue");
    assert_eq!(slab.clone().set("tissue.cm", f64::NAN).build().unwrap_err().path(), "tissue.cm");
    let custom = slab.membrane(Membrane::new(Manufactured));
    assert_eq!(custom.set("membrane.scale.I_ion", 2).build().unwrap_err().path(), "membrane");
}

#[test]
fn a_stepped_simulation_is_the_run() {
    let case = || Case::from_json(&small_case().to_string()).unwrap();
    let mut last = (Vec::new(), Vec::new());
    let whole = case().run(|state| {
        last = (state.v().to_vec(), state.ue().unwrap().to_vec());
        ControlFlow::Continue(())
    });
    let (whole, mut simulation) = (whole.unwrap(), Simulation::new(case()).unwrap());
    assert_eq!((simulation.time(), simulation.summary().status), (0.0, Status::Running));
    while simulation.step().unwrap() {}
    assert!(!simulation.step().unwrap());
    let summary = simulation.summary();
    assert_eq!((simulation.v(), simulation.ue().unwrap()), (&last.0[..], &last.1[..]));
    assert_eq!((summary.status, summary.time, summary.steps), (Status::Finished, 3.0, 60));
    assert_eq!(summary.probes, whole.probes);
}

#[test]
fn a_simulation_that_has_failed_stays_failed() {
    let mut case = small_case();
    case["membrane"]["model"] = "rmc".into();
    case["time"] = serde_json::json!({"scheme": "imex", "dt": 2, "end": 200});
    let mut simulation = Simulation::new(Case::from_json(&case.to_string()).unwrap()).unwrap();
    let error = (0..60).find_map(|_| simulation.step().err()).unwrap();
    assert_eq!(simulation.step().unwrap_err().to_string(), error.to_string());
    assert!(simulation.summary().status == Status::Failed && simulation.v().iter().all(|v| v.is_finite()));
}
