//! The kinds of cell, their linear shape functions, and a list of cells of mixed kinds.

use super::vector::{self, Vector};

/// The most corners that any cell has.
pub const MAX_CORNERS: usize = 8;

/// The shape of a cell. Corners are in VTK's order, and reference cells lie in the unit cube.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CellKind {
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Prism,
    Hexahedron,
}

const CUBE: [Vector; 8] = [
    [0., 0., 0.],
    [1., 0., 0.],
    [1., 1., 0.],
    [0., 1., 0.],
    [0., 0., 1.],
    [1., 0., 1.],
    [1., 1., 1.],
    [0., 1., 1.],
];
const SIMPLEX: [Vector; 4] = [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.]];
const PRISM: [Vector; 6] =
    [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.], [1., 0., 1.], [0., 1., 1.]];

impl CellKind {
    /// Every kind, in the order of their discriminants.
    pub const ALL: [Self; 6] =
        [Self::Line, Self::Triangle, Self::Quadrilateral, Self::Tetrahedron, Self::Prism, Self::Hexahedron];

    pub fn dimension(self) -> usize {
        match self {
            Self::Line => 1,
            Self::Triangle | Self::Quadrilateral => 2,
            _ => 3,
        }
    }

    /// The corners of the reference cell.
    pub fn reference_corners(self) -> &'static [Vector] {
        match self {
            Self::Line => &SIMPLEX[..2],
            Self::Triangle => &SIMPLEX[..3],
            Self::Quadrilateral => &CUBE[..4],
            Self::Tetrahedron => &SIMPLEX,
            Self::Prism => &PRISM,
            Self::Hexahedron => &CUBE,
        }
    }

    pub fn corner_count(self) -> usize {
        self.reference_corners().len()
    }

    /// The corners of each side, going round it: faces of a solid, edges of a flat cell, ends of a line.
    pub fn sides(self) -> &'static [&'static [usize]] {
        match self {
            Self::Line => &[&[0], &[1]],
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hexahedron => {
                &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]]
            }
        }
    }

    /// The value and the reference gradient at `at` of the shape function of one corner.
    pub fn shape(self, corner: usize, at: Vector) -> (f64, Vector) {
        // Every cell is a simplex in its first axes times an interval in each of the others.
        let simplex_axes = match self {
            Self::Triangle | Self::Prism => 2,
            Self::Tetrahedron => 3,
            Self::Line | Self::Quadrilateral | Self::Hexahedron => 1,
        };
        let position = self.reference_corners()[corner];
        let mut gradient = [0.0; 3];
        let mut value = match position[..simplex_axes].iter().position(|&x| x == 1.0) {
            Some(axis) => {
                gradient[axis] = 1.0;
                at[axis]
            }
            None => {
                gradient[..simplex_axes].fill(-1.0);
                1.0 - at[..simplex_axes].iter().sum::<f64>()
            }
        };
        for axis in simplex_axes..self.dimension() {
            let (factor, slope) =
                if position[axis] == 1.0 { (at[axis], 1.0) } else { (1.0 - at[axis], -1.0) };
            gradient = gradient.map(|g| g * factor);
            gradient[axis] = value * slope;
            value *= factor;
        }
        (value, gradient)
    }

    /// The mean of the reference corners.
    pub fn reference_centre(self) -> Vector {
        vector::mean(self.reference_corners().iter().copied())
    }

    /// The columns of the Jacobian at `at` of a cell with these corners. A flat cell has its unit
    /// normal for the third, and a line two of them.
    pub fn tangents(self, corners: &[Vector], at: Vector) -> [Vector; 3] {
        let mut tangents = [[0.0; 3]; 3];
        for (corner, &point) in corners[..self.corner_count()].iter().enumerate().skip(1) {
            let (offset, slopes) = (vector::sub(point, corners[0]), self.shape(corner, at).1);
            for (tangent, slope) in tangents.iter_mut().zip(slopes) {
                *tangent = vector::add(*tangent, vector::scale(offset, slope));
            }
        }
        if self == Self::Line {
            tangents[1] = vector::any_across(tangents[0]);
        }
        if self.dimension() < 3 {
            tangents[2] = vector::unit(vector::cross(tangents[0], tangents[1]));
        }
        tangents
    }

    /// Points and weights of the Gauss rule that integrates a product of two shape functions.
    pub fn gauss_rule(self) -> Vec<(Vector, f64)> {
        let interval = [0.5 - 0.5 / 3f64.sqrt(), 0.5 + 0.5 / 3f64.sqrt()];
        let extrude = |base: Self| {
            let rule = base.gauss_rule().into_iter();
            rule.flat_map(|([x, y, _], weight)| interval.map(|z| ([x, y, z], weight / 2.0))).collect()
        };
        let towards_corners = |near: f64, far: f64, weight: f64| {
            let corners = self.reference_corners().iter();
            corners.map(|corner| (corner.map(|x| if x == 1.0 { near } else { far }), weight)).collect()
        };
        match self {
            Self::Line => interval.map(|x| ([x, 0.0, 0.0], 0.5)).into(),
            Self::Triangle => towards_corners(2.0 / 3.0, 1.0 / 6.0, 1.0 / 6.0),
            Self::Quadrilateral => towards_corners(interval[1], interval[0], 0.25),
            Self::Tetrahedron => {
                let far = (5.0 - 5f64.sqrt()) / 20.0;
                towards_corners(1.0 - 3.0 * far, far, 1.0 / 24.0)
            }
            Self::Prism => extrude(Self::Triangle),
            Self::Hexahedron => extrude(Self::Quadrilateral),
        }
    }
}

/// A list of cells, each with its kind and its nodes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cells {
    kinds: Vec<CellKind>,
    starts: Vec<usize>,
    nodes: Vec<u32>,
    /// The last of the kinds, and so of the highest dimension.
    highest: Option<CellKind>,
}

impl Cells {
    /// Cells of one kind, from their nodes in a row.
    pub fn uniform(kind: CellKind, nodes: Vec<u32>) -> Self {
        let starts: Vec<usize> = (0..nodes.len()).step_by(kind.corner_count()).collect();
        Self { kinds: vec![kind; starts.len()], starts, nodes, highest: Some(kind) }
    }

    /// Cells of these kinds, from their nodes in a row.
    pub fn mixed(kinds: Vec<CellKind>, nodes: Vec<u32>) -> Self {
        let mut end = 0;
        let starts = kinds.iter().map(|kind| {
            end += kind.corner_count();
            end - kind.corner_count()
        });
        Self { starts: starts.collect(), highest: kinds.iter().copied().max(), kinds, nodes }
    }

    pub fn push(&mut self, kind: CellKind, nodes: &[u32]) {
        debug_assert_eq!(nodes.len(), kind.corner_count());
        self.highest = self.highest.max(Some(kind));
        self.kinds.push(kind);
        self.starts.push(self.nodes.len());
        self.nodes.extend_from_slice(nodes);
    }

    pub fn dimension(&self) -> usize {
        self.highest.map_or(0, CellKind::dimension)
    }

    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    #[inline]
    pub fn kind(&self, cell: usize) -> CellKind {
        self.kinds[cell]
    }

    #[inline]
    pub fn nodes(&self, cell: usize) -> &[u32] {
        let end = self.starts.get(cell + 1).copied().unwrap_or(self.nodes.len());
        &self.nodes[self.starts[cell]..end]
    }

    pub fn iter(&self) -> impl Iterator<Item = (CellKind, &[u32])> {
        (0..self.len()).map(|cell| (self.kind(cell), self.nodes(cell)))
    }
}
