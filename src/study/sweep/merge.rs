//! Joins the results of shards.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::folder::RESULTS;
use super::{Folder, Result, Results, Reuse, Shard, Status, SweepError, at};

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
