//! Builds the preconditioner that a recipe describes.

use std::sync::Arc;

use super::TissueError;
use super::jacobian::Jacobian;
use super::monodomain::{Iteration, Monodomain, Parabolic};
use super::plan::Recipe;
use super::step_matrix::{Block, StepMatrix};
use crate::linalg::{
    Csr, Dilu, Ilu, Kernel, Laplacian, NotDefinite, Operator, Outcome, Real, SemidefiniteCholesky, Smoother,
    Stop, parallel,
};
use crate::multilevel::{Blocks, Cycle, Depth, Lattice, Multilevel, Relaxation, Source, System};
use crate::partition::Partition;
use crate::substructuring::{Bddc, FetiDp, Sizes};

/// FETI-DP as a preconditioner: each application is a solve on the multipliers.
pub struct Multipliers<T> {
    solver: FetiDp<T>,
    pub stop: Stop,
    /// The iterations since this was last taken, and the eigenvalues of the longest solve among them.
    pub tally: Outcome,
}

pub enum Preconditioner<T> {
    /// Knows only the matrix that it was built from.
    Kept(Box<dyn Operator<T>>),
    FetiDp(Box<Multipliers<T>>),
    Parabolic(Box<Parabolic<T>>),
    Monodomain(Box<Monodomain<T>>),
}

impl<T: Real> Operator<T> for Preconditioner<T> {
    fn apply(&mut self, residual: &[T], correction: &mut [T]) {
        match self {
            Self::Kept(operator) => operator.apply(residual, correction),
            Self::FetiDp(multipliers) => {
                let (outcome, tally) = (
                    multipliers.solver.solve(residual, correction, multipliers.stop),
                    &mut multipliers.tally,
                );
                let eigenvalues = if outcome.iterations > tally.iterations {
                    outcome.eigenvalues
                } else {
                    tally.eigenvalues
                };
                *tally =
                    Outcome { iterations: tally.iterations + outcome.iterations, eigenvalues, ..outcome };
            }
            Self::Parabolic(parabolic) => parabolic.precondition(residual, correction),
            Self::Monodomain(monodomain) => monodomain.apply(residual, correction),
        }
    }
}

/// Lets an operator on (v, u_e), node by node, act on (u_i, u_e), field by field.
fn in_step_unknowns<T: Real>(matrix: StepMatrix, mut inner: impl Operator<T> + 'static) -> Preconditioner<T> {
    if matrix.field_count() == 1 {
        return Preconditioner::Kept(Box::new(inner));
    }
    let (nodes, grounded) = (matrix.discrete.node_count(), matrix.discrete.grounded.clone());
    let (mut load, mut solution) = (vec![[T::ZERO; 2]; nodes], vec![[T::ZERO; 2]; nodes]);
    Preconditioner::Kept(Box::new(move |residual: &[T], correction: &mut [T]| {
        let (r_intra, r_extra) = residual.split_at(nodes);
        parallel::chunks(&mut load[..], |first, load| {
            load.iter_mut()
                .zip(&r_intra[first..])
                .zip(&r_extra[first..])
                .for_each(|((load, &i), &e)| *load = [i, i + e]);
        });
        grounded.iter().for_each(|&node| load[node as usize][1] = T::ZERO);
        inner.apply(load.as_flattened(), solution.as_flattened_mut());
        parallel::chunks(correction.split_at_mut(nodes), |first, (intra, extra)| {
            intra
                .iter_mut()
                .zip(extra)
                .zip(&solution[first..])
                .for_each(|((i, e), &[v, u_e])| (*i, *e) = (v + u_e, u_e));
        });
    }))
}

fn as_operator<T: Real>(mut smoother: impl Smoother<T>) -> impl Operator<T> {
    move |b: &[T], x: &mut [T]| smoother.solve(b, x)
}

/// What a preconditioner is built from.
#[derive(Clone, Copy)]
pub struct Ingredients<'a, T> {
    pub matrix: StepMatrix<'a>,
    pub jacobian: &'a Jacobian<T>,
    /// Present if the recipe needs one or the user gave one.
    pub partition: Option<&'a Partition>,
}

