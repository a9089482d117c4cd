//! A sweep in parts: which points a shard has, a Slurm job array that runs all shards, and their merge.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{fmt, fs};

use serde::{Deserialize, Serialize};

use super::axes::MAX_POINTS;
use super::folder::RESULTS;
use super::{Choices, Folder, Result, Results, Reuse, Status, Study, SweepError, at};

/// Shard `index` of `count`, from 1. Points are dealt out in turn, which spreads the costly ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    pub(super) fn holds(self, point_number: usize) -> bool {
        (point_number - 1) % self.count + 1 == self.index
    }

    fn is_valid(&self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= MAX_POINTS
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let parse = |(index, count): (&str, &str)| {
            Some(Self { index: index.parse().ok()?, count: count.parse().ok()? })
        };
        let shard = text.split_once('/').and_then(parse).filter(Self::is_valid);
        shard
            .ok_or_else(|| format!("expected I/N with I from 1 to N and N at most {MAX_POINTS}, such as 2/8"))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}

/// A job array with a task for each shard, which writes to `shard-I` in the sweep's folder.
pub struct Job<'a> {
    /// The septum executable.
    pub program: &'a Path,
    /// The study, as it was given on the command line.
    pub source: &'a Path,
    pub choices: &'a Choices,
    pub shards: usize,
}

impl Job<'_> {
    /// Writes the script, and returns the commands that submit it and merge its results.
    pub fn write(&self, study: &Study, folder: &Folder) -> Result<String> {
        const SCRIPT: &str = "job.sh";
        if !(1..=study.points.len()).contains(&self.shards) {
            let points = study.points.len();
            return Err(SweepError::Input(format!(
                "--slurm: give 1 to {points} shards, as there are {points} points"
            )));
        }
        let here = std::env::current_dir().map_err(at(Path::new(".")))?;
        let script = self.script(study, &here, folder.path())?;
        let path = folder.path().join(SCRIPT);
        if fs::read(&path).is_ok_and(|earlier| earlier != script.as_bytes()) {
            return Err(SweepError::Input(format!(
                "{}: is another job; remove it, or choose a new folder",
                path.display()
            )));
        }
        folder.write(SCRIPT, script.as_bytes())?;
        Ok(format!(
            "sbatch --wait {}\nseptum sweep --merge {}",
            quoted_path(&path)?,
            quoted_path(folder.path())?
        ))
    }

    pub(super) fn script(&self, study: &Study, here: &Path, folder: &Path) -> Result<String> {
        let Choices { size, set, only, threads } = self.choices;
        let options = (size.iter().map(|size| format!("--size={size}")))
            .chain(set.iter().map(|assignment| format!("--set={assignment}")))
            .chain(only.iter().map(|choice| format!("--only={choice}")))
            .chain(threads.map(|threads| format!("--threads={threads}")));
        let options: String = options.map(|option| format!("    {} \\\n", quoted(&option))).collect();
        let cores = study.points.iter().filter_map(|point| point.threads).max();
        let cores = cores.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let bytes = study.points.iter().map(|point| point.estimated_bytes).max().unwrap_or(0);
        let megabytes = (bytes as f64 * 1.4 / 1e6) as u64 + 300;
        // Slurm reads its directives by rules of its own, so none of the user's text goes there as it is.
        let name: String = study.layout.title.chars().filter(char::is_ascii_alphanumeric).take(24).collect();
        let [here, program, source, folder] = [here, self.program, self.source, folder].map(quoted_path);
        let (here, program, source, folder, shards) = (here?, program?, source?, folder?, self.shards);
        Ok(format!(
            r#"#!/bin/sh
#SBATCH --job-name=septum-{name}
#SBATCH --array=1-{shards}
#SBATCH --ntasks=1
#SBATCH --cpus-per-task={cores}
#SBATCH --mem={megabytes}M
# Give sbatch your cluster's --partition, --account and --time.

cd {here} || exit 1
exec {program} sweep \
    --shard="$SLURM_ARRAY_TASK_ID/{shards}" \
    --out={folder}/shard-"$SLURM_ARRAY_TASK_ID" \
{options}    -- {source}
"#
        ))
    }
}

