//! The figures that are recorded at every point.

use super::file::Measure;

/// When a column is worth its room in a table for people. The CSV and JSON files have them all.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shown {
    Always,
    IfItVaries,
    Never,
}

pub struct Column {
    /// Its name in results.csv, in results.json and in a plot.
    pub key: &'static str,
    /// Its name over a table.
    pub heading: &'static str,
    /// Its name along a plot.
    pub title: &'static str,
    pub is_count: bool,
    pub shown: Shown,
    /// Its JSON pointer in a run's summary, and in the output of `spectrum`; empty if it has none.
    pointers: [&'static str; 2],
}

const fn count(
    key: &'static str,
    names: [&'static str; 2],
    shown: Shown,
    pointers: [&'static str; 2],
) -> Column {
    Column { key, heading: names[0], title: names[1], is_count: true, shown, pointers }
}

const fn real(
    key: &'static str,
    names: [&'static str; 2],
    shown: Shown,
    pointers: [&'static str; 2],
) -> Column {
    Column { is_count: false, ..count(key, names, shown, pointers) }
}

#[rustfmt::skip]
const COLUMNS: [Column; 22] = {
    use Shown::{Always, IfItVaries, Never};
    [
        count("nodes", ["nodes", "nodes"], Never, ["/nodes", ""]),
        count("dofs", ["unknowns", "unknowns"], Always, ["/dofs"; 2]),
        count("subdomains", ["subdomains", "subdomains"], IfItVaries, ["/subdomains"; 2]),
        count("elements_across", ["widest H/h", "H/h of the widest subdomain"], IfItVaries, ["/elements_across"; 2]),
        count("levels", ["levels", "levels"], IfItVaries, ["/levels"; 2]),
        count("coarse_dofs", ["coarse", "coarse unknowns"], Always, ["/coarse_dofs"; 2]),
        count("adaptive_constraints", ["added", "adaptive constraints"], IfItVaries, ["/adaptive_constraints"; 2]),
        count("steps", ["steps", "time steps"], IfItVaries, ["/steps", ""]),
        real("newton_per_step", ["Newton", "Newton iterations per step"], Always, ["/newton_per_step", ""]),
        real("krylov_per_step", ["Krylov", "Krylov iterations per step"], Always, ["/krylov_per_step", ""]),
        real("krylov_per_newton", ["Krylov / Newton", "Krylov iterations per Newton step"], Never, ["/krylov_per_newton", ""]),
        real("dirichlet_per_newton", ["Dirichlet", "Dirichlet solves per Newton step"], Never, ["/dirichlet_per_newton", ""]),
        real("neumann_per_newton", ["Neumann", "Neumann solves per Newton step"], Never, ["/neumann_per_newton", ""]),
        count("iterations", ["iterations", "iterations"], Always, ["", "/iterations"]),
        real("lambda_min", ["λ min", "smallest eigenvalue"], Always, ["/lambda_min"; 2]),
        real("lambda_max", ["λ max", "largest eigenvalue"], Always, ["/lambda_max"; 2]),
        real("condition", ["condition", "condition number"], Always, ["/condition"; 2]),
        real("setup_seconds", ["set-up (s)", "set-up time (s)"], Always, ["/seconds/setup", "/setup_seconds"]),
        real("solve_seconds", ["solve (s)", "solve time (s)"], Always, ["/seconds/solve", "/solve_seconds"]),
        real("membrane_seconds", ["membrane (s)", "membrane time (s)"], Never, ["/seconds/membrane", ""]),
        real("total_seconds", ["total (s)", "total time (s)"], Never, ["/seconds/total", ""]),
        count("peak_memory_mb", ["memory (MB)", "peak memory (MB)"], Always, ["/peak_memory_mb"; 2]),
    ]
};

impl Measure {
    /// The columns that it fills, each with its JSON pointer in what the child process reports.
    pub fn columns(self) -> impl Iterator<Item = (&'static Column, &'static str)> {
        let pointers = COLUMNS.iter().map(move |column| (column, column.pointers[self as usize]));
        pointers.filter(|(_, pointer)| !pointer.is_empty())
    }

    /// The key of the column that counts Krylov iterations.
    pub fn iterations(self) -> &'static str {
        match self {
            Self::Run => "krylov_per_step",
            Self::Spectrum => "iterations",
        }
    }
}
