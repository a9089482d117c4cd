//! The Monodomain preconditioner of Gerardo-Giorda, Mirabella, Nobile, Perego and Veneziani, "A model
//! preconditioner for the Bidomain problem in electrocardiology".
//!
//! If D_e were λ D_i, a combination of the two equations would hold v alone. So solve in turn
//!
//! ```text
//! (c M + dt λ/(1+λ) A_i) v = (λ r_i − r_e) / (1 + λ)
//!     dt (A_i + A_e) u_e = r_i + r_e − dt A_i v
//! ```
//!
//! The first block is parabolic and easy. The second is elliptic, and never changes.

use std::sync::Arc;

use super::parabolic::Parabolic;
use crate::linalg::{
    Kernel, Krylov, KrylovMethod, Laplacian, Matrix, Operator, Real, Stop, parallel, simd, vector,
};
use crate::model::{Jacobian, clear_rows};
use crate::multilevel::System;
use crate::solver::SolverError;
use crate::solver::memory::{Counts, Footprint};
use crate::solver::options::{Configured, Request};
use crate::solver::preconditioner::{Build, Built, Factory, Preconditioner, Properties, SolverReal, Sweep};
use crate::solver::step_matrix::{Block, StepMatrix};
use crate::substructuring::{LocalSolves, Sizes};

/// The inner tolerance that Gerardo-Giorda et al. found best.
const INNER_RTOL: f64 = 0.12;
const INNER_ITERATIONS: usize = 1000;

struct BlockTriangular {
    lambda: f64,
    /// Without it, each block's preconditioner is applied once.
    iteration: Option<Stop>,
    elliptic: Arc<dyn Factory>,
}

pub fn monodomain(request: Request) -> Configured {
    if request.has_one_field() {
        return request.role.refuse(
            "method",
            "the monodomain preconditioner splits two fields, and this matrix has one; use auto, multigrid, amg or bddc",
        );
    }
    let Request { options, info, role, inner } = request;
    // The fibre direction, which has the lowest ratio, carries most of the current.
    let [lowest, highest] = info.contrasts.ratios;
    let lambda = *options.lambda.get_or_insert((2.0 * lowest).min((lowest * highest).sqrt()));
    if !(lambda > 0.0 && lambda.is_finite()) {
        return role.refuse(
            "lambda",
            format!("{lambda} is no ratio of conductivities; give {lowest:.3} to {highest:.3}"),
        );
    }
    role.check_reduction("inner_rtol", options.inner_rtol)?;
    let elliptic = inner()?;

    let once = elliptic.properties().optimal && options.inner_rtol.is_none();
    let iteration = match *options.inner_iterations.get_or_insert(if once { 0 } else { INNER_ITERATIONS }) {
        0 if options.inner_rtol.is_some() => {
            return role
                .refuse("inner_rtol", "with inner_iterations 0 nothing iterates; remove one of the two");
        }
        0 if elliptic.properties().is_solver => {
            return role
                .refuse("inner_iterations", "fetidp is itself an iteration; give 1 or more, or use bddc");
        }
        0 => None,
        max_iterations => Some(Stop::new(*options.inner_rtol.get_or_insert(INNER_RTOL), max_iterations)),
    };
    Ok(Arc::new(BlockTriangular { lambda, iteration, elliptic }))
}

impl Factory for BlockTriangular {
    fn properties(&self) -> Properties {
        let Properties { needs_partition, dual_primal, optimal, .. } = self.elliptic.properties();
        let variable = self.iteration.is_some();
        Properties {
            needs_partition,
            dual_primal,
            variable,
            sweeps: optimal && !variable,
            nonsymmetric: true,
            ..Properties::default()
        }
    }

    fn footprint(&self, counts: &Counts, _: f64) -> Footprint {
        let Footprint { kept, building } = self.elliptic.footprint(counts, 1.0);
        // An inner iteration assembles the elliptic block by rows.
        let [vectors, rows] =
            self.iteration.map_or([0.0; 2], |_| [12.0 + 14.0 * counts.word, 20.0 * (counts.coupled + 1.0)]);
        Footprint { kept: kept + counts.diagonal_incomplete() + vectors, building: building.max(rows) }
    }
}

/// The inner iteration on both blocks.
struct Iteration<T> {
    stop: Stop,
    /// A_i + A_e and its kernel, unless its solver brings its own iteration.
    elliptic: Option<(Laplacian<T>, Kernel)>,
}

struct Monodomain<T> {
    lambda: f64,
    dt: f64,
    parabolic: Parabolic<T>,
    elliptic: Box<dyn Preconditioner<T>>,
    iteration: Option<Iteration<T>>,
    krylov: Krylov<T>,
    intra: Arc<Laplacian<T>>,
    grounded: Vec<u32>,
    /// The nodes without a membrane.
    bath: Vec<u32>,
    load: Vec<T>,
}

