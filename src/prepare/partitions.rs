//! Checks a partition against its mesh, and reads and writes saved ones.
//!
//! A saved partition has one subdomain number per element and line, as METIS's `.epart`. The elements
//! are in the order of the mesh file, or of the grid with its first axis running fastest.

use std::fmt::Write;
use std::path::Path;

use super::body::Body;
use crate::case::{CaseError, PartitionSpec, Result, ensure, excerpt, read_text};
use crate::mesh::Mesh;
use crate::partition::{Partition, Partitioning};

/// A partition that has been checked against the size of the mesh.
pub(super) enum Division {
    Default,
    Metis(usize),
    Cartesian([usize; 3]),
    Saved { parts: Vec<u32>, count: usize },
}

impl Division {
    pub fn new(spec: Option<&PartitionSpec>, body: &Body) -> Result<Self> {
        let cells = body.size().cells;
        match spec {
            None | Some(PartitionSpec::Metis { subdomains: None }) => Ok(Self::Default),
            Some(&PartitionSpec::Metis { subdomains: Some(count) }) => {
                let message = format!("{count} subdomains are more than the {cells} elements; use fewer");
                ensure(count <= cells, "partition.subdomains", message).map(|()| Self::Metis(count))
            }
            Some(PartitionSpec::Cartesian { grid }) => {
                let no_grid = || {
                    CaseError::new("partition.kind", "`cartesian` needs a slab or an ellipsoid; use `metis`")
                };
                let boxes = body.grid().ok_or_else(no_grid)?.boxes;
                ensure(
                    boxes[grid.len()..].iter().all(|&count| count == 0),
                    "partition.grid",
                    if boxes[2] == 0 {
                        "needs two entries"
                    } else {
                        "needs three entries, as the mesh is a solid"
                    },
                )?;
                for (axis, (&parts, elements)) in grid.iter().zip(boxes.map(|count| count.max(1))).enumerate()
                {
                    let message =
                        format!("{parts} subdomains are more than the {elements} elements along this axis");
                    ensure(parts <= elements, format!("partition.grid[{axis}]"), message)?;
                }
                Ok(Self::Cartesian(std::array::from_fn(|axis| grid.get(axis).copied().unwrap_or(1))))
            }
            Some(PartitionSpec::File { path }) => {
                let in_case =
                    |error: CaseError| CaseError::new("partition.path", error.in_file(path.display()));
                let parts = read_parts(path, cells).map_err(in_case)?;
                let mut distinct = parts.clone();
                distinct.sort_unstable();
                distinct.dedup();
                Ok(Self::Saved { parts, count: distinct.len() })
            }
        }
    }

    pub fn count(&self) -> Option<usize> {
        match self {
            Self::Default => None,
            Self::Metis(count) | Self::Saved { count, .. } => Some(*count),
            Self::Cartesian(grid) => Some(grid.iter().product()),
        }
    }

    pub fn build(self, mesh: &Mesh, warnings: &mut Vec<String>) -> Result<Partitioning> {
        Ok(match self {
            Self::Default => Partitioning::Default,
            Self::Metis(subdomains) => Partitioning::Metis { subdomains },
            Self::Cartesian(grid) => Partitioning::Given(
                Partition::cartesian(mesh, grid).map_err(|error| CaseError::new("partition.grid", error))?,
            ),
            Self::Saved { parts, count } => {
                let parts = (0..parts.len()).map(|cell| parts[line_of(mesh, cell)]).collect();
                let partition = Partition::from_parts(mesh, parts)
                    .map_err(|error| CaseError::new("partition.path", error))?;
                if partition.count() > 2 * count {
                    warnings.push(format!(
                        "partition.path: its {count} subdomains fall into {} pieces; was it made for another mesh?",
                        partition.count()
                    ));
                }
                Partitioning::Given(partition)
            }
        })
    }
}

fn line_of(mesh: &Mesh, cell: usize) -> usize {
    mesh.file_cells.get(cell).map_or(cell, |&line| line as usize)
}

fn read_parts(path: &Path, cells: usize) -> Result<Vec<u32>> {
    let text = read_text(path, (1 << 24) + 64 * cells as u64)?;
    let mut parts = Vec::new();
    for (number, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
        let entry = line.split('#').next().unwrap_or_default().trim();
        let is_number = |part: &f64| part.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(part);
        match entry.parse().ok().filter(is_number) {
            Some(part) => parts.push(part as u32),
            None if entry.is_empty() => {}
            None => {
                let message = format!("expected one subdomain number, found `{}`", excerpt(entry));
                return Err(CaseError::new(format!("line {}", number + 1), message));
            }
        }
    }
    let other_mesh = format!(
        "has {} entries but the mesh has {cells} elements, so it belongs to another mesh; `septum partition` makes a new one",
        parts.len()
    );
    ensure(parts.len() == cells, "", other_mesh).map(|()| parts)
}

/// The text of a saved partition.
pub fn partition_text(mesh: &Mesh, partition: &Partition) -> String {
    let mut lines = vec![0; mesh.cells.len()];
    partition.parts().iter().enumerate().for_each(|(cell, &part)| lines[line_of(mesh, cell)] = part);
    lines.iter().fold(String::new(), |mut text, part| {
        writeln!(text, "{part}").expect("a string takes any text");
        text
    })
}
