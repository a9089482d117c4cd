//! VTK's XML files of grids and polygonal data, whole or in pieces: `.vtu`, `.vtp`, `.vti`, `.vtr`,
//! `.vts`, and `.pvtu` and the like.

mod arrays;
mod document;

use std::iter::repeat;
use std::path::Path;

use super::lattice::{Extent, Placement};
use super::{CellList, POLY_LISTS, pieces};
use crate::mesh::Vector;
use crate::mesh::file::contents::{Contents, Field, Site};
use crate::mesh::file::scanner::Source;
use crate::mesh::file::{MeshError, Result};
use arrays::{Arrays, stored_as};
use document::{Document, Node};

const FORMAT: &str = "VTK XML";

pub fn read(source: &Source) -> Result<Contents> {
    let mut pieces = Vec::new();
    let linked = read_pieces(source, &mut pieces)?;
    for (index, name) in linked.iter().enumerate() {
        if linked[..index].contains(name) {
            return Err(MeshError::new(&source.path, format!("the piece {name:?} is listed twice")));
        }
        let path = source.path.parent().unwrap_or(Path::new("")).join(name);
        if !read_pieces(&Source::open(&path)?, &mut pieces)?.is_empty() {
            return Err(MeshError::new(&path, "a piece cannot itself refer to other files"));
        }
    }
    Ok(Contents { path: source.path.clone(), ..pieces::join(pieces) })
}

/// Adds the pieces that a file holds, and returns the names of those in other files.
fn read_pieces(source: &Source, pieces: &mut Vec<Contents>) -> Result<Vec<String>> {
    let document = Document::parse(source)?;
    let root = document.nodes.first().filter(|root| root.is("VTKFile"));
    let Some((root, kind)) = root.and_then(|root| Some((root, Kind::named(&root.keyword("type"))?))) else {
        let message = "this XML is no single VTK grid or surface; save the mesh as .vtu, after \
                       ParaView's Merge Blocks if it has several";
        return Err(MeshError::new(&source.path, message));
    };
    let mut arrays = Arrays::new(&document, root)?;
    let mut linked = Vec::new();
    for nodes in document.nodes.chunk_by(|_, next| !next.is("Piece")).filter(|nodes| nodes[0].is("Piece")) {
        match nodes[0].get("Source") {
            Some(name) => linked.push(name.to_owned()),
            None => pieces.push(arrays.piece(kind, nodes)?),
        }
    }
    Ok(linked)
}

/// How a data set gives its nodes and cells.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Lists,
    Image,
    Rectilinear,
    Structured,
}

impl Kind {
    /// The name of a parallel file's type starts with a further P.
    fn named(name: &str) -> Option<Self> {
        match name {
            "unstructuredgrid" | "punstructuredgrid" | "polydata" | "ppolydata" => Some(Self::Lists),
            "imagedata" | "pimagedata" => Some(Self::Image),
            "rectilineargrid" | "prectilineargrid" => Some(Self::Rectilinear),
            "structuredgrid" | "pstructuredgrid" => Some(Self::Structured),
            _ => None,
        }
    }
}

/// The array of this name among the elements of a piece, or the first if the name is empty.
fn find<'a, 'b>(nodes: &'a [Node<'b>], parent: &str, name: &str) -> Result<&'a Node<'b>> {
    let named = |node: &&Node| node.is_array_in(parent) && (name.is_empty() || node.keyword("Name") == name);
    let missing = || nodes[0].place.error(format!("the piece lacks the {name} array of <{parent}>"));
    nodes.iter().find(named).ok_or_else(missing)
}

impl Arrays<'_> {
    /// Reads a Piece, given with the elements inside it.
    fn piece(&mut self, kind: Kind, nodes: &[Node]) -> Result<Contents> {
        let mut contents = if kind == Kind::Lists { self.lists(nodes)? } else { self.grid(kind, nodes)? };
        for (parent, site) in [("PointData", Site::Point), ("CellData", Site::Cell)] {
            for array in nodes.iter().filter(|node| node.is_array_in(parent)) {
                let components = array.count("NumberOfComponents")?.unwrap_or(1).max(1);
                if components <= Field::MAX_COMPONENTS && stored_as(array).is_some() {
                    let name = array.get("Name").unwrap_or_default().to_owned();
                    let values = self.values(array, contents.rows_at(site) * components)?;
                    contents.fields.push(Field { name, site, components, values });
                }
            }
        }
        Ok(contents)
    }

    fn points(&mut self, nodes: &[Node], count: usize) -> Result<Vec<Vector>> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let array = find(nodes, "Points", "")?;
        let components = if array.count("NumberOfComponents")? == Some(2) { 2 } else { 3 };
        Ok(super::points(&self.values(array, count.saturating_mul(components))?, components))
    }

    fn grid(&mut self, kind: Kind, nodes: &[Node]) -> Result<Contents> {
        let piece = &nodes[0];
        let [a, b, c, d, e, f] =
            piece.numbers("Extent")?.ok_or_else(|| piece.place.error("the piece lacks its Extent"))?;
        let extent = Extent::between([[a, b], [c, d], [e, f]]);
        let count = extent.node_count();
        // Such a grid takes next to no room in the file, so only its arrays can vouch for its size.
        if !self.claim(count.saturating_mul(4)) {
            return Err(piece.place.error(format!(
                "a grid of {count} nodes is too large for a file of this size; use a slab, or save the file \
                 without compression"
            )));
        }
        let points = match kind {
            Kind::Image if count > 0 => extent.image_points(&self.placement(piece)?),
            Kind::Rectilinear if count > 0 => {
                let mut arrays = nodes.iter().filter(|node| node.is_array_in("Coordinates"));
                let [x, y, z] = extent.counts.map(|count| {
                    let missing = || piece.place.error("the piece needs three arrays in <Coordinates>");
                    self.values(arrays.next().ok_or_else(missing)?, count)
                });
                extent.rectilinear_points([&x?, &y?, &z?])
            }
            _ => self.points(nodes, count)?,
        };
        let mut contents = Contents::new(&self.document.source.path, FORMAT, points);
        extent.add_cells(&mut contents).map_err(|message| piece.place.error(message))?;
        Ok(contents)
    }

    fn placement(&self, piece: &Node) -> Result<Placement> {
        let image = self.document.nodes.iter().find(|node| node.is("ImageData"));
        let image = image.ok_or_else(|| piece.place.error("the piece should be inside <ImageData>"))?;
        Ok(Placement {
            origin: image.numbers("Origin")?.unwrap_or_default(),
            spacing: image.numbers("Spacing")?.unwrap_or([1.0; 3]),
            direction: image
                .numbers("Direction")?
                .map(|[a, b, c, d, e, f, g, h, i]| [[a, b, c], [d, e, f], [g, h, i]]),
        })
    }

    fn lists(&mut self, nodes: &[Node]) -> Result<Contents> {
        let (piece, find) = (&nodes[0], |parent, name| find(nodes, parent, name));
        let points = self.points(nodes, piece.count("NumberOfPoints")?.unwrap_or(0))?;
        let mut contents = Contents::new(&self.document.source.path, FORMAT, points);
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
        Ok(contents)
    }
}
