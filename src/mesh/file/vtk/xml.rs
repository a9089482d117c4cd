//! VTK's XML files of unstructured grids and polygonal data: `.vtu`, `.vtp` and `.pvtu`.

use std::iter::repeat;
use std::ops::Range;
use std::path::Path;

use quick_xml::events::{BytesStart, Event};

use super::payload::{Compressor, Packing, Stream};
use super::{CellList, POLY_LISTS};
use crate::mesh::file::contents::{Contents, Field, Site};
use crate::mesh::file::scanner::{ByteOrder, Scalar, Scanner, Source, whole};
use crate::mesh::file::{MeshError, Result};

/// The most numbers that a file may expand to: this many, and so many more for each of its bytes.
/// A regular grid under LZMA has about two numbers a byte.
const FREE_NUMBERS: usize = 1 << 23;
const NUMBERS_PER_BYTE: usize = 32;
const MAX_ELEMENTS: usize = 200_000;

pub fn read(source: &Source) -> Result<Contents> {
    let mut pieces = Vec::new();
    let linked = Document::parse(source)?.read_pieces(&mut pieces)?;
    for (index, name) in linked.iter().enumerate() {
        if linked[..index].contains(name) {
            return Err(MeshError::new(&source.path, format!("the piece {name:?} is listed twice")));
        }
        let path = source.path.parent().unwrap_or(Path::new("")).join(name);
        if !Document::parse(&Source::open(&path)?)?.read_pieces(&mut pieces)?.is_empty() {
            return Err(MeshError::new(&path, "a piece cannot itself refer to other files"));
        }
    }
    let mut pieces = pieces.into_iter().filter(|piece| !piece.points.is_empty());
    let mut whole = pieces.next().unwrap_or_default();
    if pieces.map(|piece| whole.append(piece)).count() > 0 {
        whole.weld();
    }
    Ok(Contents { path: source.path.clone(), ..whole })
}

/// An XML element.
struct Node<'a> {
    name: String,
    /// The name of the element around this one.
    parent: String,
    attributes: Vec<(String, String)>,
    /// The first text inside it that is not blank.
    text: Option<Range<usize>>,
    place: Scanner<'a>,
}

impl<'a> Node<'a> {
    fn new(tag: &BytesStart, parent: Option<&Self>, place: Scanner<'a>) -> Result<Self> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| place.error(error))?;
            let value = quick_xml::escape::unescape(&attribute.value).unwrap_or(attribute.value.clone());
            attributes.push((attribute.key.0.to_owned(), value.trim().to_owned()));
        }
        let parent = parent.map(|parent| parent.name.chars().take(40).collect()).unwrap_or_default();
        Ok(Self { name: tag.name().0.to_owned(), parent, attributes, text: None, place })
    }

    fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    fn is_array_in(&self, parent: &str) -> bool {
        self.is("DataArray") && self.parent.eq_ignore_ascii_case(parent)
    }

    fn get(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|(known, _)| known.eq_ignore_ascii_case(key)).map(|(_, value)| &**value)
    }

    /// An attribute in lower case, or nothing if it is missing.
    fn keyword(&self, key: &str) -> String {
        self.get(key).unwrap_or_default().to_lowercase()
    }

    fn count(&self, key: &str) -> Result<Option<usize>> {
        let parse = |value: &str| {
            let count = value.parse().ok().and_then(whole);
            count.ok_or_else(|| self.place.error(format!("{key} cannot be {value:?}")))
        };
        self.get(key).filter(|value| !value.is_empty()).map(parse).transpose()
    }
}

struct Document<'a> {
    source: &'a Source,
    /// In the order in which they open.
    nodes: Vec<Node<'a>>,
    /// What follows the underscore of AppendedData, which need not be XML.
    appended: &'a [u8],
}

