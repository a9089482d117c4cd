//! Result files.

mod checkpoint;
mod files;
mod folder;
mod identity;
mod igb;
mod matrix_market;
mod series;
mod summary;
mod tables;
mod vtu;
mod writer;

use std::io;
use std::path::PathBuf;

pub use checkpoint::{Checkpoint, Totals};
pub use files::{remove, write_atomically};
pub use folder::{Folder, Start, new_folder};
pub use identity::Identity;
pub use matrix_market::export;
pub use series::{Frame, Maps, REPORT, Series};
pub use summary::{Seconds, Shortcuts, Status, Summary};
pub use tables::{Tables, tidy_time};
pub use writer::Writer;

#[derive(Debug, thiserror::Error)]
pub enum OutputError {
    #[error("{}: {source}", path.display())]
    Io { path: PathBuf, source: io::Error },
    /// The folder cannot be used as asked, and was left as it is.
    #[error("{0}")]
    Refused(String),
}

type Result<T> = std::result::Result<T, OutputError>;
