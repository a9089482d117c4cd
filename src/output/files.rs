//! Writing files so that a crash leaves them whole, and naming them in errors.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{OutputError, Result};

/// Where a file is written before it takes its name.
pub(super) fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".partial");
    name.into()
}

/// Replaces a file only once `write` has made all of the new one.
pub(super) fn replace(path: &Path, write: impl FnOnce(File) -> io::Result<()>) -> io::Result<()> {
    let partial = partial(path);
    File::create(&partial).and_then(write).and_then(|()| fs::rename(&partial, path)).inspect_err(|_| {
        // The first error is the one to report.
        let _ = fs::remove_file(&partial);
    })
}

pub fn write_atomically(path: &Path, bytes: impl AsRef<[u8]>) -> io::Result<()> {
    replace(path, |mut file| file.write_all(bytes.as_ref()))
}

/// Removes a file, if it is there.
pub fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed.at(path),
    }
}

/// Names the file in an error.
pub(super) trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|source| OutputError::Io { path: path.to_owned(), source })
    }
}

/// Refuses to resume because of what became of this file.
pub(super) fn damaged(path: &Path, cause: impl std::fmt::Display) -> OutputError {
    OutputError::Refused(format!(
        "{} is damaged ({cause}), so the run cannot be resumed; restore the file, or start again with --force",
        path.display()
    ))
}

/// Checks that a file still has the `length` bytes that it had at a checkpoint.
pub(super) fn require_length(path: &Path, length: u64) -> Result<()> {
    let found = fs::metadata(path).map_err(|error| damaged(path, error))?.len();
    if found < length { Err(damaged(path, "it is shorter than at the checkpoint")) } else { Ok(()) }
}

/// Opens a file to write on after its first `length` bytes.
pub(super) fn open_at(path: &Path, length: u64) -> Result<File> {
    use io::Seek;
    let mut file = File::options().write(true).create(true).truncate(false).open(path).at(path)?;
    file.set_len(length).and_then(|()| file.seek(io::SeekFrom::Start(length))).at(path)?;
    Ok(file)
}