impl<T: Real> Ingredients<'_, T> {
    fn multilevel(
        self,
        algebraic: bool,
        depth: Depth,
        cycle: Cycle,
        relaxation: Relaxation,
    ) -> Result<Multilevel<T>, NotDefinite> {
        let (matrix, mesh) = (self.matrix, &self.matrix.problem.mesh);
        let source = match mesh.grid {
            _ if algebraic => Source::Aggregation,
            Some(grid) => Source::Grid(Lattice::new(&grid)),
            None => Source::Refinements(&mesh.refinements),
        };
        // One field has a faster smoother of its own, in blocks that suit the cache.
        let own_blocks = relaxation == Relaxation::BlockIncomplete && matrix.field_count() == 1;
        if let (true, Cycle::Multiplicative, Source::Grid(lattice)) = (own_blocks, cycle, &source)
            && let Some(bands) = matrix.floating_bands()
        {
            return Multilevel::on_grid(bands, lattice.clone(), depth);
        }
        let mut system = matrix.assembled(!own_blocks && relaxation != Relaxation::Diagonal);
        system.owners = self.partition.filter(|_| !own_blocks).map(|partition| partition.owners(mesh));
        Multilevel::new(system, source, depth, cycle, relaxation)
    }

    pub fn build(self, recipe: &Recipe) -> Result<(Preconditioner<T>, Sizes), TissueError> {
        let (matrix, mesh, discrete) = (self.matrix, &self.matrix.problem.mesh, self.matrix.discrete);
        let partition = || self.partition.expect("a plan that needs a partition is given one");
        let one_level = |preconditioner| Ok((preconditioner, Sizes { levels: 1, ..Sizes::default() }));
        let scalar = |matrix: &Csr| Laplacian::from_symmetric(matrix, discrete.shape).converted::<T>();
        match *recipe {
            Recipe::Bddc(ref settings) => {
                let bddc = Bddc::new(matrix.unassembled(partition()), settings)
                    .map_err(TissueError::preconditioner)?;
                let sizes = bddc.sizes();
                Ok((Preconditioner::Kept(Box::new(bddc)), sizes))
            }
            Recipe::FetiDp(ref settings) => {
                let solver = FetiDp::new(matrix.unassembled(partition()), settings)
                    .map_err(TissueError::preconditioner)?;
                let (sizes, stop) = (solver.sizes(), Stop { reduction: 1.0, max_iterations: 1 });
                Ok((
                    Preconditioner::FetiDp(Box::new(Multipliers { solver, stop, tally: Outcome::default() })),
                    sizes,
                ))
            }
            Recipe::Direct => {
                let system = matrix.assembled(false);
                let factor = SemidefiniteCholesky::new(&system.matrix, &[system.kernel])
                    .map_err(TissueError::preconditioner)?;
                one_level(in_step_unknowns(matrix, factor))
            }
            Recipe::Ilu => {
                one_level(in_step_unknowns(matrix, as_operator(Ilu::new(&matrix.assembled(true).matrix))))
            }
            Recipe::BlockJacobi => {
                let blocks = Blocks::new(&matrix.assembled(true), &partition().owners(mesh), false);
                one_level(in_step_unknowns(matrix, as_operator(blocks)))
            }
            Recipe::Dilu if matches!(matrix.block, Block::Elliptic) => {
                let mut factor = Dilu::new(Arc::new(scalar(&matrix.assembled(false).matrix)));
                factor.factor(&[]);
                one_level(in_step_unknowns(matrix, as_operator(factor)))
            }
            Recipe::Dilu => {
                one_level(Preconditioner::Parabolic(Box::new(Parabolic::new(discrete, self.jacobian, 1.0))))
            }
            Recipe::Multilevel { algebraic, depth, cycle, relaxation } => {
                let cycle = self
                    .multilevel(algebraic, depth, cycle, relaxation)
                    .map_err(TissueError::preconditioner)?;
                let sizes = Sizes {
                    coarse_dofs: cycle.coarsest_size(),
                    levels: cycle.level_count(),
                    ..Sizes::default()
                };
                Ok((in_step_unknowns(matrix, cycle), sizes))
            }
            Recipe::Monodomain { lambda, iteration, ref inner } => {
                let matrix = StepMatrix { block: Block::Elliptic, ..matrix };
                let (mut elliptic, sizes) = Self { matrix, ..self }.build(inner)?;
                let iteration = iteration.map(|stop| match &mut elliptic {
                    Preconditioner::FetiDp(multipliers) => {
                        multipliers.stop = stop;
                        Iteration { stop, elliptic: None }
                    }
                    _ => {
                        let System { matrix, kernel, .. } = matrix.assembled(false);
                        Iteration { stop, elliptic: Some((scalar(&matrix), Kernel::new(&matrix, &[kernel]))) }
                    }
                });
                let monodomain = Monodomain::new(discrete, self.jacobian, lambda, elliptic, iteration);
                Ok((Preconditioner::Monodomain(Box::new(monodomain)), sizes))
            }
        }
    }
}
