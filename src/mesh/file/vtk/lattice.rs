//! VTK's structured grids, whose cells follow from the range of their indices.

use crate::mesh::CellKind;
use crate::mesh::file::contents::{Contents, Shape};
use crate::mesh::vector::{self, Vector};

/// The indices of a grid's nodes along each axis.
#[derive(Clone, Copy)]
pub struct Extent {
    pub first: [i32; 3],
    pub counts: [usize; 3],
}

/// Where an image puts the node of each index.
pub struct Placement {
    /// The place of the index 0, which the extent need not hold.
    pub origin: Vector,
    pub spacing: Vector,
    /// The rows of a matrix whose columns are the image's axes.
    pub direction: Option<[Vector; 3]>,
}

impl Extent {
    /// From the first and the last index along each axis.
    pub fn between(ends: [[i32; 2]; 3]) -> Self {
        let count = |[first, last]: [i32; 2]| (i64::from(last) - i64::from(first) + 1).max(0) as usize;
        Self { first: ends.map(|[first, _]| first), counts: ends.map(count) }
    }

    pub fn node_count(&self) -> usize {
        self.counts.into_iter().fold(1, usize::saturating_mul)
    }

    fn positions(&self) -> impl Iterator<Item = [usize; 3]> {
        let [x, y, _] = self.counts;
        (0..self.node_count()).map(move |node| [node % x, node / x % y, node / x / y])
    }

    pub fn image_points(&self, Placement { origin, spacing, direction }: &Placement) -> Vec<Vector> {
        let point = |position: [usize; 3]| {
            let along =
                [0, 1, 2].map(|axis| (f64::from(self.first[axis]) + position[axis] as f64) * spacing[axis]);
            vector::add(*origin, direction.map_or(along, |rows| rows.map(|row| vector::dot(row, along))))
        };
        self.positions().map(point).collect()
    }

    /// The nodes of a rectilinear grid, given as many coordinates along each axis as it has nodes.
    pub fn rectilinear_points(&self, ticks: [&[f64]; 3]) -> Vec<Vector> {
        self.positions().map(|position| [0, 1, 2].map(|axis| ticks[axis][position[axis]])).collect()
    }

    /// Adds the cells, each as a row.
    pub fn add_cells(&self, contents: &mut Contents) -> Result<(), String> {
        let axes: Vec<usize> = (0..3).filter(|&axis| self.counts[axis] > 1).collect();
        let kind = match axes.len() {
            3 => CellKind::Hexahedron,
            2 => CellKind::Quadrilateral,
            _ => return Ok(()),
        };
        let stride = |axis: usize| self.counts[..axis].iter().product::<usize>();
        let offset =
            |corner: &Vector| axes.iter().zip(corner).map(|(&a, &x)| stride(a) * x as usize).sum::<usize>();
        for (first, position) in self.positions().enumerate() {
            if axes.iter().all(|&axis| position[axis] + 1 < self.counts[axis]) {
                let nodes: Vec<u32> =
                    kind.reference_corners().iter().map(|c| (first + offset(c)) as u32).collect();
                contents.add(Shape::Cell(kind), &nodes, &[])?;
                contents.rows += 1;
            }
        }
        Ok(())
    }
}
