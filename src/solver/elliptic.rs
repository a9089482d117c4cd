//! The u_e that belongs to a given v, as at t = 0 or when an electrode switches:
//!
//! ```text
//! (A_i + A_e) u_e = M e − A_i v
//! ```
//!
//! The step's preconditioner serves. Applied to (0, r), its u_e stands for S⁻¹ r, where the Schur complement S lies
//! between dt A_e and dt (A_i + A_e).

use super::preconditioner::Preconditioner;
use super::{Failure, MAX_ITERATIONS};
use crate::linalg::{Krylov, KrylovMethod, Real, Stop, vector};
use crate::model::{Discrete, Fields, Jacobian, Loads};

/// The reduction that is aimed for, and that of each solve in the iterative refinement.
const AIM: f64 = 1e-9;
const EACH_SOLVE: f64 = 1e-4;

/// The share of the potentials by which rounding leaves neighbours apart.
const ROUNDING: f64 = 1e-14;

/// Corrects u_e where it is free. It fails unless the residual falls by `required`.
pub fn solve<T: Real>(
    discrete: &Discrete,
    (fields, loads): (&mut Fields, &Loads),
    jacobian: &Jacobian<T>,
    preconditioner: &mut dyn Preconditioner<T>,
    required: f64,
) -> Result<(), Failure> {
    fields.restart(discrete);
    let (mut imbalance, flux) = fields.imbalance(discrete, loads);
    let (mut norm, nodes) = (vector::norm(&imbalance), imbalance.len());
    if norm == 0.0 {
        return Ok(());
    }
    let highest = fields.u_intra.iter().chain(&fields.u_extra).fold(0.0, |highest, u| u.abs().max(highest));
    let stiffness: f64 =
        discrete.extra.iter().chain([&discrete.intra]).map(|matrix| vector::norm(&matrix.diagonal())).sum();
    let (scale, floor, mut krylov) = (norm.max(flux), ROUNDING * highest * stiffness, Krylov::default());
    let [mut load, mut solution] = [(); 2].map(|()| vec![T::ZERO; 2 * nodes]);
    let mut precondition = |residual: &[T], correction: &mut [T]| {
        load[nodes..].copy_from_slice(residual);
        preconditioner.apply(&load, &mut solution);
        correction.copy_from_slice(&solution[nodes..]);
    };
    while norm > floor.max(AIM * scale) {
        let (b, mut x) = (vector::from_fn(nodes, |node| T::of(imbalance[node] / norm)), vec![T::ZERO; nodes]);
        let stop = Stop::new(EACH_SOLVE, MAX_ITERATIONS);
        let mut product = |x: &[T], y: &mut [T]| jacobian.apply_elliptic(x, y);
        krylov.solve(KrylovMethod::Fgmres, &mut product, &mut precondition, &b, &mut x, stop);
        fields.u_extra.iter_mut().zip(x).for_each(|(u, x)| *u -= norm * x.wide());
        discrete.remove_mean(&mut fields.u_extra);
        fields.restart(discrete);
        imbalance = fields.imbalance(discrete, loads).0;
        let before = std::mem::replace(&mut norm, vector::norm(&imbalance));
        if norm > before / 2.0 {
            break;
        }
    }
    if norm <= floor.max(required.max(AIM) * scale) { Ok(()) } else { Err(Failure::Krylov) }
}
