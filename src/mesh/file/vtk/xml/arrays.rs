//! The numbers of the arrays in a VTK XML file, wherever and however they are stored.

use super::document::{Document, Node};
use crate::mesh::file::Result;
use crate::mesh::file::scanner::{ByteOrder, Scalar};
use crate::mesh::file::vtk::payload::{Compressor, Packing, Stream};
use crate::mesh::file::vtk::{bits, scalar};

/// The most numbers that a file may expand to: this many, and so many more for each of its bytes.
/// A regular grid under LZMA has about two numbers a byte.
const FREE_NUMBERS: usize = 1 << 23;
const NUMBERS_PER_BYTE: usize = 32;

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

fn is_bits(array: &Node) -> bool {
    array.keyword("type") == "bit"
}

/// The type in which an array is packed, if it holds numbers.
pub fn stored_as(array: &Node) -> Option<Scalar> {
    if is_bits(array) { Some(Scalar::Unsigned(1)) } else { scalar(&array.keyword("type")) }
}

pub struct Arrays<'a> {
    pub document: &'a Document<'a>,
    packing: Packing,
    /// How many more numbers the file may yield.
    budget: usize,
}

impl<'a> Arrays<'a> {
    pub fn new(document: &'a Document<'a>, root: &Node) -> Result<Self> {
        let budget = FREE_NUMBERS + NUMBERS_PER_BYTE * document.source.bytes.len();
        Ok(Self { document, packing: packing(root)?, budget })
    }

    /// Whether the file may yield so many more numbers, which then count as taken.
    pub fn claim(&mut self, count: usize) -> bool {
        self.budget.checked_sub(count).map(|left| self.budget = left).is_some()
    }

    /// Reads an array that must hold `count` numbers.
    pub fn values(&mut self, array: &Node, count: usize) -> Result<Vec<f64>> {
        let name = array.get("Name").unwrap_or(&array.parent);
        let error = |message: &str| array.place.error(format!("in the array {name:?}, {message}"));
        let scalar = stored_as(array).ok_or_else(|| error("the type is no type of number"))?;
        if count == 0 {
            return Ok(Vec::new());
        }
        if !self.claim(count) {
            return Err(error(&format!(
                "{count} numbers are announced, far more than a file of this size holds; \
                 if the count is right, save the file without compression"
            )));
        }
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
        let values = match is_bits(array) {
            true => self.packing.unpack(stream, scalar, count.div_ceil(8)).map(|bytes| bits(&bytes, count)),
            false => self.packing.unpack(stream, scalar, count),
        };
        values.map_err(|message| error(&message))
    }
}
