//! Running a study as `septum sweep` does.

use std::path::{Path, PathBuf};

use super::Source;
use super::monitor::{Monitor, Progress};
use crate::case::Document;
use crate::study::sweep::{Choices, Folder, Notice, Reuse, Runner, Study, SweepError, rows};

/// The headings and the rows of its table. `program` are the words that start septum.
pub fn sweep(
    (source, choices): (&Source, &Choices),
    (folder, reuse): (&Path, Reuse),
    program: &[PathBuf],
    monitor: &Monitor,
) -> Result<Vec<Vec<String>>, SweepError> {
    let study = match source {
        Source::Path(path) => Study::read(path, choices)?,
        Source::Text(text) => Study::from_document(Document::from_text(text, "study")?, choices)?,
    };
    // The caller shows the seconds meanwhile, and would take progress for work that must be waited for.
    study.check_on_meshes(None, &|_| ())?;
    if !monitor.begin(Progress::Words("the first point is running".into())) {
        return Ok(Vec::new());
    }
    let tell = |notice: Notice| match notice {
        Notice::Progress(line) => monitor.report(Progress::Words(line.into())),
        // The table has them.
        Notice::Warning(_) => {}
    };
    let runner = Runner { program, shard: None, reuse, stop: &monitor.stop, tell: &tell };
    Ok(rows(&runner.run(&study, &Folder::lock(folder)?)?))
}
