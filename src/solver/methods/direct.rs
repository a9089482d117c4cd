//! The sparse Cholesky factorization A = L Lᵀ, with one unknown pinned on each floating piece.

use std::sync::Arc;

use crate::linalg::{Real, SemidefiniteSymbolic};
use crate::model::Jacobian;
use crate::solver::SolverError;
use crate::solver::memory::{Counts, Footprint};
use crate::solver::options::{Configured, Request};
use crate::solver::preconditioner::{
    Build, Built, Factory, Properties, from_numeric_phase, in_step_unknowns, one_level,
};
use crate::solver::step_matrix::StepMatrix;

struct Direct;

pub fn direct(_: Request) -> Configured {
    Ok(Arc::new(Direct))
}

impl<T: Real> Build<T> for Direct {
    fn build(&self, matrix: StepMatrix, _: &Jacobian<T>) -> Built<T> {
        let system = matrix.assembled(None);
        let symbolic = SemidefiniteSymbolic::new(&system.matrix, &[system.kernel])
            .map_err(SolverError::preconditioner)?;
        drop(system.matrix);
        from_numeric_phase(matrix, move |matrix| {
            let factor =
                symbolic.factor(&matrix.assembled(None).matrix).map_err(SolverError::preconditioner)?;
            Ok((in_step_unknowns(matrix, factor), one_level()))
        })
    }
}

impl Factory for Direct {
    fn properties(&self) -> Properties {
        Properties { exact: true, optimal: true, ..Properties::default() }
    }

    fn footprint(&self, counts: &Counts, fields: f64) -> Footprint {
        let entries = fields * fields * fill(counts);
        Footprint { kept: entries * counts.word, building: 8.0 * entries }
    }
}

/// The entries a node in the Cholesky factor of one field, under nested dissection.
fn fill(Counts { info, .. }: &Counts) -> f64 {
    let nodes = info.nodes as f64;
    if info.cell_kind.dimension() <= 2 {
        return 3.0 * nodes.log2();
    }
    // A heart is a wall, about a third as thick as a cube of its nodes would be.
    let thickness =
        info.grid.map_or(nodes.cbrt() / 3.0, |grid| grid.nodes().into_iter().min().unwrap_or(1) as f64);
    thickness * (8.0 + 2.7 * (nodes / thickness.powi(3)).log2())
}
