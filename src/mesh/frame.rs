//! The local axes of the muscle, and how given directions are fitted to cells.

use super::Mesh;
use super::vector::{self, Vector};
use crate::linalg::parallel;

/// A unit vector of which less than this is left after a projection has no direction to speak of.
const LEAST_REMAINDER: f64 = 1e-3;

/// The local axes of the muscle in one cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    /// Unit vector along the fibres, or zero where a file marks a bath that way.
    pub fibre: Vector,
    /// Unit vector orthogonal to the fibre. Zero if unknown, which makes the tissue conduct alike
    /// in every direction across the fibre.
    pub sheet: Vector,
}

impl Frame {
    /// The values along the fibre, the sheet and their normal that act: without a sheet, the second acts twice.
    pub fn by_axis(&self, [along, across, normal]: [f64; 3]) -> [f64; 3] {
        [along, across, if self.sheet == [0.0; 3] { across } else { normal }]
    }
}

/// The direction of the part of `direction` across the unit vector `axis`, if there is one.
pub fn across(direction: Vector, axis: Vector) -> Option<Vector> {
    let remainder = vector::reject(vector::unit(direction), axis);
    (vector::norm(remainder) > LEAST_REMAINDER).then(|| vector::unit(remainder))
}

impl Mesh {
    /// The unit normal of a cell, if the mesh is a surface.
    pub fn surface_normal(&self, cell: usize) -> Option<Vector> {
        let kind = self.cells.kind(cell);
        (kind.dimension() == 2).then(|| kind.tangents(&self.corners(cell), kind.reference_centre())[2])
    }

    /// The frame of a line, whose fibre runs along it.
    pub fn frame_of_line(&self, cell: usize) -> Option<Frame> {
        let &[from, to] = self.cells.nodes(cell) else { return None };
        let along = vector::sub(self.points[to as usize], self.points[from as usize]);
        Some(Frame { fibre: vector::unit(along), sheet: [0.0; 3] })
    }

    /// A cell's frame, with a sheet even if it has none: a surface's normal, or what is nearest to an axis of space.
    pub fn full_frame(&self, cell: usize) -> Frame {
        let Frame { fibre, sheet } = self.frames[cell];
        if sheet != [0.0; 3] {
            return Frame { fibre, sheet };
        }
        let least_along = (0..3).min_by(|&a, &b| fibre[a].abs().total_cmp(&fibre[b].abs()));
        let axis =
            self.surface_normal(cell).unwrap_or([0, 1, 2].map(|axis| f64::from(Some(axis) == least_along)));
        Frame { fibre, sheet: across(axis, fibre).unwrap_or_default() }
    }

    /// Makes a frame for each cell orthonormal, with the fibre in the surface if the mesh is one.
    /// Gives a notice if a few fibres stand upright on the surface, and an error if most do.
    pub fn fit_frames(&self, frames: &mut [Frame]) -> Result<Option<String>, String> {
        let fit = |(cell, frame): (usize, &mut Frame)| {
            if let Some(along) = self.frame_of_line(cell) {
                *frame = along;
                return 0;
            }
            let mut fibre = Some(vector::unit(frame.fibre));
            let mut any_tangent = [0.0; 3];
            if self.dimension() == 2 && frame.fibre != [0.0; 3] {
                let kind = self.cells.kind(cell);
                let [tangent, _, normal] = kind.tangents(&self.corners(cell), kind.reference_centre());
                (fibre, any_tangent) = (across(frame.fibre, normal), vector::unit(tangent));
            }
            frame.fibre = fibre.unwrap_or(any_tangent);
            frame.sheet = across(frame.sheet, frame.fibre).unwrap_or_default();
            usize::from(fibre.is_none())
        };
        let fit_all = |first: usize, frames: &mut [Frame]| (first..).zip(frames).map(fit).sum::<usize>();
        match parallel::chunks(&mut *frames, fit_all) {
            0 => Ok(None),
            upright if 2 * upright > frames.len() => {
                Err("the fibres are perpendicular to the surface; they must lie along it".into())
            }
            upright => Ok(Some(format!(
                "the fibre is perpendicular to the surface in {upright} of {} elements, and follows an edge \
                 there; give fibres that lie along the surface",
                frames.len()
            ))),
        }
    }
}
