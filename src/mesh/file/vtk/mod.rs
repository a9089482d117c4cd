//! VTK's legacy and XML formats, which share their types of cell and of number.

mod lattice;
pub mod legacy;
mod payload;
mod pieces;
pub mod xml;

use super::contents::{Contents, Shape};
use super::scanner::{Scalar, whole};
use crate::mesh::Vector;

/// The lists of cells in polygonal data, in the order that cell arrays follow: their legacy and XML
/// names, and the type of their cells.
const POLY_LISTS: [(&str, &str, f64); 4] = [
    ("VERTICES", "Verts", 2.0),
    ("LINES", "Lines", 4.0),
    ("POLYGONS", "Polys", 7.0),
    ("TRIANGLE_STRIPS", "Strips", 6.0),
];

/// The type of number with this legacy or XML name.
fn scalar(name: &str) -> Option<Scalar> {
    Some(match name.to_lowercase().trim_start_matches("vtktype") {
        "char" | "signed_char" | "int8" => Scalar::Signed(1),
        "short" | "int16" => Scalar::Signed(2),
        "int" | "int32" | "vtkidtype" => Scalar::Signed(4),
        "long" | "int64" => Scalar::Signed(8),
        "unsigned_char" | "uint8" => Scalar::Unsigned(1),
        "unsigned_short" | "uint16" => Scalar::Unsigned(2),
        "unsigned_int" | "uint32" => Scalar::Unsigned(4),
        "unsigned_long" | "uint64" => Scalar::Unsigned(8),
        "float" | "float32" => Scalar::Float(4),
        "double" | "float64" => Scalar::Float(8),
        _ => return None,
    })
}

/// The first `count` bits of some bytes, each from its highest.
fn bits(bytes: &[f64], count: usize) -> Vec<f64> {
    let of_byte = |&byte: &f64| (0..8).rev().map(move |bit| f64::from(byte as u8 >> bit & 1));
    bytes.iter().flat_map(of_byte).take(count).collect()
}

fn points(coordinates: &[f64], components: usize) -> Vec<Vector> {
    let point = |row: &[f64]| [0, 1, 2].map(|axis| row.get(axis).copied().unwrap_or(0.0));
    coordinates.chunks_exact(components).map(point).collect()
}

/// The nodes of some cells in a row, and where each cell ends.
#[derive(Default)]
struct CellList {
    ends: Vec<f64>,
    nodes: Vec<f64>,
}

impl CellList {
    /// Adds the cells, each as a row, given their types.
    fn add_to(&self, contents: &mut Contents, types: impl Iterator<Item = f64>) -> Result<(), String> {
        let (mut start, mut nodes) = (0, Vec::new());
        for (&end, code) in self.ends.iter().zip(types) {
            let row = contents.rows;
            let in_cell = |message: String| format!("in cell {row} (counting from 0), {message}");
            let listed = whole(end).and_then(|end: usize| self.nodes.get(start..end));
            let listed =
                listed.ok_or_else(|| in_cell(format!("the offset {end:?} is out of order or range")))?;
            start += listed.len();
            nodes.clear();
            for &node in listed {
                nodes.push(whole(node).ok_or_else(|| in_cell(format!("{node:?} cannot be a node number")))?);
            }
            add_cell(contents, code, &nodes).map_err(in_cell)?;
            contents.rows += 1;
        }
        match start == self.nodes.len() {
            true => Ok(()),
            false => Err(format!("the cells use {start} of the {} node numbers listed", self.nodes.len())),
        }
    }
}

fn add_cell(contents: &mut Contents, code: f64, nodes: &[u32]) -> Result<(), String> {
    let shape = match (whole::<u8>(code), nodes) {
        (Some(0), _) => return Ok(()),
        (Some(2), _) => return add_chain(contents, Shape::Point, nodes),
        (Some(4), _) => return add_chain(contents, Shape::LINE, nodes),
        (Some(6), _) => return add_chain(contents, Shape::TRIANGLE, nodes),
        (Some(8), &[a, b, d, c]) => return contents.add(Shape::QUADRILATERAL, &[a, b, c, d], &[]),
        (Some(11), &[a, b, d, c, e, f, h, g]) => {
            return contents.add(Shape::HEXAHEDRON, &[a, b, c, d, e, f, g, h], &[]);
        }
        (Some(1), _) => Shape::Point,
        (Some(3 | 21 | 35 | 68 | 75), _) => Shape::LINE,
        (Some(5 | 22 | 34 | 69 | 76), _) | (Some(7), [_, _, _]) => Shape::TRIANGLE,
        (Some(8 | 9 | 23 | 28 | 70 | 77), _) | (Some(7), [_, _, _, _]) => Shape::QUADRILATERAL,
        (Some(10 | 24 | 71 | 78), _) => Shape::TETRAHEDRON,
        (Some(11 | 12 | 25 | 29 | 72 | 79), _) => Shape::HEXAHEDRON,
        (Some(13 | 26 | 32 | 73 | 80), _) => Shape::PRISM,
        (Some(14 | 27), _) => Shape::Pyramid,
        _ => {
            return Err(format!(
                "VTK's type {code} with {} nodes is not read; apply ParaView's Triangulate or Tetrahedralize filter",
                nodes.len()
            ));
        }
    };
    let is_linear = code <= 14.0;
    if nodes.len() < shape.corner_count() || is_linear && nodes.len() > shape.corner_count() {
        return Err(format!("VTK's type {code} ({}) cannot have {} nodes", shape.name(), nodes.len()));
    }
    contents.add(shape, nodes, &[])
}

/// Adds the points, the lines of a polyline or the triangles of a strip.
fn add_chain(contents: &mut Contents, shape: Shape, nodes: &[u32]) -> Result<(), String> {
    for (index, piece) in nodes.windows(shape.corner_count()).enumerate() {
        match *piece {
            // A strip turns a corner by repeating a node, and every other triangle runs backwards.
            [a, b, c] if a == b || b == c || c == a => {}
            [a, b, c] if index % 2 == 1 => contents.add(shape, &[b, a, c], &[])?,
            _ => contents.add(shape, piece, &[])?,
        }
    }
    Ok(())
}
