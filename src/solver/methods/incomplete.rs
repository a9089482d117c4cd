//! Incomplete factorizations A ≈ (D + L) D⁻¹ (D + Lᵀ): ILU(0) of the whole matrix or of each subdomain, and the
//! variant that changes only the diagonal.

use std::sync::Arc;

use super::parabolic::Parabolic;
use crate::linalg::{self, Laplacian, Real};
use crate::model::Jacobian;
use crate::multilevel::Blocks;
use crate::solver::memory::{Counts, Footprint};
use crate::solver::options::{Configured, Request};
use crate::solver::preconditioner::{
    Build, Built, Factory, Properties, as_operator, from_numeric_phase, in_step_unknowns, one_level,
};
use crate::solver::step_matrix::{Block, StepMatrix};

struct Ilu {
    by_subdomain: bool,
}

struct Dilu;

pub fn ilu(_: Request) -> Configured {
    Ok(Arc::new(Ilu { by_subdomain: false }))
}

pub fn block_jacobi(_: Request) -> Configured {
    Ok(Arc::new(Ilu { by_subdomain: true }))
}

pub fn dilu(request: Request) -> Configured {
    if !request.has_one_field() {
        return request
            .role
            .refuse("method", "dilu is for one field, and the bidomain model has two; use ilu");
    }
    Ok(Arc::new(Dilu))
}

impl<T: Real> Build<T> for Ilu {
    fn build(&self, matrix: StepMatrix, _: &Jacobian<T>) -> Built<T> {
        let (pattern, owners) = (matrix.node_graph(), matrix.owners().filter(|_| self.by_subdomain));
        from_numeric_phase(matrix, move |matrix| {
            let system = matrix.assembled(Some(&pattern));
            let operator = match &owners {
                Some(owners) => in_step_unknowns(matrix, as_operator(Blocks::new(&system, owners, false))),
                None => in_step_unknowns(matrix, as_operator(linalg::Ilu::new(&system.matrix))),
            };
            Ok((operator, one_level()))
        })
    }
}

impl Factory for Ilu {
    fn properties(&self) -> Properties {
        Properties { needs_partition: self.by_subdomain, ..Properties::default() }
    }

    fn footprint(&self, counts: &Counts, fields: f64) -> Footprint {
        let Footprint { kept, building } = counts.incomplete(fields);
        Footprint { kept, building: if self.by_subdomain { 0.86 * building } else { building } }
    }
}

impl<T: Real> Build<T> for Dilu {
    fn build(&self, matrix: StepMatrix, jacobian: &Jacobian<T>) -> Built<T> {
        if let Block::Step { .. } = matrix.block {
            return Ok(Box::new(Parabolic::new(matrix.discrete, jacobian, 1.0)));
        }
        from_numeric_phase(matrix, |matrix| {
            let elliptic = Laplacian::from_symmetric(&matrix.assembled(None).matrix, matrix.discrete.shape);
            let mut factor = linalg::Dilu::new(Arc::new(elliptic.converted::<T>()));
            factor.factor(&[]);
            Ok((in_step_unknowns(matrix, as_operator(factor)), one_level()))
        })
    }
}

impl Factory for Dilu {
    fn properties(&self) -> Properties {
        Properties { sweeps: true, ..Properties::default() }
    }

    fn footprint(&self, counts: &Counts, _: f64) -> Footprint {
        Footprint { kept: counts.diagonal_incomplete(), building: 0.0 }
    }
}
