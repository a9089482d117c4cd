//! The inverse of a principal block of a subdomain's matrix: exact, compact or by a V-cycle.

use std::sync::{Arc, OnceLock};

use faer::Mat;

use super::Local;
use super::layout::places_of;
use super::problem::{Subdomain, Unassembled};
use crate::linalg::lanes::{LANES, Lanes};
use crate::linalg::vector::piece_dot;
use crate::linalg::{Cholesky, Csr, Factor, NONE, NotDefinite, Real, Symbolic};
use crate::multilevel::{Label, LocalCycle};

/// A compact factor is kept if it changes a solution by less than this share, in the energy norm.
const COMPACT_ERROR: f64 = 0.02;

/// It is not tried if the diagonal spans this ratio, or an entry comes this close to the geometric mean of its two
/// diagonal entries.
const DIAGONAL_CONTRAST: f64 = 1e4;
const NEARLY_DEPENDENT: f64 = 1e-3;

pub enum LocalSolver<T> {
    Factor(Cholesky<T>),
    Cycle(LocalCycle<T>),
}

impl<T: Real> LocalSolver<T> {
    pub fn work_length(&self) -> usize {
        match self {
            Self::Factor(factor) => factor.work_length(),
            Self::Cycle(cycle) => cycle.work_length(),
        }
    }

    /// Replaces the head of `work` by the solution, for each of `B` right-hand sides.
    pub fn solve<const B: usize>(&self, work: &mut [[T; B]]) {
        match self {
            Self::Factor(factor) => factor.solve_lanes(work),
            Self::Cycle(cycle) => cycle.solve_lanes(work),
        }
    }

    fn solve_rows(&self, rows: &mut Mat<f64>, places: &[u32]) {
        let mut work: Vec<Lanes<T>> = vec![[T::ZERO; LANES]; self.work_length()];
        for first in (0..rows.nrows()).step_by(LANES) {
            for (column, &place) in places.iter().enumerate().filter(|entry| *entry.1 != NONE) {
                let loads = &rows.col_as_slice(column)[first..];
                work[place as usize] =
                    std::array::from_fn(|lane| loads.get(lane).map_or(T::ZERO, |&load| T::of(load)));
            }
            self.solve(&mut work);
            for (column, &place) in places.iter().enumerate() {
                let solutions = work.get(place as usize).unwrap_or(&[T::ZERO; LANES]).map(T::wide);
                rows.col_as_slice_mut(column)[first..]
                    .iter_mut()
                    .zip(solutions)
                    .for_each(|(out, x)| *out = x);
            }
        }
    }

    fn sandwich(&self, sparse: &Csr) -> Mat<f64> {
        match self {
            Self::Factor(factor) => factor.sandwich(sparse),
            Self::Cycle(_) => unreachable!("settings that need Schur complements are refused with a cycle"),
        }
    }
}

/// A slot for an ordering that several factorizations share.
pub type SharedOrdering = OnceLock<Result<Arc<Symbolic>, NotDefinite>>;

/// What a local solver is made from.
pub struct LocalProblem<'a> {
    pub whole: &'a Unassembled,
    pub subdomain: &'a Subdomain,
    pub local: Local,
    /// Whether several subdomains will use it at once, which takes a factor in full precision.
    pub batched: bool,
    pub ordering: Option<&'a SharedOrdering>,
}

/// The solver that set-up uses, where it is not the one that is kept.
enum ForSetup {
    Same,
    /// A matrix whose factor bears 16 bits is conditioned well enough for a set-up in single precision.
    Single(LocalSolver<f32>),
    Double(LocalSolver<f64>),
}

/// A local solver during set-up.
pub struct Factored<T> {
    pub solver: LocalSolver<T>,
    /// The place of each of the subdomain's rows in the solver's vectors, or [`NONE`].
    pub places: Vec<u32>,
    for_setup: ForSetup,
}

