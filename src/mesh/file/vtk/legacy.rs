//! Legacy VTK up to version 5.1: unstructured grids, polygonal data and the three structured grids.

use std::collections::HashMap;
use std::iter::repeat;

use super::{CellList, POLY_LISTS};
use crate::mesh::file::Result;
use crate::mesh::file::contents::{Contents, Field, Shape, Site};
use crate::mesh::file::scanner::{ByteOrder, Scalar, Scanner, Source, quoted, whole};
use crate::mesh::{CellKind, Vector};

pub fn read(source: &Source) -> Result<Contents> {
    let mut file = source.scanner();
    let first_line = source.scanner().expect_line("a header")?;
    let version = first_line.words().last().and_then(|word| str::from_utf8(word).ok()?.parse::<f32>().ok());
    // The version and the title may be missing, and the title may say anything.
    loop {
        let mut line = { file }.expect_line("the keyword ASCII or BINARY and then DATASET")?;
        let is_binary = line.accept("BINARY");
        if is_binary || line.accept("ASCII") {
            let mut ahead = file;
            ahead.word();
            if ahead.accept("DATASET") {
                file = ahead;
                file.binary = is_binary.then_some(ByteOrder::Big);
                break;
            }
        }
        file.line();
    }
    file.name("the type of data set")?;

    let mut reader = Reader { file, attributes: None, found: Found::default() };
    while let Some(keyword) = reader.file.word() {
        reader.section(keyword)?;
    }
    let version = version.map(|version| format!(" {version:.1}")).unwrap_or_default();
    let format = format!("VTK{version} {}", if file.binary.is_some() { "binary" } else { "ASCII" });
    reader.found.assemble(source, format)
}

