//! Estimates peak memory from the counts alone. Amounts are bytes a node, fitted to measured runs.

use super::plan::Recipe;
use super::settings::Precision;
use super::{Model, Outline};
use crate::fem::{Mass, Quadrature};
use crate::mesh::CellKind;
use crate::multilevel::{Cycle, Relaxation};
use crate::partition::Partition;
use crate::substructuring::{Scaling, Settings};

/// The potentials, the predictor's history, the beat trackers and the masses.
const STATE: f64 = 230.0;

/// What a preconditioner keeps, and what it needs while it is built.
#[derive(Clone, Copy)]
struct Need {
    kept: f64,
    building: f64,
}

struct Counts<'a> {
    outline: &'a Outline,
    /// The bytes of a number in the linear solver.
    word: f64,
    /// The nodes that share a cell with a node, and those among them that stiffness couples it to.
    neighbours: f64,
    coupled: f64,
}

pub fn estimate(outline: &Outline, recipe: &Recipe, precision: Precision) -> u64 {
    let neighbours = match outline.cell_kind {
        CellKind::Triangle => 6.0,
        CellKind::Quadrilateral => 8.0,
        CellKind::Tetrahedron => 14.0,
        CellKind::Prism => 20.0,
        CellKind::Hexahedron => 26.0,
    };
    let trapezoidal =
        outline.discretization.quadrature == Quadrature::Nodal && outline.cell_kind == CellKind::Hexahedron;
    let word = if precision == Precision::Single { 4.0 } else { 8.0 };
    let counts = Counts { outline, word, neighbours, coupled: if trapezoidal { 13.0 } else { neighbours } };
    let fields = if outline.model == Model::Bidomain { 2.0 } else { 1.0 };

    let entry = if outline.grid.is_some() { (8.0 + word) / 2.0 } else { 13.0 + word };
    let consistent = outline.discretization.mass == Mass::Consistent;
    let matrices = entry * (fields * counts.coupled + if consistent { 2.0 * neighbours } else { 0.0 });
    let mesh = 24.0
        + (60.0 + 4.0 * outline.cell_kind.corner_count() as f64) * outline.cells as f64
            / outline.nodes as f64;
    let vectors = if matches!(recipe, Recipe::Monodomain { .. } | Recipe::FetiDp(_)) || consistent {
        16.0
    } else {
        6.0
    };
    let running = STATE + 8.0 * outline.membrane_states as f64 + vectors * fields * word;
    let Need { kept, building } = counts.need(recipe, fields);
    // The allocator holds on to part of what set-up frees.
    let peak = (kept + running + 0.3 * building).max(kept + building);
    (outline.nodes as f64 * (mesh + matrices + peak)) as u64
}

impl Counts<'_> {
    fn need(&self, recipe: &Recipe, fields: f64) -> Need {
        let word = self.word;
        let (pattern, nonzero) =
            (fields * fields * (self.neighbours + 1.0), fields * fields * (self.coupled + 1.0));
        let incomplete = Need { kept: pattern * (4.0 + word), building: 21.0 * pattern };
        let diagonal =
            3.0 * word + if self.outline.grid.is_some() { 0.0 } else { 1.2 * self.coupled * (2.0 + word) };
        match recipe {
            Recipe::Bddc(settings) | Recipe::FetiDp(settings) => self.dual_primal(settings, fields),
            Recipe::Direct => {
                let entries = fields * fields * self.fill();
                Need { kept: entries * word, building: 8.0 * entries }
            }
            Recipe::Ilu => incomplete,
            Recipe::BlockJacobi => Need { building: 18.0 * pattern, ..incomplete },
            Recipe::Dilu => Need { kept: diagonal, building: 0.0 },
            Recipe::Multilevel { algebraic, cycle, relaxation, .. } => {
                let coarse = if *algebraic || self.outline.grid.is_none() { 2.2 } else { 1.3 };
                let galerkin = 20.0 * coarse * nonzero;
                let product = if *cycle == Cycle::Multiplicative { nonzero * (4.0 + word) } else { 0.0 };
                let banded = !algebraic
                    && self.outline.grid.is_some()
                    && !self.outline.grounded
                    && self.outline.model == Model::Bidomain;
                match relaxation {
                    Relaxation::BlockIncomplete if fields == 1.0 && banded => Need {
                        kept: coarse * (diagonal + word * self.coupled / 2.0),
                        building: 8.0 * self.coupled,
                    },
                    Relaxation::BlockIncomplete if fields == 1.0 => {
                        Need { kept: coarse * (diagonal + product / 2.0), building: galerkin }
                    }
                    Relaxation::Diagonal => Need { kept: 40.0 * fields, building: galerkin },
                    Relaxation::Overlapping => {
                        Need { kept: 2.3 * incomplete.kept + product, building: incomplete.building }
                    }
                    _ => Need {
                        kept: coarse.sqrt() * (incomplete.kept + product),
                        building: incomplete.building,
                    },
                }
            }
            Recipe::Monodomain { inner, iteration, .. } => {
                let Need { kept, building } = self.need(inner, 1.0);
                // An inner iteration assembles the elliptic block by rows.
                let building = building.max(iteration.map_or(0.0, |_| 20.0 * (self.coupled + 1.0)));
                Need { kept: kept + diagonal + iteration.map_or(0.0, |_| 12.0 + 14.0 * word), building }
            }
        }
    }

    /// The entries a node in the Cholesky factor of one field, under nested dissection.
    fn fill(&self) -> f64 {
        let nodes = self.outline.nodes as f64;
        if self.outline.cell_kind.dimension() == 2 {
            return 3.0 * nodes.log2();
        }
        // A heart is a wall, about a third as thick as a cube of its nodes would be.
        let thickness = self
            .outline
            .grid
            .map_or(nodes.cbrt() / 3.0, |grid| grid.nodes().into_iter().min().unwrap_or(1) as f64);
        thickness * (8.0 + 2.7 * (nodes / thickness.powi(3)).log2())
    }

    fn dual_primal(&self, settings: &Settings, fields: f64) -> Need {
        let Outline { nodes, cells, subdomains, cell_kind, .. } = *self.outline;
        let size = nodes as f64 / subdomains.unwrap_or_else(|| Partition::default_count(nodes, cells)) as f64;
        // Small subdomains have small factors, but a large coarse problem.
        let entries = if cell_kind.dimension() == 2 {
            7.0 * size.max(30.0).log2()
        } else {
            7.5 * size.powf(0.42) + 20_000.0 / size.max(60.0)
        };
        let kept = fields * (fields * entries * self.word + 330.0);
        let with_blocks = settings.scaling == Scaling::Deluxe || settings.adaptive.is_some();
        // The factors in the making are in double precision, one for each thread.
        let in_flight = (rayon::current_num_threads() as f64 * size / nodes as f64).min(1.0)
            * 8.0
            * fields
            * fields
            * entries;
        Need { kept: if with_blocks { kept } else { 0.85 * kept }, building: 150.0 * fields + in_flight }
    }
}
