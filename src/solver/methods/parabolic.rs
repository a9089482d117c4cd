//! The parabolic matrix A_i + c M G / τ, with G the gain, under a diagonal incomplete factorization.
//!
//! With τ = dt it is the Jacobian of the monodomain model over dt. With τ = dt λ / (1 + λ) it is the first block
//! of the Monodomain preconditioner. A new gain or step changes only its diagonal, so it follows every Jacobian.

use std::sync::Arc;

use crate::linalg::{
    Csr, Dilu, Krylov, KrylovMethod, Laplacian, Matrix, Operator, Real, Smoother, Stop, parallel, simd,
};
use crate::model::{Discrete, Jacobian};
use crate::solver::SolverError;
use crate::solver::preconditioner::{Preconditioner, Sweep, one_level};
use crate::solver::step_matrix::{LOWEST_GAIN, StepMatrix};
use crate::substructuring::Sizes;

/// With consistent mass, a sweep bears a step that is off the factored one by this factor.
const SWEEP_DRIFT: f64 = 1.3;

/// The bounds on the eigenvalues of τ (c M)⁻¹ A_i up to which the diagonal, or one incomplete solve, is enough.
const MOST_FOR_JACOBI: f64 = 1.5;
const MOST_FOR_ONE_SOLVE: f64 = 5.0;
const MOST_RELAXATIONS: usize = 100;

pub struct Parabolic<T> {
    matrix: Arc<Laplacian<T>>,
    factor: Dilu<T>,
    /// c m gain / τ, which `matrix` leaves out.
    reaction: Vec<T>,
    /// τ / dt
    share: f64,
    /// The step that is factored.
    dt: f64,
    /// With consistent mass `matrix` holds the coupling, so the step is fixed.
    consistent: bool,
    /// A bound on the eigenvalues of (c M)⁻¹ A_i, in 1/ms.
    diffusion_rate: f64,
    diagonal: Vec<T>,
    krylov: Krylov<T>,
    /// Room for the right-hand side of a sweep.
    load: Vec<T>,
}

impl<T: Real> Parabolic<T> {
    pub fn new(discrete: &Discrete, jacobian: &Jacobian<T>, share: f64) -> Self {
        let matrix = discrete.mass_coupling.as_ref().map_or_else(
            || Arc::clone(&jacobian.intra),
            |[coupling, _]| {
                let (size, weight) = (discrete.node_count(), discrete.capacitance / (share * jacobian.dt));
                let sum = Csr::from_rows(size, size, |node, row| {
                    discrete.intra.visit_row(node, |other, entry| row.add(other, entry));
                    coupling.visit_row(node, |other, entry| row.add(other, weight * entry));
                });
                Arc::new(Laplacian::from_upper(&sum, discrete.shape).converted())
            },
        );
        let (dt, consistent) = (jacobian.dt, discrete.mass_coupling.is_some());
        let reaction = vec![T::ZERO; matrix.size()];
        let diffusion_rate = discrete.diffusion_rates().into_iter().fold(0.0, f32::max).into();
        let (factor, diagonal, krylov) =
            (Dilu::new(Arc::clone(&matrix)), matrix.diagonal(), Krylov::default());
        let mut parabolic = Self {
            factor,
            matrix,
            reaction,
            share,
            dt,
            consistent,
            diffusion_rate,
            diagonal,
            krylov,
            load: Vec::new(),
        };
        parabolic.update(jacobian);
        parabolic
    }

    /// Solves approximately: by one sweep, or by CG.
    pub fn solve(&mut self, b: &[T], x: &mut [T], iteration: Option<Stop>) {
        let Some(stop) = iteration else {
            return self.factor.solve(b, x);
        };
        let (matrix, reaction) = (&self.matrix, &self.reaction);
        let mut product = |x: &[T], y: &mut [T]| {
            parallel::chunks(y, |first, y| {
                matrix.product_rows(x, first, y);
                simd!(
                    y.iter_mut()
                        .zip(&reaction[first..])
                        .zip(&x[first..])
                        .for_each(|((y, &reaction), &x)| *y += reaction * x)
                );
            });
        };
        self.krylov.solve(
            KrylovMethod::Cg,
            &mut product,
            &mut |r: &[T], z: &mut [T]| self.factor.solve(r, z),
            b,
            x,
            stop,
        );
    }

