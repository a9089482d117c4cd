//! Laplace-Dirichlet rule-based fibres, after Bayer, Blake, Plank and Trayanova, "A novel rule-based
//! algorithm for assigning myocardial fiber orientation to computational heart models" (2012).
//!
//! Harmonic fields give the directions: ψ runs from the apex to the base, and φ_lv, φ_rv and φ_epi are
//! 1 on their own surface and 0 on the other two. Each φ gives a transmural axis t = ±∇φ, the axis l
//! along the part of ∇ψ across t, and c = l × t. The fibre is c cos α + l sin α, and the sheet is t
//! turned by β about the fibre. Both angles are linear in the φ:
//!
//! ```text
//! α = α_endo (φ_lv − φ_rv) + α_epi φ_epi    about t = −∇φ_lv
//! α = α_endo (φ_lv − φ_rv) − α_epi φ_epi    about t = +∇φ_rv
//! α = α_endo (φ_lv + φ_rv) + α_epi φ_epi    about t = +∇φ_epi
//! ```
//!
//! So they go from α_endo to α_epi in the free walls, and from α_endo to −α_endo across the septum.
//! The paper blends its three frames by quaternions. Here they agree wherever two surfaces face each
//! other, and are blended by the axis that they have in common, weighted by their φ.

use super::harmonic::harmonic_field;
use crate::case::{CaseError, RuleFibres, ensure};
use crate::linalg::lists;
use crate::mesh::vector::{self, Vector, any_across};
use crate::mesh::{Frame, Mesh, Tag, across};

/// A field at the centre of a cell.
#[derive(Clone, Copy)]
struct Sample {
    value: f64,
    gradient: Vector,
}

/// What the rule gives.
#[derive(Debug)]
pub struct Wall {
    /// By cell.
    pub frames: Vec<Frame>,
    /// φ_epi by node, and NaN outside the muscle.
    pub depths: Vec<f64>,
}

impl RuleFibres {
    /// Whether some cell of `mesh` is not muscle.
    pub fn leaves_bath(&self, mesh: &Mesh) -> Result<bool, CaseError> {
        let solids = (0..mesh.cells.len()).filter(|&cell| !mesh.is_line(cell)).count();
        Ok(self.muscle_cells(mesh)?.len() < solids)
    }

    fn muscle_cells(&self, mesh: &Mesh) -> Result<Vec<u32>, CaseError> {
        if self.muscle.is_empty() {
            return Ok((0..mesh.cells.len() as u32).filter(|&cell| !mesh.is_line(cell as usize)).collect());
        }
        mesh.cells_with_tags(&self.muscle).map_err(|error| CaseError::new("fibres.rule.muscle", error))
    }

    pub fn wall(&self, mesh: &Mesh) -> Result<Wall, CaseError> {
        if mesh.dimension() != 3 {
            return Err(CaseError::new(
                "fibres.rule",
                "the rule needs a solid wall, but this mesh is a surface",
            ));
        }
        let has_angles = self.rv_endo_deg.or(self.rv_epi_deg).is_some();
        ensure(
            !has_angles || !self.rv_endo.is_empty(),
            "fibres.rule.rv_endo",
            "is needed for the right ventricle's angles",
        )?;
        let cells = self.muscle_cells(mesh)?;
        if cells.len() == mesh.cells.len() {
            return self.wall_of_muscle(mesh);
        }
        let outside = |cell| mesh.frame_of_line(cell).unwrap_or(Frame { fibre: [0.0; 3], sheet: [0.0; 3] });
        let mut frames: Vec<Frame> = (0..mesh.cells.len()).map(outside).collect();
        let (muscle, mut depths) = (mesh.part(&cells), vec![f64::NAN; mesh.points.len()]);
        let wall = self.wall_of_muscle(&muscle)?;
        for (own, &cell) in cells.iter().enumerate() {
            frames[cell as usize] = wall.frames[own];
            for (&node, &own) in mesh.cells.nodes(cell as usize).iter().zip(muscle.cells.nodes(own)) {
                depths[node as usize] = wall.depths[own as usize];
            }
        }
        Ok(Wall { frames, depths })
    }

