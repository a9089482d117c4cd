//! Uniform refinement: every line into two, every flat cell into four, and every solid into eight.
//!
//! New nodes lie at the centres of edges, quadrilaterals and hexahedra. Each corner keeps a copy of
//! the cell at half the size. What is left of a tetrahedron is an octahedron, which is cut along its
//! shortest diagonal so that the cells do not flatten under repeated refinement.

use std::iter::repeat_n;
use std::sync::LazyLock;

use super::topology::Incidence;
use super::vector::{self, Vector};
use super::{CellKind, Cells, Facet, Mesh, Refinement};
use crate::linalg::{lists, parallel};

/// How one kind of cell is split.
struct Pattern {
    /// The points of the refined cell, each as the corners of which it is the mean. Corners that
    /// face each other across the point are equally far from the two ends of the list.
    points: Vec<Vec<usize>>,
    /// The corners of all children in a row, as indices into `points`. A tetrahedron has one such
    /// list for each of `DIAGONALS`.
    children: Vec<Vec<usize>>,
}

/// The diagonals of a tetrahedron's octahedron: from the middle of a-b to the middle of c-d.
const DIAGONALS: [[usize; 4]; 3] = [[0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]];

static PATTERNS: LazyLock<[Pattern; CellKind::ALL.len()]> = LazyLock::new(|| CellKind::ALL.map(Pattern::new));

impl Pattern {
    fn new(kind: CellKind) -> Self {
        let corners = kind.reference_corners();
        let middle = |a: Vector, b: Vector| vector::scale(vector::add(a, b), 0.5);
        let at_corners =
            corners.iter().flat_map(|&kept| corners.iter().map(move |&other| middle(kept, other)));
        let upside_down = |z: f64| corners.iter().map(move |&[x, y, up]| middle([1.0, 1.0, z], [-x, -y, up]));
        let around = |[a, b, c, d]: [usize; 4]| {
            let ring = [[a, c], [a, d], [b, d], [b, c]];
            let edges = (0..4).flat_map(|i| [[a, b], [c, d], ring[i], ring[(i + 1) % 4]]);
            edges.map(|[from, to]| middle(corners[from], corners[to])).collect()
        };
        let inner: Vec<Vec<Vector>> = match kind {
            CellKind::Triangle => vec![upside_down(0.0).collect()],
            CellKind::Prism => vec![upside_down(0.0).chain(upside_down(1.0)).collect()],
            CellKind::Tetrahedron => DIAGONALS.map(around).into(),
            CellKind::Line | CellKind::Quadrilateral | CellKind::Hexahedron => vec![Vec::new()],
        };

        let mut points = Vec::new();
        let mut index_of = |at: Vector| {
            let mut parents: Vec<usize> = (0..corners.len()).filter(|&c| kind.shape(c, at).0 > 0.0).collect();
            parents.sort_by_key(|&corner| corners[corner].map(|x| x as u8));
            points.iter().position(|known| *known == parents).unwrap_or_else(|| {
                points.push(parents);
                points.len() - 1
            })
        };
        let children =
            inner.into_iter().map(|inner| at_corners.clone().chain(inner).map(&mut index_of).collect());
        Self { children: children.collect(), points }
    }

    fn of(kind: CellKind) -> &'static Self {
        &PATTERNS[kind as usize]
    }
}

/// Names a new node alike in every cell that has it: by the lowest of its parents, the parent
/// across from that, and their number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    lowest: u32,
    opposite: u32,
    parents: u8,
}

impl Key {
    fn new(nodes: &[u32], corners: &[usize]) -> Self {
        let ends = corners.iter().zip(corners.iter().rev()).map(|(&a, &b)| (nodes[a], nodes[b]));
        let (lowest, opposite) = ends.min().expect("a point has parents");
        Self { lowest, opposite, parents: corners.len() as u8 }
    }
}

/// A new node, with a cell that has it and its index in that cell's pattern.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct NewNode {
    key: Key,
    cell: u32,
    point: u8,
}

/// The new nodes in the order of their keys. They are numbered after the old ones.
struct NewNodes {
    nodes: Vec<NewNode>,
    /// Where those with each lowest parent start.
    starts: Vec<usize>,
}

impl NewNodes {
    fn new(mesh: &Mesh) -> Self {
        let incidence = Incidence::new(mesh);
        let owned_by = |node: usize| {
            let mut found = Vec::new();
            for cell in incidence.cells_at(node) {
                for (point, corners) in Pattern::of(mesh.cells.kind(cell)).points.iter().enumerate() {
                    let key = Key::new(mesh.cells.nodes(cell), corners);
                    if key.lowest == node as u32 && key.parents > 1 {
                        found.push(NewNode { key, cell: cell as u32, point: point as u8 });
                    }
                }
            }
            found.sort_unstable();
            found.dedup_by_key(|new| new.key);
            found
        };
        let old = mesh.points.len();
        let nodes: Vec<NewNode> = lists::gather(old, owned_by);
        let start = |node: usize| nodes.partition_point(|new| (new.key.lowest as usize) < node);
        Self { starts: lists::gather(old + 1, |node| [start(node)]), nodes }
    }

    /// The fine node at the mean of these corners, if the mesh has one there.
    fn find(&self, nodes: &[u32], corners: &[usize]) -> Option<u32> {
        let key = Key::new(nodes, corners);
        if key.parents == 1 {
            return Some(key.lowest);
        }
        let (start, end) = (self.starts[key.lowest as usize], self.starts[key.lowest as usize + 1]);
        let offset = self.nodes[start..end].binary_search_by_key(&key, |new| new.key).ok()?;
        Some((self.starts.len() - 1 + start + offset) as u32)
    }

