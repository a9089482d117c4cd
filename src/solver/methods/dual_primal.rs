//! BDDC and FETI-DP on the step's matrix. `crate::substructuring` has their formulas.

use std::sync::Arc;

use crate::linalg::{Operator, Outcome, Real, Stop, release_free_memory};
use crate::model::Jacobian;
use crate::partition::Partition;
use crate::solver::SolverError;
use crate::solver::memory::{Counts, Footprint};
use crate::solver::options::{Configured, LocalSolver, Request};
use crate::solver::preconditioner::{Build, Built, Factory, OwnIteration, Preconditioner, Properties};
use crate::solver::step_matrix::{Block, StepMatrix};
use crate::solver::subdomains::{SubdomainJacobians, rounded_gain};
use crate::substructuring::{
    Bddc, FactorCache, FetiDp, Interface, Local, LocalSolves, Scaling, Settings, Sizes, Unassembled,
};

/// Time steps that differ by less than this share differ by rounding.
const SAME_STEP: f64 = 1e-10;

struct DualPrimal {
    settings: Settings,
    local: LocalSolver,
    /// FETI-DP, and not BDDC.
    dual: bool,
}

impl DualPrimal {
    fn local(&self, exact_by_default: bool) -> Local {
        match self.local {
            LocalSolver::Auto if exact_by_default => Local::Exact,
            LocalSolver::Exact => Local::Exact,
            LocalSolver::Auto | LocalSolver::Compact => Local::Compact,
            LocalSolver::Amg => Local::Amg,
        }
    }
}

pub fn bddc(request: Request) -> Configured {
    configure(request, false)
}

pub fn fetidp(request: Request) -> Configured {
    configure(request, true)
}

fn configure(Request { options, info, role, .. }: Request, dual: bool) -> Configured {
    if let Some(threshold) = options.adaptive.filter(|threshold| !(*threshold > 1.0 && threshold.is_finite()))
    {
        return role.refuse(
            "adaptive",
            format!("no condition number is below {threshold}; give more than 1, such as 5"),
        );
    }
    let (primal, local) = (*options.primal.get_or_insert_default(), *options.local.get_or_insert_default());
    if local == LocalSolver::Compact && info.has_insulator() {
        let jump = info.contrasts.jump;
        return role.refuse(
            "local",
            format!("16 bits cannot resolve a jump of {jump:.0e} in conductivity; use exact"),
        );
    }
    let default_scaling = if local == LocalSolver::Amg { Scaling::Stiffness } else { Scaling::default() };
    let scaling = *options.scaling.get_or_insert(default_scaling);
    let settings = Settings {
        primal,
        scaling,
        adaptive: options.adaptive,
        levels: options.levels,
        ..Settings::default()
    };
    if local == LocalSolver::Amg && settings.needs_schur_blocks() {
        let key = if settings.adaptive.is_some() { "adaptive" } else { "scaling" };
        return role.refuse(
            key,
            "this needs Schur complements, which the local solver amg cannot give; remove one of the two",
        );
    }
    Ok(Arc::new(DualPrimal { settings, local, dual }))
}

enum Factors<T> {
    Bddc(Box<Bddc<T>>),
    FetiDp(Box<FetiDp<T>>),
    /// The old factors have made room for new ones.
    None,
}

struct Substructured<T> {
    settings: Settings,
    dual: bool,
    rounds_gain: bool,
    interface: Interface,
    factors: Factors<T>,
    /// Both are kept once the factors follow Newton's method.
    jacobians: Option<SubdomainJacobians>,
    cache: FactorCache<T>,
    /// That of FETI-DP on the multipliers.
    iteration: OwnIteration,
}

impl<T: Real> Build<T> for DualPrimal {
    fn build(&self, matrix: StepMatrix, _: &Jacobian<T>) -> Built<T> {
        let problem = matrix.unassembled().with_connected_subdomains();
        let mut preconditioner = Substructured {
            settings: self.settings.clone().local(self.local(matrix.exact)),
            dual: self.dual,
            rounds_gain: self.local != LocalSolver::Exact,
            interface: Interface::new(&problem, self.settings.primal),
            factors: Factors::None,
            jacobians: None,
            cache: FactorCache::new(false),
            iteration: OwnIteration { stop: Stop::new(1.0, 1), tally: Outcome::default() },
        };
        preconditioner.factor(problem)?;
        release_free_memory();
        Ok(Box::new(preconditioner))
    }
}

