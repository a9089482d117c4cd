//! Balancing domain decomposition by constraints (Dohrmann, 2003).
//!
//! On the interface, M⁻¹ = E_D S̃⁻¹ E_Dᵀ, where S̃ is assembled in the primal unknowns alone and E_D
//! averages. Interior solves before and after make it a preconditioner of the whole matrix, so a
//! Krylov method may apply it to a matrix that has drifted from the one that was factored.

use super::problem::Unassembled;
use super::setup::{FactorCache, Method};
use super::torn::{LocalSolves, Torn};
use super::{Error, Interface, Settings, Sizes};
use crate::linalg::{Operator, Real};

pub(crate) struct Bddc<T> {
    torn: Torn<T>,
    by_subdomain: Vec<T>,
    by_class: Vec<T>,
}

impl<T: Real> Bddc<T> {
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
        let torn = Torn::new(problem, interface, settings, Method::Bddc(Self::as_coarse_solver), cache)?;
        Ok(Self { by_subdomain: torn.zeros(), by_class: torn.zeros(), torn })
    }

    fn as_coarse_solver(
        problem: Unassembled,
        settings: &Settings,
    ) -> Result<(Box<dyn Operator<T>>, Sizes), Error> {
        let bddc = Self::new(problem, settings)?;
        let sizes = bddc.sizes();
        Ok((Box::new(bddc), sizes))
    }

    pub fn sizes(&self) -> Sizes {
        self.torn.sizes()
    }

    pub fn local_solves(&self) -> LocalSolves {
        self.torn.solves
    }
}

impl<T: Real> Operator<T> for Bddc<T> {
    fn apply(&mut self, residual: &[T], correction: &mut [T]) {
        self.torn.distribute(residual, &mut self.by_subdomain, &mut self.by_class);
        self.torn.solve_partly_assembled(&self.by_class, &mut self.by_subdomain);
        self.torn.average(&self.by_subdomain, &mut self.by_class);
        self.torn.extend(residual, &self.by_class, correction);
    }
}
