//! The case file: read forgivingly and checked strictly. Nothing here computes, or opens a mesh.
//!
//! A [`Document`] is the JSON as written. A [`Spec`] is that JSON as types, in septum's units. [`Spec::read`] also
//! checks it as far as it can be without a mesh, and fills in its defaults.

mod cables;
mod conform;
mod document;
mod ecg;
mod error;
mod fibres;
mod geometry;
mod json;
mod membrane;
mod outputs;
mod partitions;
mod purkinje;
mod quantity;
mod regions;
mod resolve;
mod setting;
mod shape;
mod slips;
mod spec;
mod stimuli;
mod timing;
mod units;

pub use cables::Cable;
pub use conform::conform;
pub use document::{BUILT_IN, Document, entry, read_assignment, read_document, set};
pub use ecg::{ELECTRODES, Placement};
pub use error::{CaseError, Result, child, ensure, excerpt};
pub use fibres::{Fibres, FileFibres, OF_CABLE, RuleFibres};
pub use geometry::{CellShape, Geometry, LengthUnit};
pub use json::{parse_json, pretty, read_json, read_text};
pub use membrane::{MembraneSpec, Models, PACING_AMPLITUDE, Prepace};
pub use outputs::{Field, Output};
pub use partitions::PartitionSpec;
pub use purkinje::{Growth, PurkinjeSpec, TreeSpec};
pub use regions::{Fibrosis, Region};
pub use resolve::BATH_NEEDS;
pub use setting::{Profile, Setting, Settings};
pub use shape::Shape;
pub use slips::slips;
pub use spec::Spec;
pub use stimuli::StimulusSpec;
pub use timing::limit_steps;
pub use units::in_unit;
