//! Finding fibres and sheets in or beside a mesh file, and making a frame of them for each cell.

use std::path::Path;

use serde::Serialize;

use super::cleanup::clean;
use super::contents::{Contents, Field, Site, counted};
use super::fibre_table::FibreTable;
use super::{Cables, MAIN_FILES, MeshError, MeshFile, Result, extension, read_contents};
use crate::linalg::lists;
use crate::mesh::vector::{self, Vector};
use crate::mesh::{Buckets, Frame, MAX_CORNERS};

/// The usual names of fibres, each with that of the sheets that go with it.
const USUAL_NAMES: [(&str, &str); 14] = [
    ("fiber", "sheet"),
    ("fibre", "sheet"),
    ("fibers", "sheets"),
    ("fibres", "sheets"),
    ("f0", "s0"),
    ("fiber_direction", "sheet_direction"),
    ("fibre_direction", "sheet_direction"),
    ("fiber_directions", "sheet_directions"),
    ("fibre_directions", "sheet_directions"),
    ("fiber_orientation", "sheet_orientation"),
    ("fibre_orientation", "sheet_orientation"),
    ("fiber_f", "fiber_s"),
    ("FIB_LONG", "FIB_SHEET"),
    ("f", "s"),
];

/// Where fibres were found.
#[derive(Clone, Debug, Serialize)]
pub struct FibreOrigin {
    pub location: Site,
    /// The arrays of fibres and sheets, or the file of both.
    pub names: Vec<String>,
    /// The first fibre as it is written.
    pub first: Vector,
    /// Whether all are the same, as placeholders are.
    pub uniform: bool,
}

/// A frame for each cell.
pub struct Fibres {
    pub frames: Vec<Frame>,
    pub origin: FibreOrigin,
    pub notices: Vec<String>,
}

/// One direction in each row of a table.
#[derive(Clone, Copy)]
struct Directions<'a> {
    site: Site,
    values: &'a [f64],
    stride: usize,
    components: usize,
}

impl<'a> Directions<'a> {
    fn of(field: &'a Field) -> Self {
        Self {
            site: field.site,
            values: &field.values,
            stride: field.components,
            components: field.components,
        }
    }

    fn row(&self, row: u32) -> Vector {
        let mut direction = [0.0; 3];
        direction[..self.components]
            .copy_from_slice(&self.values[row as usize * self.stride..][..self.components]);
        direction
    }
}

impl MeshFile {
    /// The fibres in the array `name` or under a usual name, in the file `path` or else with the mesh.
    pub fn fibres(&self, name: Option<&str>, path: Option<&Path>) -> Result<Fibres> {
        let found = match (name, path) {
            (_, Some(path)) if MAIN_FILES.contains(&&*extension(path)) => {
                Some(self.fibres_of_twin(name, path)?)
            }
            (Some(_), Some(path)) => {
                return Err(MeshError::new(path, "this file has no named arrays; give no name"));
            }
            (None, Some(path)) => Some(self.fibres_from_table(path)?),
            (Some(name), None) => self.fibres_from_arrays(name)?,
            (None, None) => self.usual_fibres()?,
        };
        found.ok_or_else(|| {
            let names: Vec<&str> = self.vector_fields().map(|field| &*field.name).collect();
            let wanted = name.map_or("fibres".into(), |name| format!("array of vectors called {name:?}"));
            let others =
                if names.is_empty() { String::new() } else { format!(" (its vectors are {names:?})") };
            MeshError::new(&self.contents.path, format!("the mesh has no {wanted}{others}"))
        })
    }

    /// Whether fibres come with the mesh, in a file beside it or under a usual name.
    pub fn has_fibres(&self) -> bool {
        self.contents.fibre_file.is_some() || self.usual_name().is_some()
    }

