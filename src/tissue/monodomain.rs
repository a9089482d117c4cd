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

use super::discrete::{Discrete, clear_rows};
use super::jacobian::Jacobian;
use super::preconditioner::Preconditioner;
use super::step_matrix::LOWEST_GAIN;
use crate::linalg::{
    Csr, Dilu, Kernel, Krylov, KrylovMethod, Laplacian, Matrix, Operator, Real, Smoother, Stop, parallel,
    simd, vector,
};

/// The matrix A_i + c M / τ, with its diagonal incomplete factorization.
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
        parabolic.follow(jacobian);
        parabolic
    }

    /// Takes over the Jacobian's gain, and tells whether it could take over its step too.
    pub fn follow(&mut self, jacobian: &Jacobian<T>) -> bool {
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

    /// One sweep for dt times this matrix, which is the Jacobian of the monodomain model.
    pub fn precondition(&mut self, residual: &[T], correction: &mut [T]) {
        self.factor.solve_scaled(1.0 / self.dt, residual, correction);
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

/// The inner iteration on both blocks.
pub struct Iteration<T> {
    pub stop: Stop,
    /// A_i + A_e and its kernel, unless its solver brings its own iteration.
    pub elliptic: Option<(Laplacian<T>, Kernel)>,
}

pub struct Monodomain<T> {
    lambda: f64,
    dt: f64,
    parabolic: Parabolic<T>,
    elliptic: Preconditioner<T>,
    iteration: Option<Iteration<T>>,
    krylov: Krylov<T>,
    intra: Arc<Laplacian<T>>,
    grounded: Vec<u32>,
    /// The nodes without a membrane.
    bath: Vec<u32>,
    load: Vec<T>,
}

impl<T: Real> Monodomain<T> {
    pub fn new(
        discrete: &Discrete,
        jacobian: &Jacobian<T>,
        lambda: f64,
        elliptic: Preconditioner<T>,
        iteration: Option<Iteration<T>>,
    ) -> Self {
        Self {
            lambda,
            dt: jacobian.dt,
            parabolic: Parabolic::new(discrete, jacobian, lambda / (1.0 + lambda)),
            elliptic,
            iteration,
            krylov: Krylov::default(),
            intra: Arc::clone(&jacobian.intra),
            grounded: discrete.grounded.clone(),
            bath: (0..).zip(&discrete.mass).filter(|entry| *entry.1 == 0.0).map(|entry| entry.0).collect(),
            load: vec![T::ZERO; discrete.node_count()],
        }
    }

    /// Takes over the Jacobian's gain and step. With `rebuild`, consistent mass follows too.
    pub fn follow(&mut self, jacobian: &Jacobian<T>, rebuild: Option<&Discrete>) -> bool {
        self.dt = jacobian.dt;
        if let Some(discrete) =
            rebuild.filter(|_| self.parabolic.consistent && self.parabolic.dt != jacobian.dt)
        {
            self.parabolic = Parabolic::new(discrete, jacobian, self.parabolic.share);
        }
        self.parabolic.follow(jacobian)
    }
}

impl<T: Real> Operator<T> for Monodomain<T> {
    fn apply(&mut self, residual: &[T], correction: &mut [T]) {
        let ((r_intra, r_extra), (v, u_extra)) =
            (residual.split_at(self.load.len()), correction.split_at_mut(self.load.len()));
        let (per_dt, per_lambda) = (T::of(1.0 / self.dt), T::of(1.0 / self.lambda));
        let (bath, grounded, intra) = (&self.bath, &self.grounded, &self.intra);

        parallel::chunks(&mut self.load[..], |first, load| {
            simd!(for ((load, &intra), &extra) in
                load.iter_mut().zip(&r_intra[first..]).zip(&r_extra[first..])
            {
                *load = per_dt * (intra - per_lambda * extra);
            });
            clear_rows(bath, first, load);
        });
        self.parabolic.solve(
            &self.load,
            v,
            self.iteration.as_ref().map(|iteration| (&mut self.krylov, iteration.stop)),
        );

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
                    &mut self.elliptic,
                    &self.load,
                    u_extra,
                    *stop,
                );
            }
            _ => self.elliptic.apply(&self.load, u_extra),
        }
        vector::add(v, 1.0, u_extra);
    }
}
