//! BDDC and FETI-DP on the step's matrix. `crate::substructuring` has their formulas.

use std::sync::Arc;

use crate::linalg::{Operator, Outcome, Real, Stop};
use crate::model::Jacobian;
use crate::partition::Partition;
use crate::solver::SolverError;
use crate::solver::memory::{Counts, Footprint};
use crate::solver::options::{Configured, Request};
use crate::solver::preconditioner::{Build, Built, Factory, OwnIteration, Preconditioner, Properties};
use crate::solver::step_matrix::StepMatrix;
use crate::substructuring::{Bddc, FetiDp, Interface, Scaling, Settings, Sizes, Unassembled};

#[derive(Clone)]
struct DualPrimal {
    settings: Settings,
    /// FETI-DP, and not BDDC.
    dual: bool,
}

pub fn bddc(request: Request) -> Configured {
    configure(request, false)
}

pub fn fetidp(request: Request) -> Configured {
    configure(request, true)
}

fn configure(Request { options, role, .. }: Request, dual: bool) -> Configured {
    if let Some(threshold) = options.adaptive.filter(|threshold| !(*threshold > 1.0 && threshold.is_finite()))
    {
        return role.refuse(
            "adaptive",
            format!("no condition number is below {threshold}; give more than 1, such as 5"),
        );
    }
    let (primal, scaling) =
        (*options.primal.get_or_insert_default(), *options.scaling.get_or_insert_default());
    let settings = Settings { primal, scaling, adaptive: options.adaptive, levels: options.levels };
    Ok(Arc::new(DualPrimal { settings, dual }))
}

enum Factors<T> {
    Bddc(Box<Bddc<T>>),
    FetiDp(Box<FetiDp<T>>),
    /// The old factors have made room for new ones.
    None,
}

struct Substructured<T> {
    method: DualPrimal,
    interface: Interface,
    factors: Factors<T>,
    /// That of FETI-DP on the multipliers.
    iteration: OwnIteration,
}

impl<T: Real> Build<T> for DualPrimal {
    fn build(&self, matrix: StepMatrix, _: &Jacobian<T>) -> Built<T> {
        let problem = matrix.unassembled().with_connected_subdomains();
        let mut preconditioner = Substructured {
            method: self.clone(),
            interface: Interface::new(&problem, self.settings.primal),
            factors: Factors::None,
            iteration: OwnIteration { stop: Stop::new(1.0, 1), tally: Outcome::default() },
        };
        preconditioner.factor(problem)?;
        Ok(Box::new(preconditioner))
    }
}

impl<T: Real> Substructured<T> {
    fn factor(&mut self, problem: Unassembled) -> Result<(), SolverError> {
        let (interface, settings) = (self.interface.clone(), &self.method.settings);
        let factors = match self.method.dual {
            false => Bddc::factor(problem, interface, settings).map(Box::new).map(Factors::Bddc),
            true => FetiDp::factor(problem, interface, settings).map(Box::new).map(Factors::FetiDp),
        };
        self.factors = factors.map_err(SolverError::preconditioner)?;
        Ok(())
    }
}

impl<T: Real> Operator<T> for Substructured<T> {
    fn apply(&mut self, residual: &[T], correction: &mut [T]) {
        match &mut self.factors {
            Factors::Bddc(bddc) => bddc.apply(residual, correction),
            Factors::FetiDp(fetidp) => {
                let OwnIteration { stop, tally } = &mut self.iteration;
                let outcome = fetidp.solve(residual, correction, *stop);
                let eigenvalues = if outcome.iterations > tally.iterations {
                    outcome.eigenvalues
                } else {
                    tally.eigenvalues
                };
                *tally =
                    Outcome { iterations: tally.iterations + outcome.iterations, eigenvalues, ..outcome };
            }
            Factors::None => unreachable!("a failed factorization ends the run"),
        }
    }
}

impl<T: Real> Preconditioner<T> for Substructured<T> {
    fn sizes(&self) -> Sizes {
        match &self.factors {
            Factors::Bddc(bddc) => bddc.sizes(),
            Factors::FetiDp(fetidp) => fetidp.sizes(),
            Factors::None => Sizes::default(),
        }
    }

    fn refactor(&mut self, matrix: StepMatrix, _: &Jacobian<T>) -> Result<(), SolverError> {
        self.factors = Factors::None;
        self.factor(matrix.unassembled().with_connected_subdomains())
    }

    fn own_iteration(&mut self) -> Option<&mut OwnIteration> {
        self.method.dual.then_some(&mut self.iteration)
    }
}

impl Factory for DualPrimal {
    fn properties(&self) -> Properties {
        Properties {
            needs_partition: true,
            dual_primal: true,
            variable: self.dual,
            is_solver: self.dual,
            optimal: !self.dual,
            ..Properties::default()
        }
    }

    fn footprint(&self, &Counts { info, word, .. }: &Counts, fields: f64) -> Footprint {
        let subdomains = info.subdomains.unwrap_or_else(|| Partition::default_count(info.nodes, info.cells));
        let size = info.nodes as f64 / subdomains as f64;
        // Small subdomains have small factors, but a large coarse problem.
        let entries = if info.cell_kind.dimension() == 2 {
            7.0 * size.max(30.0).log2()
        } else {
            7.5 * size.powf(0.42) + 20_000.0 / size.max(60.0)
        };
        let kept = fields * (fields * entries * word + 330.0);
        let with_blocks = self.settings.scaling == Scaling::Deluxe || self.settings.adaptive.is_some();
        // Each thread holds one unfinished factor, in double precision.
        let in_flight = (rayon::current_num_threads() as f64 / subdomains as f64).min(1.0);
        Footprint {
            kept: if with_blocks { kept } else { 0.85 * kept },
            building: 150.0 * fields + in_flight * 8.0 * fields * fields * entries,
        }
    }
}
