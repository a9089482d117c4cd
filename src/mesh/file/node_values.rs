//! A number at each node: from an array of the mesh's file, or from a table beside it.

use std::path::Path;

use super::contents::Site;
use super::scanner::Source;
use super::{MeshError, MeshFile, Result};
use crate::mesh::Mesh;

/// One number a line, perhaps after a count. The number of rows must be one of `expected`, each given with what it counts.
pub fn read_column(path: &Path, expected: &[(usize, &str)]) -> Result<Vec<f64>> {
    let source = Source::open(path)?;
    let (mut file, mut values) = (source.commented(), Vec::new());
    while let Some(mut line) = file.line() {
        values.push(line.number("a value")?);
        if !line.is_done() {
            return Err(line.error("a row should hold one number; keep only the column of values"));
        }
    }
    let (rows, fits) = (values.len(), |rows: usize| expected.iter().any(|&(count, _)| count == rows));
    let counts_the_rest = values.first().is_some_and(|&first| first == (rows - 1) as f64);
    // A count must not pass for a value where the table is one row short.
    let first_stands_out = rows > 2 && !values[1..].contains(&values[0]);
    if counts_the_rest && (fits(rows - 1) || first_stands_out) {
        values.remove(0);
    } else if first_stands_out && values[0] == rows as f64 {
        let message = format!(
            "its first row looks like a count of {rows}, but {} rows follow; if it is a value, put the count before it",
            rows - 1
        );
        return Err(MeshError::new(path, message));
    }
    let rows = values.len();
    if !fits(rows) {
        let mut counts: Vec<String> =
            expected.iter().map(|(count, what)| format!("{count} {what}")).collect();
        counts.dedup();
        return Err(file.error(format!(
            "the table has {rows} rows, but the mesh has {}; give one for each",
            counts.join(" and ")
        )));
    }
    Ok(values)
}

/// Reads a table in the order of the mesh's file, and gives a value for each node of `mesh`.
pub fn read_node_values(path: &Path, mesh: &Mesh) -> Result<Vec<f64>> {
    Ok(mesh.values_from_file(&read_column(path, &[(mesh.last_file_node() as usize + 1, "nodes")])?))
}

impl MeshFile {
    /// An array of numbers, by the file's nodes. Of an array by element, a node gets the mean of the muscle around it.
    pub fn node_array(&self, name: &str) -> Result<Vec<f64>> {
        let scalars = || self.contents.fields.iter().filter(|field| field.components == 1);
        let called = scalars().filter(|field| field.is_called(name));
        let Some(field) = called.min_by_key(|field| (field.name != name, field.site != Site::Point)) else {
            let names: Vec<&str> = scalars().map(|field| &*field.name).collect();
            let message = format!(
                "has no array of numbers called {name:?}; it has {names:?}, and a `table` may be given instead"
            );
            return Err(MeshError::new(&self.contents.path, message));
        };
        if field.site == Site::Point {
            return Ok(field.values.clone());
        }
        let (mesh, mut sums) = (&self.mesh, vec![[0.0; 2]; self.contents.points.len()]);
        for (cell, &row) in self.rows.iter().enumerate() {
            if mesh.frames.get(cell).is_none_or(|frame| frame.fibre != [0.0; 3]) {
                for &node in mesh.cells.nodes(cell) {
                    let [mean, count] = &mut sums[mesh.file_node(node) as usize];
                    *count += 1.0;
                    *mean += (field.values[row as usize] - *mean) / *count;
                }
            }
        }
        Ok(sums.into_iter().map(|[mean, count]| if count > 0.0 { mean } else { f64::NAN }).collect())
    }
}
