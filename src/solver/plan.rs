//! Turns the user's solver settings into a plan, refusing what does not belong or does not apply.

use std::sync::Arc;

use super::memory::Counts;
use super::methods::{Method, TABLE};
use super::options::{Configured, Options, Request, Role};
use super::preconditioner::{Factory, Properties};
use super::settings::Refresh;
use super::{Precision, ProblemInfo, SettingError, SolverError, SolverSettings};
use crate::fem::Mass;
use crate::linalg::{KrylovMethod, Real};
use crate::model::{Discrete, Model, Problem};
use crate::partition::{Partition, Partitioning};
use crate::substructuring::Settings;

/// The keys of `solver` that belong to the whole step, whatever its method.
const STEP_KEYS: [&str; 6] = ["shortcuts", "newton_rtol", "linear_rtol", "refresh", "krylov", "precision"];

const NEWTON_RTOL: f64 = 1e-4;

fn seems_insulated(info: &ProblemInfo, properties: Properties) -> bool {
    info.has_insulator() || (properties.dual_primal && info.has_coarse_scar())
}

/// How a problem will be solved.
#[derive(Clone)]
pub struct Plan {
    pub newton_rtol: f64,
    pub linear_rtol: Option<f64>,
    pub precision: Precision,
    pub shortcuts: bool,
    pub(super) preconditioner: Arc<dyn Factory>,
    pub(super) refresh: Refresh,
    pub(super) krylov: KrylovMethod,
    pub(super) nonlinear: bool,
    pub(super) has_insulator: bool,
    /// Whether local solves are exact unless the user asks otherwise.
    pub(super) exact: bool,
    method: Method,
    settings: SolverSettings,
    reason: Option<String>,
}

impl Plan {
    /// The settings with every default filled in.
    pub fn settings(&self) -> SolverSettings {
        self.settings.clone()
    }

    pub fn method_name(&self) -> &'static str {
        self.method.entry().name
    }

    /// Which method `auto` chose, and why.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    pub fn needs_partition(&self) -> bool {
        self.preconditioner.properties().needs_partition
    }

    /// Whether sweeps of the preconditioner stand in for Newton's and Krylov's methods. No residual shows them the
    /// error of u_e in an insulator.
    pub fn sweeps(&self) -> bool {
        self.shortcuts && !self.has_insulator && self.preconditioner.properties().sweeps
    }

    /// A key of Newton's method that is not at its default, although sweeps take that method's place.
    pub fn bypassed_key(&self) -> Option<&'static str> {
        let keys =
            [("newton_rtol", self.newton_rtol != NEWTON_RTOL), ("refresh", self.refresh != Refresh::Auto)];
        keys.into_iter().find(|&(_, is_changed)| is_changed && self.sweeps()).map(|(key, _)| key)
    }

    /// Whether a partition makes any difference.
    pub fn uses_partition(&self) -> bool {
        self.needs_partition() || self.preconditioner.properties().smooths_by_subdomain
    }

    /// The plan of a spectrum: in double precision, and with exact local solves unless others are named.
    pub fn for_spectrum(&self) -> Self {
        Self { exact: true, precision: Precision::Double, refresh: Refresh::Auto, ..self.clone() }
    }

    /// The peak memory of the mesh, the matrices, the membrane and the solver.
    pub fn estimated_bytes(&self, info: &ProblemInfo) -> u64 {
        let counts = Counts::new(info, if self.precision == Precision::Single { 4.0 } else { 8.0 });
        let counts = Counts { exact: self.exact, refreshed: self.refresh == Refresh::Newton, ..counts };
        let properties = self.preconditioner.properties();
        let footprint = self.preconditioner.footprint(&counts, counts.fields());
        counts.peak(footprint, properties.nonsymmetric || properties.variable)
    }

    /// Assembles a problem, and partitions its mesh if this plan or the user asks for that.
    pub fn discretise(
        &self,
        problem: Problem,
        partitioning: &Partitioning,
    ) -> Result<(Discrete, Option<Arc<Partition>>), SolverError> {
        let partitioned = self.needs_partition() || !matches!(partitioning, Partitioning::Default);
        let mesh = Arc::clone(&problem.mesh);
        // METIS is serial, so the other threads assemble meanwhile.
        let (partition, discrete) =
            rayon::join(|| partitioned.then(|| partitioning.apply(&mesh)), || Discrete::new(problem));
        Ok((discrete, partition.transpose().map_err(SolverError::Partition)?.map(Arc::new)))
    }
}