    fn wall_of_muscle(&self, mesh: &Mesh) -> Result<Wall, CaseError> {
        let nodes = |key, tags: &[Tag]| mesh.facet_nodes_with_tags(tags).map_err(|e| CaseError::new(key, e));
        let required = |key, tags: &[Tag]| match tags {
            [] => Err(CaseError::new(key, "give at least one tag")),
            _ => nodes(key, tags),
        };
        let (left, right) =
            (required("fibres.rule.endo", &self.endo)?, nodes("fibres.rule.rv_endo", &self.rv_endo)?);
        let (epi, base) =
            (required("fibres.rule.epi", &self.epi)?, required("fibres.rule.base", &self.base)?);
        let mut apex = nodes("fibres.rule.apex", &self.apex)?;
        if apex.is_empty() {
            apex = farthest(mesh, &epi, &base);
        }
        if mesh.component_count() > 1 {
            let message =
                "the muscle is in several pieces; list the tags of the ventricles in fibres.rule.muscle";
            return Err(CaseError::new("fibres.rule", message));
        }

        let outer = solve(mesh, ("epi", &epi), ("endo", &[&left[..], &right].concat()))?;
        let of_right = match right.is_empty() {
            true => vec![0.0; mesh.points.len()],
            false => solve(mesh, ("rv_endo", &right), ("endo and epi", &[&left[..], &epi].concat()))?,
        };
        let of_left: Vec<f64> =
            outer.iter().zip(&of_right).map(|(outer, right)| 1.0 - outer - right).collect();
        let height = solve(mesh, ("apex", &apex), ("base", &base))?;
        let frame = |cell| {
            let [left, right, outer, height] = sample(mesh, cell, [&of_left, &of_right, &outer, &height]);
            self.frame([left, right, outer], vector::scale(height.gradient, -1.0))
        };
        let frames = lists::tabulate(mesh.cells.len(), &frame);
        Ok(Wall { frames, depths: outer.iter().map(|depth| depth.clamp(0.0, 1.0)).collect() })
    }

    fn frame(&self, walls: [Sample; 3], towards_base: Vector) -> Frame {
        let [left, right, outer] = walls.map(|wall| wall.value.clamp(0.0, 1.0));
        let rightness = if right > 0.0 { right / (left + right) } else { 0.0 };
        let epi_deg = self.epi_deg + rightness * (self.rv_epi_deg.unwrap_or(self.epi_deg) - self.epi_deg);
        let right_excess = self.rv_endo_deg.unwrap_or(self.endo_deg) - self.endo_deg;
        // For each field: the sign of its transmural axis, and the shares of the right endocardium's and the epicardium's angles.
        let rules = [(-1.0, -right, outer), (1.0, -right, -outer), (1.0, right, outer)];
        let frames = [0, 1, 2].map(|wall| {
            let (sign, of_right, of_epi) = rules[wall];
            let of_endo = left + of_right;
            let helix = of_endo * self.endo_deg + of_epi * epi_deg + of_right * right_excess;
            let tilt = of_endo * self.sheet_endo_deg + of_epi * self.sheet_epi_deg;
            let transmural = vector::unit(vector::scale(walls[wall].gradient, sign));
            let frame = turned(transmural, towards_base, helix.to_radians(), tilt.to_radians());
            // `common_axis` weighs a vector by the square of its length.
            let weight = walls[wall].value.max(0.0).sqrt();
            [frame.fibre, frame.sheet].map(|axis| vector::scale(axis, weight))
        });
        let [fibre, sheet] = [0, 1].map(|axis| vector::common_axis(&frames.map(|frame| frame[axis])));
        if vector::norm(fibre) == 0.0 {
            // All corners lie on one surface, so that no field varies across the cell.
            return Frame { fibre: any_across(towards_base), sheet: [0.0; 3] };
        }
        Frame { fibre, sheet: across(sheet, fibre).unwrap_or_default() }
    }
}

