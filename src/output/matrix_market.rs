//! The linear system of a step as Matrix Market files, for PETSc, SciPy or MATLAB. Indices start at 1.

use std::fmt::LowerExp;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use super::files::At;
use super::{OutputError, Result};
use crate::mesh::Mesh;
use crate::solver::{StepSystem, Triplets};

const FILES: [&str; 4] = ["matrix.mtx", "rhs.mtx", "unknowns.mtx", "points.mtx"];
/// The second line of each file: who wrote it, and the version of this layout.
const SIGNATURE: &str = "% septum export, format 1:";

fn write(
    path: &Path,
    kind: &str,
    about: &str,
    body: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let write = || {
        let mut out = BufWriter::new(File::create(path)?);
        writeln!(out, "%%MatrixMarket matrix {kind} general\n{SIGNATURE} {about}")?;
        body(&mut out)?;
        out.flush()
    };
    write().at(path)
}

fn write_sparse(path: &Path, about: &str, matrix: &Triplets) -> Result<()> {
    write(path, "coordinate real", about, |out| {
        writeln!(out, "{0} {0} {1}", matrix.size, matrix.entries.len())?;
        matrix
            .entries
            .iter()
            .try_for_each(|(row, column, value)| writeln!(out, "{} {} {value:e}", row + 1, column + 1))
    })
}

/// `values` run down the columns.
fn write_reals(
    path: &Path,
    about: &str,
    size: [usize; 2],
    mut values: impl Iterator<Item: LowerExp>,
) -> Result<()> {
    write(path, "array real", about, |out| {
        writeln!(out, "{} {}", size[0], size[1])?;
        values.try_for_each(|value| writeln!(out, "{value:e}"))
    })
}

fn write_indices(
    path: &Path,
    about: &str,
    size: [usize; 2],
    mut indices: impl Iterator<Item = u32>,
) -> Result<()> {
    write(path, "array integer", about, |out| {
        writeln!(out, "{} {}", size[0], size[1])?;
        indices.try_for_each(|index| writeln!(out, "{}", index + 1))
    })
}

/// The files in `folder` that have the name of an exported one.
fn earlier_files(folder: &Path) -> Vec<PathBuf> {
    let is_ours = |name: &str| {
        let number = name.strip_prefix("subdomain-").or(name.strip_prefix("map-"));
        FILES.contains(&name)
            || number.and_then(|rest| rest.strip_suffix(".mtx")?.parse::<u32>().ok()).is_some()
    };
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_name().to_str().is_some_and(is_ours))
        .map(|entry| entry.path())
        .collect()
}

/// Whether septum wrote this file. One that a full disk left empty counts too.
fn is_exported(path: &Path) -> bool {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(128).read_to_end(&mut start)).is_ok()
        && (start.is_empty() || String::from_utf8_lossy(&start).contains(SIGNATURE))
}

pub fn export(folder: &Path, system: &StepSystem, mesh: &Mesh, overwrite: bool) -> Result<()> {
    let earlier = earlier_files(folder);
    if let Some(path) = earlier.iter().find(|path| !is_exported(path)) {
        return Err(OutputError::Refused(format!(
            "{} is not from an export of septum; choose another --out",
            path.display()
        )));
    }
    if let Some(path) = earlier.first().filter(|_| !overwrite) {
        return Err(OutputError::Refused(format!(
            "{} exists; add --force to replace the export",
            path.display()
        )));
    }
    earlier.iter().try_for_each(|path| fs::remove_file(path).at(path))?;
    fs::create_dir_all(folder).at(folder)?;
    let [matrix, rhs, unknowns, points] = FILES.map(|name| folder.join(name));
    write_sparse(&matrix, "the step matrix cM + dt A", &system.matrix)?;
    write_reals(&rhs, "the right-hand side of the first step", [system.rhs.len(), 1], system.rhs.iter())?;
    let nodes = system.unknowns.iter().map(|&(node, _)| node);
    let fields = system.unknowns.iter().map(|&(_, field)| u32::from(field));
    let about = "the node of each unknown, and its field: 1 is u_i (monodomain: v), 2 is u_e";
    write_indices(&unknowns, about, [system.unknowns.len(), 2], nodes.chain(fields))?;
    let coordinates = (0..3).flat_map(|axis| mesh.points.iter().map(move |point| point[axis]));
    write_reals(&points, "the position of each node in cm", [mesh.points.len(), 3], coordinates)?;
    for (number, (matrix, map)) in (1..).zip(&system.subdomains) {
        write_sparse(
            &folder.join(format!("subdomain-{number}.mtx")),
            "one subdomain's share of the matrix",
            matrix,
        )?;
        let about = "the global unknown of each of the subdomain's";
        write_indices(&folder.join(format!("map-{number}.mtx")), about, [map.len(), 1], map.iter().copied())?;
    }
    Ok(())
}
