//! TetGen's and Triangle's `.node`, `.ele`, `.face` and `.edge`, and Chaste's binary form of them.

use std::collections::HashMap;
use std::path::Path;

use super::contents::{Contents, Element, Field, Shape, Site};
use super::numbering::{NumberedNodes, Numbering};
use super::scanner::{ByteOrder, Scalar, Scanner, Source, whole};
use super::{Result, Unit, extension, open_sibling, sibling};

pub fn read(path: &Path) -> Result<Contents> {
    let (nodes, dimension) = read_nodes(open_sibling(path, "node")?.commented())?;
    // Chaste keeps a surface in space in a .face file, and writes no .ele.
    let is_surface = dimension == 3 && sibling(path, "ele").is_none() && sibling(path, "face").is_some();
    let elements = open_sibling(path, if is_surface { "face" } else { "ele" })?;
    let mut file = elements.commented();
    let mut header = Header::read(&mut file)?;
    if is_surface {
        let markers = header.numbers.last().copied().unwrap_or(0);
        let words = { file }.line().filter(|_| file.binary.is_none()).map_or(0, |line| line.words().count());
        let corners = if header.hexahedral { 4 } else { 3 };
        header.numbers = vec![if words.saturating_sub(markers) >= 7 { 6 } else { corners }, markers];
    }
    let format = if file.binary.is_some() { "Chaste binary" } else { "TetGen or Chaste text" };
    let mut reader =
        Reader { contents: Contents::new(&elements.path, format, nodes.points), nodes: nodes.numbers };
    let (shape, node_count) = reader.elements(file, &header, dimension)?;
    if is_surface && is_closed(&reader.contents.elements) {
        reader.contents.notices.push(format!(
            "the mesh is the closed surface in {}; if it should be solid, put its .ele file beside it",
            elements.path.display()
        ));
    }
    if let Some(cables) = sibling(path, "cable") {
        reader.cables(Source::open(&cables)?.commented())?;
    }

    let side_file = if shape.dimension() == 3 { "face" } else { "edge" };
    if let Some(sides) = sibling(path, side_file) {
        // The lines of an .edge file only mark edges.
        reader.contents.lines_are_cables &= side_file == "face";
        reader.sides(Source::open(&sides)?.commented(), shape, node_count > shape.corner_count())?;
    }
    let fibre_files = if extension(path) == "axi" { ["axi", "ortho"] } else { ["ortho", "axi"] };
    let fibre_file = fibre_files.iter().find_map(|wanted| sibling(path, wanted));
    Ok(Contents { unit: Some(Unit::CENTIMETRE), fibre_file, ..reader.contents })
}

/// Whether a surface has no rim, as the faces that TetGen writes around a solid have none.
fn is_closed(faces: &[Element]) -> bool {
    let mut uses = HashMap::new();
    for nodes in faces.iter().map(Element::nodes) {
        for (from, to) in nodes.iter().zip(nodes.iter().cycle().skip(1)) {
            *uses.entry((from.min(to), from.max(to))).or_insert(0) += 1;
        }
    }
    uses.values().all(|&count| count > 1)
}

/// The first line of a file: a count, perhaps more numbers, and Chaste's flags.
pub struct Header {
    pub count: usize,
    numbers: Vec<usize>,
    hexahedral: bool,
}

impl Header {
    /// Also switches `file` to binary if the header says so.
    pub fn read(file: &mut Scanner) -> Result<Self> {
        let mut line = file.expect_line("a header")?;
        let mut header = Self { count: line.integer("a count")?, numbers: Vec::new(), hexahedral: false };
        while !line.is_done() {
            if line.accept("BIN") {
                file.binary = Some(ByteOrder::Little);
            } else if line.accept("HEX") {
                header.hexahedral = true;
            } else {
                header.numbers.push(line.integer("a count")?);
            }
        }
        Ok(header)
    }
}

fn read_nodes(mut file: Scanner) -> Result<(NumberedNodes, usize)> {
    let header = Header::read(&mut file)?;
    let dimension = header.numbers.first().copied().unwrap_or(3);
    if !(2..=3).contains(&dimension) {
        return Err(file.error(format!("the header gives {dimension} coordinates a node, not 2 or 3")));
    }
    let attributes = header.numbers.get(1).copied().unwrap_or(0);
    let mut nodes = NumberedNodes::default();
    file.records(header.count, "nodes", |record| {
        let is_text = record.binary.is_none();
        let number = if is_text { record.integer("a node number")? } else { nodes.points.len() as u64 };
        let point = record.point(dimension)?;
        record.values(if is_text { 0 } else { attributes }, Scalar::DOUBLE, "an attribute")?;
        nodes.push(number, point).map_err(|message| record.error(message))
    })?;
    file.finish("nodes")?;
    Ok((nodes, dimension))
}

