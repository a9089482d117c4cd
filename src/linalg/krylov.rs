//! The choice of a Krylov method, and the vectors that it keeps from solve to solve.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::iteration::System;
use super::{Operator, Outcome, Real, Stop, cg, gmres};

/// A Krylov method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum KrylovMethod {
    /// Conjugate gradients, for symmetric definite systems.
    Cg,
    /// GMRES, preconditioned on the right.
    Gmres,
    /// Flexible GMRES, whose preconditioner may itself iterate.
    Fgmres,
}

/// Solves systems of one size, keeping its work vectors from one solve to the next.
#[derive(Default)]
pub struct Krylov<T> {
    vectors: Vec<Vec<T>>,
    preconditioned: Vec<Vec<T>>,
    /// The columns of the Hessenberg matrix of GMRES's longest cycle in the last solve.
    hessenberg: Vec<Vec<f64>>,
}

impl<T: Real> Krylov<T> {
    /// Overwrites `x` with the solution of A x = b, found from a start at zero.
    pub fn solve(
        &mut self,
        method: KrylovMethod,
        matrix: &mut dyn Operator<T>,
        preconditioner: &mut dyn Operator<T>,
        b: &[T],
        x: &mut [T],
        stop: Stop,
    ) -> Outcome {
        let system = System { matrix, preconditioner, b };
        self.hessenberg.clear();
        match method {
            KrylovMethod::Cg => cg::solve(system, x, stop, &mut self.vectors),
            KrylovMethod::Gmres | KrylovMethod::Fgmres => {
                let space = gmres::Space {
                    basis: &mut self.vectors,
                    preconditioned: &mut self.preconditioned,
                    flexible: method == KrylovMethod::Fgmres,
                };
                gmres::solve(system, x, stop, space, &mut self.hessenberg)
            }
        }
    }

    /// The extreme real parts of the Ritz values of the last solve, if it was by GMRES.
    pub fn ritz_extremes(&self) -> Option<[f64; 2]> {
        let size = self.hessenberg.len();
        let matrix = faer::Mat::from_fn(size, size, |i, j| self.hessenberg[j].get(i).copied().unwrap_or(0.0));
        let values = (size > 0).then(|| matrix.eigenvalues().ok())??;
        Some(
            values
                .iter()
                .fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value.re), high.max(value.re)]),
        )
    }
}
