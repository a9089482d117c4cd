//! Turns the user's solver settings into a plan, refusing what does not belong or does not apply.

use super::settings::{Method, Precision, Refresh, Smoother};
use super::{Model, Outline, Scheme, SettingError, SolverSettings, memory};
use crate::fem::Mass;
use crate::linalg::{KrylovMethod, Real, Stop};
use crate::multilevel::{Cycle, Depth, Lattice, Relaxation};
use crate::substructuring::Settings;

/// The inner tolerance that Gerardo-Giorda et al. found best.
const INNER_RTOL: f64 = 0.12;
const INNER_ITERATIONS: usize = 1000;

/// From this jump in conductivity on, rounding in single precision swamps the weaker side of a subdomain.
const SINGLE_PRECISION_JUMP: f64 = 5e3;

/// A preconditioner with all its options.
#[derive(Clone, Debug)]
pub(super) enum Recipe {
    Bddc(Settings),
    FetiDp(Settings),
    Direct,
    Ilu,
    BlockJacobi,
    Dilu,
    Multilevel {
        algebraic: bool,
        depth: Depth,
        cycle: Cycle,
        relaxation: Relaxation,
    },
    /// Without `iteration`, each block's preconditioner is applied once.
    Monodomain {
        lambda: f64,
        iteration: Option<Stop>,
        inner: Box<Recipe>,
    },
}

/// How a problem will be solved.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) recipe: Recipe,
    pub(super) newton_rtol: f64,
    pub(super) linear_rtol: Option<f64>,
    pub(super) refresh: Refresh,
    pub(super) krylov: KrylovMethod,
    pub(super) precision: Precision,
    method: Method,
    settings: SolverSettings,
    reason: Option<String>,
    estimated_bytes: u64,
}

impl Recipe {
    fn is_dual_primal(&self) -> bool {
        match self {
            Self::Monodomain { inner, .. } => inner.is_dual_primal(),
            _ => matches!(self, Self::Bddc(_) | Self::FetiDp(_)),
        }
    }
    pub fn needs_partition(&self) -> bool {
        match self {
            Self::Bddc(_) | Self::FetiDp(_) | Self::BlockJacobi => true,
            Self::Multilevel { relaxation, .. } => *relaxation == Relaxation::Overlapping,
            Self::Monodomain { inner, .. } => inner.needs_partition(),
            Self::Direct | Self::Ilu | Self::Dilu => false,
        }
    }
}

impl Plan {
    /// The settings with every default filled in.
    pub fn settings(&self) -> SolverSettings {
        self.settings.clone()
    }

    pub fn method_name(&self) -> &'static str {
        self.method.name()
    }

    /// Which method `auto` chose, and why.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    pub fn needs_partition(&self) -> bool {
        self.recipe.needs_partition()
    }

    /// The peak memory of the mesh, the matrices, the membrane and the solver.
    pub fn estimated_bytes(&self) -> u64 {
        self.estimated_bytes
    }
}

/// The matrix that a solver object is for.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Step,
    EllipticBlock,
}

impl Role {
    fn refuse<T>(self, key: &str, message: impl Into<String>) -> Result<T, SettingError> {
        let object = if self == Self::Step { "solver" } else { "solver.inner" };
        Err(SettingError { path: format!("{object}.{key}"), message: message.into() })
    }

    fn check_reduction(self, key: &str, value: Option<f64>) -> Result<(), SettingError> {
        match value {
            Some(value) if !(1e-14..1.0).contains(&value) => self.refuse(
                key,
                format!("{value} is not a reduction; give a number from 1e-14 to below 1, such as 1e-4"),
            ),
            _ => Ok(()),
        }
    }
}

