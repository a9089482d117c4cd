//! Reads CellML 1.0, 1.1 and 2.0 into the variables of one model.
//!
//! `document` loads a file and its imports, `components` lays out their components and connections, and
//! `assembly` gives each set of connected variables its one definition.

mod assembly;
mod components;
mod document;
mod mathml;
mod units;
mod xml;

use std::path::Path;

use super::equations::{Identification, ModelError, System};

/// The equations of a file, and a checksum of its content with that of its imports.
pub(super) fn read(path: &Path, identification: &Identification) -> Result<(System, u32), ModelError> {
    let library = document::Library::load(path)?;
    let variables = assembly::assemble(&components::Layout::new(&library)?)?;
    let file = library.documents[0].place.whole_file();
    Ok((System::new(file, variables, identification)?, library.checksum()))
}
