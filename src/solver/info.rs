//! What the choice of a solver depends on. All of it is known before the mesh is built.

use crate::fem::Discretization;
use crate::mesh::{CellKind, Grid};
use crate::model::{Material, Model};

/// From this jump in conductivity on, rounding in single precision swamps the weaker side of a subdomain.
const SINGLE_PRECISION_JUMP: f64 = 5e3;

/// A bath, or ischemia that lowers σ_i alone, stays below this jump.
const MILD_JUMP: f64 = 10.0;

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

impl ProblemInfo {
    /// The u_e of an insulating scar hangs on couplings that single precision loses beside the membrane's, and that
    /// the residual's norm hardly sees.
    pub(super) fn has_insulator(&self) -> bool {
        self.model == Model::Bidomain && self.contrasts.jump > SINGLE_PRECISION_JUMP
    }

    /// On coarse elements the membrane's term is large, so a milder scar looks the same to a method that solves for
    /// u_i and u_e together.
    pub(super) fn has_coarse_scar(&self) -> bool {
        let Contrasts { jump, membrane_dominance, .. } = self.contrasts;
        self.model == Model::Bidomain && jump > MILD_JUMP && membrane_dominance > SINGLE_PRECISION_JUMP
    }
}

/// How far apart a problem's conductivities lie.
#[derive(Clone, Copy, Debug)]
pub struct Contrasts {
    /// The smallest and largest σ_e / σ_i over the three axes of the base tissue.
    pub ratios: [f64; 2],
    /// The best σ_i + σ_e of any material over the worst, each along its best axis.
    pub jump: f64,
    /// The membrane's term in a step over the coupling of that worst material: c h² / (dt (σ_i + σ_e)).
    pub membrane_dominance: f64,
}

impl Contrasts {
    /// `membrane` is c h² / dt, in S/cm.
    pub fn of(materials: &[Material], membrane: f64) -> Self {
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
        Self { ratios: range(&mut ratios), jump: best / worst, membrane_dominance: membrane / worst }
    }
}
