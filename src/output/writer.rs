//! The thread that compresses and writes, so that the solver's threads need not.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender};

use super::checkpoint::Checkpoint;
use super::files::At;
use super::series::{Frame, Maps, Series};
use super::{Result, tables};

/// Jobs that may wait. A slow disk then slows the run, and does not fill the memory.
const QUEUE: usize = 2;

enum Job {
    Frame(Frame),
    Checkpoint(Box<Checkpoint>),
    Finish(Maps),
    /// Does nothing. Once the queue is full of these, all earlier jobs are done.
    Pass,
}

pub struct Writer {
    /// `None` once the thread has ended.
    running: Option<(Sender<Job>, JoinHandle<Result<()>>)>,
}

impl Writer {
    /// `earlier_times` are those of the frames that a resumed run already has.
    pub fn start(folder: &Path, series: Option<Series>, earlier_times: Vec<f64>) -> Result<Self> {
        let (sender, jobs) = crossbeam_channel::bounded(QUEUE);
        let owned = folder.to_owned();
        let builder = thread::Builder::new().name("output".to_owned());
        let thread = builder.spawn(move || work(&owned, series, &earlier_times, &jobs)).at(folder)?;
        Ok(Self { running: Some((sender, thread)) })
    }

    pub fn add_frame(&mut self, frame: Frame) -> Result<()> {
        self.send(Job::Frame(frame))
    }

    /// Waits for the earlier jobs before it calls `make`, so that only one checkpoint is in memory.
    pub fn add_checkpoint(&mut self, make: impl FnOnce() -> Checkpoint) -> Result<()> {
        self.wait()?;
        self.send(Job::Checkpoint(Box::new(make())))
    }

    /// Waits until the jobs so far are done.
    pub fn wait(&mut self) -> Result<()> {
        (0..=QUEUE).try_for_each(|_| self.send(Job::Pass))
    }

    /// Writes the maps and the report, if there is a series.
    pub fn finish(mut self, maps: Maps) -> Result<()> {
        self.send(Job::Finish(maps))?;
        self.join()
    }

    /// Gives the thread's error as soon as it has one, and not only at the next job.
    pub fn check(&mut self) -> Result<()> {
        if self.running.as_ref().is_some_and(|(_, thread)| thread.is_finished()) {
            self.join()
        } else {
            Ok(())
        }
    }

    fn send(&mut self, job: Job) -> Result<()> {
        if self.running.as_ref().is_some_and(|(sender, _)| sender.send(job).is_ok()) {
            Ok(())
        } else {
            self.join()
        }
    }

    fn join(&mut self) -> Result<()> {
        let Some((sender, thread)) = self.running.take() else { return Ok(()) };
        drop(sender);
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for Writer {
    /// A run that ends on another error still gets its waiting frames.
    fn drop(&mut self) {
        if !thread::panicking() {
            let _ = self.join();
        }
    }
}

fn work(folder: &Path, series: Option<Series>, earlier_times: &[f64], jobs: &Receiver<Job>) -> Result<()> {
    let mut series = series.map(|series| series.open(folder, earlier_times)).transpose()?;
    for job in jobs {
        match job {
            Job::Frame(frame) => series.as_mut().map_or(Ok(()), |series| series.add_frame(&frame))?,
            Job::Checkpoint(checkpoint) => {
                // What the checkpoint counts must reach the disk first, in case the power fails.
                let frames: Vec<PathBuf> =
                    series.as_mut().map(|series| series.new_files()).unwrap_or_default();
                for path in frames.into_iter().chain(tables::FILES.map(|name| folder.join(name))) {
                    File::options().append(true).open(&path).and_then(|file| file.sync_data()).at(&path)?;
                }
                checkpoint.write(folder)?;
            }
            Job::Finish(maps) => return series.map_or(Ok(()), |series| series.finish(&maps)),
            Job::Pass => {}
        }
    }
    Ok(())
}
