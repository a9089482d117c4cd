//! The program and the library, used from outside.

mod commands;
mod input;
mod library;
mod meshes;
mod references;
mod report;
mod results;
mod support;
mod survival;
mod sweep;