impl SolverSettings {
    /// Checks the settings against a problem and fills in their defaults. `auto` becomes a method, one
    /// that fits in `available_bytes` if any does.
    pub fn resolve(&self, outline: &Outline, available_bytes: Option<u64>) -> Result<Plan, SettingError> {
        let mut settings = self.clone();
        let reason = settings.choose_method(outline, Role::Step);
        let plan = Plan { reason, ..settings.plan(outline)? };
        let fits = |plan: &Plan| available_bytes.is_none_or(|bytes| plan.estimated_bytes <= bytes);
        if plan.reason.is_some() && !fits(&plan) && plan.method == Method::Monodomain && self.inner.is_none()
        {
            let inner = Some(Box::new(Self { method: Some(Method::Dilu), ..Self::default() }));
            let lean = Self { method: Some(Method::Monodomain), inner, ..self.clone() }.plan(outline)?;
            if fits(&lean) {
                let reason = "monodomain over dilu, which is slow, because there is no memory for a hierarchy of levels";
                return Ok(Plan { reason: Some(reason.into()), ..lean });
            }
        }
        Ok(plan)
    }

    fn plan(mut self, outline: &Outline) -> Result<Plan, SettingError> {
        let recipe = self.recipe(outline, Role::Step)?;
        Role::Step.check_reduction("newton_rtol", self.newton_rtol)?;
        Role::Step.check_reduction("linear_rtol", self.linear_rtol)?;

        let asymmetry = if matches!(recipe, Recipe::Monodomain { .. }) {
            Some("the monodomain preconditioner is not symmetric")
        } else if outline.discretization.mass == Mass::Consistent && outline.scheme == Scheme::Implicit {
            Some("with consistent mass the Jacobian of the implicit scheme is not symmetric")
        } else {
            None
        };
        let iterates = matches!(recipe, Recipe::FetiDp(_) | Recipe::Monodomain { iteration: Some(_), .. });
        let krylov = *self.krylov.get_or_insert(if asymmetry.is_some() || iterates {
            KrylovMethod::Fgmres
        } else {
            KrylovMethod::Cg
        });
        match (krylov, asymmetry) {
            (KrylovMethod::Cg, Some(cause)) => {
                return Role::Step.refuse("krylov", format!("{cause}; use fgmres"));
            }
            (KrylovMethod::Gmres, _) if iterates => {
                return Role::Step.refuse(
                    "krylov",
                    "this preconditioner iterates, so it changes from call to call; use fgmres",
                );
            }
            _ => {}
        }
        let tightest = self.linear_rtol.into_iter().chain(self.inner_rtol).fold(1.0, f64::min);
        let beyond_single = if tightest < f32::ATTAINABLE_REDUCTION {
            Some(format!("reach {tightest:e} in one solve"))
        } else if recipe.is_dual_primal()
            && outline.model == Model::Bidomain
            && outline.contrasts.jump > SINGLE_PRECISION_JUMP
        {
            Some(format!("resolve a jump of {:.0e} in conductivity by this method", outline.contrasts.jump))
        } else {
            None
        };
        let exact = beyond_single.is_some() || matches!(recipe, Recipe::Direct);
        let precision =
            *self.precision.get_or_insert(if exact { Precision::Double } else { Precision::Single });
        if let Some(task) = beyond_single.filter(|_| precision == Precision::Single) {
            return Role::Step.refuse("precision", format!("single precision cannot {task}; use double"));
        }
        Ok(Plan {
            estimated_bytes: memory::estimate(outline, &recipe, precision),
            newton_rtol: *self.newton_rtol.get_or_insert(1e-4),
            refresh: *self.refresh.get_or_insert(Refresh::Auto),
            linear_rtol: self.linear_rtol,
            method: self.method.unwrap_or(Method::Auto),
            reason: None,
            recipe,
            krylov,
            precision,
            settings: self,
        })
    }