impl SolverSettings {
    /// Checks the settings against a problem and fills in their defaults. `auto` becomes a method, one
    /// that fits in `available_bytes` if any does.
    pub fn resolve(&self, info: &ProblemInfo, available_bytes: Option<u64>) -> Result<Plan, SettingError> {
        let plan = self.clone().plan(info)?;
        let fits = |plan: &Plan| available_bytes.is_none_or(|bytes| plan.estimated_bytes(info) <= bytes);
        if plan.reason.is_some() && !fits(&plan) && plan.method == Method::Monodomain && self.inner.is_none()
        {
            let inner = Some(Box::new(Self { method: Some(Method::Dilu), ..Self::default() }));
            let shortcuts = Some(plan.shortcuts);
            let lean =
                Self { method: Some(Method::Monodomain), inner, shortcuts, ..self.clone() }.plan(info)?;
            if fits(&lean) {
                let reason = "monodomain over dilu, which is slow, because there is no memory for a hierarchy of levels";
                return Ok(Plan { reason: Some(reason.into()), ..lean });
            }
        }
        Ok(plan)
    }

    fn plan(mut self, info: &ProblemInfo) -> Result<Plan, SettingError> {
        let shortcuts = self.choose_shortcuts(info)?;
        let (method, reason) = self.choose_method(info, Role::Step);
        let preconditioner = self.configure(method, info, Role::Step)?;
        Role::Step.check_reduction("newton_rtol", self.newton_rtol)?;
        Role::Step.check_reduction("linear_rtol", self.linear_rtol)?;
        let refresh = *self.refresh.get_or_insert(Refresh::Auto);
        // FETI-DP is a solver, and not just a preconditioner, where its factors are those of the matrix.
        let solves = preconditioner.properties().is_solver && (refresh == Refresh::Newton || !info.nonlinear);
        let has_insulator = seems_insulated(info, preconditioner.properties());
        Ok(Plan {
            exact: solves || has_insulator,
            krylov: self.choose_krylov(&*preconditioner, info)?,
            precision: self.choose_precision(&*preconditioner, info)?,
            newton_rtol: *self.newton_rtol.get_or_insert(NEWTON_RTOL),
            refresh,
            shortcuts,
            linear_rtol: self.linear_rtol,
            nonlinear: info.nonlinear,
            has_insulator,
            method,
            reason,
            preconditioner,
            settings: self,
        })
    }

    /// Whoever says how a step is to be solved wants it solved. An insulator rules out sweeps, and sleep alone
    /// saves too little for the error that it leaves in u_e there.
    fn choose_shortcuts(&mut self, info: &ProblemInfo) -> Result<bool, SettingError> {
        let open = Self {
            method: self.method.filter(|&method| method == Method::Auto),
            precision: self.precision,
            ..Self::default()
        };
        let default = *self == open && !info.has_insulator();
        match *self.shortcuts.get_or_insert(default) {
            true if self.linear_rtol.is_some() => Role::Step.refuse(
                "shortcuts",
                "linear_rtol asks for the exact scheme, from the old potentials; remove one of the two",
            ),
            shortcuts => Ok(shortcuts),
        }
    }

    /// Replaces `auto` by a method, and says why.
    fn choose_method(&mut self, info: &ProblemInfo, role: Role) -> (Method, Option<String>) {
        if let Some(method) = self.method.filter(|&method| method != Method::Auto) {
            return (method, None);
        }
        let has_hierarchy = info.grid.is_some() || info.refinements > 0;
        let (elliptic, levels) = match has_hierarchy {
            true => (Method::Multigrid, "the mesh has a hierarchy of levels"),
            false => (Method::Amg, "the mesh has no hierarchy, so its levels are made algebraically"),
        };
        let Options { primal, scaling, local, adaptive, .. } = self.options;
        let symmetric_only = self.krylov == Some(KrylovMethod::Cg);
        let (method, why) = if primal.is_some() || scaling.is_some() || local.is_some() || adaptive.is_some()
        {
            (
                Method::Bddc,
                "a primal space, a scaling, a local solver or adaptive constraints are asked for".into(),
            )
        } else if role == Role::EllipticBlock {
            (elliptic, levels.into())
        } else if info.model == Model::Monodomain {
            (Method::Dilu, "the mass matrix keeps a monodomain step well conditioned".into())
        } else if symmetric_only {
            (elliptic, format!("cg needs a symmetric preconditioner, and {levels}"))
        } else {
            (
                Method::Monodomain,
                format!(
                    "only the elliptic block is hard, and {} suits it as {levels}",
                    elliptic.entry().name
                ),
            )
        };
        self.method = Some(method);
        (method, Some(format!("{}, because {why}", method.entry().name)))
    }

