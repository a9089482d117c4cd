//! The numeric phase of BDDC and FETI-DP, in three parallel rounds: the interior factors with their Schur
//! blocks, then the weights and adaptive constraints, then the constrained factors and the coarse basis.

use faer::Mat;
use rayon::prelude::*;

use super::class::Class;
use super::interface::Interface;
use super::layout::Layout;
use super::local::{Constrained, Interior};
use super::problem::Unassembled;
use super::scaling::{Shares, Weights};
use super::{Error, Scaling, Settings, Sizes, adaptive, coarse};
use crate::linalg::{Operator, Real, parallel};

/// The factors and weights of a problem.
pub struct Parts<T> {
    pub classes: Vec<Class>,
    pub layouts: Vec<Layout>,
    pub interiors: Vec<Interior<T>>,
    pub weights: Vec<Weights<T>>,
    pub constrained: Vec<Constrained<T>>,
    pub coarse: Box<dyn Operator<T>>,
    pub sizes: Sizes,
}

/// What one subdomain knows of one of its classes.
struct Sample {
    coefficients: Vec<f64>,
    schur: Mat<f64>,
    compliance: Mat<f64>,
}

/// The method that the parts are for.
#[derive(Clone, Copy)]
pub enum Method<T> {
    Bddc(coarse::NextLevel<T>),
    /// Its operator holds the coarse solve, which therefore stays direct.
    FetiDp,
}

pub fn build<T: Real>(
    mut problem: Unassembled,
    Interface { mut classes, layouts }: Interface,
    settings: &Settings,
    method: Method<T>,
) -> Result<Parts<T>, Error> {
    let next_level = match method {
        Method::Bddc(next_level) => Some(next_level),
        Method::FetiDp => None,
    };
    let for_multipliers = next_level.is_none();
    let subdomains = || problem.subdomains.par_iter().zip(&layouts).with_max_len(1);

    let needs_schur = settings.scaling == Scaling::Deluxe || settings.adaptive.is_some();
    let examined = subdomains().map(|(subdomain, layout)| {
        let wants_block = |class: &Class| needs_schur && class.can_jump();
        let (interior, schur) = Interior::new(subdomain, layout, &classes, for_multipliers, wants_block)?;
        let compliances = match settings.adaptive {
            Some(_) => adaptive::compliances(subdomain, layout, &classes)?,
            None => vec![Mat::new(); schur.len()],
        };
        let coefficient = |row: usize| match settings.scaling {
            Scaling::Counting => 1.0,
            Scaling::Stiffness => subdomain.matrix.diagonal_entry(row),
            Scaling::Rho | Scaling::Deluxe => subdomain.coefficients[row],
        };
        let samples = layout.class_rows(&classes).zip(schur).zip(compliances).map(
            |(((_, rows), schur), compliance)| Sample {
                coefficients: rows.iter().map(|&row| coefficient(row as usize)).collect(),
                schur,
                compliance,
            },
        );
        Ok((interior, samples.collect()))
    });
    let (interiors, samples): (Vec<_>, Vec<Vec<Sample>>) =
        examined.collect::<Result<_, _>>().map_err(Error::local)?;

    let mut by_class: Vec<Vec<Sample>> = classes.iter().map(|_| Vec::new()).collect();
    for (layout, samples) in layouts.iter().zip(samples) {
        layout.classes.iter().zip(samples).for_each(|(&class, sample)| by_class[class as usize].push(sample));
    }
    let weighed = classes.par_iter_mut().zip(by_class).map(|(class, samples)| {
        let schur: Vec<_> = samples.iter().map(|sample| &sample.schur).collect();
        let shares = match settings.scaling {
            Scaling::Deluxe if class.can_jump() => Shares::deluxe(&schur)?,
            _ => Shares::rho(samples.iter().map(|sample| sample.coefficients.clone()).collect()),
        };
        let compliances: Vec<_> = samples.iter().map(|sample| &sample.compliance).collect();
        let threshold = settings.adaptive.filter(|_| class.can_jump());
        let added =
            threshold.map(|threshold| adaptive::enrich(class, &shares, &schur, &compliances, threshold));
        Ok((Weights::new(&shares), added.transpose()?.unwrap_or(0)))
    });
    let (weights, added): (Vec<_>, Vec<usize>) = weighed.collect::<Result<_, _>>().map_err(Error::local)?;

    let first_coarse_dof = parallel::starts_of(classes.iter().map(|class| class.constraints.vectors.len()));
    // Each matrix is freed as soon as it is factored, which lowers the peak of memory.
    let factored = std::mem::take(&mut problem.subdomains).into_par_iter().zip(&layouts).with_max_len(1);
    let factored =
        factored.map(|(subdomain, layout)| Constrained::new(&subdomain, layout, &classes, &first_coarse_dof));
    let (constrained, matrices): (Vec<Constrained<T>>, Vec<_>) =
        factored.collect::<Result<_, _>>().map_err(Error::local)?;

    let mut sizes = Sizes {
        subdomains: layouts.len(),
        coarse_dofs: first_coarse_dof[classes.len()],
        adaptive_constraints: added.iter().sum(),
        levels: 2,
    };
    let matrices =
        matrices.into_iter().zip(&constrained).map(|(matrix, local)| (matrix, &local.coarse_dofs[..]));
    let coarse = coarse::solver(&problem, &classes, matrices.collect(), settings, next_level, &mut sizes)?;
    Ok(Parts { classes, layouts, interiors, weights, constrained, coarse, sizes })
}
