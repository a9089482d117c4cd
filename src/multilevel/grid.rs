//! Coarsens a grid with any number of elements along each axis.

use crate::linalg::Csr;
use crate::mesh::Grid;

/// An axis is coarsened only if it couples at least this share as strongly as the strongest.
const WEAK_AXIS: f64 = 0.2;

/// The nodes of one level along one axis.
#[derive(Clone, Debug)]
struct Axis {
    /// The width of each element, in elements of the finest level.
    widths: Vec<usize>,
    ring: bool,
}

/// The linear interpolation along one axis, and the fine node under each coarse one.
pub struct Line {
    pub interpolation: Csr,
    pub twins: Vec<u32>,
}

/// The nodes of one level of a grid.
#[derive(Clone, Debug)]
pub struct Lattice([Axis; 3]);

/// A ring keeps at least three elements.
fn can_halve(elements: usize, ring: bool) -> bool {
    elements >= if ring { 5 } else { 2 }
}

impl Axis {
    fn node_count(&self) -> usize {
        self.widths.len() + usize::from(!self.ring)
    }

    fn can_coarsen(&self) -> bool {
        can_halve(self.widths.len(), self.ring)
    }

    /// Merges elements in pairs if `merge`. Of an odd number, the widest that can stays single.
    fn coarsened(&self, merge: bool) -> (Self, Line) {
        let count = self.widths.len();
        let single = (0..count).step_by(2).max_by_key(|&k| self.widths[k]).filter(|_| count % 2 == 1);
        let (mut widths, mut twins, mut weights) = (Vec::new(), Vec::new(), Vec::new());
        while weights.len() < count {
            let (fine, coarse) = (weights.len(), widths.len());
            twins.push(fine as u32);
            weights.push((coarse, 0.0));
            widths.push(self.widths[fine]);
            if merge && single != Some(fine) {
                widths[coarse] += self.widths[fine + 1];
                weights.push((coarse, self.widths[fine] as f64 / widths[coarse] as f64));
            }
        }
        if !self.ring {
            twins.push(count as u32);
            weights.push((widths.len(), 0.0));
        }
        let interpolation = Csr::from_rows(weights.len(), twins.len(), |fine, row| {
            let (before, share) = weights[fine];
            row.add(before, 1.0 - share);
            if share > 0.0 {
                row.add((before + 1) % twins.len(), share);
            }
        });
        (Self { widths, ring: self.ring }, Line { interpolation, twins })
    }
}

impl Lattice {
    pub fn new(grid: &Grid) -> Self {
        Self([0, 1, 2].map(|axis| Axis { widths: vec![1; grid.boxes[axis]], ring: grid.ring && axis == 0 }))
    }

    /// The nodes along each axis.
    pub fn shape(&self) -> [usize; 3] {
        self.0.each_ref().map(Axis::node_count)
    }

    /// The most levels that a grid can have, itself included.
    pub fn most_levels(grid: &Grid) -> usize {
        let levels = |axis: usize| {
            let halved = |&count: &usize| can_halve(count, grid.ring && axis == 0).then(|| count.div_ceil(2));
            std::iter::successors(Some(grid.boxes[axis]), halved).count()
        };
        levels(0).max(levels(1)).max(levels(2))
    }

    /// How strongly a matrix couples along each axis: Σ −a_ij (distance in nodes)². `row(node, visit)` visits
    /// the other node and the value of each of a node's entries.
    pub(super) fn strengths(&self, row: impl Fn(usize, &mut dyn FnMut(usize, f64))) -> [f64; 3] {
        const SAMPLES: usize = 1000;
        let [nx, ny, nz] = self.shape();
        let mut strengths = [0.0; 3];
        for node in (0..nx * ny * nz).step_by((nx * ny * nz / SAMPLES) | 1) {
            row(node, &mut |other, value| {
                let crossed = axes_between([nx, ny, nz], node, other);
                strengths = [0, 1, 2].map(|axis| strengths[axis] - crossed[axis] * value);
            });
        }
        strengths
    }

    /// The next level, which keeps the weakly coupled axes as they are, or `None` if there is none.
    pub(super) fn coarsened(&self, strengths: [f64; 3]) -> Option<(Self, [Line; 3])> {
        let candidates = (0..3).filter(|&axis| self.0[axis].can_coarsen());
        let strongest = candidates.map(|axis| strengths[axis]).reduce(f64::max)?;
        let merge = |axis: usize| {
            self.0[axis].can_coarsen() && strengths[axis] >= strongest.min(WEAK_AXIS * strongest)
        };
        let [(x, along_x), (y, along_y), (z, along_z)] =
            [0, 1, 2].map(|axis| self.0[axis].coarsened(merge(axis)));
        Some((Self([x, y, z]), [along_x, along_y, along_z]))
    }
}

/// For each axis of a grid, 1 if two nodes lie apart along it, and otherwise 0.
pub(super) fn axes_between([nx, ny, _]: [usize; 3], a: usize, b: usize) -> [f64; 3] {
    [a % nx != b % nx, a / nx % ny != b / nx % ny, a / (nx * ny) != b / (nx * ny)].map(f64::from)
}

/// The interpolation of all nodes, and the fine node under each coarse one.
pub(super) fn tensor_product(lines: &[Line; 3]) -> (Csr, Vec<u32>) {
    let [x, y, z] = lines.each_ref().map(|line| &line.interpolation);
    let (nx, ny, cx, cy) = (x.row_count(), y.row_count(), x.column_count(), y.column_count());
    let interpolation = Csr::from_rows(nx * ny * z.row_count(), cx * cy * z.column_count(), |node, row| {
        for (k, along_z) in z.row(node / (nx * ny)) {
            for (j, along_y) in y.row(node / nx % ny) {
                x.row(node % nx)
                    .for_each(|(i, along_x)| row.add(i + cx * (j + cy * k), along_x * along_y * along_z));
            }
        }
    });
    let twin = |node: usize| {
        let (i, j, k) =
            (lines[0].twins[node % cx], lines[1].twins[node / cx % cy], lines[2].twins[node / (cx * cy)]);
        i + nx as u32 * (j + ny as u32 * k)
    };
    let twins = (0..interpolation.column_count()).map(twin).collect();
    (interpolation, twins)
}
