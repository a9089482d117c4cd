//! The program and the library, used from outside.

mod adaptive;
mod beats;
mod cells;
mod commands;
mod electrodes;
mod input;
mod library;
mod meshes;
mod references;
mod regions;
mod report;
mod results;
mod resuming;
mod shortcuts;
mod strands;
mod support;
mod survival;
mod sweep;
mod velocity;
mod warnings;
