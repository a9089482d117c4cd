//! The commands that look at a case or a mesh without simulating.

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::terminal::{print_json, warn};
use super::{CaseArguments, Failure, note, print};
use crate::model::Discrete;
use crate::partition::Partition;
use crate::prepare::{self, Setup, format_bytes};
use crate::solver::{self, SolverError};
use crate::study::Error;
use crate::{case, mesh, output};

#[derive(Args)]
pub struct PartitionArguments {
    #[command(flatten)]
    pub(super) case: CaseArguments,
    /// The file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

#[derive(Args)]
pub struct ExportArguments {
    #[command(flatten)]
    pub(super) case: CaseArguments,
    /// The folder to write into
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace an earlier export in the folder
    #[arg(long)]
    force: bool,
}

#[derive(Args)]
pub struct MeshArguments {
    /// A mesh from openCARP, Gmsh, VTK, TetGen or Chaste
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// How large a case is, and how it will be solved.
pub fn size(setup: &Setup) -> String {
    let (mesh, plan) = (&setup.problem.mesh, &setup.plan);
    let method = plan.reason().unwrap_or(plan.method_name());
    format!(
        "{}: {} nodes, {} elements, about {} of memory\nMethod: {method}",
        setup.name,
        mesh.points.len(),
        mesh.cells.len(),
        format_bytes(setup.estimated_bytes),
    )
}

/// The partition that a dual-primal method would use.
fn subdomains(setup: &Setup) -> Result<Partition, SolverError> {
    setup.partitioning.apply(&setup.problem.mesh).map_err(SolverError::Partition)
}

pub fn check(arguments: &CaseArguments) -> Result<(), Failure> {
    arguments.with_setup(|setup| {
        print(case::pretty(&setup.resolved))?;
        if !arguments.common.quiet {
            note(size(&setup));
        }
        Ok(())
    })
}

pub fn spectrum(arguments: &CaseArguments) -> Result<(), Failure> {
    #[derive(Serialize)]
    struct Measured {
        #[serde(flatten)]
        spectrum: solver::Spectrum,
        peak_memory_mb: f64,
    }
    arguments.with_adapted_setup(prepare::Case::for_spectrum, |setup| {
        let spectrum = solver::spectrum(setup.problem, &setup.plan, &setup.partitioning, setup.stepping.dt)?;
        print_json(&Measured { spectrum, peak_memory_mb: prepare::peak_bytes() as f64 / 1e6 })
    })
}

pub fn partition(arguments: &PartitionArguments) -> Result<(), Failure> {
    arguments.case.with_setup(|setup| {
        let (partition, path) = (subdomains(&setup)?, &arguments.out);
        let text = prepare::partition_text(&setup.problem.mesh, &partition);
        let write = || {
            path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            // A link, a pipe or a device must be written to, not replaced.
            let special = path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file());
            if special { std::fs::write(path, &text) } else { output::write_atomically(path, &text) }
        };
        write().map_err(|source| Error::Io { path: path.clone(), source })?;
        if !arguments.case.common.quiet {
            note(format_args!("Saved {} subdomains in {}", partition.count(), path.display()));
        }
        Ok(())
    })
}

pub fn export(arguments: &ExportArguments) -> Result<(), Failure> {
    arguments.case.with_setup(|mut setup| {
        setup.condition().map_err(Error::Computation)?.iter().for_each(|warning| warn(warning));
        let (partition, discrete) = (subdomains(&setup)?, Discrete::new(setup.problem));
        let system = solver::step_system(&discrete, &partition, setup.stepping.dt, setup.stepping.gates);
        output::export(&arguments.out, &system, &discrete.problem.mesh, arguments.force)?;
        if !arguments.case.common.quiet {
            let (size, subdomains) = (system.matrix.size, system.subdomains.len());
            note(format_args!(
                "Wrote {size} unknowns and {subdomains} subdomains to {}",
                arguments.out.display()
            ));
        }
        Ok(())
    })
}

pub fn mesh(arguments: &MeshArguments) -> Result<(), Failure> {
    let description = mesh::describe(&arguments.file).map_err(Failure::input)?;
    if arguments.json { print_json(&description) } else { print(description.to_string().trim_end()) }
}