/// The sections of a file. Each that can turn out wrong comes with its place.
#[derive(Default)]
struct Found<'a> {
    points: Option<Vec<Vector>>,
    lists: HashMap<String, (CellList, Scanner<'a>)>,
    types: Option<Vec<f64>>,
    dimensions: Option<([usize; 3], Scanner<'a>)>,
    origin: Vector,
    spacing: Option<Vector>,
    ticks: [Option<Vec<f64>>; 3],
    fields: Vec<(Field, Scanner<'a>)>,
}

struct Reader<'a> {
    file: Scanner<'a>,
    /// What arrays now belong to, and their number of rows.
    attributes: Option<(Site, usize)>,
    found: Found<'a>,
}

impl Reader<'_> {
    fn section(&mut self, word: &[u8]) -> Result<()> {
        let (keyword, place) = (String::from_utf8_lossy(word).to_uppercase(), self.file);
        match &*keyword {
            "POINTS" => {
                let count = self.count()?;
                self.found.points = Some(super::points(&self.typed_values(count, 3)?, 3));
            }
            name if name == "CELLS" || POLY_LISTS.iter().any(|list| list.0 == name) => {
                let list = self.cell_list()?;
                self.found.lists.insert(keyword, (list, place));
            }
            "CELL_TYPES" => {
                let count = self.count()?;
                self.found.types = Some(self.values(count, Scalar::INT)?);
            }
            "DIMENSIONS" => {
                self.found.dimensions = Some(([self.count()?, self.count()?, self.count()?], place))
            }
            "ORIGIN" => self.found.origin = self.triple()?,
            "SPACING" | "ASPECT_RATIO" => self.found.spacing = Some(self.triple()?),
            "X_COORDINATES" | "Y_COORDINATES" | "Z_COORDINATES" => {
                let count = self.count()?;
                self.found.ticks[usize::from(keyword.as_bytes()[0] - b'X')] =
                    Some(self.typed_values(count, 1)?);
            }
            "POINT_DATA" => self.attributes = Some((Site::Point, self.count()?)),
            "CELL_DATA" => self.attributes = Some((Site::Cell, self.count()?)),
            "FIELD" => self.field_block()?,
            "SCALARS" | "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => self.attribute(Some(1))?,
            "VECTORS" | "NORMALS" => self.attribute(Some(3))?,
            "TENSORS" => self.attribute(Some(9))?,
            "TENSORS6" => self.attribute(Some(6))?,
            "TEXTURE_COORDINATES" => self.attribute(None)?,
            "COLOR_SCALARS" | "LOOKUP_TABLE" => {
                self.file.name("a name")?;
                let times = if keyword == "LOOKUP_TABLE" { 4 } else { self.rows()? };
                let count = self.count()?.saturating_mul(times);
                self.values(count, Scalar::Unsigned(1))?;
            }
            _ if word.starts_with(b"#") => drop(self.file.rest_of_line()),
            _ => {
                let found = quoted(word);
                return Err(place
                    .error(format!("expected a keyword but found {found}; is the count before it right?")));
            }
        }
        Ok(())
    }

    fn count(&mut self) -> Result<usize> {
        self.file.integer("a count")
    }

    fn triple(&mut self) -> Result<Vector> {
        Ok([self.file.number("x")?, self.file.number("y")?, self.file.number("z")?])
    }

    fn rows(&self) -> Result<usize> {
        let (_, rows) =
            self.attributes.ok_or_else(|| self.file.error("POINT_DATA or CELL_DATA must come first"))?;
        Ok(rows)
    }

    fn values(&mut self, count: usize, scalar: Scalar) -> Result<Vec<f64>> {
        if self.file.binary.is_some() {
            self.file.rest_of_line();
        }
        self.file.values(count, scalar, "a number")
    }

    /// Reads the name of a type and then the values.
    fn typed_values(&mut self, rows: usize, components: usize) -> Result<Vec<f64>> {
        let kind = self.file.name("a type of number")?;
        let values = self.array(&kind, rows, components)?;
        values.ok_or_else(|| self.file.error(format!("an array of {kind} cannot stand here")))
    }

    /// The values of an array, or nothing if they are not numbers.
    fn array(&mut self, kind: &str, rows: usize, components: usize) -> Result<Option<Vec<f64>>> {
        let count = rows.saturating_mul(components);
        let values = match (super::scalar(kind), &*kind.to_lowercase()) {
            (Some(scalar), _) => Some(self.values(count, scalar)?),
            (None, "bit") => {
                let stored = if self.file.binary.is_some() { count.div_ceil(8) } else { count };
                self.values(stored, Scalar::Unsigned(1)).map(|_| None)?
            }
            (None, "string" | "utf8_string") => self.skip_strings(count).map(|()| None)?,
            _ => return Err(self.file.error(format!("{} is no type of number", quoted(kind.as_bytes())))),
        };
        self.skip_metadata(components);
        Ok(values)
    }

    fn skip_strings(&mut self, count: usize) -> Result<()> {
        self.file.rest_of_line();
        self.file.must_hold(count, 1, "strings")?;
        for _ in 0..count {
            if self.file.binary.is_none() {
                self.file.rest_of_line();
                continue;
            }
            // The two highest bits of a length tell how many bytes it takes.
            let first = self.file.bytes(1, "a string")?[0];
            let rest = self.file.bytes((8 >> (first >> 6)) - 1, "a string")?;
            let length =
                rest.iter().fold(usize::from(first & 0x3F), |length, &byte| length << 8 | usize::from(byte));
            self.file.bytes(length, "a string")?;
        }
        Ok(())
    }

    fn skip_metadata(&mut self, components: usize) {
        let file = &mut self.file;
        if !file.accept("METADATA") {
            return;
        }
        // Each name has a line, even if it is empty.
        if file.accept("COMPONENT_NAMES") {
            for _ in 0..=components.min(file.rest().len()) {
                file.rest_of_line();
            }
        }
        if !file.accept("INFORMATION") {
            return;
        }
        file.rest_of_line();
        // A key has a line for its name and location, one for its data, and perhaps one for each string.
        while { *file }.line().is_some_and(|line| line.mentions("LOCATION")) {
            file.line();
            file.line();
            while { *file }.rest_of_line().word().is_some_and(|word| word != b"NAME") {
                file.rest_of_line();
            }
        }
    }

    fn cell_list(&mut self) -> Result<CellList> {
        let (count, size, place) = (self.count()?, self.count()?, self.file);
        if self.file.accept("OFFSETS") {
            let ends = self.typed_values(count, 1)?.into_iter().skip(1).collect();
            if !self.file.accept("CONNECTIVITY") {
                return Err(self.file.error("CONNECTIVITY should follow the offsets"));
            }
            return Ok(CellList { ends, nodes: self.typed_values(size, 1)? });
        }
        // Before version 5.1, each cell starts with its number of nodes.
        let (values, mut list) = (self.values(size, Scalar::INT)?, CellList::default());
        let mut rest = &values[..];
        while let Some((nodes, others)) =
            rest.split_first().and_then(|(&length, others)| others.split_at_checked(whole(length)?))
        {
            list.nodes.extend(nodes);
            list.ends.push(list.nodes.len() as f64);
            rest = others;
        }
        if list.ends.len() != count || !rest.is_empty() {
            return Err(place.error(format!("the {size} numbers that follow do not make up {count} cells")));
        }
        Ok(list)
    }

    /// Reads an array that has its own keyword. Without `components`, their number follows the name.
    fn attribute(&mut self, components: Option<usize>) -> Result<()> {
        let (name, place) = (self.file.name("a name")?, self.file);
        let mut components = components.map_or_else(|| self.count(), Ok)?;
        let kind = self.file.name("a type of number")?;
        // SCALARS may give a number of components, and nearly always name a table.
        if components == 1 && { self.file }.rest_of_line().word().is_some_and(|word| word[0].is_ascii_digit())
        {
            components = self.count()?;
        }
        if self.file.accept("LOOKUP_TABLE") {
            self.file.name("a name")?;
        }
        let values = self.array(&kind, self.rows()?, components)?;
        self.found.keep(&name, self.attributes, components, values, place);
        Ok(())
    }

    fn field_block(&mut self) -> Result<()> {
        self.file.name("a name")?;
        for _ in 0..self.count()? {
            let (name, place) = (self.file.name("the name of an array")?, self.file);
            if name != "NULL_ARRAY" {
                let (components, rows, kind) =
                    (self.count()?, self.count()?, self.file.name("a type of number")?);
                let values = self.array(&kind, rows, components)?;
                // An array of another length is about the data set as a whole.
                let attributes = self.attributes.filter(|&(_, expected)| rows == expected);
                self.found.keep(&name, attributes, components, values, place);
            }
        }
        Ok(())
    }
}

