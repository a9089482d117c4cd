//! What a reader finds in a file, before any clean-up.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use super::scanner::{Scalar, Scanner};
use super::{Result, Unit};
use crate::mesh::{CellKind, MAX_CORNERS, TagName, Vector};

/// The shape of an element in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    Point,
    Line,
    Pyramid,
    Cell(CellKind),
}

impl Shape {
    pub const TRIANGLE: Self = Self::Cell(CellKind::Triangle);
    pub const QUADRILATERAL: Self = Self::Cell(CellKind::Quadrilateral);
    pub const TETRAHEDRON: Self = Self::Cell(CellKind::Tetrahedron);
    pub const PRISM: Self = Self::Cell(CellKind::Prism);
    pub const HEXAHEDRON: Self = Self::Cell(CellKind::Hexahedron);

    pub fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Pyramid => 3,
            Self::Cell(kind) => kind.dimension(),
        }
    }

    pub fn corner_count(self) -> usize {
        match self {
            Self::Point => 1,
            Self::Line => 2,
            Self::Pyramid => 5,
            Self::Cell(kind) => kind.corner_count(),
        }
    }

    /// The name that meshio uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Point => "vertex",
            Self::Line => "line",
            Self::Pyramid => "pyramid",
            Self::TRIANGLE => "triangle",
            Self::QUADRILATERAL => "quad",
            Self::TETRAHEDRON => "tetra",
            Self::PRISM => "wedge",
            Self::HEXAHEDRON => "hexahedron",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Element {
    pub shape: Shape,
    /// The row of the file's cell arrays that belongs to this element.
    pub row: u32,
    pub tag: Option<i32>,
    pub corners: [u32; MAX_CORNERS],
}

impl Element {
    pub fn nodes(&self) -> &[u32] {
        &self.corners[..self.shape.corner_count()]
    }

    /// An element of the same row and tag, on some of these corners.
    pub fn part(&self, shape: Shape, corners: &[usize]) -> Self {
        let mut part = Self { shape, ..*self };
        for (node, &corner) in part.corners.iter_mut().zip(corners) {
            *node = self.corners[corner];
        }
        part
    }
}

/// What the rows of an array belong to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Site {
    Point,
    Cell,
}

/// A named array with a row for each node or element of the file.
pub struct Field {
    pub name: String,
    pub site: Site,
    pub components: usize,
    pub values: Vec<f64>,
}

impl Field {
    /// Only tags and directions are of use, and neither has more components.
    pub const MAX_COMPONENTS: usize = 3;

    /// Whether the name is this one, apart from letter case and punctuation.
    pub fn is_called(&self, name: &str) -> bool {
        fn letters(name: &str) -> impl Iterator<Item = char> {
            name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
        }
        letters(&self.name).eq(letters(name))
    }
}

#[derive(Default)]
pub struct Contents {
    /// The file that lists the elements.
    pub path: PathBuf,
    pub format: String,
    pub unit: Option<Unit>,
    pub points: Vec<Vector>,
    /// An element that is in several groups comes once for each.
    pub elements: Vec<Element>,
    /// The number of rows of a cell array. Readers advance it.
    pub rows: usize,
    pub fields: Vec<Field>,
    pub tag_names: Vec<TagName>,
    /// A file of fibres beside the mesh.
    pub fibre_file: Option<PathBuf>,
    /// How many elements there are of each shape and number of nodes.
    pub census: BTreeMap<(Shape, usize), usize>,
    /// The highest dimension among the elements that use each node, as a corner or otherwise.
    pub reach: Vec<u8>,
}

impl Contents {
    pub fn new(path: &Path, format: impl ToString, points: Vec<Vector>) -> Self {
        let reach = vec![0; points.len()];
        Self { path: path.to_owned(), format: format.to_string(), points, reach, ..Self::default() }
    }

    /// The number of rows that an array has.
    pub fn rows_at(&self, site: Site) -> usize {
        match site {
            Site::Point => self.points.len(),
            Site::Cell => self.rows,
        }
    }

