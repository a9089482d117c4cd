//! Identities and convergence on Poisson problems, through the public interface where it reaches.

mod identities;
mod interface;
mod local_solves;

use faer::Mat;

use super::*;
use crate::linalg::testing::balanced_vector;
use crate::linalg::{Csr, Krylov, KrylovMethod, Matrix, Outcome, Stop};

/// A pure Neumann Poisson problem on n³ trilinear cubes, with each element's subdomain and coefficient.
fn poisson(n: usize, mut element: impl FnMut([usize; 3]) -> (usize, f64)) -> Problem {
    let cube = Mat::from_fn(8, 8, |a, b| [4.0, 0.0, -1.0, -1.0][(a ^ b).count_ones() as usize] / 12.0);
    let mut problem = Problem::new((n + 1).pow(3));
    for at in (0..n * n * n).map(|index| [index % n, index / n % n, index / (n * n)]) {
        let node = |corner: usize| {
            (0..3).rev().fold(0, |node, axis| node * (n + 1) + at[axis] + (corner >> axis & 1))
        };
        let (subdomain, coefficient) = element(at);
        problem
            .add_element(subdomain, (coefficient * &cube).as_ref(), &std::array::from_fn::<_, 8, _>(node))
            .unwrap();
    }
    problem.add_null_vector(vec![1.0; (n + 1).pow(3)]);
    problem
}

/// `count`³ subdomains of `side`³ elements.
fn boxes(count: usize, side: usize) -> Problem {
    poisson(count * side, |at| (at.iter().fold(0, |number, position| number * count + position / side), 1.0))
}

/// Scattered subdomains, with coefficients that jump from element to element.
fn ragged(n: usize, seed: u64) -> Problem {
    let mut random = fastrand::Rng::with_seed(seed);
    poisson(n, |[x, y, z]| {
        let subdomain =
            if random.f64() < 0.1 { random.usize(..5) } else { (x + z / 2) % n * 2 / n + 2 * (2 * y / n) };
        (subdomain, 10f64.powf(3.0 * random.f64()))
    })
}

fn matrix_of(problem: &Problem) -> Csr {
    problem.unassembled().unwrap().assembled()
}

fn solve_by_bddc(problem: &Problem, settings: &Settings) -> (Outcome, Sizes) {
    solve_by_bddc_to(1e-10, problem, settings)
}

fn solve_by_bddc_to(reduction: f64, problem: &Problem, settings: &Settings) -> (Outcome, Sizes) {
    let (matrix, mut bddc) = (matrix_of(problem), BddcPreconditioner::new(problem, settings).unwrap());
    let (b, sizes) = (balanced_vector(matrix.row_count(), 1), bddc.sizes());
    let outcome = Krylov::default().solve(
        KrylovMethod::Cg,
        &mut |x: &[f64], y: &mut [f64]| matrix.product(x, y),
        &mut |r: &[f64], z: &mut [f64]| bddc.apply(r, z).unwrap(),
        &b,
        &mut b.clone(),
        Stop::new(reduction, 500),
    );
    assert!(outcome.converged);
    (outcome, sizes)
}

fn condition(problem: &Problem, settings: &Settings) -> f64 {
    let [low, high] = solve_by_bddc(problem, settings).0.eigenvalues.unwrap();
    assert!(low > 0.999, "{low}");
    high / low
}

#[test]
fn the_condition_number_follows_the_squared_logarithm() {
    let settings = Settings::default().primal(Primal::VerticesEdges).scaling(Scaling::Rho);
    let roots = [3, 6, 12].map(|side| condition(&boxes(3, side), &settings).sqrt());
    // If κ = (a + b log(H/h))², each doubling of H/h adds the same to its root.
    let gains = [roots[1] - roots[0], roots[2] - roots[1]];
    assert!(gains[0] > 0.1 && (gains[1] / gains[0] - 1.0).abs() < 0.1, "{roots:?}");
}

#[test]
fn the_condition_number_does_not_grow_with_the_subdomains() {
    let [few, many] = [4, 8].map(|count| condition(&boxes(count, 3), &Settings::default()));
    assert!(many < 1.05 * few, "{few} {many}");
}

#[test]
fn adaptive_constraints_tame_jumps_inside_subdomains() {
    let mut random = fastrand::Rng::with_seed(3);
    let problem = poisson(12, |[x, y, z]| {
        (x / 4 + 3 * (y / 4) + 9 * (z / 4), if random.f64() < 0.1 { 1e4 } else { 1.0 })
    });
    assert!(condition(&problem, &Settings::default()) > 50.0);
    for scaling in [Scaling::Rho, Scaling::Deluxe] {
        for threshold in [2.0, 5.0] {
            let reached = condition(&problem, &Settings::default().scaling(scaling).adaptive(threshold));
            assert!(reached < 2.0 * threshold, "{scaling:?} {threshold}: {reached}");
        }
    }
}

#[test]
fn more_levels_cost_few_iterations() {
    let problem = boxes(8, 2);
    let [(two, _), (three, sizes)] =
        [2, 3].map(|levels| solve_by_bddc(&problem, &Settings::default().levels(levels)));
    assert_eq!(sizes.levels, 3);
    assert!(two.iterations < three.iterations && three.iterations <= 3 * two.iterations, "{two:?} {three:?}");
}