impl<'a> Found<'a> {
    fn keep(
        &mut self,
        name: &str,
        attributes: Option<(Site, usize)>,
        components: usize,
        values: Option<Vec<f64>>,
        place: Scanner<'a>,
    ) {
        if let (Some((site, _)), Some(values), 1..=Field::MAX_COMPONENTS) = (attributes, values, components) {
            self.fields.push((Field { name: name.replace("%20", " "), site, components, values }, place));
        }
    }

    fn assemble(mut self, source: &Source, format: String) -> Result<Contents> {
        let points = match self.dimensions {
            Some((dimensions, place)) => {
                self.grid_points(dimensions, source.bytes.len()).map_err(|m| place.error(m))?
            }
            None => self.points.take().unwrap_or_default(),
        };
        let mut contents = Contents::new(&source.path, format, points);
        if let Some((dimensions, place)) = self.dimensions {
            add_grid_cells(&mut contents, dimensions).map_err(|message| place.error(message))?;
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

    fn grid_points(&mut self, dimensions: [usize; 3], file_size: usize) -> Result<Vec<Vector>, String> {
        let count = dimensions.into_iter().fold(1, usize::saturating_mul);
        let disagrees = |what: &str| format!("the {what} do not match these dimensions");
        if let Some(points) = self.points.take() {
            return if points.len() == count { Ok(points) } else { Err(disagrees("POINTS")) };
        }
        // Such a grid takes no room in the file, so only its arrays can vouch for its size.
        if count > file_size.max(1 << 20) {
            return Err(format!("a grid of {count} nodes is too large for a file without data; use a slab"));
        }
        if self.ticks.iter().zip(dimensions).any(|(ticks, n)| ticks.as_ref().is_some_and(|t| t.len() != n)) {
            return Err(disagrees("coordinates"));
        }
        if self.spacing.is_none() && self.ticks.iter().any(Option::is_none) {
            return Err("the grid needs POINTS, SPACING or coordinates along all three axes".into());
        }
        let coordinate = |axis: usize, index: usize| match &self.ticks[axis] {
            Some(ticks) => ticks[index],
            None => self.origin[axis] + index as f64 * self.spacing.unwrap_or_default()[axis],
        };
        let point = |node| [0, 1, 2].map(|axis| coordinate(axis, grid_position(node, dimensions)[axis]));
        Ok((0..count).map(point).collect())
    }
}

fn grid_position(node: usize, [x, y, _]: [usize; 3]) -> [usize; 3] {
    [node % x, node / x % y, node / x / y]
}

fn add_grid_cells(contents: &mut Contents, dimensions: [usize; 3]) -> Result<(), String> {
    let axes: Vec<usize> = (0..3).filter(|&axis| dimensions[axis] > 1).collect();
    let kind = match axes.len() {
        3 => CellKind::Hexahedron,
        2 => CellKind::Quadrilateral,
        _ => return Ok(()),
    };
    let stride = |axis: usize| dimensions[..axis].iter().product::<usize>();
    for first in 0..contents.points.len() {
        if axes.iter().all(|&axis| grid_position(first, dimensions)[axis] + 1 < dimensions[axis]) {
            let offset = |corner: &Vector| {
                axes.iter().zip(corner).map(|(&a, &x)| stride(a) * x as usize).sum::<usize>()
            };
            let nodes: Vec<u32> =
                kind.reference_corners().iter().map(|c| (first + offset(c)) as u32).collect();
            contents.add(Shape::Cell(kind), &nodes, &[])?;
            contents.rows += 1;
        }
    }
    Ok(())
}