/// The frame at these angles about a transmural axis, or zeros if that is zero.
fn turned(transmural: Vector, towards_base: Vector, helix: f64, tilt: f64) -> Frame {
    if transmural == [0.0; 3] {
        return Frame { fibre: transmural, sheet: transmural };
    }
    let mix = |a: Vector, b: Vector, angle: f64| {
        vector::add(vector::scale(a, angle.cos()), vector::scale(b, angle.sin()))
    };
    let longitudinal = across(towards_base, transmural).unwrap_or_else(|| any_across(transmural));
    let fibre = mix(vector::cross(longitudinal, transmural), longitudinal, helix);
    Frame { fibre, sheet: mix(transmural, vector::cross(transmural, fibre), tilt) }
}

/// The harmonic field that is 1 on the first set of nodes and 0 on the second. Where surfaces meet, it is 1.
fn solve(mesh: &Mesh, ones: (&str, &[u32]), zeros: (&str, &[u32])) -> Result<Vec<f64>, CaseError> {
    let mut fixed: Vec<(u32, f64)> = ones.1.iter().map(|&node| (node, 1.0)).collect();
    fixed.extend(zeros.1.iter().filter(|node| ones.1.binary_search(node).is_err()).map(|&node| (node, 0.0)));
    if 2 * (fixed.len() - ones.1.len()) < zeros.1.len() {
        let message = format!("{} and {} are mostly the same nodes; check their tags", ones.0, zeros.0);
        return Err(CaseError::new("fibres.rule", message));
    }
    fixed.sort_by_key(|&(node, _)| node);
    fixed.dedup();
    harmonic_field(mesh, &fixed).map_err(|error| CaseError::new("fibres.rule", error))
}

/// The nodes among `candidates` that are farthest from `base`, to within a hundredth. One node alone
/// would be a lopsided apex for a wall that is open there.
fn farthest(mesh: &Mesh, candidates: &[u32], base: &[u32]) -> Vec<u32> {
    let point = |&node: &u32| mesh.points[node as usize];
    let sample: Vec<Vector> = base.iter().step_by(base.len() / 1000 + 1).map(point).collect();
    let clearance =
        |node| sample.iter().map(|&other| vector::distance(other, point(node))).fold(f64::INFINITY, f64::min);
    let clearances: Vec<f64> = lists::gather(candidates.len(), |k| [clearance(&candidates[k])]);
    let least = 0.99 * clearances.iter().copied().fold(0.0, f64::max);
    candidates
        .iter()
        .zip(clearances)
        .filter(|&(_, clearance)| clearance >= least)
        .map(|(&node, _)| node)
        .collect()
}

fn sample<const N: usize>(mesh: &Mesh, cell: usize, fields: [&[f64]; N]) -> [Sample; N] {
    let (kind, nodes) = (mesh.cells.kind(cell), mesh.cells.nodes(cell));
    let centre = kind.reference_centre();
    let dual = vector::dual_basis(kind.tangents(&mesh.corners(cell), centre));
    fields.map(|field| {
        // Differences keep the gradient of a constant exactly zero.
        let first = field[nodes[0] as usize];
        let mut sample = Sample { value: first, gradient: [0.0; 3] };
        for (corner, &node) in nodes.iter().enumerate() {
            let ((weight, slopes), rise) = (kind.shape(corner, centre), field[node as usize] - first);
            sample.value += weight * rise;
            for (row, slope) in dual.into_iter().zip(slopes) {
                sample.gradient = vector::add(sample.gradient, vector::scale(row, slope * rise));
            }
        }
        sample
    })
}

#[cfg(test)]
mod tests;
