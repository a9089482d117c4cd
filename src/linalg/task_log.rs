//! A log of when the tasks of the parallel loops start and end on one thread. `benches/replay.py` predicts from it
//! what more cores would gain.

use std::io::{self, Write};
use std::panic::Location;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

static IS_ON: AtomicBool = AtomicBool::new(false);
static LOG: Mutex<Log> = Mutex::new(Log { events: Vec::new(), resumed: None });

struct Log {
    /// Each with the time since the one before.
    events: Vec<(Duration, Event)>,
    /// When the work went on after the last event. The time that logging takes is left out.
    resumed: Option<Instant>,
}

#[derive(Clone, Copy)]
pub enum Event {
    /// A time step starts or ends.
    Step,
    /// What follows is the loop at this place in the source.
    Loop(&'static Location<'static>),
    /// The first of some tasks that may run at once starts.
    Fork,
    /// One of them ends, and the next starts.
    Next,
    /// The last of them ends.
    Join,
}

pub fn is_on() -> bool {
    IS_ON.load(Ordering::Relaxed)
}

pub fn note(event: Event) {
    // The writer of frames is no thread of the pool.
    if is_on() && rayon::current_thread_index().is_some() {
        let mut log = LOG.lock().unwrap_or_else(PoisonError::into_inner);
        let worked = log.resumed.map_or(Duration::ZERO, |resumed| resumed.elapsed());
        log.events.push((worked, event));
        log.resumed = Some(Instant::now());
    }
}

#[track_caller]
pub fn note_loop() {
    note(Event::Loop(Location::caller()));
}

/// Runs `work` in a pool of one thread, and writes a line for each event: the nanoseconds since the last, and a word.
#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub fn record<R>(out: impl Write, work: impl FnOnce() -> R) -> io::Result<R> {
    assert_eq!(rayon::current_num_threads(), 1, "tasks that overlap cannot be logged");
    IS_ON.store(true, Ordering::Relaxed);
    let result = work();
    IS_ON.store(false, Ordering::Relaxed);
    let mut out = io::BufWriter::new(out);
    for (worked, event) in std::mem::take(&mut LOG.lock().unwrap_or_else(PoisonError::into_inner).events) {
        write!(out, "{} ", worked.as_nanos())?;
        match event {
            Event::Step => writeln!(out, "step"),
            Event::Loop(place) => writeln!(out, "loop {}:{}", place.file(), place.line()),
            Event::Fork => writeln!(out, "fork"),
            Event::Next => writeln!(out, "next"),
            Event::Join => writeln!(out, "join"),
        }?;
    }
    out.flush().map(|()| result)
}