impl<T: SolverReal> Build<T> for BlockTriangular {
    fn build(&self, matrix: StepMatrix, jacobian: &Jacobian<T>) -> Built<T> {
        let (block, discrete) = (StepMatrix { block: Block::Elliptic, ..matrix }, matrix.discrete);
        let mut elliptic = T::builder(&*self.elliptic).build(block, jacobian)?;
        let iteration = self.iteration.map(|stop| match elliptic.own_iteration() {
            Some(own) => {
                own.stop = stop;
                Iteration { stop, elliptic: None }
            }
            None => {
                let System { matrix, kernel, .. } = block.assembled(None);
                let product = Laplacian::from_symmetric(&matrix, discrete.shape).converted();
                Iteration { stop, elliptic: Some((product, Kernel::new(&matrix, &[kernel]))) }
            }
        });
        Ok(Box::new(Monodomain {
            lambda: self.lambda,
            dt: jacobian.dt,
            parabolic: Parabolic::new(discrete, jacobian, self.lambda / (1.0 + self.lambda)),
            elliptic,
            iteration,
            krylov: Krylov::default(),
            intra: Arc::clone(&jacobian.intra),
            grounded: discrete.grounded.clone(),
            bath: (0..).zip(&discrete.mass).filter(|entry| *entry.1 == 0.0).map(|entry| entry.0).collect(),
            load: vec![T::ZERO; discrete.node_count()],
        }))
    }
}

impl<T: Real> Preconditioner<T> for Monodomain<T> {
    fn sizes(&self) -> Sizes {
        self.elliptic.sizes()
    }

    fn local_solves(&self) -> LocalSolves {
        self.elliptic.local_solves()
    }

    fn refactor(&mut self, matrix: StepMatrix, jacobian: &Jacobian<T>) -> Result<(), SolverError> {
        self.dt = jacobian.dt;
        self.parabolic.refactor(matrix, jacobian)
    }

    fn update(&mut self, jacobian: &Jacobian<T>) -> bool {
        self.dt = jacobian.dt;
        self.parabolic.update(jacobian)
    }

    fn as_sweep(&mut self) -> Option<&mut dyn Sweep<T>> {
        Some(self)
    }
}

/// Writes a piece of (r_i − r_e / λ) / dt, which is zero in a `bath`.
fn parabolic_load<T: Real>(
    residual: &[T],
    [dt, lambda]: [f64; 2],
    bath: &[u32],
) -> impl Fn(usize, &mut [T]) + Sync {
    let (r_intra, r_extra) = residual.split_at(residual.len() / 2);
    let (per_dt, per_lambda) = (T::of(1.0 / dt), T::of(1.0 / lambda));
    move |first, load| {
        simd!(
            for ((load, &intra), &extra) in load.iter_mut().zip(&r_intra[first..]).zip(&r_extra[first..]) {
                *load = per_dt * (intra - per_lambda * extra);
            }
        );
        clear_rows(bath, first, load);
    }
}

impl<T: Real> Monodomain<T> {
    fn solve_elliptic(&mut self, residual: &[T], v: &[T], u_extra: &mut [T]) {
        let ((r_intra, r_extra), per_dt) = (residual.split_at(v.len()), T::of(1.0 / self.dt));
        let (grounded, intra) = (&self.grounded, &self.intra);
        parallel::chunks(&mut self.load[..], |first, load| {
            intra.product_rows(v, first, load);
            simd!(for ((load, &intra), &extra) in
                load.iter_mut().zip(&r_intra[first..]).zip(&r_extra[first..])
            {
                *load = per_dt * (intra + extra) - *load;
            });
            clear_rows(grounded, first, load);
        });
        match &self.iteration {
            Some(Iteration { stop, elliptic: Some((matrix, kernel)) }) => {
                // The load is a small difference of large terms, whose rounding CG could never remove.
                kernel.project(&mut self.load);
                let mut product = |x: &[T], y: &mut [T]| matrix.product(x, y);
                self.krylov.solve(
                    KrylovMethod::Cg,
                    &mut product,
                    &mut *self.elliptic,
                    &self.load,
                    u_extra,
                    *stop,
                );
            }
            _ => self.elliptic.apply(&self.load, u_extra),
        }
    }
}

impl<T: Real> Operator<T> for Monodomain<T> {
    fn apply(&mut self, residual: &[T], correction: &mut [T]) {
        let (v, u_extra) = correction.split_at_mut(self.load.len());
        parallel::chunks(&mut self.load[..], parabolic_load(residual, [self.dt, self.lambda], &self.bath));
        self.parabolic.solve(&self.load, v, self.iteration.as_ref().map(|iteration| iteration.stop));
        self.solve_elliptic(residual, v, u_extra);
        vector::add(v, 1.0, u_extra);
    }
}

impl<T: Real> Sweep<T> for Monodomain<T> {
    fn suits(&self, dt: f64) -> bool {
        self.parabolic.suits(dt)
    }

    fn sweep(&mut self, jacobian: &Jacobian<T>, residual: &[T], [v, u_extra]: [&mut [T]; 2], reduction: f64) {
        self.dt = jacobian.dt;
        let load = parabolic_load(residual, [self.dt, self.lambda], &self.bath);
        self.parabolic.relax(jacobian, load, [&mut self.load, v], reduction);
        if !u_extra.is_empty() {
            self.solve_elliptic(residual, v, u_extra);
        }
    }
}