    /// The fine node at each point of a cell's pattern.
    fn of_cell(&self, kind: CellKind, nodes: &[u32]) -> Option<[u32; 27]> {
        let mut fine = [0; 27];
        for (node, corners) in fine.iter_mut().zip(&Pattern::of(kind).points) {
            *node = self.find(nodes, corners)?;
        }
        Some(fine)
    }

    fn refinement(&self, mesh: &Mesh) -> Refinement {
        let old = mesh.points.len();
        let (mut starts, mut parents): (Vec<_>, Vec<_>) = ((0..=old).collect(), (0..old as u32).collect());
        for new in &self.nodes {
            let (kind, nodes) = (mesh.cells.kind(new.cell as usize), mesh.cells.nodes(new.cell as usize));
            parents.extend(Pattern::of(kind).points[new.point as usize].iter().map(|&corner| nodes[corner]));
            starts.push(parents.len());
        }
        Refinement { coarse_nodes: old, starts, parents }
    }

    /// The children of a facet, or nothing if it is no side or edge of a cell.
    fn split(&self, facet: &Facet) -> Option<Vec<Facet>> {
        let kind = match *facet.nodes() {
            [_] => return None,
            [from, to] => {
                let middle = self.find(facet.nodes(), &[0, 1])?;
                return Some([[from, middle], [middle, to]].map(|half| Facet::new(facet.tag, half)).into());
            }
            [_, _, _] => CellKind::Triangle,
            _ => CellKind::Quadrilateral,
        };
        let fine = self.of_cell(kind, facet.nodes())?;
        let children = Pattern::of(kind).children[0].chunks(kind.corner_count());
        Some(children.map(|child| Facet::new(facet.tag, child.iter().map(|&point| fine[point]))).collect())
    }
}

impl Mesh {
    /// The mesh with every edge halved. Old nodes keep their numbers, and the children of a cell
    /// follow each other and inherit its tags and frame.
    pub fn refined(&self) -> Mesh {
        let new_nodes = NewNodes::new(self);
        let refinement = new_nodes.refinement(self);
        let point = |node| vector::mean(refinement.parents_of(node).iter().map(|&p| self.points[p as usize]));
        let points: Vec<Vector> = lists::tabulate(refinement.starts.len() - 1, &point);

        let parents: Vec<u32> =
            (0..self.cells.len()).flat_map(|cell| repeat_n(cell as u32, self.children_of(cell))).collect();
        let kinds = parents.iter().map(|&cell| self.cells.kind(cell as usize)).collect();
        let mut file_nodes = self.file_nodes.clone();
        if !file_nodes.is_empty() {
            file_nodes.resize(points.len(), Self::NOT_IN_FILE);
        }
        let further_tags = self.further_tags.iter().flat_map(|&(cell, tag)| {
            let first = parents.partition_point(|&parent| parent < cell);
            (first..first + self.children_of(cell as usize)).map(move |child| (child as u32, tag))
        });
        let split = |facet: &Facet| new_nodes.split(facet).unwrap_or(vec![*facet]);
        Mesh {
            depths: Vec::new(),
            sections: inherit(&self.sections, &parents),
            points,
            cells: Cells::mixed(kinds, self.child_nodes(&new_nodes)),
            tags: inherit(&self.tags, &parents),
            further_tags: further_tags.collect(),
            facets: lists::gather(self.facets.len(), |facet| split(&self.facets[facet])),
            tag_names: self.tag_names.clone(),
            frames: inherit(&self.frames, &parents),
            grid: None,
            refinements: self.refinements.iter().cloned().chain([refinement]).collect(),
            file_nodes,
            spare_nodes: self.spare_nodes.clone(),
            file_cells: Vec::new(),
        }
    }

    fn children_of(&self, cell: usize) -> usize {
        1 << self.cells.kind(cell).dimension()
    }

    fn child_nodes(&self, new_nodes: &NewNodes) -> Vec<u32> {
        let lengths =
            || (0..self.cells.len()).map(|cell| self.cells.nodes(cell).len() * self.children_of(cell));
        let mut all = vec![0; lengths().sum()];
        let mut rest = &mut all[..];
        let shares = lengths().map(|length| rest.split_off_mut(..length));
        let fill = |(cell, share): (usize, &mut &mut [u32])| {
            let kind = self.cells.kind(cell);
            let fine =
                new_nodes.of_cell(kind, self.cells.nodes(cell)).expect("the cell's points were listed");
            let variant = if kind == CellKind::Tetrahedron { self.shortest_diagonal(cell) } else { 0 };
            for (node, &point) in share.iter_mut().zip(&Pattern::of(kind).children[variant]) {
                *node = fine[point];
            }
        };
        let mut shares: Vec<_> = shares.flatten().collect();
        parallel::chunks(&mut shares[..], |first, shares| (first..).zip(shares).for_each(fill));
        all
    }

    fn shortest_diagonal(&self, cell: usize) -> usize {
        let corners = self.corners(cell);
        let lengths = DIAGONALS.map(|diagonal| {
            let [a, b, c, d] = diagonal.map(|corner| corners[corner]);
            vector::norm(vector::add(vector::sub(a, c), vector::sub(b, d)))
        });
        // The margin keeps rounding, and so the unit of the file, from deciding between equals.
        (1..3).fold(0, |best, next| if lengths[next] < lengths[best] * (1.0 - 1e-9) { next } else { best })
    }
}

/// Nothing stays nothing.
fn inherit<T: Copy + Send + Sync>(values: &[T], parents: &[u32]) -> Vec<T> {
    if values.is_empty() {
        Vec::new()
    } else {
        lists::tabulate(parents.len(), &|child| values[parents[child] as usize])
    }
}