impl<T: Real> Substructured<T> {
    fn factor(&mut self, problem: Unassembled) -> Result<(), SolverError> {
        let Self { interface, settings, cache, .. } = self;
        let factors = match self.dual {
            false => Bddc::factor(problem, interface, settings, cache).map(Box::new).map(Factors::Bddc),
            true => FetiDp::factor(problem, interface, settings, cache).map(Box::new).map(Factors::FetiDp),
        };
        self.factors = factors.map_err(SolverError::preconditioner)?;
        Ok(())
    }

    fn unassembled(&mut self, matrix: StepMatrix) -> Unassembled {
        let Block::Step { dt, gain: gain @ [_, ..] } = matrix.block else { return matrix.unassembled() };
        if self.jacobians.is_none() {
            self.cache = FactorCache::new(true);
        }
        self.jacobians.take_if(|jacobians| (jacobians.dt / dt - 1.0).abs() > SAME_STEP);
        let jacobians = self.jacobians.get_or_insert_with(|| SubdomainJacobians::new(matrix, dt));
        match self.rounds_gain {
            true => jacobians.with_gain(&gain.iter().map(|&gain| rounded_gain(gain)).collect::<Vec<_>>()),
            false => jacobians.with_gain(gain),
        }
    }
}

impl<T: Real> Operator<T> for Substructured<T> {
    fn apply(&mut self, residual: &[T], correction: &mut [T]) {
        match &mut self.factors {
            Factors::Bddc(bddc) => bddc.apply(residual, correction),
            Factors::FetiDp(fetidp) => {
                let OwnIteration { stop, tally } = &mut self.iteration;
                let outcome = fetidp.solve(residual, correction, *stop);
                let eigenvalues = if outcome.iterations >= tally.iterations {
                    outcome.eigenvalues
                } else {
                    tally.eigenvalues
                };
                // The solve that starts the iteration costs as much as a step of it, and is BDDC's first.
                *tally =
                    Outcome { iterations: tally.iterations + outcome.iterations + 1, eigenvalues, ..outcome };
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

    fn local_solves(&self) -> LocalSolves {
        match &self.factors {
            Factors::Bddc(bddc) => bddc.local_solves(),
            Factors::FetiDp(fetidp) => fetidp.local_solves(),
            Factors::None => LocalSolves::default(),
        }
    }

    fn refactor(&mut self, matrix: StepMatrix, _: &Jacobian<T>) -> Result<(), SolverError> {
        self.factors = Factors::None;
        let problem = self.unassembled(matrix);
        self.factor(problem.with_connected_subdomains())
    }

    fn own_iteration(&mut self) -> Option<&mut OwnIteration> {
        self.dual.then_some(&mut self.iteration)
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
            needs_rounded_gain: self.dual && self.local == LocalSolver::Auto,
            inexact: matches!(self.local, LocalSolver::Compact | LocalSolver::Amg),
            ..Properties::default()
        }
    }

    /// As if no two subdomains were equal, which is not known before they are assembled.
    fn footprint(&self, &Counts { info, word, exact, refreshed, .. }: &Counts, fields: f64) -> Footprint {
        let subdomains = info.subdomains.unwrap_or_else(|| Partition::default_count(info.nodes, info.cells));
        let size = info.nodes as f64 / subdomains as f64;
        // Small subdomains have small factors, but a large coarse problem.
        let entries = if info.cell_kind.dimension() <= 2 {
            7.0 * size.max(30.0).log2()
        } else {
            7.5 * size.powf(0.42) + 20_000.0 / size.max(60.0)
        };
        // Each thread holds one unfinished factor, in double precision and twice over.
        let in_flight =
            (rayon::current_num_threads() as f64 / subdomains as f64).min(1.0) * 12.0 * fields * entries;
        let [kept, building] = match self.local(exact) {
            Local::Amg => [200.0 + 120.0 * word, 0.0],
            Local::Compact => [2.0 * fields * entries + 220.0, in_flight],
            _ => [word * fields * entries + 330.0, in_flight],
        };
        let kept = if self.settings.needs_schur_blocks() { kept } else { 0.85 * kept };
        // Refreshing keeps the matrices, their orderings and the Schur blocks.
        let cached = if refreshed { 800.0 } else { 0.0 };
        Footprint { kept: fields * (kept + cached), building: fields * (150.0 + building) }
    }
}
