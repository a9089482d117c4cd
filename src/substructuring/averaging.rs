//! What the members of a class decide together: their weights, and any adaptive constraints.

use faer::Mat;

use super::class::Class;
use super::layout::Layout;
use super::problem::Subdomain;
use super::scaling::{Shares, Weights};
use super::{Scaling, Settings, adaptive};
use crate::linalg::dense::Triangle;
use crate::linalg::{NotDefinite, Real};

/// An error in a weight costs the energy of the stiffest member, so weights are rounded only below this contrast.
const ROUNDING_CONTRAST: f64 = 1e3;

/// What one subdomain knows of one of its classes.
pub struct Sample {
    coefficients: Vec<f64>,
    schur: Option<Triangle>,
    compliance: Option<Triangle>,
    bears_rounding: bool,
}

impl Sample {
    pub fn of_classes(
        subdomain: &Subdomain,
        layout: &Layout,
        classes: &[Class],
        schur: Vec<Option<Triangle>>,
        bears_rounding: bool,
        settings: &Settings,
    ) -> Result<Vec<Self>, NotDefinite> {
        let compliances =
            settings.adaptive.map(|_| adaptive::compliances(subdomain, layout, classes)).transpose()?;
        let mut compliances = compliances.into_iter().flatten();
        let coefficient = |&row: &u32| match (settings.scaling, &subdomain.coefficients) {
            (Scaling::Counting, _) => 1.0,
            (Scaling::Rho | Scaling::Deluxe, Some(coefficients)) => coefficients[row as usize],
            _ => subdomain.matrix.diagonal_entry(row as usize),
        };
        let samples = layout.class_rows(classes).zip(schur).map(|((_, rows), schur)| Self {
            coefficients: rows.iter().map(coefficient).collect(),
            schur,
            compliance: compliances.next().flatten(),
            bears_rounding,
        });
        Ok(samples.collect())
    }
}

pub struct Averaging<T> {
    pub weights: Weights<T>,
    /// The adaptive constraints, orthonormal to each other and to those of the class.
    pub added: Vec<Vec<f64>>,
}

impl<T: Real> Averaging<T> {
    pub fn new(class: &Class, samples: &[&Sample], settings: &Settings) -> Result<Self, NotDefinite> {
        let blocks = |block: fn(&Sample) -> &Option<Triangle>| -> Vec<Mat<f64>> {
            samples.iter().flat_map(|sample| block(sample)).map(Triangle::full).collect()
        };
        let schur = blocks(|sample| &sample.schur);
        let shares = match settings.scaling {
            Scaling::Deluxe if class.can_jump() => Shares::deluxe(&schur)?,
            _ => Shares::rho(samples.iter().map(|sample| sample.coefficients.clone()).collect()),
        };
        let added = match settings.adaptive.filter(|_| class.can_jump()) {
            Some(threshold) => adaptive::constraints(
                class,
                &shares,
                &schur,
                &blocks(|sample| &sample.compliance),
                threshold,
            )?,
            None => Vec::new(),
        };
        let diagonals = || schur.iter().flat_map(|block| (0..block.nrows()).map(|k| block[(k, k)]));
        let contrast = diagonals().fold(0.0, f64::max) / diagonals().fold(f64::MAX, f64::min);
        let compact = contrast < ROUNDING_CONTRAST && samples.iter().all(|sample| sample.bears_rounding);
        Ok(Self { weights: Weights::new(&shares, compact), added })
    }
}
