//! What a preconditioner is.
//!
//! Its **symbolic** phase depends on the mesh and the partition alone: orderings, patterns, the classes of an
//! interface. Its **numeric** phase factors the present values. [`Build::build`] runs both, and
//! [`Preconditioner::refactor`] only the second. Between those, [`Preconditioner::update`] follows the Jacobian as
//! far as that costs no more than an iteration.

use super::SolverError;
use super::memory::{Counts, Footprint};
use super::step_matrix::StepMatrix;
use crate::linalg::{Operator, Outcome, Real, Smoother, Stop, parallel};
use crate::model::Jacobian;
use crate::substructuring::{LocalSolves, Sizes};

pub trait Preconditioner<T>: Operator<T> {
    fn sizes(&self) -> Sizes;

    /// The solves on each subdomain since the last numeric phase, in a dual-primal method.
    fn local_solves(&self) -> LocalSolves {
        LocalSolves::default()
    }

    /// The numeric phase, for new values on the same pattern. After an error it must not be applied.
    fn refactor(&mut self, matrix: StepMatrix, jacobian: &Jacobian<T>) -> Result<(), SolverError>;

    /// Takes in what is cheap of a new Jacobian, and tells whether that includes its time step.
    fn update(&mut self, _jacobian: &Jacobian<T>) -> bool {
        false
    }

    /// The Krylov method that each application runs, if the preconditioner is a solver in its own right.
    fn own_iteration(&mut self) -> Option<&mut OwnIteration> {
        None
    }

    /// The preconditioner as a stationary iteration, if its [`Properties`] say that it `sweeps`.
    fn as_sweep(&mut self) -> Option<&mut dyn Sweep<T>> {
        None
    }
}

/// A preconditioner that is close enough to the inverse to need no Krylov method around it.
pub trait Sweep<T> {
    /// Whether it can serve a step of `dt` without a numeric phase.
    fn suits(&self, dt: f64) -> bool;

    /// Writes the corrections of v and, unless that is empty, of u_e. Where the parabolic block is stiff, it iterates
    /// on that until its residual has fallen by `reduction`.
    fn sweep(&mut self, jacobian: &Jacobian<T>, residual: &[T], corrections: [&mut [T]; 2], reduction: f64);
}

pub struct OwnIteration {
    pub stop: Stop,
    /// The iterations since this was last taken, and the eigenvalues of the longest solve among them.
    pub tally: Outcome,
}

pub type Built<T> = Result<Box<dyn Preconditioner<T>>, SolverError>;

pub trait Build<T> {
    /// The symbolic phase, and the first numeric one.
    fn build(&self, matrix: StepMatrix, jacobian: &Jacobian<T>) -> Built<T>;
}

/// A method with its options fixed, which builds its preconditioner in either precision.
pub trait Factory: Build<f32> + Build<f64> + Send + Sync {
    fn properties(&self) -> Properties;

    /// For a matrix with this many fields.
    fn footprint(&self, counts: &Counts, fields: f64) -> Footprint;
}

/// What the plan must know of a preconditioner.
#[derive(Clone, Copy, Default)]
pub struct Properties {
    pub needs_partition: bool,
    /// It needs no partition, but uses one that is given.
    pub smooths_by_subdomain: bool,
    pub nonsymmetric: bool,
    /// It holds an iteration, and so changes from call to call.
    pub variable: bool,
    /// It has an [`OwnIteration`].
    pub is_solver: bool,
    /// The user has asked for inexact local solves, so its own iteration solves only a nearby system.
    pub inexact: bool,
    /// It is a solver for the Jacobian with the gain rounded, which Newton's method must then use too.
    pub needs_rounded_gain: bool,
    /// It is the inverse, which double precision makes exact.
    pub exact: bool,
    /// One application solves the elliptic block well enough, on any mesh size.
    pub optimal: bool,
    /// It is a [`Sweep`].
    pub sweeps: bool,
    /// It factors floating subdomains, where single precision loses the weak side of a jump.
    pub dual_primal: bool,
}

/// A precision in which preconditioners can be built.
pub trait SolverReal: Real {
    fn builder(factory: &dyn Factory) -> &dyn Build<Self>;
}

impl SolverReal for f32 {
    fn builder(factory: &dyn Factory) -> &dyn Build<Self> {
        factory
    }
}

impl SolverReal for f64 {
    fn builder(factory: &dyn Factory) -> &dyn Build<Self> {
        factory
    }
}

/// What a numeric phase makes.
pub type Factors<T> = Result<(Box<dyn Operator<T>>, Sizes), SolverError>;

/// The preconditioner that `numeric` makes anew from each matrix. The closure owns what the symbolic phase found.
pub fn from_numeric_phase<T: Real>(
    matrix: StepMatrix,
    mut numeric: impl FnMut(StepMatrix) -> Factors<T> + Send + 'static,
) -> Built<T> {
    let (operator, sizes) = numeric(matrix)?;
    Ok(Box::new(Refactored { numeric: Box::new(numeric), operator: Some(operator), sizes }))
}

/// Takes the place of a preconditioner whose memory its successor needs.
pub fn vacant<T: Real>() -> Box<dyn Preconditioner<T>> {
    let numeric = Box::new(|_: StepMatrix| unreachable!("a failed factorization ends the run"));
    Box::new(Refactored { numeric, operator: None, sizes: Sizes::default() })
}

type NumericPhase<T> = Box<dyn FnMut(StepMatrix) -> Factors<T> + Send>;

struct Refactored<T> {
    numeric: NumericPhase<T>,
    operator: Option<Box<dyn Operator<T>>>,
    sizes: Sizes,
}

impl<T: Real> Operator<T> for Refactored<T> {
    fn apply(&mut self, residual: &[T], correction: &mut [T]) {
        self.operator.as_mut().expect("a failed factorization ends the run").apply(residual, correction);
    }
}

impl<T: Real> Preconditioner<T> for Refactored<T> {
    fn sizes(&self) -> Sizes {
        self.sizes
    }

    fn refactor(&mut self, matrix: StepMatrix, _: &Jacobian<T>) -> Result<(), SolverError> {
        // The old factors go first, so that two sets never share the memory.
        self.operator = None;
        let (operator, sizes) = (self.numeric)(matrix)?;
        (self.operator, self.sizes) = (Some(operator), sizes);
        Ok(())
    }
}

pub fn one_level() -> Sizes {
    Sizes { levels: 1, ..Sizes::default() }
}

pub fn as_operator<T: Real>(mut smoother: impl Smoother<T>) -> impl Operator<T> {
    move |b: &[T], x: &mut [T]| smoother.solve(b, x)
}

/// Lets an operator on (v, u_e), node by node, act on (u_i, u_e), field by field.
pub fn in_step_unknowns<T: Real>(
    matrix: StepMatrix,
    mut inner: impl Operator<T> + 'static,
) -> Box<dyn Operator<T>> {
    if matrix.field_count() == 1 {
        return Box::new(inner);
    }
    let (nodes, grounded) = (matrix.discrete.node_count(), matrix.discrete.grounded.clone());
    let (mut load, mut solution) = (vec![[T::ZERO; 2]; nodes], vec![[T::ZERO; 2]; nodes]);
    Box::new(move |residual: &[T], correction: &mut [T]| {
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
    })
}
