//! What a reader finds in a file, before any clean-up.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use super::Unit;
use crate::mesh::{CellKind, MAX_CORNERS, TagName, Vector};

/// The shape of an element in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    Point,
    Pyramid,
    Cell(CellKind),
}

impl Shape {
    pub const LINE: Self = Self::Cell(CellKind::Line);
    pub const TRIANGLE: Self = Self::Cell(CellKind::Triangle);
    pub const QUADRILATERAL: Self = Self::Cell(CellKind::Quadrilateral);
    pub const TETRAHEDRON: Self = Self::Cell(CellKind::Tetrahedron);
    pub const PRISM: Self = Self::Cell(CellKind::Prism);
    pub const HEXAHEDRON: Self = Self::Cell(CellKind::Hexahedron);

    pub fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Pyramid => 3,
            Self::Cell(kind) => kind.dimension(),
        }
    }

    pub fn corner_count(self) -> usize {
        match self {
            Self::Point => 1,
            Self::Pyramid => 5,
            Self::Cell(kind) => kind.corner_count(),
        }
    }

    /// The name that meshio uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Point => "vertex",
            Self::LINE => "line",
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

    /// The same for all elements on these nodes.
    pub fn key(&self) -> [u32; MAX_CORNERS] {
        let mut nodes = [u32::MAX; MAX_CORNERS];
        nodes[..self.nodes().len()].copy_from_slice(self.nodes());
        nodes.sort_unstable();
        nodes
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

    pub fn copy_row(&mut self, from: u32, to: u32) {
        let start = from as usize * self.components;
        self.values.copy_within(start..start + self.components, to as usize * self.components);
    }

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
    /// For the nodes of quadratic and higher elements that are no corners, the row of an element.
    pub hosts: HashMap<u32, u32>,
    /// For each node the first at its place, if pieces were joined.
    pub twins: Vec<u32>,
    /// Whether the format's own simulator lets every line conduct, even along an edge.
    pub lines_are_cables: bool,
    /// What the reader changed or found odd.
    pub notices: Vec<String>,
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
        for (index, &node) in nodes.iter().enumerate() {
            let Some(reach) = self.reach.get_mut(node as usize) else {
                return Err(format!("there is no node {node}: the mesh has {count} nodes, numbered from 0"));
            };
            if index >= shape.corner_count() && usize::from(*reach) < shape.dimension() {
                self.hosts.insert(node, self.rows as u32);
            }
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

    /// Leaves elements out. Their rows stay.
    pub fn retain(&mut self, mut keep: impl FnMut(&Element) -> bool) {
        for gone in self.elements.extract_if(.., |element| !keep(element)) {
            gone.nodes().iter().for_each(|&node| self.reach[node as usize] = 0);
        }
        for element in &self.elements {
            for &node in element.nodes() {
                let reach = &mut self.reach[node as usize];
                *reach = (*reach).max(element.shape.dimension() as u8);
            }
        }
    }

    /// The highest dimension among the elements.
    pub fn dimension(&self) -> usize {
        self.elements.iter().map(|element| element.shape.dimension()).max().unwrap_or(0)
    }
}

pub fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// Equal for points that coincide. Adding zero takes the sign off a negative zero.
pub fn place(point: Vector) -> [u64; 3] {
    point.map(|x| (x + 0.0).to_bits())
}
