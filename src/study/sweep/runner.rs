//! Runs the points of a study, each in a process of its own: a crash then costs one point, and each
//! has its own peak memory.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{io, thread};

use serde_json::Value;

use super::file::Measure;
use super::folder::POINT_FILES;
use super::points::Point;
use super::results::{FORMAT, PointResult};
use super::{Folder, Result, Results, Reuse, Shard, Status, Study, at};
use crate::prepare::{self, Case};
use crate::report::html::printable;
use crate::report::ticks::significant;

/// The exit status of an interrupted run.
const INTERRUPTED: i32 = 130;

const SILENCE: Duration = Duration::from_secs(5);

pub struct Runner<'a> {
    /// The words that start septum: its executable, or an interpreter with its arguments.
    pub program: &'a [PathBuf],
    pub shard: Option<Shard>,
    pub reuse: Reuse,
    /// Ends the sweep at once when set, with the present point left pending.
    pub stop: &'a AtomicBool,
    pub tell: &'a dyn Fn(Notice),
}

pub enum Notice<'a> {
    Progress(&'a str),
    /// Of the point that has just been told of.
    Warning(&'a str),
}

impl Study {
    fn points_of(&self, shard: Option<Shard>) -> impl Iterator<Item = &Point> {
        self.points.iter().filter(move |point| shard.is_none_or(|shard| shard.holds(point.record.number)))
    }

    /// Checks the points of a shard on their meshes, as far as they fit in memory. If that takes long, it tells how far
    /// it has come.
    pub fn check_on_meshes(&self, shard: Option<Shard>, tell: &dyn Fn(&str)) -> Result<()> {
        let (available, mut told) = (prepare::available_bytes(), Instant::now());
        let points: Vec<_> =
            self.points_of(shard).filter(|point| point.misfit(available).is_none()).collect();
        for (done, point) in points.iter().enumerate() {
            if told.elapsed() > SILENCE {
                tell(&format!("Checked {done} of {} points on their meshes", points.len()));
                told = Instant::now();
            }
            point.check_on_mesh()?;
        }
        Ok(())
    }
}

impl Runner<'_> {
    /// Runs the points that are still to do. Some are left pending only if the sweep was stopped.
    pub fn run(&self, study: &Study, folder: &Folder) -> Result<Results> {
        let points: Vec<&Point> = study.points_of(self.shard).collect();
        let fingerprint = study.fingerprint();
        let records = carry_over(&points, folder.earlier(&fingerprint, self.shard, self.reuse)?);
        let mut results = Results {
            format: FORMAT,
            layout: study.layout.clone(),
            fingerprint,
            total_points: study.points.len(),
            shard: self.shard,
            points: records,
        };
        if results.count(Status::Pending) < points.len() {
            (self.tell)(Notice::Progress(&format!("Resuming: {}.", results.tally())));
        }

        let mut next_save = Instant::now();
        for (index, point) in points.iter().enumerate() {
            if results.points[index].status != Status::Pending {
                continue;
            }
            // Thousands of quick points must not spend their time on rewriting the tables.
            let start = Instant::now();
            if start >= next_save {
                folder.save(&results)?;
                next_save = Instant::now() + start.elapsed().saturating_sub(Duration::from_millis(50)) * 10;
            }
            let place = folder.of_point(&point.record.id);
            let Some(record) = self.measure(study, point, &place).map_err(at(&place))? else { break };
            let outcome = record.message.clone().unwrap_or_else(|| {
                let iterations = record.values.get(study.layout.measure.iterations()).copied().unwrap_or(0.0);
                format!(
                    "{} iterations, {} s",
                    significant(iterations, 2),
                    significant(start.elapsed().as_secs_f64(), 2)
                )
            });
            let labels = study.layout.describe(&record.labels);
            (self.tell)(Notice::Progress(&format!("[{}/{}] {labels}: {outcome}", index + 1, points.len())));
            record.warnings.iter().for_each(|warning| (self.tell)(Notice::Warning(warning)));
            results.points[index] = record;
        }
        folder.save(&results)?;
        Ok(results)
    }

    /// Runs one point in `place`. `None` if it was interrupted.
    fn measure(&self, study: &Study, point: &Point, place: &Path) -> io::Result<Option<PointResult>> {
        let unfinished = |status, message| {
            Ok(Some(PointResult { status, message: Some(message), ..point.record.clone() }))
        };
        if let Some(message) = point.misfit(prepare::available_bytes()) {
            return unfinished(Status::TooLarge, message);
        }
        let case = match Case::from_document(point.document.clone()).and_then(|case| case.to_json()) {
            Ok(case) => case,
            Err(error) => return unfinished(Status::Failed, printable(&error.to_string())),
        };
        let place = std::path::absolute(place)?;
        let [input, log, spectrum] = POINT_FILES.map(|name| place.join(name));
        fs::create_dir_all(&place)?;
        fs::write(&input, format!("{case:#}\n"))?;

        let mut command = Command::new(&self.program[0]);
        command.args(&self.program[1..]);
        let output = match study.layout.measure {
            Measure::Run => {
                command.arg("run").arg("--force").arg("--out").arg(&place).stdout(Stdio::null());
                place.join("summary.json")
            }
            Measure::Spectrum => {
                command.arg("spectrum").stdout(File::create(&spectrum)?);
                spectrum
            }
        };
        command.arg(&input).arg("--quiet").args(point.threads.map(|threads| format!("--threads={threads}")));
        let Some(status) = self.wait_for(command.stdin(Stdio::null()).stderr(File::create(&log)?))? else {
            return Ok(None);
        };
        let log = String::from_utf8_lossy(&fs::read(log)?).into_owned();
        let warnings = log.lines().filter_map(|line| line.strip_prefix("warning: ")).map(printable).collect();
        let result = if status.success() {
            finished(study, point, &serde_json::from_slice(&fs::read(output)?)?, &case)
        } else {
            PointResult {
                status: Status::Failed,
                message: Some(cause_of_failure(status, &log)),
                ..point.record.clone()
            }
        };
        Ok(Some(PointResult { warnings, ..result }))
    }

    /// How the command ended, or `None` if it or the sweep was interrupted.
    fn wait_for(&self, command: &mut Command) -> io::Result<Option<ExitStatus>> {
        let mut child = command.spawn()?;
        while !self.stop.load(Ordering::Relaxed) {
            let status = child.try_wait()?;
            // The pause also lets a signal that has ended the child reach this process.
            thread::sleep(Duration::from_millis(10));
            if let Some(status) = status {
                let interrupted = status.code() == Some(INTERRUPTED) || self.stop.load(Ordering::Relaxed);
                return Ok((status.success() || !interrupted).then_some(status));
            }
        }
        child.kill()?;
        child.wait().map(|_| None)
    }
}

