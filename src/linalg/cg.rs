//! Preconditioned conjugate gradients, with Lanczos estimates of the extreme eigenvalues.
//!
//! β takes the Polak–Ribière form, which equals the usual one in exact arithmetic and bears a
//! preconditioner that rounds or iterates (Notay, 2000).

use super::iteration::{System, provide};
use super::vector::{self, piece_add, piece_dot};
use super::{Norm, Outcome, Real, Stop, parallel, simd};

/// The tridiagonal matrix that CG's coefficients define.
#[derive(Default)]
pub struct Lanczos {
    diagonal: Vec<f64>,
    /// The square of the entry left of the diagonal.
    coupling: Vec<f64>,
    last_alpha: f64,
}

impl Lanczos {
    /// Records an iteration: the β that made its direction, 0 at first, and its step length α.
    pub fn push(&mut self, beta: f64, alpha: f64) {
        let carried = if self.diagonal.is_empty() { 0.0 } else { beta / self.last_alpha };
        self.coupling.push(if carried > 0.0 { carried / self.last_alpha } else { 0.0 });
        self.diagonal.push(1.0 / alpha + carried);
        self.last_alpha = alpha;
    }

    /// The extreme eigenvalues, after the residual has fallen by `reduction`. One iteration gives a single
    /// number, which says nothing of their spread unless it has solved the system.
    pub fn estimate(&self, reduction: f64) -> Option<[f64; 2]> {
        const SOLVED: f64 = 1e-8;
        self.extremes().filter(|_| self.diagonal.len() > 1 || reduction < SOLVED)
    }

    /// The smallest and largest eigenvalue, by bisection on Sturm's count.
    fn extremes(&self) -> Option<[f64; 2]> {
        let count_below = |bound: f64| {
            let mut pivot = 1.0;
            let negative = self.diagonal.iter().zip(&self.coupling).filter(|&(diagonal, coupling)| {
                pivot = diagonal - bound - if *coupling == 0.0 { 0.0 } else { coupling / pivot };
                pivot < 0.0
            });
            negative.count()
        };
        // The matrix is definite, so its trace bounds its eigenvalues.
        let trace: f64 = self.diagonal.iter().sum();
        let eigenvalue = |rank: usize| {
            let mut range = [0.0, trace];
            for _ in 0..64 {
                let middle = (range[0] + range[1]) / 2.0;
                range[usize::from(count_below(middle) > rank)] = middle;
            }
            range[1]
        };
        self.diagonal.len().checked_sub(1).map(|last| [eigenvalue(0), eigenvalue(last)])
    }
}

pub(super) fn solve<T: Real>(system: System<T>, x: &mut [T], stop: Stop, work: &mut Vec<Vec<T>>) -> Outcome {
    provide(work, 4, x.len());
    let [residual, preconditioned, direction, image, ..] = &mut work[..] else {
        unreachable!("just provided")
    };
    let initial = parallel::chunks((&mut *x, &mut residual[..]), |first, (x, residual)| {
        x.fill(T::ZERO);
        residual.copy_from_slice(&system.b[first..first + x.len()]);
        simd!(piece_dot(residual, residual))
    });
    let mut outcome = Outcome { converged: initial == 0.0, ..Outcome::default() };
    let (mut lanczos, mut last_energy, mut alpha) = (Lanczos::default(), 0.0, 0.0);
    let (mut first_energy, mut reduction) = (0.0, 1.0);
    while !outcome.converged && outcome.iterations < stop.max_iterations {
        let mut beta = 0.0;
        let energy = if outcome.iterations == 0 {
            system.preconditioner.apply(residual, direction);
            vector::dot(residual, direction)
        } else {
            system.preconditioner.apply(residual, preconditioned);
            let [energy, overlap] = parallel::chunks(0..x.len(), |first, rows| {
                let z = &preconditioned[rows];
                simd!([piece_dot(z, &residual[first..]), piece_dot(z, &image[first..])])
            });
            beta = -alpha * overlap / last_energy;
            vector::scale_and_add(direction, beta, preconditioned);
            energy
        };
        if outcome.iterations == 0 {
            first_energy = energy;
        } else if stop.norm == Norm::Energy {
            reduction = (energy / first_energy).abs().sqrt();
            outcome.converged = reduction <= stop.reduction;
            if outcome.converged {
                break;
            }
        }
        system.matrix.apply(direction, image);
        let curvature = vector::dot(direction, image);
        if !(curvature > 0.0 && energy > 0.0) {
            outcome.indefinite = true;
            break;
        }
        (alpha, last_energy) = (energy / curvature, energy);
        lanczos.push(beta, alpha);
        let remaining = parallel::chunks((&mut *x, &mut residual[..]), |first, (x, residual)| {
            simd!({
                piece_add(x, T::of(alpha), &direction[first..]);
                piece_add(residual, T::of(-alpha), &image[first..]);
                piece_dot(residual, residual)
            })
        });
        outcome.iterations += 1;
        if stop.norm == Norm::Residual {
            (reduction, outcome.converged) =
                ((remaining / initial).sqrt(), remaining <= stop.reduction.powi(2) * initial);
        }
    }
    Outcome { eigenvalues: lanczos.estimate(reduction), ..outcome }
}
