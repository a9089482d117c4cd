//! The coarse problem: solved directly, or handed to BDDC again (Tu, 2007).

use super::class::Class;
use super::problem::{Subdomain, Unassembled};
use super::{Error, Local, Settings, Sizes};
use crate::linalg::{Csr, Graph, Operator, Real, SemidefiniteCholesky, grouped, lists};

/// Subdomains that make up one subdomain of the next level.
const GROUP: usize = 32;

/// Unless told how many levels to use, add one when the coarse problem is larger than this. It is
/// where three levels were measured to overtake two.
const DIRECT_LIMIT: usize = 10_000;

/// Builds the preconditioner that stands in for the coarse solve of a multilevel method.
pub type NextLevel<T> = fn(Unassembled, &Settings) -> Result<(Box<dyn Operator<T>>, Sizes), Error>;

/// Builds the solver of the coarse problem from each subdomain's coarse matrix and unknowns, and
/// adds what it finds to `sizes`. Without `next_level` it is direct.
pub fn solver<T: Real>(
    fine: Unassembled,
    classes: &[Class],
    subdomains: Vec<Subdomain>,
    settings: &Settings,
    next_level: Option<NextLevel<T>>,
    sizes: &mut Sizes,
) -> Result<Box<dyn Operator<T>>, Error> {
    let primal_values = |vector: &Vec<f64>| -> Vec<f64> {
        let constraints =
            classes.iter().flat_map(|class| class.constraints.vectors.iter().map(move |row| (class, row)));
        let value = |(class, row): (&Class, &Vec<f64>)| {
            let terms = class.dofs.iter().zip(row).map(|(&dof, weight)| weight * vector[dof as usize]);
            let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
            // A constraint that is orthogonal to a mode must not seem to see it through rounding.
            if f64::abs(sum) > 1e-10 * size { sum } else { 0.0 }
        };
        constraints.map(value).collect()
    };
    let coarse = Unassembled {
        subdomains,
        field_of_dof: Vec::new(),
        node_of_dof: (0..)
            .zip(classes)
            .flat_map(|(node, class)| class.constraints.vectors.iter().map(move |_| node))
            .collect(),
        modes: fine.modes.iter().map(primal_values).collect(),
        kernel: fine.kernel.iter().map(primal_values).collect(),
        dimension: fine.dimension,
        entities: None,
    };

    drop(fine);
    let count = coarse.subdomains.len();
    let levels_below = settings
        .levels
        .map_or(1 + usize::from(coarse.size() > DIRECT_LIMIT && count >= 2 * GROUP), |levels| levels - 1);
    let Some(next_level) = next_level.filter(|_| levels_below > 1) else {
        let (matrix, kernel) = (coarse.assembled(), coarse.kernel);
        drop(coarse.subdomains);
        return Ok(Box::new(SemidefiniteCholesky::new(&matrix, &kernel).map_err(Error::coarse)?));
    };
    // With few subdomains and many levels, groups shrink so that each level still has several.
    let group = (count as f64).powf(1.0 / levels_below as f64).min(GROUP as f64);
    let grouped = merge(coarse, classes, (count as f64 / group).round().max(1.0) as usize)?;
    // Coarse matrices are small and dense, which suits a factor and not a V-cycle.
    let local = if settings.local == Local::Amg { Local::Compact } else { settings.local };
    let settings = Settings { levels: settings.levels.map(|levels| levels - 1), local, ..settings.clone() };
    let (next, below) = next_level(grouped, &settings)?;
    sizes.levels = below.levels + 1;
    sizes.adaptive_constraints += below.adaptive_constraints;
    Ok(next)
}

/// Adds the subdomains up in `count` groups of neighbours.
fn merge(problem: Unassembled, classes: &[Class], count: usize) -> Result<Unassembled, Error> {
    let mut members = Csr::empty(problem.subdomains.len());
    classes.iter().for_each(|class| members.push_row(class.members.iter().map(|&member| (member, 1.0))));
    let graph = Graph::new(&members.transposed().times(&members), |shared_classes| shared_classes as u16);
    let parts = graph.partition(count).ok_or(Error::Memory)?;
    let group = |members: &Vec<u32>| {
        let members: Vec<&Subdomain> =
            members.iter().map(|&member| &problem.subdomains[member as usize]).collect();
        let mut dofs: Vec<u32> = members.iter().flat_map(|member| &member.dofs).copied().collect();
        dofs.sort_unstable();
        dofs.dedup();
        let row = |dof: &u32| dofs.partition_point(|other| other < dof) as u32;
        let rows: Vec<Vec<u32>> =
            members.iter().map(|member| member.dofs.iter().map(row).collect()).collect();
        let terms: Vec<_> =
            members.iter().zip(&rows).map(|(member, rows)| (&*member.matrix, &rows[..])).collect();
        Subdomain::weighed_by_diagonal(Csr::assembled(dofs.len(), &terms), dofs)
    };
    let subdomains = lists::map(grouped(&parts, count).iter().filter(|members| !members.is_empty()), group);
    Ok(Unassembled { subdomains, ..problem })
}
