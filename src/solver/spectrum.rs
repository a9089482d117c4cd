//! The extreme eigenvalues of the preconditioned step matrix.

use std::time::Instant;

use serde::Serialize;

use super::{LinearSolver, MAX_ITERATIONS, Plan, SolverError};
use crate::linalg::{Norm, Stop};
use crate::model::{Discrete, Problem};
use crate::partition::Partitioning;

/// The reduction to which the solve goes.
const REDUCTION: f64 = 1e-10;

/// The extreme eigenvalues of the preconditioned step matrix c M + dt A.
#[derive(Clone, Debug, Serialize)]
pub struct Spectrum {
    /// `None` if FETI-DP has no multipliers, so that there is nothing to measure.
    pub lambda_min: Option<f64>,
    pub lambda_max: Option<f64>,
    pub condition: Option<f64>,
    pub iterations: usize,
    pub coarse_dofs: usize,
    pub adaptive_constraints: usize,
    pub dofs: usize,
    pub subdomains: usize,
    /// H/h of the widest subdomain, if there is a partition.
    pub elements_across: Option<usize>,
    pub levels: usize,
    pub method: &'static str,
    pub setup_seconds: f64,
    pub solve_seconds: f64,
}

/// A seeded random current through each coupling and each membrane, as strong as the root of its conductance. Every
/// mode then starts with about the same energy, whatever the jumps, and the load is orthogonal to the kernel.
fn random_load(discrete: &Discrete, dt: f64) -> Vec<f64> {
    let (nodes, mut random) = (discrete.node_count(), fastrand::Rng::with_seed(1));
    let mut load = vec![0.0; 2 * nodes];
    let mut connect = |from: usize, to: usize, conductance: f64| {
        let current = conductance.abs().sqrt() * (random.f64() - 0.5);
        (load[from], load[to]) = (load[from] + current, load[to] - current);
    };
    for node in 0..nodes {
        connect(node, nodes + node, discrete.capacitance * discrete.mass[node]);
        for (matrix, first) in [&discrete.intra].into_iter().chain(&discrete.extra).zip([0, nodes]) {
            matrix.visit_row(node, |other, entry| {
                if other > node {
                    connect(first + node, first + other, dt * entry);
                }
            });
        }
    }
    load.truncate(discrete.size());
    discrete.clear_grounded(0, &mut load[nodes..]);
    load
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
    let elements_across =
        partition.as_ref().map(|partition| partition.elements_across(&discrete.problem.mesh));
    let subdomains = partition.as_ref().map_or(1, |partition| partition.count());
    let mut solver = LinearSolver::<f64>::new(&discrete, plan.for_spectrum(), partition, dt)?;
    let setup_seconds = start.elapsed().as_secs_f64();

    let stop = Stop { norm: Norm::Energy, ..Stop::new(REDUCTION, MAX_ITERATIONS) };
    let outcome = solver.probe_spectrum(&random_load(&discrete, dt), stop);
    let extremes = outcome.eigenvalues;
    if !outcome.converged || (extremes.is_none() && outcome.iterations > 1) {
        return Err(SolverError::NoSpectrum { iterations: outcome.iterations });
    }
    let sizes = solver.statistics.sizes;
    Ok(Spectrum {
        lambda_min: extremes.map(|[least, _]| least),
        lambda_max: extremes.map(|[_, most]| most),
        condition: extremes.map(|[least, most]| most / least),
        iterations: outcome.iterations,
        coarse_dofs: sizes.coarse_dofs,
        adaptive_constraints: sizes.adaptive_constraints,
        dofs: discrete.dof_count(),
        subdomains,
        elements_across,
        levels: sizes.levels,
        method: plan.method_name(),
        setup_seconds,
        solve_seconds: start.elapsed().as_secs_f64() - setup_seconds,
    })
}
