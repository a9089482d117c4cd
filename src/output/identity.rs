//! What must stay the same when a run resumes.

use serde::{Deserialize, Serialize};

use crate::case::Field;
use crate::linalg::parallel;
use crate::measure::{Measure, TableKind};
use crate::mesh::{Mesh, Vector};
use crate::model::{Bundle, Material, Model, Purkinje};
use crate::prepare::Setup;

/// Items that are summed at a time. Stored checksums depend on it.
const CHUNK: usize = 1 << 13;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    nodes: usize,
    elements: usize,
    mesh_checksum: u32,
    model: Model,
    membranes: Vec<String>,
    regions_checksum: u32,
    columns: Vec<String>,
    fields: Vec<Field>,
    igb_every: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    tables: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    trees_checksum: Option<u32>,
}

/// A checksum of the words that `words` appends for each index.
fn checksum(count: usize, words: impl Fn(usize, &mut Vec<u8>) + Sync) -> u32 {
    let parts = parallel::map(count.div_ceil(CHUNK), &|part| {
        let mut bytes = Vec::new();
        (part * CHUNK..count.min((part + 1) * CHUNK)).for_each(|index| words(index, &mut bytes));
        crc32fast::hash(&bytes).to_le_bytes()
    });
    crc32fast::hash(parts.as_flattened())
}

/// Whole ten-millionths, since the last bits of a sine differ between systems.
fn rounded(x: f64) -> [u8; 8] {
    ((x * 1e7 + 0.37) as i64).to_le_bytes()
}

fn points_checksum(points: &[Vector]) -> u32 {
    checksum(points.len(), |node, bytes| bytes.extend_from_slice(points[node].map(rounded).as_flattened()))
}

/// Of the course, the model and the step of each tree.
fn trees_checksum(Purkinje { bundles, .. }: &Purkinje) -> u32 {
    checksum(bundles.len(), |index, bytes| {
        let Bundle { tree, myocyte, dt, .. } = &bundles[index];
        bytes.extend(points_checksum(&tree.points).to_le_bytes());
        bytes.extend(myocyte.membrane.identity().bytes().chain(rounded(*dt)));
    })
}

fn mesh_checksum(mesh: &Mesh) -> u32 {
    // A grid's cells follow from its points and their count.
    let cells = checksum(if mesh.grid.is_some() { 0 } else { mesh.cells.len() }, |cell, bytes| {
        bytes.extend(mesh.cells.nodes(cell).iter().flat_map(|node| node.to_le_bytes()));
    });
    points_checksum(&mesh.points) ^ cells
}

impl Identity {
    pub fn new(setup: &Setup, measures: &[Box<dyn Measure>]) -> Self {
        let (problem, output) = (&setup.problem, &setup.spec.output);
        let membrane = |material: &Material| match material {
            Material::Muscle { myocyte, .. } => myocyte.membrane.identity().to_owned(),
            Material::Bath { .. } => "bath".to_owned(),
        };
        let layer = |cell: usize| setup.origins[usize::from(problem.material_of_cell[cell])].layer;
        Self {
            nodes: problem.mesh.points.len(),
            elements: problem.mesh.cells.len(),
            mesh_checksum: mesh_checksum(&problem.mesh),
            model: problem.model,
            membranes: setup.layers.iter().map(membrane).collect(),
            regions_checksum: checksum(problem.mesh.cells.len(), |cell, bytes| {
                bytes.extend(layer(cell).to_le_bytes())
            }),
            columns: measures
                .iter()
                .flat_map(|measure| measure.readings())
                .map(|reading| reading.column())
                .collect(),
            fields: output.fields().to_vec(),
            igb_every: output.frame_interval().filter(|_| output.igb),
            tables: measures.iter().filter_map(|measure| Some(measure.table()?.kind.file().into())).collect(),
            trees_checksum: problem.purkinje.as_deref().map(trees_checksum),
        }
    }

    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The files that only some runs have, within their folder.
    pub(super) fn optional_files(&self) -> impl Iterator<Item = String> {
        let tables = self
            .tables
            .iter()
            .filter(|table| TableKind::ALL.map(TableKind::file).contains(&table.as_str()))
            .cloned();
        self.fields.iter().filter(|_| self.igb_every.is_some()).map(super::igb::file_name).chain(tables)
    }

    /// The first thing that this run has and `other` has not.
    pub(super) fn difference(&self, other: &Self) -> Option<String> {
        let mesh = |run: &Self| (run.nodes, run.elements, run.mesh_checksum);
        let regions = |run: &Self| (run.membranes.len(), run.regions_checksum);
        let differences = [
            (mesh(self) != mesh(other), format!("another mesh (`geometry`), of {} nodes", self.nodes)),
            (self.model != other.model, "another `tissue.model`".to_owned()),
            (regions(self) != regions(other), "other `regions`".to_owned()),
            (
                self.membranes != other.membranes,
                format!(
                    "another `membrane.model`, or other content in its file ({})",
                    self.membranes.join(", ")
                ),
            ),
            (
                self.trees_checksum != other.trees_checksum,
                "other `purkinje.trees`, or other content in their files".to_owned(),
            ),
            (self.fields != other.fields, "other `output.fields`".to_owned()),
            (
                self.columns != other.columns,
                "other `output.probes` or `output.leads`, or other `output.probe_fields`".to_owned(),
            ),
            (
                self.igb_every != other.igb_every,
                "another `output.igb`, or IGB with another `output.every`".to_owned(),
            ),
        ];
        differences.into_iter().find(|difference| difference.0).map(|difference| difference.1)
    }
}
