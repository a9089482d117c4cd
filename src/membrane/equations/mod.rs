//! A membrane model as data: variables with their formulas, as a CellML file or a built-in text gives them.

mod formula;
mod names;
mod system;
mod text;
mod usual;
mod variable;

pub(super) use formula::{Formula, Function, Operation, Term};
pub(crate) use names::loosely;
pub(super) use names::{Lookup, Target};
pub(super) use system::System;
pub(super) use text::parse;
pub(crate) use usual::Identification;
pub(crate) use variable::ModelError;
pub(super) use variable::{Definition, Dimension, Place, Variable};
