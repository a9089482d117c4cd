//! `septum run`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::Instant;

use clap::Args;

use super::progress::Progress;
use super::terminal::warn;
use super::{CaseArguments, Failure, inspect, note, signals};
use crate::output::{self, Folder, Start, Status, Summary};
use crate::prepare::format_bytes;
use crate::study::{self, Error, Ready, State};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    pub(super) case: CaseArguments,
    /// The folder for the results [default: a new one under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Go on from the checkpoint in the folder
    #[arg(long, requires = "out", conflicts_with = "force")]
    resume: bool,
    /// Replace the results in the folder
    #[arg(long)]
    force: bool,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let (started, quiet) = (Instant::now(), arguments.case.common.quiet);
    arguments.case.with_setup(|setup| {
        let path = match &arguments.out {
            Some(path) => path.clone(),
            None => output::new_folder(&setup.name)
                .map_err(|source| Error::Io { path: "results".into(), source })?,
        };
        let start = match (arguments.resume, arguments.force) {
            (true, _) => Start::Resume,
            (_, true) => Start::Overwrite,
            _ => Start::Refuse,
        };
        let folder = Folder::claim(&path, start)?;
        if !quiet {
            note(inspect::size(&setup));
        }
        let (end, ready) = (setup.end, Ready::new(setup, Some(folder), started)?);
        ready.warnings_of_start().iter().for_each(|warning| warn(warning));
        let (shown, mut progress, mut began) = (ready.warning_count(), None, false);
        let outcome = study::run(ready, &mut |state: &State| {
            let stops = signals::defer().load(Ordering::SeqCst);
            if !std::mem::replace(&mut began, true) && !quiet {
                if arguments.resume {
                    note(format_args!("Resuming at t = {} ms", output::tidy_time(state.time())));
                }
                progress = Some(Progress::new([state.time(), end]));
            }
            progress.iter_mut().for_each(|progress| progress.show(state));
            if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        drop(progress);

        let folder = path.display();
        let summary = outcome.map_err(|error| match error {
            Error::Computation(_) if began => {
                Failure::failed(format!("{error}\nThe results so far are in {folder}"))
            }
            Error::Io { .. } => {
                Failure::failed(format!("{error}\nOnce that is mended, add: --out {path:?} --resume"))
            }
            _ => error.into(),
        })?;
        summary.warnings[shown..].iter().for_each(|warning| warn(warning));
        if summary.status == Status::Interrupted {
            let time = summary.time;
            return Err(Failure::interrupted(format!(
                "Interrupted at t = {time} ms. To go on, add: --out {path:?} --resume"
            )));
        }
        if !quiet {
            conclude(&summary, &path);
        }
        Ok(())
    })
}

fn conclude(summary: &Summary, folder: &Path) {
    let Summary { time, steps, newton_per_step: newton, krylov_per_step: krylov, .. } = summary;
    let (seconds, memory) = (summary.seconds.total, format_bytes((1e6 * summary.peak_memory_mb) as u64));
    note(format_args!("Simulated {time} ms in {seconds:.1} s and {memory}"));
    note(format_args!("{steps} steps, each of {newton:.1} Newton and {krylov:.1} Krylov iterations"));
    if let Some(last) = summary.last_activation {
        note(format_args!(
            "{:.1}% of the muscle activated, the last of it at {last:.2} ms",
            100.0 * summary.activated
        ));
    }
    let report = folder.join(output::REPORT[0]);
    let hint = if report.exists() { format!("; open {}", report.display()) } else { String::new() };
    note(format_args!("Results are in {}{hint}", folder.display()));
}