    /// Replaces `auto` by a method, and says why.
    fn choose_method(&mut self, outline: &Outline, role: Role) -> Option<String> {
        if self.method.is_some_and(|method| method != Method::Auto) {
            return None;
        }
        let has_hierarchy = outline.grid.is_some() || outline.refinements > 0;
        let (elliptic, levels) = match has_hierarchy {
            true => (Method::Multigrid, "the mesh has a hierarchy of levels"),
            false => (Method::Amg, "the mesh has no hierarchy, so its levels are made algebraically"),
        };
        let symmetric_only = self.krylov == Some(KrylovMethod::Cg);
        let (method, why) = if self.primal.is_some() || self.scaling.is_some() || self.adaptive.is_some() {
            (Method::Bddc, "a primal space, a scaling or adaptive constraints are asked for".into())
        } else if role == Role::EllipticBlock {
            (elliptic, levels.into())
        } else if outline.model == Model::Monodomain {
            (Method::Dilu, "the mass matrix keeps a monodomain step well conditioned".into())
        } else if symmetric_only {
            (elliptic, format!("cg needs a symmetric preconditioner, and {levels}"))
        } else {
            (
                Method::Monodomain,
                format!("only the elliptic block is hard, and {} suits it as {levels}", elliptic.name()),
            )
        };
        self.method = Some(method);
        Some(format!("{}, because {why}", method.name()))
    }

    /// Refuses the keys that are set but belong to other methods.
    fn check_keys(&self, method: Method, role: Role) -> Result<(), SettingError> {
        use Method::*;
        let options: [(&str, bool, &[Method]); 9] = [
            ("primal", self.primal.is_some(), &[Bddc, Fetidp]),
            ("scaling", self.scaling.is_some(), &[Bddc, Fetidp]),
            ("adaptive", self.adaptive.is_some(), &[Bddc, Fetidp]),
            ("levels", self.levels.is_some(), &[Bddc, Multigrid, Schwarz, Bpx, Amg]),
            ("smoother", self.smoother.is_some(), &[Bpx]),
            ("lambda", self.lambda.is_some(), &[Monodomain]),
            ("inner_rtol", self.inner_rtol.is_some(), &[Monodomain]),
            ("inner_iterations", self.inner_iterations.is_some(), &[Monodomain]),
            ("inner", self.inner.is_some(), &[Monodomain]),
        ];
        if let Some((key, _, owners)) =
            options.iter().find(|(_, set, owners)| *set && !owners.contains(&method))
        {
            let owners: Vec<_> = owners.iter().map(|owner| owner.name()).collect();
            let message = format!(
                "{} has no such option; remove it, or set the method to {}",
                method.name(),
                owners.join(" or ")
            );
            return role.refuse(key, message);
        }
        let outer = [
            ("newton_rtol", self.newton_rtol.is_some()),
            ("linear_rtol", self.linear_rtol.is_some()),
            ("refresh", self.refresh.is_some()),
            ("krylov", self.krylov.is_some()),
            ("precision", self.precision.is_some()),
        ];
        match outer.iter().find(|(_, set)| *set && role == Role::EllipticBlock) {
            Some((key, _)) => role.refuse(
                key,
                "this belongs to the whole step; move it up to solver, or use solver.inner_rtol",
            ),
            None => Ok(()),
        }
    }

    fn recipe(&mut self, outline: &Outline, role: Role) -> Result<Recipe, SettingError> {
        let method = self.method.unwrap_or(Method::Auto);
        self.check_keys(method, role)?;
        if let Some(levels) = self.levels.filter(|levels| !(2..=Settings::MAX_LEVELS).contains(levels)) {
            return role.refuse(
                "levels",
                format!("{levels} levels are not possible; give 2 to {}", Settings::MAX_LEVELS),
            );
        }
        let one_field = role == Role::EllipticBlock || outline.model == Model::Monodomain;
        match method {
            Method::Bddc => self.dual_primal(role).map(Recipe::Bddc),
            Method::Fetidp => self.dual_primal(role).map(Recipe::FetiDp),
            Method::Direct => Ok(Recipe::Direct),
            Method::Ilu => Ok(Recipe::Ilu),
            Method::BlockJacobi => Ok(Recipe::BlockJacobi),
            Method::Dilu if one_field => Ok(Recipe::Dilu),
            Method::Dilu => role.refuse("method", "dilu is for one field, and the bidomain model has two; use ilu"),
            Method::Multigrid | Method::Schwarz | Method::Bpx | Method::Amg => self.multilevel(method, outline, role),
            Method::Monodomain | Method::Auto if one_field => role.refuse(
                "method",
                "the monodomain preconditioner splits two fields, and this matrix has one; use auto, multigrid, amg or bddc",
            ),
            Method::Monodomain | Method::Auto => self.monodomain(outline),
        }
    }

