//! A simulation as plain arrays.

use crate::mesh::{CellKind, Mesh, Original, Vector};
use crate::study::{Simulation, State};

/// Arrays of equal length, by name.
pub type Columns = Vec<(String, Vec<f64>)>;

/// A mesh with a row for each node of its file, in that order, and then for those that refinement made.
pub struct MeshArrays {
    pub points: Vec<Vector>,
    /// For each of the simulation's nodes.
    pub rows: Vec<u32>,
    /// For each kind, by meshio's name and in the file's order: its number of corners, and those of all its cells.
    pub cells: Vec<(&'static str, usize, Vec<u32>)>,
    /// In the order of `cells`.
    pub fibres: Vec<Vector>,
    /// Likewise, and zero where the muscle conducts alike in all directions across its fibre.
    pub sheets: Vec<Vector>,
}

fn name(kind: CellKind) -> &'static str {
    match kind {
        CellKind::Line => "line",
        CellKind::Triangle => "triangle",
        CellKind::Quadrilateral => "quad",
        CellKind::Tetrahedron => "tetra",
        CellKind::Prism => "wedge",
        CellKind::Hexahedron => "hexahedron",
    }
}

pub fn mesh(state: &State) -> MeshArrays {
    let mesh = &*state.stepper.discrete().problem.mesh;
    let original = Original::of(mesh);
    let mut points = original.points();
    let row = |node: u32| match mesh.file_node(node) {
        Mesh::NOT_IN_FILE => {
            points.push(mesh.points[node as usize]);
            points.len() as u32 - 1
        }
        position => position,
    };
    let rows: Vec<u32> = (0..mesh.points.len() as u32).map(row).collect();
    let in_order = || original.cell_order().iter().map(|&cell| cell as usize);
    let mut kinds =
        CellKind::ALL.map(|kind| (in_order().position(|cell| mesh.cells.kind(cell) == kind), kind));
    kinds.sort_unstable();
    let (mut cells, mut fibres, mut sheets) = (Vec::new(), Vec::new(), Vec::new());
    for (_, kind) in kinds.into_iter().filter(|(first, _)| first.is_some()) {
        let mut corners = Vec::new();
        for cell in in_order().filter(|&cell| mesh.cells.kind(cell) == kind) {
            corners.extend(mesh.cells.nodes(cell).iter().map(|&node| rows[node as usize]));
            fibres.push(mesh.frames[cell].fibre);
            sheets.push(mesh.frames[cell].sheet);
        }
        cells.push((name(kind), kind.corner_count(), corners));
    }
    MeshArrays { points, rows, cells, fibres, sheets }
}

/// The arrays of `maps.vtu`, by the simulation's nodes.
pub fn maps(state: &State) -> Columns {
    state.maps()
}

/// The latest row of `probes.csv`.
pub fn readings(state: &State) -> Vec<(String, f64)> {
    state.readings().map(|reading| (reading.column(), reading.value)).collect()
}

/// The tables that a run writes at its end, by the names of their files.
pub fn tables(state: &State) -> Vec<(&'static str, Columns)> {
    let tables = state.measures.iter().filter_map(|measure| measure.table()).map(|table| {
        let column =
            |(index, &name): (usize, &&str)| (name.into(), table.rows().map(|row| row[index]).collect());
        (table.kind.file(), table.columns.iter().enumerate().map(column).collect())
    });
    tables.collect()
}

/// Those that do not depend on how the run ends.
pub fn warnings(simulation: &Simulation) -> Vec<String> {
    simulation.warnings().cloned().collect()
}