impl<'a> Document<'a> {
    fn parse(source: &'a Source) -> Result<Self> {
        let mut xml = quick_xml::Reader::from_reader(&source.bytes[..]);
        xml.config_mut().expand_empty_elements = true;
        xml.config_mut().check_end_names = false;
        let mut document = Self { source, nodes: Vec::new(), appended: &[] };
        let mut open: Vec<usize> = Vec::new();
        loop {
            let start = xml.buffer_position() as usize;
            let place = source.scanner().part(start..source.bytes.len(), "file");
            let event =
                xml.read_event().map_err(|error| place.error(format!("the XML is damaged: {error}")))?;
            let end = xml.buffer_position() as usize;
            match event {
                Event::Start(_) if document.nodes.len() == MAX_ELEMENTS => {
                    return Err(place
                        .error(format!("the XML has over {MAX_ELEMENTS} elements; save it as one piece")));
                }
                Event::Start(tag) => {
                    let node = Node::new(&tag, open.last().map(|&parent| &document.nodes[parent]), place)?;
                    let is_last = node.is("AppendedData");
                    open.push(document.nodes.len());
                    document.nodes.push(node);
                    if is_last {
                        let rest = source.bytes[end..].trim_ascii_start();
                        document.appended = rest.strip_prefix(b"_").unwrap_or(rest);
                        return Ok(document);
                    }
                }
                Event::Text(text) if !text.trim().is_empty() => {
                    if let Some(&node) = open.last() {
                        document.nodes[node].text.get_or_insert(start..end);
                    }
                }
                Event::End(_) => {
                    open.pop();
                    if open.is_empty() {
                        return Ok(document);
                    }
                }
                Event::Eof => return Err(place.error("the file ends inside the XML; it has been cut short")),
                _ => {}
            }
        }
    }

    /// Adds the pieces that the file holds, and returns the names of those in other files.
    fn read_pieces(&self, pieces: &mut Vec<Contents>) -> Result<Vec<String>> {
        let kinds = ["unstructuredgrid", "polydata", "punstructuredgrid", "ppolydata"];
        let root =
            self.nodes.first().filter(|root| root.is("VTKFile") && kinds.contains(&&*root.keyword("type")));
        let Some(root) = root else {
            let message = "this XML is no VTK unstructured grid or polygonal data; save the mesh as .vtu";
            return Err(MeshError::new(&self.source.path, message));
        };
        let budget = FREE_NUMBERS + NUMBERS_PER_BYTE * self.source.bytes.len();
        let mut arrays = Arrays { document: self, packing: packing(root)?, budget };
        let mut linked = Vec::new();
        for nodes in self.nodes.chunk_by(|_, next| !next.is("Piece")).filter(|nodes| nodes[0].is("Piece")) {
            match nodes[0].get("Source") {
                Some(name) => linked.push(name.to_owned()),
                None => pieces.push(arrays.piece(nodes)?),
            }
        }
        Ok(linked)
    }
}

fn packing(root: &Node) -> Result<Packing> {
    let unknown =
        |key: &str| Err(root.place.error(format!("the {key} {:?} is not known", root.keyword(key))));
    let order = match &*root.keyword("byte_order") {
        "" | "littleendian" => ByteOrder::Little,
        "bigendian" => ByteOrder::Big,
        _ => return unknown("byte_order"),
    };
    let header = match &*root.keyword("header_type") {
        "" | "uint32" | "int32" => Scalar::Unsigned(4),
        "uint64" | "int64" => Scalar::Unsigned(8),
        _ => return unknown("header_type"),
    };
    let compressor = match &*root.keyword("compressor") {
        "" => None,
        "vtkzlibdatacompressor" => Some(Compressor::Zlib),
        "vtklz4datacompressor" => Some(Compressor::Lz4),
        "vtklzmadatacompressor" => Some(Compressor::Lzma),
        _ => return unknown("compressor"),
    };
    Ok(Packing { order, header, compressor })
}

struct Arrays<'a> {
    document: &'a Document<'a>,
    packing: Packing,
    /// How many more numbers the file may yield.
    budget: usize,
}

