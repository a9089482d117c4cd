//! Conduction velocities, from plane waves on small cables: the converged one of each membrane, and the factors on
//! the conductivities with which a coarse mesh has it too.

mod cable;
mod classes;
mod correction;
mod fit;
mod stencil;
mod wave;

pub(super) use correction::{Calibration, correct};
pub(super) use wave::{FRONT_WIDTH, Waves};