impl LocalProblem<'_> {
    /// The solver of the principal block on `rows`.
    pub fn factor<T: Real>(&self, rows: &[u32]) -> Result<Factored<T>, NotDefinite> {
        let matrix = self.subdomain.matrix.principal(rows);
        let spread = |places: &[u32]| places_of(rows, places.iter().copied(), self.subdomain.dofs.len());
        if self.local == Local::Amg {
            let dofs = || rows.iter().map(|&row| self.subdomain.dofs[row as usize] as usize);
            let label =
                |dof: usize| Label { node: self.whole.node_of_dof[dof], field: self.whole.field_of_dof[dof] };
            let modes = self.whole.modes.iter().map(|mode| dofs().map(|dof| mode[dof]).collect());
            let (cycle, places) =
                LocalCycle::new(&matrix, &dofs().map(label).collect::<Vec<_>>(), modes.collect())?;
            return Ok(Factored {
                solver: LocalSolver::Cycle(cycle),
                places: spread(&places),
                for_setup: ForSetup::Same,
            });
        }

        let order = || Symbolic::new(&matrix).map(Arc::new);
        let symbolic = self.ordering.map_or_else(order, |slot| slot.get_or_init(order).clone())?;
        let factor = Factor::numeric(symbolic, &matrix)?;
        let compact = (self.local == Local::Compact && !has_weak_modes(&self.subdomain.matrix))
            .then(|| Cholesky::<f32>::new(&factor))
            .map(|single| (single.compact::<T>(), single))
            .filter(|(compact, _)| error_of(compact, &matrix, factor.places()) < COMPACT_ERROR);
        let (solver, for_setup) = match compact {
            Some((compact, single)) => (
                if self.batched { Cholesky::new(&factor) } else { compact },
                ForSetup::Single(LocalSolver::Factor(single)),
            ),
            None if size_of::<T>() == size_of::<f64>() => (Cholesky::new(&factor), ForSetup::Same),
            None => (Cholesky::new(&factor), ForSetup::Double(LocalSolver::Factor(Cholesky::new(&factor)))),
        };
        Ok(Factored { solver: LocalSolver::Factor(solver), places: spread(factor.places()), for_setup })
    }
}

/// A jump leaves modes of little energy: the constant on a stiff island, or u_i = u_e in a scar. Rounding would put
/// errors into them that neither the energy of a solution nor a residual shows.
fn has_weak_modes(matrix: &Csr) -> bool {
    let rows = 0..matrix.row_count();
    let roots: Vec<f64> = rows.clone().map(|row| matrix.diagonal_entry(row).sqrt()).collect();
    let least = roots.iter().copied().fold(0.0, f64::max) / DIAGONAL_CONTRAST.sqrt();
    rows.into_iter().any(|row| {
        let limit = (1.0 - NEARLY_DEPENDENT) * roots[row];
        roots[row] < least
            || matrix.row(row).any(|(column, entry)| column < row && entry.abs() > limit * roots[column])
    })
}

/// The relative error of a solve in the energy norm, for a random load, by one step of iterative refinement.
fn error_of<T: Real>(factor: &Cholesky<T>, matrix: &Csr, places: &[u32]) -> f64 {
    let (mut random, mut work) = (fastrand::Rng::with_seed(1), vec![T::ZERO; factor.work_length()]);
    let mut solve = |load: &[f64]| -> Vec<f64> {
        places.iter().zip(load).for_each(|(&place, &load)| work[place as usize] = T::of(load));
        factor.solve(&mut work);
        places.iter().map(|&place| work[place as usize].wide()).collect()
    };
    let rows = 0..places.len();
    let load: Vec<f64> =
        rows.clone().map(|row| matrix.diagonal_entry(row).sqrt() * (random.f64() - 0.5)).collect();
    let solution = solve(&load);
    let residual: Vec<f64> = rows.map(|row| load[row] - matrix.row_product(row, &solution)).collect();
    (piece_dot(&solve(&residual), &residual) / piece_dot(&solution, &load)).sqrt()
}

impl<T: Real> Factored<T> {
    /// Whether what is derived from it may be rounded as its factor could be.
    pub fn bears_rounding(&self) -> bool {
        matches!(self.for_setup, ForSetup::Single(_))
    }

    /// Replaces each row, which has an entry for every row of the subdomain, by its solution.
    pub fn solve_rows(&self, rows: &mut Mat<f64>) {
        match &self.for_setup {
            ForSetup::Same => self.solver.solve_rows(rows, &self.places),
            ForSetup::Single(solver) => solver.solve_rows(rows, &self.places),
            ForSetup::Double(solver) => solver.solve_rows(rows, &self.places),
        }
    }

    /// B A⁻¹ Bᵀ, where the columns of B are places.
    pub fn sandwich(&self, sparse: &Csr) -> Mat<f64> {
        match &self.for_setup {
            ForSetup::Same => self.solver.sandwich(sparse),
            ForSetup::Single(solver) => solver.sandwich(sparse),
            ForSetup::Double(solver) => solver.sandwich(sparse),
        }
    }
}
