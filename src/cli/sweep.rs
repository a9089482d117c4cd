//! `septum sweep`.

use std::path::{Path, PathBuf};

use super::{Common, Failure, note, print, signals};
use crate::output;
use crate::study::sweep::{
    self, Choices, Folder, Job, Notice, Results, Reuse, Runner, Shard, Status, Study, SweepError, Table,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// A study file, or the name of a built-in study
    #[arg(required_unless_present = "merge")]
    study: Option<PathBuf>,
    /// The folder for the results; one that holds this study already is resumed [default: a new one under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// One of the study's sizes, such as `paper` [default: quick]
    #[arg(long, value_name = "NAME")]
    size: Option<String>,
    /// Keep only these labels of an axis
    #[arg(long, value_name = "AXIS=LABEL,..")]
    only: Vec<String>,
    /// Check and list the points with their memory, and run nothing
    #[arg(long, conflicts_with_all = ["out", "shard", "slurm", "resume", "force"])]
    list: bool,
    /// Run only every Nth point, from the Ith on
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Write a Slurm job array of N shards, and run nothing
    #[arg(long, value_name = "N", conflicts_with_all = ["shard", "resume", "force"])]
    slurm: Option<usize>,
    /// Join the shards in these folders
    #[arg(long, value_name = "DIR", num_args = 1..)]
    #[arg(conflicts_with_all = ["study", "size", "only", "list", "shard", "slurm", "resume", "set", "threads"])]
    merge: Vec<PathBuf>,
    /// Go on in --out even though the study has changed, and keep the points that have not
    #[arg(long, requires = "out", conflicts_with = "force")]
    resume: bool,
    /// Discard the results that the folder holds
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    common: Common,
}

impl From<SweepError> for Failure {
    fn from(error: SweepError) -> Self {
        match error {
            SweepError::Input(message) => Self::input(message),
            SweepError::Io(..) => Self::failed(error.to_string()),
        }
    }
}

pub fn execute(arguments: &Arguments, program: Option<Vec<PathBuf>>) -> Result<(), Failure> {
    let Some(source) = &arguments.study else { return merge(arguments) };
    let Arguments { size, only, shard, common, .. } = arguments;
    let choices =
        Choices { size: size.clone(), set: common.set.clone(), only: only.clone(), threads: common.threads };
    let study = Study::read(source, &choices)?;
    study.check_on_meshes(*shard, &|line| arguments.tell(line))?;
    if arguments.list {
        return print(study.listing());
    }

    let failed = |action: &'static str| move |error| Failure::failed(format!("cannot {action}: {error}"));
    let program = program.map_or_else(|| std::env::current_exe().map(|own| vec![own]), Ok);
    let program = &program.map_err(failed("find the septum executable"))?;
    let name = Path::new(&study.name).file_stem().unwrap_or_default().to_string_lossy();
    let folder = arguments.out.clone().map_or_else(|| output::new_folder(&name), Ok);
    let folder = Folder::lock(&folder.map_err(failed("make a folder under results/"))?)?;
    if let Some(shards) = arguments.slurm {
        let commands = Job { program, source, choices: &choices, shards }.write(&study, &folder)?;
        arguments.tell("The job script is written. Submit it, and merge its shards when they have ended:");
        return print(commands);
    }

    let runner = Runner {
        program,
        shard: *shard,
        reuse: arguments.reuse(),
        stop: signals::defer(),
        tell: &|notice| match notice {
            Notice::Progress(line) => arguments.tell(line),
            Notice::Warning(warning) => arguments.tell(&format!("    warning: {warning}")),
        },
    };
    let results = runner.run(&study, &folder)?;
    if results.count(Status::Pending) > 0 {
        let (tally, path) = (results.tally(), folder.path().display());
        return Err(Failure::interrupted(format!(
            "{tally}; to go on, sweep again with --out {path} and no --force"
        )));
    }
    conclude(arguments, &results, &folder, &[])
}

fn merge(arguments: &Arguments) -> Result<(), Failure> {
    let out = match (&arguments.out, &arguments.merge[..]) {
        (Some(out), _) | (None, [out]) => out,
        _ => return Err(Failure::input("--merge with several folders needs --out")),
    };
    let mut merged = sweep::merge(&arguments.merge)?;
    let folder = Folder::lock(out)?;
    merged.save(&folder, arguments.reuse())?;
    let gaps = [("missing", &merged.missing), ("unfinished", &merged.unfinished)];
    let gaps = gaps.into_iter().filter(|(_, shards)| !shards.is_empty()).map(|(state, shards)| {
        format!("{state} shards: {}", shards.iter().map(Shard::to_string).collect::<Vec<_>>().join(", "))
    });
    conclude(arguments, &merged.results, &folder, &gaps.collect::<Vec<_>>())
}

/// Prints the table, and fails if any point has no result.
fn conclude(
    arguments: &Arguments,
    results: &Results,
    folder: &Folder,
    gaps: &[String],
) -> Result<(), Failure> {
    print(Table::new(results))?;
    let outcome = format!("{}; see {}", results.tally(), folder.path().join("report.html").display());
    if !results.all_done() || !gaps.is_empty() {
        return Err(Failure::failed([gaps, &[outcome]].concat().join("; ")));
    }
    arguments.tell(&outcome);
    Ok(())
}

impl Arguments {
    fn reuse(&self) -> Reuse {
        match (self.force, self.resume) {
            (true, _) => Reuse::Nothing,
            (_, true) => Reuse::SamePoints,
            _ => Reuse::SameStudy,
        }
    }

    fn tell(&self, line: &str) {
        if !self.common.quiet {
            note(line);
        }
    }
}
