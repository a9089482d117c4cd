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
use crate::solver::preconditioner::{Preconditioner, one_level};
use crate::solver::step_matrix::{LOWEST_GAIN, StepMatrix};
use crate::substructuring::Sizes;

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
        let mut parabolic =
            Self { factor: Dilu::new(Arc::clone(&matrix)), matrix, reaction, share, dt, consistent };
        parabolic.update(jacobian);
        parabolic
    }

    /// Solves approximately: by one sweep, or by CG.
    pub fn solve(&mut self, b: &[T], x: &mut [T], iteration: Option<(&mut Krylov<T>, Stop)>) {
        let Some((krylov, stop)) = iteration else {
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
        krylov.solve(
            KrylovMethod::Cg,
            &mut product,
            &mut |r: &[T], z: &mut [T]| self.factor.solve(r, z),
            b,
            x,
            stop,
        );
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
}