impl Arrays<'_> {
    /// Reads a Piece, given with the elements inside it.
    fn piece(&mut self, nodes: &[Node]) -> Result<Contents> {
        let piece = &nodes[0];
        let find = |parent: &str, name: &str| {
            let named =
                |node: &&Node| node.is_array_in(parent) && (name.is_empty() || node.keyword("Name") == name);
            let missing = || piece.place.error(format!("the piece lacks the {name} array of <{parent}>"));
            nodes.iter().find(named).ok_or_else(missing)
        };
        let mut points = Vec::new();
        if let Some(count @ 1..) = piece.count("NumberOfPoints")? {
            let array = find("Points", "")?;
            let components = if array.count("NumberOfComponents")? == Some(2) { 2 } else { 3 };
            points = super::points(&self.values(array, count.saturating_mul(components))?, components);
        }
        let mut contents = Contents::new(&self.document.source.path, "VTK XML", points);

        let poly_lists = POLY_LISTS.map(|(_, name, code)| (name, Some(code)));
        for (name, code) in [("Cells", None)].into_iter().chain(poly_lists) {
            let Some(count @ 1..) = piece.count(&format!("NumberOf{name}"))? else { continue };
            let ends = self.values(find(name, "offsets")?, count)?;
            let connectivity = find(name, "connectivity")?;
            let list = CellList { nodes: self.values(connectivity, ends[count - 1] as usize)?, ends };
            let added = match code {
                Some(code) => list.add_to(&mut contents, repeat(code)),
                None => list.add_to(&mut contents, self.values(find(name, "types")?, count)?.into_iter()),
            };
            added.map_err(|message| connectivity.place.error(message))?;
        }

        for (parent, site) in [("PointData", Site::Point), ("CellData", Site::Cell)] {
            for array in nodes.iter().filter(|node| node.is_array_in(parent)) {
                let components = array.count("NumberOfComponents")?.unwrap_or(1).max(1);
                let rows = contents.rows_at(site);
                if components <= Field::MAX_COMPONENTS && super::scalar(&array.keyword("type")).is_some() {
                    let (name, values) =
                        (array.get("Name").unwrap_or_default(), self.values(array, rows * components)?);
                    contents.fields.push(Field { name: name.to_owned(), site, components, values });
                }
            }
        }
        Ok(contents)
    }

    /// Reads an array that must hold `count` numbers.
    fn values(&mut self, array: &Node, count: usize) -> Result<Vec<f64>> {
        let name = array.get("Name").unwrap_or(&array.parent);
        let error = |message: &str| array.place.error(format!("in the array {name:?}, {message}"));
        let scalar =
            super::scalar(&array.keyword("type")).ok_or_else(|| error("the type is no type of number"))?;
        if count == 0 {
            return Ok(Vec::new());
        }
        self.budget = self.budget.checked_sub(count).ok_or_else(|| {
            error(&format!(
                "{count} numbers are announced, far more than a file of this size holds; \
                 if the count is right, save the file without compression"
            ))
        })?;
        let start = array.place.position();
        let mut text = array.place.part(array.text.clone().unwrap_or(start..start), "array");
        let stream = match &*array.keyword("format") {
            "" | "ascii" => {
                let values = text.values(count, scalar, "a number")?;
                return text.finish("numbers").map(|()| values);
            }
            "binary" => Stream::base64(text.rest()),
            "appended" => {
                let bytes = self.document.appended.get(array.count("offset")?.unwrap_or(0)..);
                let bytes = bytes
                    .ok_or_else(|| error("the offset is beyond the end; the file has been cut short"))?;
                let is_raw = self.document.nodes.last().is_some_and(|last| last.keyword("encoding") == "raw");
                if is_raw { Stream::Raw(bytes) } else { Stream::base64(bytes) }
            }
            _ => return Err(error("the format should be ascii, binary or appended")),
        };
        self.packing.unpack(stream, scalar, count).map_err(|message| error(&message))
    }
}
