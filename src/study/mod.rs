//! Running a case or a sweep.

mod error;
mod recorder;
mod run;
mod simulation;
mod state;
#[cfg(feature = "cli")]
pub mod sweep;

pub use error::Error;
pub use run::run;
pub use simulation::Simulation;
pub use state::State;
