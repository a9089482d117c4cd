//! Cardiac electrophysiology with the Bidomain model, on one multicore machine.

mod case;
mod cli;
mod fem;
mod linalg;
pub mod membrane;
mod mesh;
mod multilevel;
mod output;
mod partition;
mod study;
pub mod substructuring;
mod text;
mod tissue;
