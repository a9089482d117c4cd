//! The first view of the tissue.

use crate::mesh::vector::{self, Vector};

/// The directions in space of the picture's right, its top, and the viewer.
///
/// What is nearly flat is seen face on; all else from above the corner with the least x and y.
pub fn first_view(points: &[Vector]) -> [Vector; 3] {
    let [low, high] = vector::bounds(points);
    let extents = vector::sub(high, low);
    let is_flat = |axis: usize| extents[axis] <= 0.03 * extents[(axis + 1) % 3].min(extents[(axis + 2) % 3]);
    let (viewer, up) = if is_flat(2) {
        ([0.0, 0.0, 1.0], [0.0, 1.0, 0.0])
    } else if is_flat(1) {
        ([0.0, -1.0, 0.0], [0.0, 0.0, 1.0])
    } else if is_flat(0) {
        ([1.0, 0.0, 0.0], [0.0, 0.0, 1.0])
    } else if extents[2] < extents[0].min(extents[1]) {
        (vector::unit([-0.42, -0.8, 1.0]), [0.0, 0.0, 1.0])
    } else {
        (vector::unit([-0.8, -0.55, 0.5]), [0.0, 0.0, 1.0])
    };
    let top = vector::unit(vector::reject(up, viewer));
    [vector::cross(top, viewer), top, viewer]
}
