//! Legacy VTK up to version 5.1: unstructured grids, polygonal data and the three structured grids.

mod found;

use super::lattice::Extent;
use super::{CellList, POLY_LISTS, pieces};
use crate::mesh::Vector;
use crate::mesh::file::Result;
use crate::mesh::file::contents::{Contents, Site};
use crate::mesh::file::scanner::{ByteOrder, Scalar, Scanner, Source, quoted, whole};
use found::Found;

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
    let piece = reader.found.assemble(source, format)?;
    Ok(Contents { path: source.path.clone(), ..pieces::join([piece]) })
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
                let counts = [self.count()?, self.count()?, self.count()?];
                self.found.extent = Some((Extent { first: [0; 3], counts }, place));
            }
            "EXTENT" => {
                let mut ends = [[0; 2]; 3];
                for end in ends.as_flattened_mut() {
                    *end = self.file.integer("an index")?;
                }
                self.found.extent = Some((Extent::between(ends), place));
            }
            "DIRECTION" => self.found.direction = Some([self.triple()?, self.triple()?, self.triple()?]),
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
            "COLOR_SCALARS" => self.colours()?,
            "LOOKUP_TABLE" => {
                self.file.name("a name")?;
                let count = self.count()?.saturating_mul(4);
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
            (None, "bit") if self.file.binary.is_some() => {
                Some(super::bits(&self.values(count.div_ceil(8), Scalar::Unsigned(1))?, count))
            }
            (None, "bit") => Some(self.values(count, Scalar::Unsigned(1))?),
            // Each is a line of text, even in a binary file.
            (None, "variant") => {
                self.file.rest_of_line();
                (0..count).try_for_each(|_| self.file.expect_line("a value").map(drop)).map(|()| None)?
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

    /// VTK writes any active scalars of bytes as colours, tags too, and in text divides them by 255.
    fn colours(&mut self) -> Result<()> {
        let (name, place) = (self.file.name("a name")?, self.file);
        let components = self.count()?;
        let mut values = self.values(self.rows()?.saturating_mul(components), Scalar::Unsigned(1))?;
        if self.file.binary.is_none() {
            values.iter_mut().for_each(|value| *value = (255.0 * *value).round());
        }
        self.skip_metadata(components);
        self.found.keep(&name, self.attributes, components, (components == 1).then_some(values), place);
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
