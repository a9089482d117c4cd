//! The sections of a legacy VTK file, and the mesh that they make.

use std::collections::HashMap;
use std::iter::repeat;

use crate::mesh::Vector;
use crate::mesh::file::Result;
use crate::mesh::file::contents::{Contents, Field, Site};
use crate::mesh::file::scanner::{Scanner, Source};
use crate::mesh::file::vtk::lattice::{Extent, Placement};
use crate::mesh::file::vtk::{CellList, POLY_LISTS};

/// The sections of a file. Each that can turn out wrong comes with its place.
#[derive(Default)]
pub struct Found<'a> {
    pub points: Option<Vec<Vector>>,
    pub lists: HashMap<String, (CellList, Scanner<'a>)>,
    pub types: Option<Vec<f64>>,
    pub extent: Option<(Extent, Scanner<'a>)>,
    pub origin: Vector,
    pub spacing: Option<Vector>,
    pub direction: Option<[Vector; 3]>,
    pub ticks: [Option<Vec<f64>>; 3],
    pub fields: Vec<(Field, Scanner<'a>)>,
}

impl<'a> Found<'a> {
    pub fn keep(
        &mut self,
        name: &str,
        attributes: Option<(Site, usize)>,
        components: usize,
        values: Option<Vec<f64>>,
        place: Scanner<'a>,
    ) {
        if let (Some((site, _)), Some(values), 1..=Field::MAX_COMPONENTS) = (attributes, values, components) {
            self.fields.push((Field { name: unescaped(name), site, components, values }, place));
        }
    }

    pub fn assemble(mut self, source: &Source, format: String) -> Result<Contents> {
        let points = match self.extent {
            Some((extent, place)) => {
                self.grid_points(extent, source.bytes.len()).map_err(|m| place.error(m))?
            }
            None => self.points.take().unwrap_or_default(),
        };
        let mut contents = Contents::new(&source.path, format, points);
        if let Some((extent, place)) = self.extent {
            extent.add_cells(&mut contents).map_err(|message| place.error(message))?;
        }
        if let Some((list, place)) = self.lists.get("CELLS") {
            let (types, count) = (self.types.unwrap_or_default(), list.ends.len());
            if types.len() != count {
                return Err(place.error(format!("there are {count} CELLS but {} CELL_TYPES", types.len())));
            }
            list.add_to(&mut contents, types.into_iter()).map_err(|message| place.error(message))?;
        }
        for (name, _, code) in POLY_LISTS {
            if let Some((list, place)) = self.lists.get(name) {
                list.add_to(&mut contents, repeat(code)).map_err(|message| place.error(message))?;
            }
        }
        for (field, place) in self.fields {
            let (rows, expected) = (field.values.len() / field.components, contents.rows_at(field.site));
            if rows != expected {
                return Err(
                    place.error(format!("{:?} has {rows} rows where the mesh needs {expected}", field.name))
                );
            }
            contents.fields.push(field);
        }
        Ok(contents)
    }

    fn grid_points(&mut self, extent: Extent, file_size: usize) -> Result<Vec<Vector>, String> {
        let count = extent.node_count();
        let disagrees = |what: &str| format!("the {what} do not match these dimensions");
        if let Some(points) = self.points.take() {
            return if points.len() == count { Ok(points) } else { Err(disagrees("POINTS")) };
        }
        // Such a grid takes no room in the file, so only its arrays can vouch for its size.
        if count > file_size.max(1 << 20) {
            return Err(format!("a grid of {count} nodes is too large for a file without data; use a slab"));
        }
        match (&self.ticks, self.spacing) {
            ([Some(x), Some(y), Some(z)], _) if [x.len(), y.len(), z.len()] == extent.counts => {
                Ok(extent.rectilinear_points([x, y, z]))
            }
            ([Some(_), Some(_), Some(_)], _) => Err(disagrees("coordinates")),
            ([None, None, None], Some(spacing)) => Ok(extent.image_points(&Placement {
                origin: self.origin,
                spacing,
                direction: self.direction,
            })),
            _ => Err("the grid needs POINTS, SPACING or coordinates along all three axes".into()),
        }
    }
}

/// VTK writes the bytes of a name that are blank, not ASCII, `"` or `%` as `%` and two hex digits.
fn unescaped(name: &str) -> String {
    let (mut bytes, mut rest) = (Vec::new(), name.as_bytes());
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    while let Some(&byte) = rest.split_off_first() {
        match (byte, rest.first().and_then(digit), rest.get(1).and_then(digit)) {
            (b'%', Some(high), Some(low)) => {
                bytes.push((16 * high + low) as u8);
                rest = &rest[2..];
            }
            _ => bytes.push(byte),
        }
    }
    // Older programs on Windows pass on their code page, which is mostly Latin-1.
    String::from_utf8(bytes)
        .unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect())
}
