//! Questions about a problem's matrices that need no time stepping.

use std::time::Instant;

use serde::Serialize;

use super::linear::{LinearSolver, MAX_ITERATIONS, Setting};
use super::plan::Recipe;
use super::residual::Step;
use super::settings::Precision;
use super::step_matrix::Block;
use super::{Problem, SettingError, TissueError, simulation};
use crate::fem::{Patch, Quadrature, Tensor};
use crate::linalg::{Csr, Krylov, KrylovMethod, Laplacian, Matrix, Stop};
use crate::mesh::Mesh;
use crate::multilevel::{Cycle, Depth, Multilevel, Relaxation, Source, System};

/// The reduction to which these solves go.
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
pub fn spectrum(problem: &Problem) -> Result<Spectrum, TissueError> {
    let start = Instant::now();
    let mut problem = problem.clone();
    problem.solver.precision = Some(Precision::Double);
    let setting = Setting::new(problem)?;
    let (discrete, mut solver) = (&setting.discrete, LinearSolver::<f64>::new(&setting)?);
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

    let symmetric = !matches!(setting.plan.recipe, Recipe::Monodomain { .. });
    let method = if symmetric { KrylovMethod::Cg } else { KrylovMethod::Fgmres };
    let outcome = solver.iterate(method, &b, &mut vec![0.0; b.len()], REDUCTION, true);
    if !outcome.converged {
        let message = format!(
            "the iteration did not reach {REDUCTION:e} in {} steps; try a stronger method",
            outcome.iterations
        );
        return Err(TissueError::Setting(SettingError { path: "solver.method".into(), message }));
    }
    // FETI-DP with nothing but primal unknowns is exact at once.
    let extremes = if symmetric { outcome.eigenvalues } else { solver.ritz_extremes() };
    let ([lambda_min, lambda_max], sizes) = (extremes.unwrap_or([1.0; 2]), solver.record.sizes);
    Ok(Spectrum {
        lambda_min,
        lambda_max,
        condition: lambda_max / lambda_min,
        iterations: outcome.iterations,
        coarse_dofs: sizes.coarse_dofs,
        adaptive_constraints: sizes.adaptive_constraints,
        dofs: discrete.dof_count(),
        subdomains: setting.partition.as_ref().map_or(1, |partition| partition.count()),
        levels: sizes.levels,
        method: setting.plan.method_name(),
        setup_seconds,
        solve_seconds: start.elapsed().as_secs_f64() - setup_seconds,
    })
}

/// A square matrix as (row, column, value), counted from 0.
pub struct Triplets {
    pub size: usize,
    pub entries: Vec<(u32, u32, f64)>,
}

/// The step matrix c M + dt A in (u_i, u_e), over the unknowns that exist and are not grounded.
pub struct StepSystem {
    pub matrix: Triplets,
    /// −F(u_old) of the first step, whose solution under `imex` is the change of the potentials.
    pub rhs: Vec<f64>,
    /// The node and the field of each unknown; field 0 is u_i.
    pub unknowns: Vec<(u32, u8)>,
    /// Each subdomain's matrix, and the unknown of each of its rows.
    pub subdomains: Vec<(Triplets, Vec<u32>)>,
}

impl Triplets {
    fn of(matrix: &Csr) -> Self {
        let entries = (0..matrix.row_count())
            .flat_map(|i| matrix.row(i).map(move |(j, value)| (i as u32, j as u32, value)));
        Self { size: matrix.row_count(), entries: entries.collect() }
    }
}

pub fn step_system(problem: &Problem) -> Result<StepSystem, TissueError> {
    let (setting, dt) = (Setting::new(problem.clone())?, problem.stepping.dt);
    let (discrete, nodes) = (&setting.discrete, setting.discrete.node_count());
    let partition = setting.partition.clone().map_or_else(|| problem.partition(), Ok)?;
    let unassembled = setting.matrix(Block::Step { dt, gain: &[] }).unassembled(&partition);
    let assembled = unassembled.assembled();
    let dofs: Vec<u32> =
        (0..discrete.size() as u32).filter(|&dof| !assembled.columns(dof as usize).is_empty()).collect();

    let (mut state, ..) = simulation::initial_state(&setting);
    let (fields, mut rhs) = (&mut state.fields, vec![0.0; discrete.size()]);
    state.loads.update(&problem.stimuli, discrete, 0.0, dt);
    fields.old_v.copy_from_slice(&fields.v);
    state.membrane.advance(&fields.v, dt, problem.stepping.gates, &mut fields.current, None);
    fields.residual(Step { discrete, loads: &state.loads, dt }, -1.0, &mut rhs);

    let number = |dof: &u32| dofs.partition_point(|other| other < dof) as u32;
    let subdomains = unassembled
        .subdomains
        .iter()
        .map(|own| (Triplets::of(&own.matrix), own.dofs.iter().map(number).collect()));
    Ok(StepSystem {
        matrix: Triplets::of(&assembled.principal(&dofs)),
        rhs: dofs.iter().map(|&dof| rhs[dof as usize]).collect(),
        unknowns: dofs.iter().map(|&dof| (dof % nodes as u32, (dof as usize / nodes) as u8)).collect(),
        subdomains: subdomains.collect(),
    })
}

/// Solves Laplace's equation with these values at these nodes, and no flux elsewhere. On a piece of the
/// mesh that has no such node the result is zero.
pub fn harmonic_field(mesh: &Mesh, fixed: &[(u32, f64)]) -> Result<Vec<f64>, TissueError> {
    let stiffness =
        Patch::whole(mesh).stiffness(Quadrature::Gauss, |_| [Tensor::isotropic(1.0), Tensor::default()]);
    let (laplacian, size) = (Laplacian::from_upper(&stiffness.upper[0], None), mesh.points.len());
    let (mut field, mut active) = (vec![0.0; size], vec![true; size]);
    fixed.iter().for_each(|&(node, value)| (field[node as usize], active[node as usize]) = (value, false));
    let (mut load, mut correction) = (vec![0.0; size], vec![0.0; size]);
    laplacian.product(&field, &mut load);
    fixed.iter().for_each(|&(node, _)| load[node as usize] = 0.0);

    let matrix = Csr::from_rows(size, size, |node, row| {
        laplacian.visit_row(node, |other, entry| {
            if other == node || active[node] && active[other] {
                row.add(other, entry);
            }
        });
    });
    // The slight shift stands in for the kernel of any piece that floats; CG sees the true matrix.
    let system = System {
        matrix: matrix.with_raised_diagonal(1e-8),
        fields: 1,
        active,
        kernel: vec![0.0; size],
        owners: None,
    };
    let cycle = Multilevel::new(
        system,
        Source::Aggregation,
        Depth::Automatic,
        Cycle::Multiplicative,
        Relaxation::BlockIncomplete,
    );
    let (mut product, stop) = (
        |x: &[f64], y: &mut [f64]| matrix.product(x, y),
        Stop { reduction: REDUCTION, max_iterations: MAX_ITERATIONS },
    );
    let mut cycle = cycle.map_err(TissueError::preconditioner)?;
    if !Krylov::default()
        .solve(KrylovMethod::Cg, &mut product, &mut cycle, &load, &mut correction, stop)
        .converged
    {
        return Err(TissueError::Harmonic);
    }
    Ok(field.iter().zip(correction).map(|(value, correction)| value - correction).collect())
}
