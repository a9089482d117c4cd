//! The case file: read forgivingly, checked strictly, and turned into a problem for `tissue`.
//!
//! A [`Document`] is the JSON as written. A [`Case`] has been checked as far as it can be without
//! its mesh, and knows how much memory it needs. A [`Setup`] has its mesh and is ready to simulate.

mod body;
mod builder;
mod checked;
mod conform;
mod document;
mod error;
mod fibres;
mod geometry;
mod json;
mod materials;
mod memory;
mod mesh_file;
mod nearest;
mod outputs;
mod partitions;
mod quantity;
mod regions;
mod rule_fibres;
mod setup;
mod shape;
mod spec;
#[cfg(test)]
mod tests;
mod timing;
mod units;
mod warnings;

pub use builder::CaseBuilder;
pub use checked::Case;
pub use conform::conform;
pub use document::{BUILT_IN, Document, read_document, set};
pub use error::CaseError;
pub use json::{parse_json, pretty, read_json};
pub use memory::{available_bytes, format_bytes, peak_bytes};
pub use outputs::{Field, Probe};
pub use partitions::partition_text;
pub use setup::Setup;
pub use spec::{MembraneSpec, PACING_AMPLITUDE, Spec};
pub use timing::limit_steps;
pub use units::in_unit;
