//! BDDC and FETI-DP for any symmetric positive definite or semidefinite problem.
//!
//! Describe the matrix as a sum over subdomains in a [`Problem`]. Then build a
//! [`BddcPreconditioner`] for your Krylov method or faer's, or a [`FetiDpSolver`]. Subdomains may be
//! ragged, disconnected or a single element. With edge averages, the condition number of either is
//! at most C (1 + log(H/h))², whatever the number of subdomains.
//!
//! ```
//! use septum::faer::mat;
//! use septum::substructuring::{FetiDpSolver, Problem, Settings};
//!
//! // A free chain of 12 springs, in three subdomains.
//! let mut problem = Problem::new(13);
//! for spring in 0..12 {
//!     problem.add_element(spring / 4, mat![[1.0, -1.0], [-1.0, 1.0]].as_ref(), &[spring, spring + 1])?;
//! }
//! problem.add_null_vector(vec![1.0; 13]);
//!
//! let (mut force, mut position) = ([0.0; 13], [0.0; 13]);
//! (force[0], force[12]) = (-1.0, 1.0);
//! FetiDpSolver::new(&problem, &Settings::default())?.solve(&force, &mut position, 1e-10)?;
//! assert!((position[12] - position[0] - 12.0).abs() < 1e-8);
//! # Ok::<(), septum::substructuring::Error>(())
//! ```

mod adaptive;
mod averaging;
mod basis;
mod batch;
mod bddc;
mod builder;
mod class;
mod coarse;
mod dirichlet;
mod error;
mod fetidp;
mod interface;
mod layout;
mod local_solver;
mod memo;
mod multipliers;
mod neumann;
mod pool;
mod problem;
mod scaling;
mod settings;
mod setup;
mod solvers;
#[cfg(test)]
mod tests;
mod torn;
mod vertices;

pub(crate) use bddc::Bddc;
pub use builder::Problem;
pub use error::Error;
pub(crate) use fetidp::FetiDp;
pub(crate) use interface::Interface;
pub(crate) use memo::equal_keys;
pub(crate) use pool::MatrixPool;
pub(crate) use problem::{Subdomain, Unassembled};
pub use settings::{Local, Primal, Scaling, Settings, Sizes};
pub(crate) use setup::FactorCache;
pub use solvers::{BddcPreconditioner, Convergence, FetiDpSolver};
pub(crate) use torn::LocalSolves;