/// One word of a shell command.
fn quoted(text: &str) -> String {
    let is_plain = |character: char| character.is_ascii_alphanumeric() || "/._-".contains(character);
    if !text.is_empty() && text.chars().all(is_plain) {
        text.into()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

fn quoted_path(path: &Path) -> Result<String> {
    let not_text =
        || SweepError::Input(format!("{}: a job script needs paths that are valid UTF-8", path.display()));
    path.to_str().map(quoted).ok_or_else(not_text)
}

pub struct Merged {
    pub results: Results,
    /// Shards of which nothing was found.
    pub missing: Vec<Shard>,
    /// Shards with points still to run.
    pub unfinished: Vec<Shard>,
}

/// Joins the shards that are in `folders`, or in folders just inside them.
pub fn merge(folders: &[PathBuf]) -> Result<Merged> {
    let mut shards: BTreeMap<usize, (PathBuf, Shard, Results)> = BTreeMap::new();
    for file in result_files(folders)? {
        let results = Results::read(&file)?;
        let Some(shard) = results.shard.filter(Shard::is_valid) else { continue };
        let clash = |other: &Path, cause: &str| {
            Err(SweepError::Input(format!(
                "{} and {} {cause}; leave one out",
                other.display(),
                file.display()
            )))
        };
        if let Some((other, first, first_results)) = shards.values().next()
            && (first.count != shard.count || first_results.fingerprint != results.fingerprint)
        {
            return clash(other, "are shards of different sweeps");
        }
        if let Some((other, ..)) = shards.get(&shard.index) {
            return clash(other, &format!("are both shard {shard}"));
        }
        shards.insert(shard.index, (file, shard, results));
    }
    let Some((_, Shard { count, .. }, first)) = shards.values().next() else {
        let names: Vec<_> = folders.iter().map(|folder| folder.display().to_string()).collect();
        return Err(SweepError::Input(format!("{}: no shard has written results there", names.join(", "))));
    };
    let missing =
        (1..=*count).filter(|index| !shards.contains_key(index)).map(|index| Shard { index, count: *count });
    let unfinished =
        shards.values().filter(|(.., results)| results.count(Status::Pending) > 0).map(|entry| entry.1);
    let mut points: Vec<_> = shards.values().flat_map(|(.., results)| results.points.clone()).collect();
    points.sort_by_key(|point| point.number);
    let results = Results { shard: None, points, ..first.clone() };
    Ok(Merged { results, missing: missing.collect(), unfinished: unfinished.collect() })
}

fn result_files(folders: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for folder in folders {
        let entries =
            fs::read_dir(folder).map_err(|error| SweepError::Input(at(folder)(error).to_string()))?;
        let places = entries.flatten().map(|entry| entry.path()).chain([folder.clone()]);
        files.extend(places.map(|place| place.join(RESULTS)).filter(|file| file.is_file()));
    }
    files.sort();
    files.dedup();
    Ok(files)
}

impl Merged {
    /// Writes the tables and plots. Points that the folder has done and the shards have not are kept.
    pub fn save(&mut self, folder: &Folder, reuse: Reuse) -> Result<()> {
        let earlier = folder.earlier(&self.results.fingerprint, None, reuse)?;
        let mut points: BTreeMap<usize, _> =
            self.results.points.drain(..).map(|point| (point.number, point)).collect();
        for point in earlier.into_iter().filter(|point| point.status == Status::Done) {
            if points.get(&point.number).is_none_or(|merged| merged.status != Status::Done) {
                points.insert(point.number, point);
            }
        }
        self.results.points = points.into_values().collect();
        folder.save(&self.results)
    }
}
