//! The extreme eigenvalues of the preconditioned step matrix.

use std::time::Instant;

use serde::Serialize;

use super::{LinearSolver, Plan, SettingError, SolverError};
use crate::linalg::KrylovMethod;
use crate::model::Problem;
use crate::partition::Partitioning;

/// The reduction to which the solve goes.
const REDUCTION: f64 = 1e-10;

/// The extreme eigenvalues of the preconditioned step matrix c M + dt A.
#[derive(Clone, Debug, Serialize)]
pub struct Spectrum {
    pub lambda_min: f64,
    pub lambda_max: f64,
    pub condition: f64,
    pub iterations: usize,
    pub coarse_dofs: usize,
    pub adaptive_constraints: usize,
    pub dofs: usize,
    pub subdomains: usize,
    pub levels: usize,
    pub method: &'static str,
    pub setup_seconds: f64,
    pub solve_seconds: f64,
}

/// Estimates the spectrum by Lanczos, in double precision, from a seeded random right-hand side. The
/// Monodomain preconditioner is not symmetric, so it gets Arnoldi's Ritz values.
pub fn spectrum(
    problem: Problem,
    plan: &Plan,
    partitioning: &Partitioning,
    dt: f64,
) -> Result<Spectrum, SolverError> {
    let start = Instant::now();
    let (discrete, partition) = plan.discretise(problem, partitioning)?;
    let subdomains = partition.as_ref().map_or(1, |partition| partition.count());
    let mut solver = LinearSolver::<f64>::new(&discrete, plan.clone(), partition, dt)?;
    let setup_seconds = start.elapsed().as_secs_f64();

    let (nodes, mut random) = (discrete.node_count(), fastrand::Rng::with_seed(1));
    let mut b: Vec<f64> = (0..discrete.size()).map(|_| random.f64() - 0.5).collect();
    let (intra, extra) = b.split_at_mut(nodes);
    intra.iter_mut().zip(&discrete.mass).filter(|(_, mass)| **mass == 0.0).for_each(|(b, _)| *b = 0.0);
    if !extra.is_empty() {
        // The two fields' loads must sum to zero on each floating piece.
        let mut density: Vec<f64> =
            (0..nodes).map(|node| (intra[node] + extra[node]) / discrete.volume[node]).collect();
        discrete.remove_mean(&mut density);
        (0..nodes).for_each(|node| extra[node] = density[node] * discrete.volume[node] - intra[node]);
        discrete.clear_grounded(0, extra);
    }

    let symmetric = !plan.preconditioner.properties().nonsymmetric;
    let method = if symmetric { KrylovMethod::Cg } else { KrylovMethod::Fgmres };
    let outcome = solver.iterate(method, &b, &mut vec![0.0; b.len()], REDUCTION, true);
    if !outcome.converged {
        let message = format!(
            "the iteration did not reach {REDUCTION:e} in {} steps; try a stronger method",
            outcome.iterations
        );
        return Err(SolverError::Setting(SettingError { path: "solver.method".into(), message }));
    }
    // FETI-DP with nothing but primal unknowns is exact at once.
    let extremes = if symmetric { outcome.eigenvalues } else { solver.ritz_extremes() };
    let ([lambda_min, lambda_max], sizes) = (extremes.unwrap_or([1.0; 2]), solver.statistics.sizes);
    Ok(Spectrum {
        lambda_min,
        lambda_max,
        condition: lambda_max / lambda_min,
        iterations: outcome.iterations,
        coarse_dofs: sizes.coarse_dofs,
        adaptive_constraints: sizes.adaptive_constraints,
        dofs: discrete.dof_count(),
        subdomains,
        levels: sizes.levels,
        method: plan.method_name(),
        setup_seconds,
        solve_seconds: start.elapsed().as_secs_f64() - setup_seconds,
    })
}
