//! Sorts the cells of the muscle into classes that a wave crosses alike: one material, a range of sizes, and for
//! boxes a range of angles to the fibre.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use crate::linalg::lists;
use crate::mesh::{Grid, Mesh, Vector, vector};
use crate::model::Problem;

/// The finest classes: the ratio of sizes in one, and the ranges of angles in 180°.
const SIZE_RATIO: f64 = 1.15;
const ANGLES: f64 = 24.0;

/// Classes are widened, this many times at most, while there are more than so many.
const WIDENINGS: i32 = 2;
const MOST_CLASSES: usize = 40;

/// What stands for a class: so many boxes of a grid, or so many cells of any other mesh.
const SAMPLE: [usize; 2] = [4, 300];

pub(super) struct Class {
    pub material: u16,
    pub cells: Vec<u32>,
}

impl Class {
    /// Some of its cells, evenly spread, and on a grid in whole boxes.
    pub fn sample(&self, mesh: &Mesh) -> impl Iterator<Item = usize> {
        let (run, count) = mesh.grid.map_or((1, SAMPLE[1]), |grid| (grid.cells_per_box(), SAMPLE[0]));
        let runs = self.cells.len().div_ceil(run);
        let firsts =
            (0..count.min(runs)).map(move |k| self.cells[(2 * k + 1) * runs / (2 * count.min(runs)) * run]);
        firsts.flat_map(move |first| (0..run).map(move |offset| first as usize / run * run + offset))
    }
}

/// The edges of a cell that is a box, or of the box of a grid that holds it. In 2D the third is zero. Those of a
/// file's box come in the order of the muscle's axes that they are nearest to.
pub(super) fn box_edges(mesh: &Mesh, cell: usize) -> Option<[Vector; 3]> {
    if let Some(grid) = mesh.grid {
        return Some(grid_edges(mesh, grid, cell));
    }
    let (kind, frame) = (mesh.cells.kind(cell), mesh.full_frame(cell));
    let mut edges = kind.tangents(&mesh.corners(cell), kind.reference_centre());
    edges[kind.dimension()..].fill([0.0; 3]);
    for (place, axis) in [frame.fibre, frame.sheet].into_iter().enumerate() {
        let cosine = |edge: &Vector| vector::dot(axis, vector::unit(*edge)).abs();
        edges[place..kind.dimension().max(place)].sort_by(|a, b| cosine(b).total_cmp(&cosine(a)));
    }
    (kind.corner_count() == 1 << kind.dimension()).then_some(edges)
}

fn grid_edges(mesh: &Mesh, grid: Grid, cell: usize) -> [Vector; 3] {
    let [nx, ny, _] = grid.nodes();
    let point = |step: usize| {
        let [i, j, k] = grid.cell_position(cell);
        let [di, dj, dk] = [0, 1, 2].map(|axis| usize::from(axis == step && grid.boxes[axis] > 0));
        mesh.points[(i + di) % nx + nx * (j + dj + ny * (k + dk))]
    };
    [0, 1, 2].map(|axis| vector::sub(point(axis), point(3)))
}

/// The logarithm of a cell's size, and the fibre's angle to it as a share of 180°.
fn size_and_angle(mesh: &Mesh, cell: usize) -> [f64; 2] {
    let (kind, fibre) = (mesh.cells.kind(cell), mesh.frames[cell].fibre);
    let edges = match mesh.grid {
        Some(grid) => grid_edges(mesh, grid, cell),
        // By its volume, a sliver would pass for a small cell.
        None if kind.corner_count() == kind.dimension() + 1 => {
            let (corners, centre) = (mesh.corners(cell), mesh.centre(cell));
            let radii = corners[..kind.corner_count()].iter().map(|&corner| vector::distance(corner, centre));
            return [(radii.sum::<f64>() / kind.corner_count() as f64).ln(), 0.0];
        }
        None => kind.tangents(&mesh.corners(cell), kind.reference_centre()),
    };
    let measure = match kind.dimension() {
        1 => vector::norm(edges[0]),
        2 => vector::norm(vector::cross(edges[0], edges[1])),
        _ => vector::determinant(edges).abs(),
    };
    let cosines = edges.map(|edge| vector::dot(fibre, vector::unit(edge)));
    let angle = match mesh.grid {
        // A mirror image needs the opposite term between two axes.
        Some(_) => cosines[1].atan2(cosines[0]).rem_euclid(2.0 * PI),
        None => cosines.iter().fold(0.0, |nearest, cosine| cosine.abs().max(nearest)).min(1.0).acos(),
    };
    [measure.ln() / kind.dimension() as f64, angle / PI]
}

/// The classes of the cells whose material is `wanted`.
pub(super) fn classify(problem: &Problem, wanted: impl Fn(u16) -> bool + Sync) -> Vec<Class> {
    let (mesh, material) = (&*problem.mesh, |cell: usize| problem.material_of_cell[cell]);
    let measured = |cell: usize| (cell as u32, size_and_angle(mesh, cell).map(|figure| figure as f32));
    let cells = lists::gather(mesh.cells.len(), |cell| wanted(material(cell)).then(|| measured(cell)));
    // Sizes count from the first cell's, so that those of a uniform mesh lie in the middle of their range.
    let first_size = cells.first().map_or(0.0, |cell| f64::from(cell.1[0]));
    let mut classes = BTreeMap::new();
    for widening in (0..=WIDENINGS).map(|count| 2f64.powi(count)) {
        classes = BTreeMap::<_, Vec<u32>>::new();
        for &(cell, [size, angle]) in &cells {
            let size = ((f64::from(size) - first_size) / (widening * SIZE_RATIO.ln())).round() as i32;
            let angle = ((f64::from(angle) * ANGLES / widening).round() % (2.0 * ANGLES / widening)) as i32;
            classes.entry((material(cell as usize), size, angle)).or_default().push(cell);
        }
        if classes.len() <= MOST_CLASSES {
            break;
        }
    }
    classes.into_iter().map(|((material, ..), cells)| Class { material, cells }).collect()
}
