//! Multigrid, multilevel Schwarz, BPX and AMG on the step's matrix. `crate::multilevel` has their formulas.
//!
//! The levels follow the strength of the couplings, so the symbolic phase is only the pattern and the blocks of
//! the finest smoother.

use std::sync::Arc;

use crate::linalg::Real;
use crate::model::{Jacobian, Model};
use crate::multilevel::{Cycle, Depth, Lattice, Multilevel, Relaxation, Source};
use crate::solver::SolverError;
use crate::solver::memory::{Counts, Footprint};
use crate::solver::options::{Configured, Request, Smoother};
use crate::solver::preconditioner::{
    Build, Built, Factory, Properties, from_numeric_phase, in_step_unknowns,
};
use crate::solver::step_matrix::StepMatrix;
use crate::substructuring::Sizes;

#[derive(Clone, Copy)]
struct Levels {
    algebraic: bool,
    has_one_field: bool,
    depth: Depth,
    cycle: Cycle,
    relaxation: Relaxation,
}

pub fn multigrid(request: Request) -> Configured {
    geometric(&request, "multigrid", Cycle::Multiplicative, Relaxation::BlockIncomplete)
}

pub fn schwarz(request: Request) -> Configured {
    geometric(&request, "schwarz", Cycle::Multiplicative, Relaxation::Overlapping)
}

pub fn bpx(request: Request) -> Configured {
    let relaxation = match request.options.smoother.get_or_insert(Smoother::Ilu) {
        Smoother::Diag => Relaxation::Diagonal,
        Smoother::Ilu => Relaxation::Incomplete,
    };
    geometric(&request, "bpx", Cycle::Additive, relaxation)
}

pub fn amg(request: Request) -> Configured {
    let (cycle, relaxation) = (Cycle::Multiplicative, Relaxation::BlockIncomplete);
    Ok(Arc::new(Levels {
        algebraic: true,
        has_one_field: request.has_one_field(),
        depth: depth(&request),
        cycle,
        relaxation,
    }))
}

fn depth(request: &Request) -> Depth {
    request.options.levels.map_or(Depth::Automatic, Depth::Levels)
}

fn geometric(request: &Request, name: &str, cycle: Cycle, relaxation: Relaxation) -> Configured {
    let info = request.info;
    let most = info.grid.map_or(info.refinements + 1, |grid| Lattice::most_levels(&grid));
    if info.grid.is_none() && most == 1 {
        let message = format!(
            "{name} needs a hierarchy, which a mesh from a file lacks; use amg, or set geometry.refine"
        );
        return request.role.refuse("method", message);
    }
    if let Some(levels) = request.options.levels.filter(|&levels| levels > most) {
        let message =
            format!("this mesh has {most} levels at most, not {levels}; ask for fewer, or leave it out");
        return request.role.refuse("levels", message);
    }
    Ok(Arc::new(Levels {
        algebraic: false,
        has_one_field: request.has_one_field(),
        depth: depth(request),
        cycle,
        relaxation,
    }))
}

impl<T: Real> Build<T> for Levels {
    fn build(&self, matrix: StepMatrix, _: &Jacobian<T>) -> Built<T> {
        let Self { algebraic, has_one_field, depth, cycle, relaxation } = *self;
        // One field has a faster smoother of its own, in blocks that suit the cache.
        let own_blocks = relaxation == Relaxation::BlockIncomplete && has_one_field;
        let pattern = (!own_blocks && relaxation != Relaxation::Diagonal).then(|| matrix.node_graph());
        let owners = if own_blocks { None } else { matrix.owners() };
        from_numeric_phase(matrix, move |matrix| {
            let mesh = &matrix.discrete.problem.mesh;
            let source = match mesh.grid {
                _ if algebraic => Source::Aggregation,
                Some(grid) => Source::Grid(Lattice::new(&grid)),
                None => Source::Refinements(&mesh.refinements),
            };
            let levels = if let (true, Cycle::Multiplicative, Source::Grid(lattice)) =
                (own_blocks, cycle, &source)
                && let Some(bands) = matrix.floating_bands()
            {
                Multilevel::<T>::on_grid(bands, lattice.clone(), depth)
            } else {
                let mut system = matrix.assembled(pattern.as_ref());
                system.owners.clone_from(&owners);
                Multilevel::new(system, source, depth, cycle, relaxation)
            };
            let levels = levels.map_err(SolverError::preconditioner)?;
            let sizes = Sizes {
                coarse_dofs: levels.coarsest_size(),
                levels: levels.level_count(),
                ..Sizes::default()
            };
            Ok((in_step_unknowns(matrix, levels), sizes))
        })
    }
}

impl Factory for Levels {
    fn properties(&self) -> Properties {
        Properties {
            needs_partition: self.relaxation == Relaxation::Overlapping,
            smooths_by_subdomain: self.relaxation == Relaxation::BlockIncomplete && !self.has_one_field,
            optimal: self.cycle == Cycle::Multiplicative,
            ..Properties::default()
        }
    }

    fn footprint(&self, counts: &Counts, fields: f64) -> Footprint {
        let &Counts { info, word, coupled, .. } = counts;
        let (incomplete, diagonal) = (counts.incomplete(fields), counts.diagonal_incomplete());
        let nonzero = fields * fields * (coupled + 1.0);
        let coarse = if self.algebraic || info.grid.is_none() { 2.2 } else { 1.3 };
        let galerkin = 20.0 * coarse * nonzero;
        let product = if self.cycle == Cycle::Multiplicative { nonzero * (4.0 + word) } else { 0.0 };
        let banded =
            !self.algebraic && info.grid.is_some() && !info.grounded && info.model == Model::Bidomain;
        let (kept, building) = match self.relaxation {
            Relaxation::BlockIncomplete if fields == 1.0 && banded => {
                (coarse * (diagonal + word * coupled / 2.0), 8.0 * coupled)
            }
            Relaxation::BlockIncomplete if fields == 1.0 => (coarse * (diagonal + product / 2.0), galerkin),
            Relaxation::Diagonal => (40.0 * fields, galerkin),
            Relaxation::Overlapping => (2.3 * incomplete.kept + product, incomplete.building),
            _ => (coarse.sqrt() * (incomplete.kept + product), incomplete.building),
        };
        Footprint { kept, building }
    }
}