/// The records of `points`, with what an earlier sweep found. Failures stand while that sweep is
/// unfinished, and are tried again after.
fn carry_over(points: &[&Point], earlier: Vec<PointResult>) -> Vec<PointResult> {
    let unfinished = earlier.iter().any(|record| record.status == Status::Pending);
    let kept = earlier.into_iter().filter(|record| unfinished || record.status == Status::Done);
    let mut kept: HashMap<String, PointResult> = kept.map(|record| (record.id.clone(), record)).collect();
    let record = |Point { record, .. }: &&Point| PointResult {
        number: record.number,
        ..kept.remove(&record.id).unwrap_or_else(|| record.clone())
    };
    points.iter().map(record).collect()
}

fn cause_of_failure(status: ExitStatus, log: &str) -> String {
    match log.lines().find_map(|line| line.strip_prefix("error: ")) {
        Some(cause) => printable(cause),
        None if status.code().is_none() => format!("was ended by {status}, perhaps for lack of memory"),
        None => format!("ended with {status}; see its log.txt"),
    }
}

fn finished(study: &Study, point: &Point, output: &Value, case: &Value) -> PointResult {
    let columns = study
        .layout
        .measure
        .columns()
        .map(|(column, pointer)| (column.key, output.pointer(pointer).and_then(Value::as_f64)));
    let figures = study.figures.iter().map(|figure| figure.read(output, case));
    let recorded = study.layout.recorded.iter().map(String::as_str).zip(figures);
    let values = columns.chain(recorded).filter_map(|(key, value)| Some((key.to_owned(), value?)));
    let method = output["method"].as_str().map(String::from);
    PointResult { status: Status::Done, method, values: values.collect(), ..point.record.clone() }
}
