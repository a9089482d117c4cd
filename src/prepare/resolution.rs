//! Whether a mesh is fine enough for a wave.

use crate::case::Spec;
use crate::mesh::{Mesh, vector};

/// The mean length of an edge, over a sample of the cells that is small enough to take no time.
pub(super) fn spacing(mesh: &Mesh) -> f64 {
    mesh.mean_edge(|cell| cell % 251 == 0)
}

/// Slips in the size of a slab or an ellipsoid. Meshes from files get their notices when read.
pub(super) fn of_grid(spec: &Spec, mesh: &Mesh) -> Option<String> {
    let [low, high] = mesh.bounds();
    let (size, spacing) = (vector::sub(high, low).into_iter().fold(0.0, f64::max), spacing(mesh));
    // A front is about as wide as the root of the diffusivity times its rise time, near 1 ms.
    let front = (spec.tissue.sigma_i[0] / spec.tissue.capacitance()).sqrt();
    let units = "plain lengths are in cm, and \"20 mm\" names its unit";
    if size > 50.0 {
        Some(format!("geometry: is {size:.0} cm across, larger than any heart; {units}"))
    } else if spacing > 2.5 * front && !spec.stimuli.is_empty() {
        Some(format!(
            "geometry: elements of {spacing:.2} cm are too coarse to carry a wave; use more, or check that {units}"
        ))
    } else {
        None
    }
}
