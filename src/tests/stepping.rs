//! Newton's method, the choice of steps, and saved states.

use super::*;

fn small(model: ModelName) -> Experiment {
    problem(slab([16, 8, 3], 0.01, false, [75.0, -45.0]), model, 0.06)
}

#[test]
fn every_step_meets_the_stopping_rule() {
    for scheme in [Scheme::Implicit, Scheme::Imex] {
        let mut problem = small(ModelName::Tp06Epi);
        problem.stepping.scheme = scheme;
        let run = problem.run(2.02);
        assert!((5e-5..=1e-4).contains(&run.largest_reduction()));
        assert_eq!((run.reports.len(), run.stepper.time()), (41, 2.02));
    }
}

#[test]
fn tissue_at_rest_needs_no_solve() {
    let mut resting = small(ModelName::Rmc);
    resting.stimuli.clear();
    assert_eq!(resting.run(0.2).mean_iterations(), 0.0);
}

#[test]
fn an_indefinite_jacobian_is_overcome() {
    let mut problem = small(ModelName::Rmc);
    problem.stepping.dt = 0.5;
    let solved = |solver| problem.solved_by(solver).run(8.0);
    let reference = solved(json!({"method": "direct", "krylov": "gmres", "newton_rtol": 1e-8}));
    assert!(reference.map("activation").iter().all(|time| time.is_finite()));
    for method in ["bddc", "fetidp", "auto"] {
        for refresh in ["auto", "newton"] {
            let simulation = solved(json!({"method": method, "refresh": refresh, "newton_rtol": 1e-8}));
            assert!(
                simulation.largest_reduction() <= 1e-8 && distance(&simulation, &reference) < 4e-8,
                "{method}"
            );
        }
    }
}

#[test]
fn the_papers_way_rebuilds_at_every_newton_step() {
    let Run { stepper, reports, .. } = small(ModelName::Lr1)
        .solved_by(json!({"method": "direct", "refresh": "newton", "linear_rtol": 1e-8}))
        .run(0.8);
    let newton: usize = reports.iter().map(|report| report.solved.corrections).sum();
    assert_eq!(stepper.cost().solver.builds, 1 + newton);
    assert!(reports.iter().all(|report| report.solved.krylov_iterations == report.solved.corrections));
}

#[test]
fn adaptive_steps_keep_a_whole_beat_accurate() {
    let mut fixed = problem(slab([30, 1, 0], 0.01, false, [0.0, 0.0]), ModelName::Lr1, 0.05)
        .solved_by(json!({"method": "bddc"}));
    let mut adaptive = fixed.clone();
    (fixed.stepping.dt, adaptive.stepping.adaptive) = (0.02, Some(StepControl::default()));
    let mut short = fixed.clone();
    short.stepping.dt = 0.005;
    let (short, fixed, adaptive) = (short.run(6.0), fixed.run(340.0), adaptive.run(400.0));
    let reports = &adaptive.reports;
    for node in [0, 15, 30] {
        let activation = short.map("activation")[node];
        assert!((adaptive.map("activation")[node] - activation).abs() < 0.01 * activation.max(1.0));
        assert!((adaptive.map("apd90")[node] - fixed.map("apd90")[node]).abs() < 0.6);
    }
    assert!(reports.len() < 1100 && reports.iter().any(|report| report.time == 1.0), "{}", reports.len());
    assert!((2..10).contains(&adaptive.stepper.cost().solver.builds));
}

#[test]
fn a_step_that_is_too_long_is_taken_again() {
    let mut problem = small(ModelName::Lr1);
    (problem.stepping.dt, problem.stepping.adaptive) = (0.3, Some(StepControl::default()));
    let simulation = problem.run(3.0);
    assert!(simulation.stepper.rejected_steps() > 0 && simulation.map("activation")[16] < 2.9);
}

#[test]
fn divergence_names_the_time_and_the_place() {
    let mut problem = small(ModelName::Rmc);
    problem.stimuli[0] = Stimulus {
        shares: Vec::new(),
        nodes: vec![16],
        amplitude: -1e200,
        pulses: Pulses { start: 0.1, ..FIRST_MS },
        ..problem.stimuli[0].clone()
    };
    let mut simulation = problem.run(0.0);
    let error = (0..9).find_map(|_| simulation.stepper.step(1.0).err()).unwrap().to_string();
    assert!(error.contains("t = 0.1") && error.contains("near (0.1600,"), "{error}");
    assert!(simulation.v().iter().all(|v| v.is_finite()));
}

#[test]
fn a_restored_run_goes_on_as_the_unbroken_one() {
    for adaptive in [None, Some(StepControl::default())] {
        let mut problem = small(ModelName::Lr1).solved_by(json!({"newton_rtol": 1e-9}));
        problem.stepping.adaptive = adaptive;
        let (unbroken, mut resumed) = (problem.clone().run(1.5), problem.run(0.0));
        assert!(resumed.stepper.restore(&small(ModelName::Rmc).run(0.0).stepper.snapshot()).is_err());
        resumed.stepper.restore(&unbroken.stepper.snapshot()).unwrap();
        assert!(distance(&resumed.until(2.5), &unbroken.until(2.5)) < 4e-8);
    }
}

#[test]
fn a_restored_run_obeys_new_limits_at_once() {
    let mut problem = small(ModelName::Lr1);
    problem.stepping.adaptive = Some(StepControl::default());
    let snapshot = problem.clone().run(30.0).stepper.snapshot();
    problem.stepping.adaptive = Some(StepControl { dt_max: 0.05, ..StepControl::default() });
    let mut resumed = problem.run(0.0).stepper;
    resumed.restore(&snapshot).unwrap();
    assert!(resumed.step(40.0).unwrap().dt < 0.0501);
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let problem = problem(slab([40, 30, 28], 0.01, false, [75.0, -45.0]), ModelName::Lr1, 0.1);
    for method in ["auto", "amg", "ilu"] {
        let [one, five] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| problem.solved_by(json!({"method": method, "newton_rtol": 0.01})).run(0.15))
        });
        assert_eq!(distance(&one, &five), 0.0, "{method}");
    }
}
