//! Putting the corners of a cell in VTK's order, with a positive Jacobian.
//!
//! Writers disagree on the order, even within one format. A wrong one folds the cell, so that its
//! Jacobian changes sign, and that tells the right one from the others.

use super::contents::{Element, Shape};
use crate::mesh::vector::{self, Vector};
use crate::mesh::{CellKind, MAX_CORNERS};

/// A Jacobian below this, relative to the size of the cell, is rounding error.
const FLAT: f64 = 1e-13;

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Usable {
        inverted: bool,
        concave: bool,
    },
    /// Has no volume, or on a surface no area.
    Flat,
    /// Has some, but uses a node twice or is flat in part.
    Collapsed,
    Tangled,
}

/// The orders in use: VTK's, openCARP's, and that of a tensor product.
fn orders(kind: CellKind) -> &'static [&'static [usize]] {
    match kind {
        CellKind::Line => &[&[0, 1]],
        CellKind::Triangle => &[&[0, 1, 2]],
        CellKind::Quadrilateral => &[&[0, 1, 2, 3], &[0, 1, 3, 2]],
        CellKind::Tetrahedron => &[&[0, 1, 2, 3]],
        CellKind::Prism => &[&[0, 1, 2, 3, 4, 5], &[0, 1, 2, 3, 5, 4]],
        CellKind::Hexahedron => {
            &[&[0, 1, 2, 3, 4, 5, 6, 7], &[5, 6, 7, 4, 3, 2, 1, 0], &[0, 1, 3, 2, 4, 5, 7, 6]]
        }
    }
}

fn mirror(kind: CellKind) -> &'static [usize] {
    match kind {
        CellKind::Line => &[1, 0],
        CellKind::Triangle => &[0, 2, 1],
        CellKind::Quadrilateral => &[0, 3, 2, 1],
        CellKind::Tetrahedron => &[0, 2, 1, 3],
        CellKind::Prism => &[3, 4, 5, 0, 1, 2],
        CellKind::Hexahedron => &[4, 5, 6, 7, 0, 1, 2, 3],
    }
}

/// Reorders the corners of a cell. Flat cells are turned to face up if `planar`, that is, if the
/// mesh lies in a plane of constant z.
pub fn orient(element: &mut Element, kind: CellKind, points: &[Vector], planar: bool) -> Verdict {
    let corners_of =
        |element: &Element| -> [Vector; MAX_CORNERS] { element.corners.map(|n| points[n as usize]) };
    let nodes = element.nodes();
    let flat = FLAT * vector::extent(&corners_of(element)[..nodes.len()]).powi(kind.dimension() as i32);
    let is_simplex = nodes.len() == kind.dimension() + 1;
    let gauss_points = || kind.gauss_rule().into_iter().map(|(at, _)| at).collect::<Vec<_>>();
    let flat_or = |element: &Element, otherwise: Verdict| {
        let vanishes = |order: &&[usize]| {
            let corners = corners_of(&element.part(element.shape, order));
            jacobian_range(kind, &corners, &gauss_points(), planar).iter().all(|end| end.abs() <= flat)
        };
        if is_simplex || orders(kind).iter().any(vanishes) { Verdict::Flat } else { otherwise }
    };
    if (1..nodes.len()).any(|corner| nodes[..corner].contains(&nodes[corner])) {
        return flat_or(element, Verdict::Collapsed);
    }
    let mut verdict = Verdict::Collapsed;
    // A cell that is concave at a corner is still of use, if no order makes it convex.
    for concave in [false, true] {
        let samples: Vec<Vector> = match concave {
            false => kind.reference_corners()[..if is_simplex { 1 } else { nodes.len() }].to_vec(),
            true => gauss_points(),
        };
        for order in orders(kind) {
            let candidate = element.part(Shape::Cell(kind), order);
            let [least, most] = jacobian_range(kind, &corners_of(&candidate), &samples, planar);
            if least > flat || most < -flat {
                let inverted = most < 0.0;
                *element = if inverted { candidate.part(candidate.shape, mirror(kind)) } else { candidate };
                return Verdict::Usable { inverted, concave };
            }
            if least < -flat && most > flat {
                verdict = Verdict::Tangled;
            }
        }
    }
    flat_or(element, verdict)
}

fn jacobian_range(kind: CellKind, corners: &[Vector], samples: &[Vector], planar: bool) -> [f64; 2] {
    let up = match (kind.dimension(), planar) {
        (1 | 3, _) => None,
        (_, true) => Some([0.0, 0.0, 1.0]),
        (_, false) => Some(kind.tangents(corners, kind.reference_centre())[2]),
    };
    samples.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], &at| {
        let [a, b, c] = kind.tangents(corners, at);
        let jacobian = vector::determinant([a, b, up.unwrap_or(c)]);
        [least.min(jacobian), most.max(jacobian)]
    })
}