    fn dual_primal(&mut self, role: Role) -> Result<Settings, SettingError> {
        if let Some(threshold) =
            self.adaptive.filter(|threshold| !(*threshold > 1.0 && threshold.is_finite()))
        {
            return role.refuse(
                "adaptive",
                format!("no condition number is below {threshold}; give more than 1, such as 5"),
            );
        }
        let (primal, scaling) = (*self.primal.get_or_insert_default(), *self.scaling.get_or_insert_default());
        Ok(Settings { primal, scaling, adaptive: self.adaptive, levels: self.levels })
    }

    fn multilevel(&mut self, method: Method, outline: &Outline, role: Role) -> Result<Recipe, SettingError> {
        let algebraic = method == Method::Amg;
        let most = outline.grid.map_or(outline.refinements + 1, |grid| Lattice::most_levels(&grid));
        if !algebraic && outline.grid.is_none() && most == 1 {
            let message = format!(
                "{} needs a hierarchy, which a mesh from a file lacks; use amg, or set geometry.refine",
                method.name()
            );
            return role.refuse("method", message);
        }
        if let Some(levels) = self.levels.filter(|&levels| !algebraic && levels > most) {
            return role.refuse(
                "levels",
                format!("this mesh has {most} levels at most, not {levels}; ask for fewer, or leave it out"),
            );
        }
        let (cycle, relaxation) = match method {
            Method::Bpx => match self.smoother.get_or_insert(Smoother::Ilu) {
                Smoother::Diag => (Cycle::Additive, Relaxation::Diagonal),
                Smoother::Ilu => (Cycle::Additive, Relaxation::Incomplete),
            },
            Method::Schwarz => (Cycle::Multiplicative, Relaxation::Overlapping),
            _ => (Cycle::Multiplicative, Relaxation::BlockIncomplete),
        };
        Ok(Recipe::Multilevel {
            algebraic,
            depth: self.levels.map_or(Depth::Automatic, Depth::Levels),
            cycle,
            relaxation,
        })
    }

    fn monodomain(&mut self, outline: &Outline) -> Result<Recipe, SettingError> {
        // The fibre direction, which has the lowest ratio, carries most of the current.
        let [lowest, highest] = outline.contrasts.ratios;
        let lambda = *self.lambda.get_or_insert((2.0 * lowest).min((lowest * highest).sqrt()));
        if !(lambda > 0.0 && lambda.is_finite()) {
            return Role::Step.refuse(
                "lambda",
                format!("{lambda} is no ratio of conductivities; give {lowest:.3} to {highest:.3}"),
            );
        }
        Role::Step.check_reduction("inner_rtol", self.inner_rtol)?;
        let inner = self.inner.get_or_insert_default();
        inner.choose_method(outline, Role::EllipticBlock);
        let inner = inner.recipe(outline, Role::EllipticBlock)?;

        let good_alone = matches!(
            inner,
            Recipe::Bddc(_) | Recipe::Direct | Recipe::Multilevel { cycle: Cycle::Multiplicative, .. }
        );
        let once = good_alone && self.inner_rtol.is_none();
        let iteration = match *self.inner_iterations.get_or_insert(if once { 0 } else { INNER_ITERATIONS }) {
            0 if self.inner_rtol.is_some() => {
                return Role::Step
                    .refuse("inner_rtol", "with inner_iterations 0 nothing iterates; remove one of the two");
            }
            0 if matches!(inner, Recipe::FetiDp(_)) => {
                return Role::Step.refuse(
                    "inner_iterations",
                    "fetidp is itself an iteration; give 1 or more, or use bddc",
                );
            }
            0 => None,
            max_iterations => {
                Some(Stop { reduction: *self.inner_rtol.get_or_insert(INNER_RTOL), max_iterations })
            }
        };
        Ok(Recipe::Monodomain { lambda, iteration, inner: Box::new(inner) })
    }
}
