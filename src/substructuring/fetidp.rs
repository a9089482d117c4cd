//! Dual-primal finite element tearing and interconnecting (Farhat et al., 2001).
//!
//! CG solves B S̃⁻¹ Bᵀ λ = B S̃⁻¹ f for the multipliers, under the Dirichlet preconditioner B_D S B_Dᵀ.
//! It carries w = S̃⁻¹ (f − Bᵀ λ) along in place of λ. The residual is then the jump B w, and the
//! preconditioner's own fluxes S B_Dᵀ B w add up to the true residual of the averaged solution, so the
//! iteration stops by the same measure as any other solver.

use super::multipliers::{Jump, Multipliers};
use super::problem::Unassembled;
use super::setup::{FactorCache, Method};
use super::torn::{LocalSolves, Torn};
use super::{Error, Interface, Settings, Sizes};
use crate::linalg::vector::{self, piece_add};
use crate::linalg::{Lanczos, Norm, Outcome, Real, Stop};

pub(crate) struct FetiDp<T> {
    torn: Torn<T>,
    multipliers: Multipliers,
    /// w, by subdomain.
    solution: Vec<T>,
    by_subdomain: Vec<T>,
    by_class: Vec<T>,
    residual: Vec<T>,
    preconditioned: Vec<T>,
    direction: Vec<T>,
    image: Vec<T>,
}

impl<T: Real> FetiDp<T> {
    /// Both phases.
    pub fn new(problem: Unassembled, settings: &Settings) -> Result<Self, Error> {
        let problem = problem.with_connected_subdomains();
        let interface = Interface::new(&problem, settings.primal);
        Self::factor(problem, &interface, settings, &mut FactorCache::new(false))
    }

    /// The numeric phase, for connected subdomains.
    pub fn factor(
        problem: Unassembled,
        interface: &Interface,
        settings: &Settings,
        cache: &mut FactorCache<T>,
    ) -> Result<Self, Error> {
        let torn = Torn::new(problem, interface, settings, Method::FetiDp, cache)?;
        let multipliers = Multipliers::new(&torn);
        Ok(Self {
            solution: torn.zeros(),
            by_subdomain: torn.zeros(),
            by_class: torn.zeros(),
            residual: multipliers.zeros(),
            preconditioned: multipliers.zeros(),
            direction: multipliers.zeros(),
            image: multipliers.zeros(),
            torn,
            multipliers,
        })
    }

    pub fn sizes(&self) -> Sizes {
        self.torn.sizes()
    }

    pub fn local_solves(&self) -> LocalSolves {
        self.torn.solves
    }

    /// Solves A x = b, with at least one iteration unless the subdomains agree from the start.
    pub fn solve(&mut self, b: &[T], x: &mut [T], stop: Stop) -> Outcome {
        self.torn.distribute(b, &mut self.by_subdomain, &mut self.by_class);
        self.torn.solve_partly_assembled(&self.by_class, &mut self.solution);
        self.multipliers.jump(&self.torn, Jump::Plain, &self.solution, &mut self.residual);

        let (mut outcome, mut lanczos, mut last_energy) = (Outcome::default(), Lanczos::default(), 0.0);
        let (mut initial, mut reduction) = ((stop.norm == Norm::Residual).then(|| vector::norm(b)), 1.0);
        while outcome.iterations < stop.max_iterations {
            self.multipliers.project(&self.torn, &mut self.residual);
            self.multipliers.spread(&self.torn, Jump::Scaled, &self.residual, &mut self.by_class);
            self.torn.apply_schur(&self.by_class, &mut self.by_subdomain);
            self.multipliers.jump(&self.torn, Jump::Scaled, &self.by_subdomain, &mut self.preconditioned);
            let energy = vector::dot(&self.residual, &self.preconditioned);
            let remaining = match stop.norm {
                Norm::Residual => self.assembled_norm(),
                Norm::Energy => energy.abs().sqrt(),
            };
            reduction = if remaining > 0.0 { remaining / *initial.get_or_insert(remaining) } else { 0.0 };
            outcome.converged = reduction <= stop.reduction;
            // Below this the jump is rounding, which no multiplier can remove.
            if outcome.converged && (outcome.iterations > 0 || reduction <= T::ATTAINABLE_REDUCTION) {
                break;
            }
            let beta = if outcome.iterations == 0 { 0.0 } else { energy / last_energy };
            vector::scale_and_add(&mut self.direction, beta, &self.preconditioned);

            self.multipliers.spread(&self.torn, Jump::Plain, &self.direction, &mut self.by_class);
            self.torn.solve_partly_assembled(&self.by_class, &mut self.by_subdomain);
            self.multipliers.jump(&self.torn, Jump::Plain, &self.by_subdomain, &mut self.image);
            let alpha = energy / vector::dot(&self.direction, &self.image);
            if !(alpha > 0.0 && alpha.is_finite()) {
                vector::clear(&mut self.direction);
                break;
            }
            vector::add(&mut self.solution, -alpha, &self.by_subdomain);
            vector::add(&mut self.residual, -alpha, &self.image);
            lanczos.push(beta, alpha);
            (last_energy, outcome.iterations) = (energy, outcome.iterations + 1);
        }
        self.torn.average(&self.solution, &mut self.by_class);
        self.torn.extend(b, &self.by_class, x);
        Outcome { eigenvalues: lanczos.estimate(reduction), ..outcome }
    }

    /// The norm of the sum of the subdomains' fluxes.
    fn assembled_norm(&mut self) -> f64 {
        let fluxes = &self.by_subdomain;
        self.torn.each_class(&mut self.by_class, &self.torn.class_starts, |_, class, copies, _| {
            copies.fill(T::ZERO);
            (0..class.member_count())
                .for_each(|member| piece_add(copies, T::ONE, class.copy(member, fluxes)));
        });
        vector::norm(&self.by_class)
    }
}
