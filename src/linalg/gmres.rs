//! Restarted GMRES and flexible GMRES, preconditioned on the right (Saad, 1993).
//!
//! Orthogonalisation takes two passes over the basis and is as stable as modified Gram–Schmidt: the
//! first also measures the basis's own loss of orthogonality, which a small triangular solve takes
//! out (Świrydowicz et al., 2020). Basis vectors keep their lengths, which saves a third pass.

use super::iteration::{System, provide};
use super::vector::{self, piece_add, piece_dot};
use super::{Outcome, Real, Stop, parallel, simd};

/// Iterations in a cycle.
const RESTART: usize = 40;

/// The vectors of a cycle.
pub(super) struct Space<'a, T> {
    /// Entry 0 is the residual at a restart; the first cycle reads b in its place.
    pub basis: &'a mut Vec<Vec<T>>,
    /// The preconditioned basis; unless `flexible`, only the latest of them.
    pub preconditioned: &'a mut Vec<Vec<T>>,
    pub flexible: bool,
}

/// The least-squares problem of a cycle, kept triangular by Givens rotations.
struct LeastSquares {
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    rhs: Vec<f64>,
}

impl LeastSquares {
    /// Adds a column of the Hessenberg matrix, and returns the norm of the residual.
    fn push(&mut self, mut column: Vec<f64>) -> f64 {
        let last = self.columns.len();
        for (k, &(cos, sin)) in self.rotations.iter().enumerate() {
            (column[k], column[k + 1]) =
                (cos * column[k] + sin * column[k + 1], cos * column[k + 1] - sin * column[k]);
        }
        let length = column[last].hypot(column[last + 1]);
        let (cos, sin) = (column[last] / length, column[last + 1] / length);
        column[last] = length;
        self.rhs.push(-sin * self.rhs[last]);
        self.rhs[last] *= cos;
        self.rotations.push((cos, sin));
        self.columns.push(column);
        self.rhs[last + 1].abs()
    }

    fn solve(mut self) -> Vec<f64> {
        self.rhs.pop();
        for (k, column) in self.columns.iter().enumerate().rev() {
            self.rhs[k] /= column[k];
            let (earlier, solved) = self.rhs.split_at_mut(k);
            piece_add(earlier, -solved[0], column);
        }
        self.rhs
    }
}

/// out += Σ weights_k vectors_k on a piece.
#[inline(always)]
fn add_combination<'a, T: Real>(
    out: &mut [T],
    first: usize,
    weights: &[f64],
    vectors: impl Fn(usize) -> &'a [T],
) {
    for (k, &weight) in weights.iter().enumerate() {
        piece_add(out, T::of(weight), &vectors(k)[first..]);
    }
}

/// Makes `new` orthogonal to the basis, and returns its column of the Hessenberg matrix. `overlaps`
/// holds the cosines between basis vectors, and gains those of the latest.
fn orthogonalise<'a, T: Real>(
    new: &mut [T],
    basis: impl Fn(usize) -> &'a [T] + Sync,
    lengths: &[f64],
    overlaps: &mut Vec<Vec<f64>>,
) -> Vec<f64> {
    let last = lengths.len() - 1;
    let products = parallel::chunks(0..new.len(), |first, rows| {
        let mut products = [0.0; 2 * RESTART];
        simd!(for k in 0..=last {
            products[k] = piece_dot(&new[rows.clone()], &basis(k)[first..]);
            if k < last {
                products[RESTART + k] = piece_dot(&basis(last)[rows.clone()], &basis(k)[first..]);
            }
        });
        products
    });
    overlaps.push((0..last).map(|k| products[RESTART + k] / (lengths[k] * lengths[last])).collect());
    let mut column: Vec<f64> = Vec::with_capacity(last + 2);
    for k in 0..=last {
        column.push(products[k] / (lengths[k] * lengths[last]) - piece_dot(&overlaps[k], &column));
    }
    let weights: Vec<f64> = column.iter().zip(lengths).map(|(entry, length)| -entry / length).collect();
    let shrink = T::of(1.0 / lengths[last]);
    let square = parallel::chunks(new, |first, new| {
        simd!({
            new.iter_mut().for_each(|entry| *entry *= shrink);
            add_combination(new, first, &weights, &basis);
            piece_dot(new, new)
        })
    });
    column.push(square.sqrt());
    column
}

pub(super) fn solve<T: Real>(
    system: System<T>,
    x: &mut [T],
    stop: Stop,
    space: Space<T>,
    hessenberg: &mut Vec<Vec<f64>>,
) -> Outcome {
    let (size, Space { basis, preconditioned, flexible }) = (x.len(), space);
    let mut remaining = vector::norm(system.b);
    let target = stop.reduction * remaining;
    let mut outcome = Outcome { converged: remaining == 0.0, ..Outcome::default() };
    if outcome.converged {
        vector::clear(x);
    }
    while !outcome.converged && outcome.iterations < stop.max_iterations && remaining.is_finite() {
        let restarted = outcome.iterations > 0;
        if restarted {
            system.matrix.apply(x, &mut basis[0]);
            vector::scale_and_add(&mut basis[0], -1.0, system.b);
            remaining = vector::norm(&basis[0]);
        }
        let mut problem = LeastSquares { columns: Vec::new(), rotations: Vec::new(), rhs: vec![remaining] };
        let (mut lengths, mut overlaps) = (vec![remaining], Vec::new());
        for step in 0..RESTART.min(stop.max_iterations - outcome.iterations) {
            let slot = if flexible { step } else { 0 };
            provide(basis, step + 2, size);
            provide(preconditioned, slot + 1, size);
            let (known, new) = basis.split_at_mut(step + 1);
            let known = |k: usize| if k == 0 && !restarted { system.b } else { &known[k][..] };
            system.preconditioner.apply(known(step), &mut preconditioned[slot]);
            system.matrix.apply(&preconditioned[slot], &mut new[0]);
            let column = orthogonalise(&mut new[0], known, &lengths, &mut overlaps);
            lengths.push(column[step + 1]);
            if !restarted {
                hessenberg.push(column.clone());
            }
            remaining = problem.push(column);
            outcome.iterations += 1;
            outcome.converged = remaining <= target;
            if outcome.converged || !remaining.is_finite() {
                break;
            }
        }

        let weights: Vec<f64> =
            problem.solve().iter().zip(&lengths).map(|(weight, length)| weight / length).collect();
        if !flexible {
            let (known, sum) = basis.split_at_mut(weights.len());
            parallel::chunks(&mut sum[0][..], |first, sum| {
                sum.fill(T::ZERO);
                let known = |k: usize| if k == 0 && !restarted { system.b } else { &known[k][..] };
                simd!(add_combination(sum, first, &weights, known));
            });
            system.preconditioner.apply(&sum[0], &mut preconditioned[0]);
        }
        let weights = if flexible { &weights[..] } else { &[1.0] };
        parallel::chunks(&mut *x, |first, x| {
            if !restarted {
                x.fill(T::ZERO);
            }
            simd!(add_combination(x, first, weights, |k| &preconditioned[k][..]));
        });
    }
    outcome
}