    /// Adds an element to the current row, given all its nodes with the corners first.
    pub fn add(&mut self, shape: Shape, nodes: &[u32], tags: &[i32]) -> Result<(), String> {
        let count = self.points.len();
        for &node in nodes {
            let Some(reach) = self.reach.get_mut(node as usize) else {
                return Err(format!("there is no node {node}: the mesh has {count} nodes, numbered from 0"));
            };
            *reach = (*reach).max(shape.dimension() as u8);
        }
        *self.census.entry((shape, nodes.len())).or_default() += 1;
        let mut element = Element { shape, row: self.rows as u32, tag: None, corners: [0; MAX_CORNERS] };
        element.corners[..shape.corner_count()].copy_from_slice(&nodes[..shape.corner_count()]);
        if tags.is_empty() {
            self.elements.push(element);
        }
        for &tag in tags {
            self.elements.push(Element { tag: Some(tag), ..element });
        }
        Ok(())
    }

    /// Adds another piece of the same mesh. Only the arrays that both have are kept.
    pub fn append(&mut self, mut piece: Self) {
        let (nodes, rows) = (self.points.len() as u32, self.rows as u32);
        let moved = |e: &Element| Element { row: e.row + rows, corners: e.corners.map(|n| n + nodes), ..*e };
        self.elements.extend(piece.elements.iter().map(moved));
        self.points.append(&mut piece.points);
        self.reach.append(&mut piece.reach);
        self.rows += piece.rows;
        for (kind, count) in piece.census {
            *self.census.entry(kind).or_default() += count;
        }
        self.fields.retain_mut(|field| {
            let matches =
                |f: &&Field| (&f.name, f.site, f.components) == (&field.name, field.site, field.components);
            piece.fields.iter().find(matches).map(|more| field.values.extend(&more.values)).is_some()
        });
    }

    /// Makes elements use the first of the nodes that lie at the same place, which joins pieces.
    pub fn weld(&mut self) {
        let mut first_at = HashMap::new();
        let nodes = (0..).zip(&self.points);
        let first: Vec<u32> =
            nodes.map(|(node, &point)| *first_at.entry(place(point)).or_insert(node)).collect();
        for element in &mut self.elements {
            element.corners = element.corners.map(|node| first[node as usize]);
        }
        for (node, &kept) in first.iter().enumerate() {
            let reach = std::mem::take(&mut self.reach[node]);
            self.reach[kept as usize] = self.reach[kept as usize].max(reach);
        }
    }
}

/// Equal for points that coincide. Adding zero takes the sign off a negative zero.
pub fn place(point: Vector) -> [u64; 3] {
    point.map(|x| (x + 0.0).to_bits())
}

/// Finds nodes or elements by the numbers that a file gives them.
#[derive(Default)]
pub struct Numbering {
    /// Most files count up from `first` without gaps, and need no table.
    first: u64,
    run: u64,
    others: HashMap<u64, u32>,
}

impl Numbering {
    /// Gives `number` the next position. False if the number was in use.
    pub fn push(&mut self, number: u64, position: usize) -> bool {
        let is_new = self.position(number).is_none();
        if position == 0 {
            self.first = number;
        }
        if position as u64 == self.run && number == self.first + self.run {
            self.run += 1;
        } else if is_new {
            self.others.insert(number, position as u32);
        }
        is_new
    }

    pub fn position(&self, number: u64) -> Option<u32> {
        let in_run = number.checked_sub(self.first).filter(|&offset| offset < self.run);
        in_run.map(|offset| offset as u32).or_else(|| self.others.get(&number).copied())
    }

    /// Reads the number of a node, and gives its position.
    pub fn read_node(&self, file: &mut Scanner, scalar: Scalar) -> Result<u32> {
        let number = file.index(scalar, "a node number")?;
        self.position(number)
            .ok_or_else(|| file.error(format!("there is no node {number} among the mesh's nodes")))
    }
}

/// Nodes that carry their own numbers.
#[derive(Default)]
pub struct NumberedNodes {
    pub numbers: Numbering,
    pub points: Vec<Vector>,
}

impl NumberedNodes {
    pub fn push(&mut self, number: u64, point: Vector) -> Result<(), String> {
        self.points.push(point);
        match self.numbers.push(number, self.points.len() - 1) {
            true => Ok(()),
            false => Err(format!("node {number} is defined twice")),
        }
    }
}