    fn configure(&mut self, method: Method, info: &ProblemInfo, role: Role) -> Configured {
        self.check_keys(method, role)?;
        if let Some(levels) =
            self.options.levels.filter(|levels| !(2..=Settings::MAX_LEVELS).contains(levels))
        {
            return role.refuse(
                "levels",
                format!("{levels} levels are not possible; give 2 to {}", Settings::MAX_LEVELS),
            );
        }
        let mut inner = || {
            let inner = self.inner.get_or_insert_default();
            let (method, _) = inner.choose_method(info, Role::EllipticBlock);
            inner.configure(method, info, Role::EllipticBlock)
        };
        (method.entry().configure)(Request { options: &mut self.options, info, role, inner: &mut inner })
    }

    /// Refuses the keys that are set but belong to other methods, or to the whole step.
    fn check_keys(&self, method: Method, role: Role) -> Result<(), SettingError> {
        let (entry, given) = (method.entry(), serde_json::json!(self));
        for key in given.as_object().into_iter().flat_map(|given| given.keys()).map(String::as_str) {
            if STEP_KEYS.contains(&key) {
                if role == Role::EllipticBlock {
                    return role.refuse(
                        key,
                        "this belongs to the whole step; move it up to solver, or use solver.inner_rtol",
                    );
                }
            } else if key != "method" && !entry.options.contains(&key) {
                let owners = TABLE.iter().filter(|other| other.options.contains(&key));
                let owners = owners.map(|owner| owner.name).collect::<Vec<_>>().join(" or ");
                return role.refuse(
                    key,
                    format!("{} has no such option; remove it, or set the method to {owners}", entry.name),
                );
            }
        }
        Ok(())
    }

    fn choose_krylov(
        &mut self,
        preconditioner: &dyn Factory,
        info: &ProblemInfo,
    ) -> Result<KrylovMethod, SettingError> {
        let properties = preconditioner.properties();
        let asymmetry = if properties.nonsymmetric {
            Some("the monodomain preconditioner is not symmetric")
        } else if info.discretization.mass == Mass::Consistent && info.nonlinear {
            Some("with consistent mass the Jacobian of the implicit scheme is not symmetric")
        } else {
            None
        };
        let default =
            if asymmetry.is_some() || properties.variable { KrylovMethod::Fgmres } else { KrylovMethod::Cg };
        match (*self.krylov.get_or_insert(default), asymmetry) {
            (KrylovMethod::Cg, Some(cause)) => Role::Step.refuse("krylov", format!("{cause}; use fgmres")),
            (KrylovMethod::Gmres, _) if properties.variable => Role::Step.refuse(
                "krylov",
                "this preconditioner iterates, so it changes from call to call; use fgmres",
            ),
            (krylov, _) => Ok(krylov),
        }
    }

    fn choose_precision(
        &mut self,
        preconditioner: &dyn Factory,
        info: &ProblemInfo,
    ) -> Result<Precision, SettingError> {
        let (properties, jump) = (preconditioner.properties(), info.contrasts.jump);
        let tightest = self.linear_rtol.into_iter().chain(self.options.inner_rtol).fold(1.0, f64::min);
        let beyond_single = if tightest < f32::ATTAINABLE_REDUCTION {
            Some(format!("reach {tightest:e} in one solve"))
        } else if properties.dual_primal && info.has_insulator() {
            Some(format!("resolve a jump of {jump:.0e} in conductivity by this method"))
        } else {
            None
        };
        let default = if beyond_single.is_some() || properties.exact || seems_insulated(info, properties) {
            Precision::Double
        } else {
            Precision::Single
        };
        match (*self.precision.get_or_insert(default), beyond_single) {
            (Precision::Single, Some(task)) => {
                Role::Step.refuse("precision", format!("single precision cannot {task}; use double"))
            }
            (precision, _) => Ok(precision),
        }
    }
}
