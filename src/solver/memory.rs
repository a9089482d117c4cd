//! Estimates peak memory from the counts alone. Amounts are bytes a node, fitted to measured runs.

use super::ProblemInfo;
use crate::fem::{Mass, Quadrature};
use crate::mesh::CellKind;
use crate::model::Model;

/// The potentials, the predictor's history, the beat trackers and the masses.
const STATE: f64 = 302.0;

/// What a preconditioner keeps, and what it needs while it is built.
#[derive(Clone, Copy)]
pub struct Footprint {
    pub kept: f64,
    pub building: f64,
}

/// The sizes from which footprints follow.
pub struct Counts<'a> {
    pub info: &'a ProblemInfo,
    /// The bytes of a number in the linear solver.
    pub word: f64,
    /// Whether local solves are exact by default, and whether factors follow every Newton step.
    pub exact: bool,
    pub refreshed: bool,
    /// The nodes that share a cell with a node, and those among them that stiffness couples it to.
    pub neighbours: f64,
    pub coupled: f64,
}

impl<'a> Counts<'a> {
    pub fn new(info: &'a ProblemInfo, word: f64) -> Self {
        let neighbours = match info.cell_kind {
            CellKind::Line => 2.0,
            CellKind::Triangle => 6.0,
            CellKind::Quadrilateral => 8.0,
            CellKind::Tetrahedron => 14.0,
            CellKind::Prism => 20.0,
            CellKind::Hexahedron => 26.0,
        };
        let trapezoidal =
            info.discretization.quadrature == Quadrature::Nodal && info.cell_kind == CellKind::Hexahedron;
        Self {
            info,
            word,
            exact: true,
            refreshed: false,
            neighbours,
            coupled: if trapezoidal { 13.0 } else { neighbours },
        }
    }

    pub fn fields(&self) -> f64 {
        if self.info.model == Model::Bidomain { 2.0 } else { 1.0 }
    }

    /// ILU(0) of this many fields.
    pub fn incomplete(&self, fields: f64) -> Footprint {
        let pattern = fields * fields * (self.neighbours + 1.0);
        Footprint {
            kept: pattern * (4.0 + self.word) + 12.0 * (self.neighbours + 1.0),
            building: 21.0 * pattern,
        }
    }

    /// What a diagonal incomplete factorization keeps.
    pub fn diagonal_incomplete(&self) -> f64 {
        3.0 * self.word + if self.info.grid.is_some() { 0.0 } else { 1.2 * self.coupled * (2.0 + self.word) }
    }

    /// The bytes of a whole run. GMRES keeps a basis, which CG does without.
    pub fn peak(&self, Footprint { kept, building }: Footprint, keeps_basis: bool) -> u64 {
        let (info, word, fields) = (self.info, self.word, self.fields());
        let entry = if info.grid.is_some() { (8.0 + word) / 2.0 } else { 13.0 + word };
        let consistent = info.discretization.mass == Mass::Consistent;
        let matrices = entry * (fields * self.coupled + if consistent { 2.0 * self.neighbours } else { 0.0 });
        let mesh = 24.0
            + (60.0 + 4.0 * info.cell_kind.corner_count() as f64) * info.cells as f64 / info.nodes as f64;
        let vectors = if keeps_basis || consistent { 16.0 } else { 6.0 };
        let running = STATE + 8.0 * info.membrane_states as f64 + vectors * fields * word;
        // The allocator holds on to part of what set-up frees.
        let peak = (kept + running + 0.3 * building).max(kept + building);
        (info.nodes as f64 * (mesh + matrices + peak)) as u64
    }
}