struct Reader {
    contents: Contents,
    nodes: Numbering,
}

impl Reader {
    /// Returns the shape of the elements and their number of nodes.
    fn elements(&mut self, mut file: Scanner, header: &Header, dimension: usize) -> Result<(Shape, usize)> {
        let (node_count, attributes) = match header.numbers[..] {
            [] => (dimension + 1, 0),
            // Chaste gives a surface in space the header of a .face file.
            [attributes @ 0..=2] => (if header.hexahedral { 4 } else { 3 }, attributes),
            [nodes] => (nodes, 0),
            [nodes, attributes, ..] => (nodes, attributes),
        };
        let shape = match (node_count, dimension) {
            (3 | 6, _) => Shape::TRIANGLE,
            (4, 3) if !header.hexahedral => Shape::TETRAHEDRON,
            (4, _) => Shape::QUADRILATERAL,
            (10, 3) => Shape::TETRAHEDRON,
            (8, 3) => Shape::HEXAHEDRON,
            _ => return Err(file.error(format!("no element in {dimension}D has {node_count} nodes"))),
        };
        let mut regions = Vec::new();
        file.records(header.count, "elements", |record| {
            let nodes = self.node_list(record, node_count)?;
            regions.extend(record.values(attributes, Scalar::DOUBLE, "an attribute")?.first());
            self.contents.add(shape, &nodes, &[]).map_err(|message| record.error(message))?;
            self.contents.rows += 1;
            Ok(())
        })?;
        file.finish("elements")?;
        if attributes > 0 {
            let name = "attribute".into();
            self.contents.fields.push(Field { name, site: Site::Cell, components: 1, values: regions });
        }
        Ok((shape, node_count))
    }

    /// Chaste's cables, whose attribute is a tag if it is whole, and otherwise a radius.
    fn cables(&mut self, mut file: Scanner) -> Result<()> {
        let header = Header::read(&mut file)?;
        let (count, attributes) = (header.count, header.numbers.get(1).copied().unwrap_or(0));
        if header.numbers.first().is_some_and(|&nodes| nodes != 2) {
            return Err(file.error("a cable should have 2 nodes"));
        }
        self.contents.lines_are_cables = true;
        file.records(count, "cables", |record| {
            let nodes = self.node_list(record, 2)?;
            let tag = record
                .values(attributes, Scalar::DOUBLE, "an attribute")?
                .first()
                .and_then(|&value| whole(value));
            self.contents
                .add(Shape::LINE, &nodes, &[tag.unwrap_or(0)])
                .map_err(|message| record.error(message))
        })?;
        file.finish("cables")
    }

    /// Reads the sides of elements of this shape, if they have markers.
    fn sides(&mut self, mut file: Scanner, of: Shape, quadratic: bool) -> Result<()> {
        let header = Header::read(&mut file)?;
        let markers = header.numbers.first().copied().unwrap_or(0);
        if markers == 0 {
            return Ok(());
        }
        let (shape, quadratic_nodes) = match of {
            Shape::TETRAHEDRON => (Shape::TRIANGLE, 6),
            Shape::HEXAHEDRON => (Shape::QUADRILATERAL, 9),
            _ => (Shape::LINE, 3),
        };
        file.records(header.count, "sides", |record| {
            // Some writers list only the corners of the sides of quadratic elements.
            let lists_all =
                quadratic && (record.binary.is_some() || record.words().count() > quadratic_nodes + 1);
            let nodes =
                self.node_list(record, if lists_all { quadratic_nodes } else { shape.corner_count() })?;
            let tag = record.index(Scalar::DOUBLE, "a marker")?;
            record.values(markers - 1, Scalar::DOUBLE, "a marker")?;
            self.contents.add(shape, &nodes, &[tag]).map_err(|message| record.error(message))
        })?;
        file.finish("sides")
    }

    fn node_list(&self, record: &mut Scanner, count: usize) -> Result<Vec<u32>> {
        if record.binary.is_none() {
            record.number("an element number")?;
        }
        (0..count).map(|_| self.nodes.read_node(record, Scalar::Unsigned(4))).collect()
    }
}