    fn usual_name(&self) -> Option<&'static str> {
        USUAL_NAMES.into_iter().map(|(name, _)| name).find(|name| self.vector_field(name).is_some())
    }

    fn usual_fibres(&self) -> Result<Option<Fibres>> {
        match &self.contents.fibre_file {
            Some(path) => self.fibres_from_table(path).map(Some),
            None => self.usual_name().map_or(Ok(None), |name| self.fibres_from_arrays(name)),
        }
    }

    pub(super) fn vector_fields(&self) -> impl Iterator<Item = &Field> {
        let fewest = if self.is_planar() { 2 } else { 3 };
        self.contents.fields.iter().filter(move |field| field.components >= fewest)
    }

    /// Of several arrays with one name, prefers the exact spelling, and then cells to nodes.
    fn vector_field(&self, name: &str) -> Option<&Field> {
        let called = self.vector_fields().filter(|field| field.is_called(name));
        called.min_by_key(|field| (field.name != name, field.site != Site::Cell))
    }

    fn is_planar(&self) -> bool {
        self.mesh.dimension() == 2 && self.inverted.is_some()
    }

    fn fibres_from_arrays(&self, name: &str) -> Result<Option<Fibres>> {
        let Some(fibres) = self.vector_field(name) else { return Ok(None) };
        let sheet_name = match USUAL_NAMES.iter().find(|(usual, _)| fibres.is_called(usual)) {
            Some((_, sheet)) => sheet.to_string(),
            None => name.to_lowercase().replace("fiber", "sheet").replace("fibre", "sheet"),
        };
        let sheets = self.vector_field(&sheet_name).filter(|sheets| sheets.name != fibres.name);
        let names = [Some(fibres), sheets].into_iter().flatten().map(|field| field.name.clone()).collect();
        let directions = (Directions::of(fibres), sheets.map(Directions::of));
        self.frames(directions, &self.rows, names, &self.contents.path).map(Some)
    }

    fn fibres_from_table(&self, path: &Path) -> Result<Fibres> {
        // A table may leave out the elements of lower dimension, and those that the clean-up has.
        let mut kept = self.rows.clone();
        kept.dedup();
        let lists = [&kept, &self.listed_rows];
        let expected = [
            (self.contents.rows, "elements"),
            (self.listed_rows.len(), "elements"),
            (kept.len(), "elements"),
            (self.contents.points.len(), "nodes"),
        ];
        let table = FibreTable::read(path, self.is_planar(), &expected)?;
        let count = table.values.len() / table.columns;
        let ranks =
            |list: &[u32]| self.rows.iter().map(|row| list.partition_point(|r| r < row) as u32).collect();
        let (site, rows) = match lists.into_iter().find(|list| list.len() == count) {
            _ if count == self.contents.rows => (Site::Cell, self.rows.clone()),
            Some(list) => (Site::Cell, ranks(list)),
            None => (Site::Point, self.rows.clone()),
        };
        let fibres =
            Directions { site, values: &table.values, stride: table.columns, components: table.components };
        let sheets =
            table.has_sheets.then(|| Directions { values: &table.values[table.components..], ..fibres });
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        self.frames((fibres, sheets), &rows, vec![name], path)
    }

    /// The fibres of another file that holds the same cells in the same order, in any unit.
    fn fibres_of_twin(&self, name: Option<&str>, path: &Path) -> Result<Fibres> {
        let contents = read_contents(path)?;
        if contents.dimension() == 0 {
            return self.with_arrays_of(contents)?.fibres(name, None);
        }
        let twin = clean(contents, None, &Cables::default())?;
        let scale = vector::extent(&self.mesh.points) / vector::extent(&twin.mesh.points);
        let matches = |cell: usize| {
            let miss = vector::sub(self.mesh.centre(cell), vector::scale(twin.mesh.centre(cell), scale));
            vector::norm(miss)
                < 0.05 * vector::extent(&self.mesh.corners(cell)[..self.mesh.cells.nodes(cell).len()])
        };
        if twin.mesh.cells.len() != self.mesh.cells.len() || !(0..self.mesh.cells.len()).all(matches) {
            let message = format!(
                "its elements are not those of {}, or not in their order",
                self.contents.path.display()
            );
            return Err(MeshError::new(path, message));
        }
        twin.fibres(name, None)
    }

    /// This mesh with the arrays of a file of bare points, which are its nodes in any unit and order.
    fn with_arrays_of(&self, mut contents: Contents) -> Result<Self> {
        let (own, reach) = (&self.contents.points, 0.05 * self.mesh.spacing());
        let scale = vector::extent(own) / vector::extent(&contents.points);
        let points = contents.points.iter().map(|&point| vector::scale(point, scale));
        let (in_order, others) = (Vec::from_iter(points.clone()), Buckets::new(reach, (0..).zip(points)));
        // Nodes that coincide across a cut are told apart by their order alone.
        let find = |(node, &point): (usize, &Vector)| match in_order.get(node) {
            Some(&same) if vector::distance(same, point) < reach => Ok(node),
            _ => others.nearest(point, |_| true).map(|(other, _)| other as usize).ok_or(point),
        };
        let places = own.iter().enumerate().map(find).collect::<Result<Vec<_>, _>>().map_err(|point| {
            let message = format!(
                "its points are not the nodes of {}: none lies at {point:?}",
                self.contents.path.display()
            );
            MeshError::new(&contents.path, message)
        })?;
        contents.points.clone_from(own);
        contents.fields.retain(|field| field.site == Site::Point);
        for Field { components, values, .. } in &mut contents.fields {
            *values = places
                .iter()
                .flat_map(|&place| &values[place * *components..][..*components])
                .copied()
                .collect();
        }
        let (mesh, rows, listed_rows) = (self.mesh.clone(), self.rows.clone(), Vec::new());
        Ok(Self {
            mesh,
            notices: Vec::new(),
            contents,
            rows,
            listed_rows,
            inverted: self.inverted,
            tag_array: None,
        })
    }

    fn frames(
        &self,
        (fibres, sheets): (Directions, Option<Directions>),
        rows: &[u32],
        names: Vec<String>,
        path: &Path,
    ) -> Result<Fibres> {
        let in_cell = |directions: &Directions, cell: usize| {
            let mut samples = [[0.0; 3]; MAX_CORNERS];
            match directions.site {
                Site::Cell => samples[0] = directions.row(rows[cell]),
                Site::Point => {
                    for (sample, &node) in samples.iter_mut().zip(self.mesh.cells.nodes(cell)) {
                        *sample = directions.row(self.mesh.file_nodes[node as usize]);
                    }
                }
            }
            let is_finite = samples.iter().all(|&sample| vector::norm(sample).is_finite());
            is_finite.then(|| vector::common_axis(&samples.map(vector::unit)))
        };
        let frame = |cell: usize| {
            if let Some(along) = self.mesh.frame_of_line(cell) {
                return Some(along);
            }
            let sheet = sheets.as_ref().map_or(Some([0.0; 3]), |sheets| in_cell(sheets, cell))?;
            Some(Frame { fibre: in_cell(&fibres, cell)?, sheet })
        };
        let frames: Vec<Option<Frame>> = lists::tabulate(rows.len(), &frame);
        if let Some(cell) = frames.iter().position(Option::is_none) {
            let message = format!("{names:?} is not finite in element {} (counting from 0)", self.rows[cell]);
            return Err(MeshError::new(path, message));
        }
        let mut frames: Vec<Frame> = frames.into_iter().flatten().collect();
        let mut notices =
            Vec::from_iter(self.mesh.fit_frames(&mut frames).map_err(|m| MeshError::new(path, m))?);
        let bath = frames.iter().filter(|frame| frame.fibre == [0.0; 3]).count();
        if bath > 0 {
            notices.push(format!(
                "{} a zero fibre, which marks a bath; give a fibre to any that is muscle",
                counted(bath, "element has", "elements have")
            ));
        }
        let first = fibres.row(0);
        let uniform = (0..fibres.values.len() / fibres.stride).all(|row| fibres.row(row as u32) == first);
        Ok(Fibres { frames, origin: FibreOrigin { location: fibres.site, names, first, uniform }, notices })
    }
}
