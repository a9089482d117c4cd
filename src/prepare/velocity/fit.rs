//! The factors F for one class of cells. A plane wave that feels the diffusivity q(F) D, which is linear in F, has
//! about the velocity c_h ∝ q^p. So Gauss–Newton steps minimise Σ weight · ln²(c_h / c) over some directions.

use super::stencil::Stencil;
use super::wave::Wave;
use crate::fem::{AXIS_PAIRS, Tensor};
use crate::time::Stepping;

/// The components of F, as [`Tensor::scaled`] takes them.
pub(super) type Factors = [f64; 6];

const UNCHANGED: Factors = [1.0, 1.0, 1.0, 0.0, 0.0, 0.0];

/// The range of a factor along an axis. Beyond it a wave hops from node to node at the edge of block.
const RANGE: [f64; 2] = [0.125, 16.0];

/// The least determinant of F over the product of its diagonal, which keeps the conductivities definite.
const LEAST_DEFINITENESS: f64 = 0.15;

/// The fit ends with a step that would change no velocity by this share, or after so many steps.
const TOLERANCE: f64 = 0.004;
const MOST_STEPS: usize = 8;

/// p at first, and the range of its estimates.
const EXPONENTS: [f64; 3] = [0.6, 0.4, 1.5];

/// A step changes q by this factor at most.
const LONGEST_STEP: f64 = 2.0;

/// The pull towards no change, which settles the factors that no wave feels.
const RIDGE: f64 = 1e-4;

/// A trial wave counts as blocked below this share of its target.
const SLOWEST: f64 = 0.4;

/// A plane wave in one direction.
pub(super) struct Trial {
    stencil: Stencil,
    weight: f64,
    /// Its D.
    diffusivity: f64,
    /// q = Σ share · factor
    shares: Factors,
    exponent: f64,
    /// q and c_h / c in the last run.
    last: Option<[f64; 2]>,
}

pub(super) struct Fit<'a> {
    diffusivities: [f64; 3],
    wave: &'a Wave,
    stepping: Stepping,
    trials: Vec<Trial>,
}

impl Trial {
    fn felt(&self, factors: &Factors) -> f64 {
        self.shares.iter().zip(factors).map(|(share, factor)| share * factor).sum()
    }

    /// Takes in a run, and gives the q at which the wave should be right.
    fn learn(&mut self, felt: f64, ratio: f64) -> f64 {
        if let Some([felt_before, ratio_before]) = self.last.replace([felt, ratio]) {
            let step = (felt / felt_before).ln();
            if step.abs() > 0.03 && ratio.min(ratio_before) > 0.0 {
                self.exponent = ((ratio / ratio_before).ln() / step).clamp(EXPONENTS[1], EXPONENTS[2]);
            }
        }
        felt * ratio.powf(-1.0 / self.exponent).clamp(1.0 / LONGEST_STEP, LONGEST_STEP)
    }
}

impl<'a> Fit<'a> {
    pub fn new(diffusivities: [f64; 3], wave: &'a Wave, stepping: Stepping) -> Self {
        Self { diffusivities, wave, stepping, trials: Vec::new() }
    }

    /// Adds a direction, unless nothing conducts along it.
    pub fn add(&mut self, stencil: Stencil, weight: f64) {
        let felt = |factors: Factors| stencil.diffusivity(Tensor::scaled(self.diffusivities, factors));
        let diffusivity = felt(UNCHANGED);
        if diffusivity <= 1e-9 * self.diffusivities.iter().sum::<f64>() {
            return;
        }
        let shares: Factors =
            std::array::from_fn(|k| felt(std::array::from_fn(|other| f64::from(other == k))) / diffusivity);
        let is_same = |trial: &&mut Trial| trial.shares.iter().zip(shares).all(|(a, b)| (a - b).abs() < 1e-6);
        match self.trials.iter_mut().find(is_same) {
            Some(trial) => trial.weight += weight,
            None => self.trials.push(Trial {
                stencil,
                weight,
                diffusivity,
                shares,
                exponent: EXPONENTS[0],
                last: None,
            }),
        }
    }

    /// c_h / c, which is 0 if the wave blocks.
    fn ratio(&self, trial: &Trial, factors: Factors) -> f64 {
        let target = self.wave.speed * trial.diffusivity.sqrt();
        let cable = trial
            .stencil
            .cable(Tensor::scaled(self.diffusivities, factors), self.wave.width(trial.diffusivity));
        cable
            .velocity(&self.wave.myocyte, self.stepping, SLOWEST * target)
            .map_or(0.0, |velocity| velocity / target)
    }

    /// The factors that come nearest to the `wanted` q of each trial, by coordinate descent.
    fn nearest(&self, mut factors: Factors, wanted: &[f64]) -> Factors {
        for k in (0..6).cycle().take(600) {
            let (mut slope, mut curvature) = (RIDGE * (factors[k] - UNCHANGED[k]), RIDGE);
            for (trial, wanted) in self.trials.iter().zip(wanted) {
                let weight = trial.weight * (trial.exponent / wanted).powi(2) * trial.shares[k];
                slope += weight * (trial.felt(&factors) - wanted);
                curvature += weight * trial.shares[k];
            }
            factors[k] -= slope / curvature;
            if k < 3 {
                factors[k] = factors[k].clamp(RANGE[0], RANGE[1]);
            }
            while definiteness(&factors) < LEAST_DEFINITENESS {
                factors[3..].iter_mut().for_each(|term| *term *= 0.98);
            }
        }
        factors
    }

    /// The factors, and the least and the largest c_h / c that they leave.
    pub fn solve(mut self) -> (Factors, [f64; 2]) {
        let (mut factors, mut ratios) = (UNCHANGED, Vec::new());
        for _ in 0..MOST_STEPS {
            ratios = self.trials.iter().map(|trial| self.ratio(trial, factors)).collect();
            let runs = self.trials.iter_mut().zip(&ratios);
            let wanted: Vec<f64> =
                runs.map(|(trial, &ratio)| trial.learn(trial.felt(&factors), ratio)).collect();
            let next = self.nearest(factors, &wanted);
            let gain = |trial: &Trial| (trial.felt(&next) / trial.felt(&factors)).powf(trial.exponent);
            let is_done = self.trials.iter().all(|trial| (gain(trial) - 1.0).abs() < TOLERANCE);
            factors = next;
            if is_done {
                break;
            }
        }
        (factors, [f64::min, f64::max].map(|extreme| ratios.iter().copied().fold(1.0, extreme)))
    }
}

/// The determinant of F, with its diagonal scaled to 1. Zero if a minor is not positive.
fn definiteness(factors: &Factors) -> f64 {
    let [x, y, z] = [0, 1, 2].map(|pair| {
        let [a, b] = AXIS_PAIRS[pair];
        factors[3 + pair] / (factors[a] * factors[b]).sqrt()
    });
    if x.abs() < 1.0 { 1.0 + 2.0 * x * y * z - x * x - y * y - z * z } else { 0.0 }
}
