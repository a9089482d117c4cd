//! The two ways through a hierarchy. With S a level's smoother and B the preconditioner below it:
//!
//! - The V-cycle is x = S b, then x += P B Pᵀ (b − A x), then x += Sᵀ (b − A x). With block ILU(0) it is the
//!   multigrid, and with overlapping blocks the symmetrised multiplicative multilevel Schwarz method,
//!   of Scacchi and Pavarino, "Multilevel Schwarz and Multigrid Preconditioners for the Bidomain System".
//! - BPX is the sum S + P B Pᵀ (Bramble, Pasciak and Xu, 1990).

use std::sync::Arc;

use super::grid::axes_between;
use super::transfer::Transfer;
use super::{Blocks, Depth, Lattice, Source, System, galerkin};
use crate::linalg::{
    Csr, Dilu, Ilu, Laplacian, Matrix, NotDefinite, Operator, Real, SemidefiniteCholesky, Smoother, parallel,
    vector,
};

/// Without a partition or a grid, a block is a run of this many nodes.
const BLOCK_NODES: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cycle {
    Multiplicative,
    Additive,
}

/// The smoother of every level but the coarsest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relaxation {
    Diagonal,
    /// ILU(0) of the whole level.
    Incomplete,
    /// An incomplete factorization in blocks: the subdomains, if there are any.
    BlockIncomplete,
    /// The subdomains, each with one more layer of elements.
    Overlapping,
}

struct Jacobi<T>(Vec<T>);

impl<T: Real> Jacobi<T> {
    /// On a grid the paper's coarse matrices come from the trapezoidal rule, and their diagonal follows from the
    /// Galerkin product's. Mass is lumped, and stiffness couples along the axes alone, so each of its couplings
    /// counts once for every axis that it crosses.
    fn new(system: &System, shape: Option<[usize; 3]>, level: usize) -> Self {
        let (matrix, fields) = (&system.matrix, system.fields);
        let entry = |dof: usize| {
            let trapezoidal = shape.filter(|_| level > 0).map_or(0.0, |shape| {
                // The mass among the couplings: along each axis, this share of it has left the diagonal.
                let spread = (1.0 - 0.25f64.powi(level as i32)) / 3.0
                    * shape.iter().filter(|&&nodes| nodes > 1).count() as f64;
                let crossed =
                    |other: usize| axes_between(shape, dof / fields, other / fields).iter().sum::<f64>();
                let own_field = matrix.row(dof).filter(|entry| entry.0 % fields == dof % fields);
                own_field.map(|(other, value)| value * (1.0 + spread - crossed(other))).sum()
            });
            matrix.diagonal_entry(dof).max(trapezoidal)
        };
        Self((0..system.active.len()).map(|dof| T::of(1.0 / entry(dof))).collect())
    }
}

impl<T: Real> Smoother<T> for Jacobi<T> {
    fn solve(&mut self, b: &[T], x: &mut [T]) {
        vector::clear(x);
        self.correct(b, x);
    }

    fn correct(&mut self, r: &[T], x: &mut [T]) {
        parallel::chunks(x, |first, x| {
            x.iter_mut()
                .zip(&r[first..])
                .zip(&self.0[first..])
                .for_each(|((x, &r), &inverse)| *x += inverse * r);
        });
    }
}

struct Level<T> {
    /// Absent in an additive cycle, which forms no residual.
    matrix: Option<Arc<dyn Matrix<T>>>,
    smoother: Box<dyn Smoother<T>>,
    transfer: Transfer<T>,
    residual: Vec<T>,
    coarse_load: Vec<T>,
    coarse_solution: Vec<T>,
}

/// A multilevel preconditioner.
pub struct Multilevel<T> {
    levels: Vec<Level<T>>,
    coarsest: SemidefiniteCholesky<T>,
    coarsest_size: usize,
}

type Smoothing<T> = (Option<Arc<dyn Matrix<T>>>, Box<dyn Smoother<T>>);

impl<T: Real> Level<T> {
    fn new((matrix, smoother): Smoothing<T>, transfer: Transfer<T>, [size, coarse_size]: [usize; 2]) -> Self {
        Self {
            residual: vec![T::ZERO; if matrix.is_some() { size } else { 0 }],
            coarse_load: vec![T::ZERO; coarse_size],
            coarse_solution: vec![T::ZERO; coarse_size],
            matrix,
            smoother,
            transfer,
        }
    }
}

/// Smoothing by the diagonal incomplete factorization.
fn diagonal_smoothing<T: Real>(matrix: &Laplacian<f64>) -> Smoothing<T> {
    let matrix = Arc::new(matrix.converted::<T>());
    let mut smoother = Dilu::new(Arc::clone(&matrix));
    smoother.factor(&[]);
    (Some(matrix), Box::new(smoother))
}