    /// Solves with the matrix of this `jacobian`, by the cheapest means that its stiffness allows. `load` writes the
    /// right-hand side by pieces, and `b` is room for it.
    pub fn relax(
        &mut self,
        jacobian: &Jacobian<T>,
        load: impl Fn(usize, &mut [T]) + Sync,
        [b, x]: [&mut [T]; 2],
        reduction: f64,
    ) {
        let stiffness =
            if self.consistent { f64::INFINITY } else { self.share * jacobian.dt * self.diffusion_rate };
        if stiffness <= MOST_FOR_JACOBI {
            let (scale, lowest) = (T::of(1.0 / (self.share * jacobian.dt)), T::of(LOWEST_GAIN));
            return parallel::chunks(x, |first, x| {
                load(first, x);
                let terms = jacobian.capacity[first..]
                    .iter()
                    .zip(&jacobian.gain[first..])
                    .zip(&self.diagonal[first..]);
                simd!(for (x, ((&capacity, &gain), &diagonal)) in x.iter_mut().zip(terms) {
                    let pivot = diagonal + scale * capacity * if gain > lowest { gain } else { lowest };
                    *x = if pivot > T::ZERO { *x / pivot } else { T::ZERO };
                });
            });
        }
        self.update(jacobian);
        parallel::chunks(&mut *b, load);
        let iterates = stiffness > MOST_FOR_ONE_SOLVE;
        self.solve(b, x, iterates.then(|| Stop::new(reduction.min(0.5), MOST_RELAXATIONS)));
    }
}

impl<T: Real> Sweep<T> for Parabolic<T> {
    fn suits(&self, dt: f64) -> bool {
        !self.consistent || (dt / self.dt).max(self.dt / dt) <= SWEEP_DRIFT
    }

    fn sweep(&mut self, jacobian: &Jacobian<T>, residual: &[T], [v, _]: [&mut [T]; 2], reduction: f64) {
        let (mut room, per_dt) = (std::mem::take(&mut self.load), T::of(1.0 / jacobian.dt));
        room.resize(v.len(), T::ZERO);
        let load = |first: usize, load: &mut [T]| {
            simd!(load.iter_mut().zip(&residual[first..]).for_each(|(load, &row)| *load = per_dt * row))
        };
        self.relax(jacobian, load, [&mut room, v], reduction);
        self.load = room;
    }
}

impl<T: Real> Operator<T> for Parabolic<T> {
    /// One sweep for dt times this matrix.
    fn apply(&mut self, residual: &[T], correction: &mut [T]) {
        self.factor.solve_scaled(1.0 / self.dt, residual, correction);
    }
}

impl<T: Real> Preconditioner<T> for Parabolic<T> {
    fn sizes(&self) -> Sizes {
        one_level()
    }

    fn refactor(&mut self, matrix: StepMatrix, jacobian: &Jacobian<T>) -> Result<(), SolverError> {
        if self.consistent && self.dt != jacobian.dt {
            *self = Self::new(matrix.discrete, jacobian, self.share);
        } else {
            self.update(jacobian);
        }
        Ok(())
    }

    fn update(&mut self, jacobian: &Jacobian<T>) -> bool {
        if !self.consistent {
            self.dt = jacobian.dt;
        }
        let scale = T::of(1.0 / (self.share * self.dt));
        // The coupling of consistent mass is definite only together with all of the lumped mass.
        let lowest = T::of(if self.consistent { 1.0 } else { LOWEST_GAIN });
        let (capacity, gain) = (&jacobian.capacity, &jacobian.gain);
        parallel::chunks(&mut self.reaction[..], |first, reaction| {
            simd!(for ((reaction, &capacity), &gain) in
                reaction.iter_mut().zip(&capacity[first..]).zip(&gain[first..])
            {
                *reaction = scale * capacity * if gain > lowest { gain } else { lowest };
            });
        });
        self.factor.factor(&self.reaction);
        !self.consistent
    }

    fn as_sweep(&mut self) -> Option<&mut dyn Sweep<T>> {
        Some(self)
    }
}
