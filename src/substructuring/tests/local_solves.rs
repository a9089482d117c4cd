//! Shared, compact and inexact local solves, and the numeric phases that follow a first.

use std::sync::Arc;

use super::*;
use crate::linalg::Operator;
use crate::linalg::testing::{largest_difference, random_vector, relative_residual};
use crate::linalg::vector::piece_dot;

/// 5³ boxes, whose coefficients differ from each other by multiples of `spread`.
fn graded(spread: f64) -> Problem {
    poisson(15, |[x, y, z]| {
        let number = x / 3 + 5 * (y / 3) + 25 * (z / 3);
        (number, 1.0 + spread * number as f64)
    })
}

fn applied(problem: &Problem, settings: &Settings, seed: u64) -> (Vec<f64>, Sizes) {
    let mut bddc = BddcPreconditioner::new(problem, settings).unwrap();
    let residual = balanced_vector(matrix_of(problem).row_count(), seed);
    let mut correction = residual.clone();
    bddc.apply(&residual, &mut correction).unwrap();
    (correction, bddc.sizes())
}

#[test]
fn equal_subdomains_share_their_factors_and_change_nothing() {
    for settings in [Settings::default(), Settings::default().scaling(Scaling::Rho).adaptive(1.15)] {
        let [(shared, few), (apart, all)] = [0.0, 1e-10].map(|spread| applied(&graded(spread), &settings, 1));
        assert_eq!(all.distinct_subdomains, 125);
        assert!(
            few.distinct_subdomains == 27 || settings.adaptive.is_some() && few.adaptive_constraints > 0,
            "{few:?}"
        );
        assert_eq!(few.coarse_dofs, all.coarse_dofs);
        assert!(largest_difference(&shared, &apart) < 1e-7);
    }
}

#[test]
fn a_weak_part_of_a_matrix_is_compared_by_its_own_size() {
    let with_scars = |ratio: f64| {
        poisson(12, |[x, y, z]| {
            let scar = if x < 6 { 1e-9 } else { ratio * 1e-9 };
            (x / 3, if x % 3 == 1 && y < 2 && z < 2 { scar } else { 1.0 })
        })
    };
    assert_eq!(
        [1.0, 2.0].map(|ratio| applied(&with_scars(ratio), &Settings::default(), 1).1.distinct_subdomains),
        [3, 4]
    );
}

#[test]
fn a_refresh_gives_what_a_fresh_start_gives() {
    let settings = Settings::default().local(Local::Compact);
    let mut problem = graded(0.0).unassembled().unwrap();
    (problem.kernel, problem.subdomains[0].matrix) =
        (Vec::new(), Arc::new(problem.subdomains[0].matrix.with_raised_diagonal(0.1)));
    let (interface, mut cache) = (Interface::new(&problem, settings.primal), FactorCache::new(true));
    let residual = random_vector(problem.size(), 2);
    let apply = |mut bddc: Bddc<f64>| {
        let mut correction = residual.clone();
        bddc.apply(&residual, &mut correction);
        correction
    };
    let mut last = apply(Bddc::factor(problem.clone(), &interface, &settings, &mut cache).unwrap());
    for changed in [62, 1, 62, 2] {
        let matrix = &mut problem.subdomains[changed].matrix;
        *matrix = Arc::new(matrix.with_raised_diagonal(0.1));
        let refreshed = apply(Bddc::factor(problem.clone(), &interface, &settings, &mut cache).unwrap());
        assert_eq!(refreshed, apply(Bddc::new(problem.clone(), &settings).unwrap()));
        assert!(largest_difference(&refreshed, &last) > 1e-3);
        last = refreshed;
    }
}

#[test]
fn inexact_local_solves_leave_the_preconditioner_symmetric() {
    let problem = boxes(2, 10);
    for local in [Local::Compact, Local::Amg] {
        let settings = Settings::default().scaling(Scaling::Rho).local(local);
        let [x, y] = [1, 2].map(|seed| balanced_vector(21 * 21 * 21, seed));
        let [mx, my] = [1, 2].map(|seed| applied(&problem, &settings, seed).0);
        assert!((piece_dot(&x, &my) - piece_dot(&y, &mx)).abs() < 1e-13 * piece_dot(&x, &mx), "{local:?}");
    }
}

#[test]
fn compact_factors_keep_the_spectrum_and_give_way_to_exact_ones_at_a_large_jump() {
    let mut random = fastrand::Rng::with_seed(3);
    let floating = poisson(12, |[x, y, z]| {
        (x / 4 + 3 * (y / 4) + 9 * (z / 4), if random.f64() < 0.1 { 1e8 } else { 1.0 })
    });
    for problem in [boxes(2, 8), floating] {
        let [exact, compact] = [Local::Exact, Local::Compact].map(|local| {
            let settings = Settings::default().local(local).adaptive(10.0);
            solve_by_bddc_to(1e-6, &problem, &settings).0.eigenvalues.unwrap()
        });
        assert!((0..2).all(|end| (compact[end] / exact[end] - 1.0).abs() < 0.01), "{exact:?} {compact:?}");
    }
}

/// Without the correction for the null space, the condition number grows as the square of the boxes on a side.
#[test]
fn a_v_cycle_on_each_subdomain_keeps_bddc_scalable() {
    let settings = Settings::default().scaling(Scaling::Stiffness).local(Local::Amg);
    let [few, many] = [3, 5].map(|count| {
        let [low, high] = solve_by_bddc_to(1e-6, &boxes(count, 10), &settings).0.eigenvalues.unwrap();
        assert!(low < 0.95, "the solves are not exact: {low}");
        high / low
    });
    assert!(few < 5.0 && many < 1.15 * few, "{few} {many}");
}

#[test]
fn fetidp_reaches_its_tolerance_with_any_local_solver() {
    let problem = boxes(2, 10);
    let (b, mut x) = (balanced_vector(21 * 21 * 21, 8), vec![0.0; 21 * 21 * 21]);
    for local in [Local::Exact, Local::Compact, Local::Amg] {
        let settings = Settings::default().scaling(Scaling::Rho).local(local);
        FetiDpSolver::new(&problem, &settings).unwrap().solve(&b, &mut x, 1e-10).unwrap();
        assert!(relative_residual(&matrix_of(&problem), &b, &x) < 1e-10, "{local:?}");
    }
    let with_deluxe = Settings::default().local(Local::Amg);
    assert!(matches!(FetiDpSolver::new(&problem, &with_deluxe), Err(Error::Setting(_))));
}