fn smoothing<T: Real>(
    system: System,
    shape: Option<[usize; 3]>,
    level: usize,
    cycle: Cycle,
    relaxation: Relaxation,
) -> Smoothing<T> {
    let scalar = || Laplacian::from_symmetric(&system.matrix, shape);
    if system.fields == 1 && system.owners.is_none() && relaxation == Relaxation::BlockIncomplete {
        return diagonal_smoothing(&scalar());
    }
    let runs = || (0..system.node_count()).map(|node| (node / BLOCK_NODES) as u32).collect();
    let blocks = |overlap| Blocks::new(&system, &system.owners.clone().unwrap_or_else(runs), overlap);
    let smoother: Box<dyn Smoother<T>> = match relaxation {
        Relaxation::Diagonal => Box::new(Jacobi::new(&system, shape, level)),
        Relaxation::Incomplete => Box::new(Ilu::new(&system.matrix)),
        // On a grid the whole level factors in parallel waves, so it needs no blocks.
        Relaxation::BlockIncomplete if system.owners.is_none() && shape.is_some() => {
            Box::new(Ilu::new(&system.matrix))
        }
        Relaxation::BlockIncomplete => Box::new(blocks(false)),
        Relaxation::Overlapping => Box::new(blocks(true)),
    };
    let matrix: Option<Arc<dyn Matrix<T>>> = match cycle {
        Cycle::Additive => None,
        Cycle::Multiplicative if system.fields == 1 => Some(Arc::new(scalar().converted::<T>())),
        Cycle::Multiplicative => Some(Arc::new(system.matrix.without_zeros().converted())),
    };
    (matrix, smoother)
}

impl<T: Real> Multilevel<T> {
    pub fn new(
        mut system: System,
        mut source: Source,
        depth: Depth,
        cycle: Cycle,
        relaxation: Relaxation,
    ) -> Result<Self, NotDefinite> {
        let mut levels = Vec::new();
        while let Some(descent) = system.descend(&source, depth, levels.len()) {
            let transfer = match descent.lines {
                Some(lines) => Transfer::along(lines),
                None => Transfer::Sparse {
                    up: descent.interpolation.converted(),
                    down: descent.restriction.converted(),
                },
            };
            let sizes = [system.active.len(), descent.coarse.active.len()];
            levels.push(Level::new(
                smoothing(system, source.shape(), levels.len(), cycle, relaxation),
                transfer,
                sizes,
            ));
            (system, source) = (descent.coarse, descent.source);
        }
        let coarsest = SemidefiniteCholesky::new(&system.matrix, &[system.kernel])?;
        Ok(Self { levels, coarsest, coarsest_size: system.active.iter().filter(|&&active| active).count() })
    }

    /// The V-cycle that [`Self::new`] makes with [`Relaxation::BlockIncomplete`] of a scalar matrix on a grid, if
    /// no node is fixed. Working on the bands alone, this is several times faster.
    pub fn on_grid(
        mut matrix: Laplacian<f64>,
        mut lattice: Lattice,
        depth: Depth,
    ) -> Result<Self, NotDefinite> {
        let mut levels = Vec::new();
        while !depth.ends_at(levels.len(), matrix.size()) {
            let Some((below, lines)) = depth.coarsen(&lattice, |node, visit| matrix.visit_row(node, visit))
            else {
                break;
            };
            let coarse = Laplacian::from_upper(&galerkin::upper(&matrix, &lines), Some(below.shape()));
            levels.push(Level::new(
                diagonal_smoothing(&matrix),
                Transfer::along(lines),
                [matrix.size(), coarse.size()],
            ));
            (matrix, lattice) = (coarse, below);
        }
        let size = matrix.size();
        let last = Csr::from_rows(size, size, |node, row| {
            matrix.visit_row(node, |other, entry| row.add(other, entry))
        });
        Ok(Self {
            levels,
            coarsest: SemidefiniteCholesky::new(&last, &[vec![1.0; size]])?,
            coarsest_size: size,
        })
    }

    pub fn level_count(&self) -> usize {
        self.levels.len() + 1
    }

    pub fn coarsest_size(&self) -> usize {
        self.coarsest_size
    }
}

fn descend<T: Real>(levels: &mut [Level<T>], coarsest: &mut SemidefiniteCholesky<T>, b: &[T], x: &mut [T]) {
    let Some((level, below)) = levels.split_first_mut() else {
        return coarsest.apply(b, x);
    };
    level.smoother.solve(b, x);
    if let Some(matrix) = &level.matrix {
        matrix.residual(b, x, &mut level.residual);
    }
    level.transfer.restrict(if level.matrix.is_some() { &level.residual } else { b }, &mut level.coarse_load);
    descend(below, coarsest, &level.coarse_load, &mut level.coarse_solution);
    level.transfer.interpolate(&level.coarse_solution, x);
    if let Some(matrix) = &level.matrix {
        matrix.residual(b, x, &mut level.residual);
        level.smoother.correct(&level.residual, x);
    }
}

impl<T: Real> Operator<T> for Multilevel<T> {
    fn apply(&mut self, b: &[T], x: &mut [T]) {
        descend(&mut self.levels, &mut self.coarsest, b, x);
    }
}
