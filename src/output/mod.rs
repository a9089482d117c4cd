//! Result files.

mod checkpoint;
mod folder;
mod igb;
mod matrix_market;
pub mod report;
mod series;
mod summary;
mod tables;
mod vtu;
mod writer;

use std::io;
use std::path::{Path, PathBuf};

pub use checkpoint::{Checkpoint, Identity, Totals};
pub use folder::{Folder, Start, new_folder, remove, write_atomically};
pub use matrix_market::export;
pub use series::{Frame, Maps, Series};
pub use summary::{ProbeSummary, Seconds, Status, Summary};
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

/// Names the file in an error.
trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|source| OutputError::Io { path: path.to_owned(), source })
    }
}

/// Refuses to resume because of what became of this file.
fn damaged(path: &Path, cause: impl std::fmt::Display) -> OutputError {
    OutputError::Refused(format!(
        "{} is damaged ({cause}), so the run cannot be resumed; restore the file, or start again with --force",
        path.display()
    ))
}

/// Checks that a file still has the `length` bytes that it had at a checkpoint.
fn require_length(path: &Path, length: u64) -> Result<()> {
    let found = std::fs::metadata(path).map_err(|error| damaged(path, error))?.len();
    if found < length { Err(damaged(path, "it is shorter than at the checkpoint")) } else { Ok(()) }
}

/// Opens a file to write on after its first `length` bytes.
fn open_at(path: &Path, length: u64) -> Result<std::fs::File> {
    use io::Seek;
    let mut file = std::fs::File::options().write(true).create(true).truncate(false).open(path).at(path)?;
    file.set_len(length).and_then(|()| file.seek(io::SeekFrom::Start(length))).at(path)?;
    Ok(file)
}
