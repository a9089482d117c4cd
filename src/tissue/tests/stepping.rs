//! Newton's method, the choice of steps, and saved states.

use super::*;

fn small(model: ModelName) -> Problem {
    problem(slab([16, 8, 3], 0.01, false, [75.0, -45.0]), model, 0.06)
}

#[test]
fn every_step_meets_the_stopping_rule() {
    for scheme in [Scheme::Implicit, Scheme::Imex] {
        let mut problem = small(ModelName::Tp06Epi);
        problem.stepping.scheme = scheme;
        let (simulation, reports) = problem.run(2.02);
        assert!(reports.iter().all(|report| report.residual <= 1e-4));
        assert_eq!((reports.len(), simulation.time()), (41, 2.02));
    }
}

#[test]
fn tissue_at_rest_needs_no_solve() {
    let (_, reports) = Problem { stimuli: Vec::new(), ..small(ModelName::Rmc) }.run(0.2);
    assert_eq!(mean_iterations(&reports), 0.0);
}

#[test]
fn an_indefinite_jacobian_is_overcome() {
    let mut problem = small(ModelName::Rmc);
    problem.stepping.dt = 0.5;
    let solved = |solver| problem.solved_by(solver).run(8.0);
    let (reference, _) = solved(json!({"method": "direct", "krylov": "gmres", "newton_rtol": 1e-8}));
    assert!(reference.activation().iter().all(|time| time.is_finite()));
    for method in ["bddc", "fetidp", "auto"] {
        for refresh in ["auto", "newton"] {
            let (simulation, reports) =
                solved(json!({"method": method, "refresh": refresh, "newton_rtol": 1e-8}));
            assert!(
                reports.iter().all(|report| report.residual <= 1e-8)
                    && distance(&simulation, &reference) < 0.5,
                "{method}"
            );
        }
    }
}

#[test]
fn the_papers_way_rebuilds_at_every_newton_step() {
    let (simulation, reports) = small(ModelName::Lr1)
        .solved_by(json!({"method": "direct", "refresh": "newton", "linear_rtol": 1e-8}))
        .run(0.8);
    let newton: usize = reports.iter().map(|report| report.newton_iterations).sum();
    assert_eq!(simulation.statistics().preconditioner_builds, 1 + newton);
    assert!(reports.iter().all(|report| report.krylov_iterations == report.newton_iterations));
}

#[test]
fn adaptive_steps_keep_a_whole_beat_accurate() {
    let mut fixed = problem(slab([30, 2, 0], 0.01, false, [0.0, 0.0]), ModelName::Lr1, 0.05)
        .solved_by(json!({"method": "bddc"}));
    let mut adaptive = fixed.clone();
    (fixed.stepping.dt, adaptive.stepping.adaptive) = (0.01, Some(StepControl::default()));
    let ((fixed, _), (adaptive, reports)) = (fixed.run(400.0), adaptive.run(400.0));
    for node in [0, 15, 30] {
        assert!((adaptive.activation()[node] / fixed.activation()[node] - 1.0).abs() < 0.03);
        assert!((adaptive.apd90()[node] / fixed.apd90()[node] - 1.0).abs() < 0.01);
    }
    assert!(reports.len() < 2000 && reports.iter().any(|report| report.time == 1.0), "{}", reports.len());
    assert!((2..10).contains(&adaptive.statistics().preconditioner_builds));
}

#[test]
fn a_step_that_is_too_long_is_taken_again() {
    let mut problem = small(ModelName::Lr1);
    (problem.stepping.dt, problem.stepping.adaptive) = (0.3, Some(StepControl::default()));
    let (simulation, _) = problem.run(3.0);
    assert!(simulation.statistics().rejected_steps > 0 && simulation.activation()[16] < 3.0);
}

#[test]
fn divergence_names_the_time_and_the_place() {
    let mut problem = small(ModelName::Lr1);
    problem.stimuli[0] = Stimulus {
        nodes: vec![16],
        amplitude: -1e9,
        pulses: Pulses { start: 0.1, ..FIRST_MS },
        ..problem.stimuli[0].clone()
    };
    let mut simulation = Simulation::new(problem).unwrap();
    let error = (0..9).find_map(|_| simulation.step(1.0).err()).unwrap();
    assert!(
        matches!(error, TissueError::Diverged { time, place, .. } if time > 0.09 && place[0] > 0.12),
        "{error}"
    );
    assert!(simulation.v().iter().all(|v| v.is_finite()));
}

#[test]
fn a_restored_run_goes_on_as_the_unbroken_one() {
    for adaptive in [None, Some(StepControl::default())] {
        let mut problem = small(ModelName::Lr1).solved_by(json!({"newton_rtol": 1e-9}));
        problem.stepping.adaptive = adaptive;
        let (mut unbroken, mut resumed) = (problem.clone().run(1.5).0, Simulation::new(problem).unwrap());
        resumed.restore(unbroken.snapshot()).unwrap();
        for simulation in [&mut unbroken, &mut resumed] {
            while simulation.step(2.5).unwrap().time < 2.5 {}
        }
        assert!(distance(&resumed, &unbroken) < 1e-4);
        assert!(resumed.restore(Simulation::new(small(ModelName::Rmc)).unwrap().snapshot()).is_err());
    }
}

#[test]
fn a_restored_run_obeys_new_limits_at_once() {
    let mut problem = small(ModelName::Lr1);
    problem.stepping.adaptive = Some(StepControl::default());
    let snapshot = problem.clone().run(30.0).0.snapshot();
    problem.stepping.adaptive = Some(StepControl { dt_max: 0.05, ..StepControl::default() });
    let mut resumed = Simulation::new(problem).unwrap();
    resumed.restore(snapshot).unwrap();
    assert!(resumed.step(40.0).unwrap().dt < 0.0501);
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let problem = problem(slab([40, 30, 28], 0.01, false, [75.0, -45.0]), ModelName::Lr1, 0.1);
    for method in ["auto", "amg", "ilu"] {
        let [one, five] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| problem.solved_by(json!({"method": method, "newton_rtol": 0.01})).run(0.15).0)
        });
        assert_eq!(distance(&one, &five), 0.0, "{method}");
    }
}
