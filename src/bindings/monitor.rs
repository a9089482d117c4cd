//! The link between long work on one thread and its caller on another.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Default)]
pub struct Monitor {
    pub(super) stop: AtomicBool,
    news: Mutex<News>,
}

#[derive(Default)]
struct News {
    /// `None` until the work has reached the stage in which it heeds `stop`.
    progress: Option<Progress>,
    warnings: Vec<String>,
}

pub(super) enum Progress {
    /// In ms.
    Time {
        now: f64,
        end: f64,
    },
    Words(String),
}

impl fmt::Display for Progress {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Time { now, end } => write!(out, "t = {now:.2} of {end} ms"),
            Self::Words(words) => out.write_str(words),
        }
    }
}

impl Monitor {
    /// Asks the work to end after its present step.
    pub fn stop(&self) {
        self.stop.store(true, SeqCst);
    }

    /// How far the work has come if it has begun, and the warnings since this was last asked.
    pub fn poll(&self) -> (Option<String>, Vec<String>) {
        let mut news = self.news();
        (news.progress.as_ref().map(Progress::to_string), std::mem::take(&mut news.warnings))
    }

    /// Whether the work may go on to change files. If so, a caller who stops it sees progress, and so waits for it.
    pub(super) fn begin(&self, progress: Progress) -> bool {
        let mut news = self.news();
        news.progress = (!self.is_stopped()).then_some(progress);
        news.progress.is_some()
    }

    pub(super) fn report(&self, progress: Progress) {
        self.news().progress = Some(progress);
    }

    pub(super) fn warn(&self, warnings: &[String]) {
        self.news().warnings.extend_from_slice(warnings);
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.load(SeqCst)
    }

    fn news(&self) -> MutexGuard<'_, News> {
        self.news.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
