//! What the choice of a solver depends on. All of it is known before the mesh is built.

use crate::fem::Discretization;
use crate::mesh::{CellKind, Grid};
use crate::model::{Material, Model};

#[derive(Clone, Debug)]
pub struct ProblemInfo {
    pub nodes: usize,
    pub cells: usize,
    pub cell_kind: CellKind,
    pub grid: Option<Grid>,
    pub refinements: usize,
    pub model: Model,
    /// Whether the Jacobian has an ionic term.
    pub nonlinear: bool,
    pub discretization: Discretization,
    pub grounded: bool,
    pub contrasts: Contrasts,
    pub membrane_states: usize,
    /// `None` if the case leaves the partition open.
    pub subdomains: Option<usize>,
}

/// How far apart a problem's conductivities lie.
#[derive(Clone, Copy, Debug)]
pub struct Contrasts {
    /// The smallest and largest σ_e / σ_i over the three axes of the base tissue.
    pub ratios: [f64; 2],
    /// The best σ_i + σ_e of any material over the worst, each along its best axis.
    pub jump: f64,
}

impl Contrasts {
    pub fn of(materials: &[Material]) -> Self {
        let range = |values: &mut dyn Iterator<Item = f64>| {
            values.fold([f64::MAX, 0.0], |[low, high], x| [x.min(low), x.max(high)])
        };
        let fields = || materials.iter().map(|material| material.conductivities(Model::Bidomain));
        let [intra, extra] = fields().find(|[intra, _]| intra[0] > 0.0).unwrap_or([[1.0; 3]; 2]);
        let [worst, best] = range(
            &mut fields()
                .map(|[intra, extra]| (0..3).map(|axis| intra[axis] + extra[axis]).fold(0.0, f64::max)),
        );
        let mut ratios = (0..3).filter(|&axis| intra[axis] > 0.0).map(|axis| extra[axis] / intra[axis]);
        Self { ratios: range(&mut ratios), jump: best / worst }
    }
}
