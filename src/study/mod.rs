//! Running a case or a sweep.

mod error;
mod recorder;
mod run;
mod sensors;
mod state;
pub mod sweep;

pub use error::Error;
pub use run::{prepare_cells, run};
pub use state::State;
