//! The numeric phase of BDDC and FETI-DP, in three parallel rounds: the Dirichlet problems with their Schur
//! blocks, then the weights and adaptive constraints, then the Neumann problems with the coarse basis.
//!
//! Each round works once on each distinct input. With a [`FactorCache`] that is kept, it also passes over the
//! inputs that the last numeric phase had.

use std::sync::Arc;

use super::averaging::{Averaging, Sample};
use super::batch::{Batch, SMALLEST_BATCH};
use super::class::Class;
use super::dirichlet::Dirichlet;
use super::interface::Interface;
use super::local_solver::{LocalProblem, SharedOrdering};
use super::memo::{Memo, equal_keys};
use super::neumann::Neumann;
use super::pool::{MatrixId, MatrixPool};
use super::problem::{Subdomain, Unassembled};
use super::{Error, Settings, Sizes, coarse};
use crate::linalg::lanes::LANES;
use crate::linalg::{Csr, NotDefinite, Operator, Real, parallel};

/// The factors and weights of a problem.
pub struct Parts<T> {
    pub classes: Vec<Class>,
    pub averagings: Vec<Arc<Averaging<T>>>,
    pub batches: Vec<Batch<T>>,
    pub coarse: Box<dyn Operator<T>>,
    pub sizes: Sizes,
}

/// The method that the parts are for.
#[derive(Clone, Copy)]
pub enum Method<T> {
    Bddc(coarse::NextLevel<T>),
    /// Its operator holds the coarse solve, which therefore stays direct.
    FetiDp,
}

/// Subdomains with the same matrix and the same shape are copies of each other.
type Identity = (MatrixId, usize);

/// With the bits of its adaptive constraints, which depend on its neighbours.
type Constrained = (Identity, Vec<u64>);

type Groups = Vec<Vec<usize>>;
type Examined<T> = (Arc<Dirichlet<T>>, Vec<Sample>);
type Factored<T> = (Arc<Neumann<T>>, Arc<Csr>);
type BySubdomain<V> = Vec<Arc<V>>;

/// What one numeric phase hands to the next, on the same interface and with the same settings.
pub(crate) struct FactorCache<T> {
    /// Otherwise everything is freed as early as can be.
    is_kept: bool,
    matrices: MatrixPool,
    /// By shape, for the Dirichlet and the Neumann problem.
    orderings: Vec<Option<[SharedOrdering; 2]>>,
    /// A key of a local problem ends with whether it is solved in batches.
    dirichlet: Memo<(Identity, bool), Examined<T>>,
    /// A class is known by its members, and by its position in each.
    averagings: Memo<Vec<(Identity, usize)>, Averaging<T>>,
    neumann: Memo<(Constrained, bool), Factored<T>>,
}

impl<T> FactorCache<T> {
    pub fn new(is_kept: bool) -> Self {
        let (matrices, orderings, dirichlet, averagings, neumann) = Default::default();
        Self { is_kept, matrices, orderings, dirichlet, averagings, neumann }
    }
}

/// Each key, with whether enough others equal it to make a batch.
fn with_batching<K: std::hash::Hash + Eq>(keys: Vec<K>) -> Vec<(K, bool)> {
    let mut batched = vec![false; keys.len()];
    for equal in equal_keys(&keys) {
        equal.iter().for_each(|&k| batched[k] = equal.len() >= SMALLEST_BATCH);
    }
    keys.into_iter().zip(batched).collect()
}

pub fn build<T: Real>(
    mut problem: Unassembled,
    interface: &Interface,
    settings: &Settings,
    method: Method<T>,
    cache: &mut FactorCache<T>,
) -> Result<Parts<T>, Error> {
    let next_level = match method {
        Method::Bddc(next_level) => Some(next_level),
        Method::FetiDp => None,
    };
    let mut subdomains = std::mem::take(&mut problem.subdomains);
    let identities = cache.identify(&mut subdomains, interface);
    let interior_dofs: Vec<Vec<u32>> = parallel::map(subdomains.len(), &|k| {
        interface.layouts[k].interior.iter().map(|&row| subdomains[k].dofs[row as usize]).collect()
    });
    let mut rounds = Rounds { problem: &problem, interface, settings, identities, cache };

    let examined = rounds.dirichlet(&subdomains, next_level.is_none()).map_err(Error::local)?;
    let dirichlet: Vec<_> = examined.iter().map(|examined| Arc::clone(&examined.0)).collect();
    let averagings = rounds.averagings(examined).map_err(Error::local)?;
    let mut classes = interface.classes.clone();
    for (class, averaging) in classes.iter_mut().zip(&averagings) {
        class.constraints.vectors.extend_from_slice(&averaging.added);
    }
    let (neumann, groups) = rounds.neumann(subdomains, &classes, &averagings).map_err(Error::local)?;

    let first_coarse_dof = parallel::starts_of(classes.iter().map(|class| class.constraints.vectors.len()));
    let coarse_dofs = |k: usize| {
        let own = interface.layouts[k].classes.iter().map(|&class| class as usize);
        own.flat_map(|class| first_coarse_dof[class] as u32..first_coarse_dof[class + 1] as u32)
    };
    let full_or_single = |members: &[usize]| if members.len() >= SMALLEST_BATCH { members.len() } else { 1 };
    let batches =
        groups.iter().flat_map(|group| group.chunks(LANES)).flat_map(|run| run.chunks(full_or_single(run)));
    let batches = batches.map(|members| Batch {
        dirichlet: Arc::clone(&dirichlet[members[0]]),
        neumann: Arc::clone(&neumann[members[0]].0),
        interior_dofs: members.iter().flat_map(|&k| &interior_dofs[k]).copied().collect(),
        coarse_dofs: members.iter().flat_map(|&k| coarse_dofs(k)).collect(),
        members: members.to_vec(),
    });
    let batches = batches.collect();

    let mut sizes = Sizes {
        subdomains: neumann.len(),
        distinct_subdomains: groups.len(),
        coarse_dofs: first_coarse_dof[classes.len()],
        adaptive_constraints: averagings.iter().map(|averaging| averaging.added.len()).sum(),
        levels: 2,
    };
    let terms = neumann.into_iter().enumerate().map(|(k, factored)| Subdomain {
        matrix: Arc::clone(&factored.1),
        dofs: coarse_dofs(k).collect(),
        coefficients: None,
    });
    let coarse = coarse::solver(problem, &classes, terms.collect(), settings, next_level, &mut sizes)?;
    Ok(Parts { classes, averagings, batches, coarse, sizes })
}

impl<T> FactorCache<T> {
    fn identify(&mut self, subdomains: &mut [Subdomain], interface: &Interface) -> Vec<Identity> {
        let ids = self.matrices.share(subdomains);
        self.matrices.retain(if self.is_kept { &ids } else { &[] });
        self.orderings.resize_with(ids.len(), || None);
        for (k, &shape) in interface.shapes.iter().enumerate() {
            if self.is_kept || shape != k {
                self.orderings[shape].get_or_insert_default();
            }
        }
        ids.into_iter().zip(interface.shapes.iter().copied()).collect()
    }
}

struct Rounds<'a, T> {
    problem: &'a Unassembled,
    interface: &'a Interface,
    settings: &'a Settings,
    identities: Vec<Identity>,
    cache: &'a mut FactorCache<T>,
}

/// The memo itself if the cache is kept, and otherwise one that is dropped with `spare`.
fn kept_or<'a, M>(is_kept: bool, memo: &'a mut M, spare: &'a mut M) -> &'a mut M {
    if is_kept { memo } else { spare }
}

impl<T: Real> Rounds<'_, T> {
    fn dirichlet(
        &mut self,
        subdomains: &[Subdomain],
        for_multipliers: bool,
    ) -> Result<BySubdomain<Examined<T>>, NotDefinite> {
        let (Interface { classes, layouts, shapes }, settings) = (self.interface, self.settings);
        let (keys, FactorCache { is_kept, orderings, dirichlet, .. }) =
            (with_batching(self.identities.clone()), &mut *self.cache);
        kept_or(*is_kept, dirichlet, &mut Memo::default()).resolve(&keys, 0.., |k: usize| {
            let (subdomain, ordering) =
                (&subdomains[k], orderings[shapes[k]].as_ref().map(|[first, _]| first));
            let local = LocalProblem {
                whole: self.problem,
                subdomain,
                local: settings.local,
                batched: keys[k].1,
                ordering,
            };
            let wants_block = |class: &Class| settings.needs_schur_blocks() && class.can_jump();
            let (dirichlet, schur) =
                Dirichlet::new(&local, &layouts[k], classes, for_multipliers, wants_block)?;
            let samples = Sample::of_classes(
                subdomain,
                &layouts[k],
                classes,
                schur,
                dirichlet.bears_rounding,
                settings,
            )?;
            Ok((Arc::new(dirichlet), samples))
        })
    }

    fn averagings(
        &mut self,
        examined: BySubdomain<Examined<T>>,
    ) -> Result<Vec<Arc<Averaging<T>>>, NotDefinite> {
        let Interface { classes, layouts, .. } = self.interface;
        let (mut keys, mut samples) = (vec![Vec::new(); classes.len()], vec![Vec::new(); classes.len()]);
        for ((layout, &identity), examined) in layouts.iter().zip(&self.identities).zip(&examined) {
            for (position, &class) in layout.classes.iter().enumerate() {
                keys[class as usize].push((identity, position));
                samples[class as usize].push(&examined.1[position]);
            }
        }
        let make = |(class, samples): (&Class, Vec<&Sample>)| Averaging::new(class, &samples, self.settings);
        kept_or(self.cache.is_kept, &mut self.cache.averagings, &mut Memo::default()).resolve(
            &keys,
            classes.iter().zip(samples),
            make,
        )
    }

    /// Also gives the groups of equal subdomains. Each matrix is freed as soon as it is factored.
    fn neumann(
        &mut self,
        subdomains: Vec<Subdomain>,
        classes: &[Class],
        averagings: &[Arc<Averaging<T>>],
    ) -> Result<(BySubdomain<Factored<T>>, Groups), NotDefinite> {
        let Interface { layouts, shapes, .. } = self.interface;
        let constrained = layouts.iter().zip(&self.identities).map(|(layout, &identity)| {
            let added = layout.classes.iter().map(|&class| &averagings[class as usize].added);
            let bits = added.flat_map(|added| {
                added.iter().flatten().map(|weight| weight.to_bits()).chain([added.len() as u64])
            });
            (identity, bits.collect())
        });
        let (keys, FactorCache { is_kept, orderings, neumann, .. }) =
            (with_batching(constrained.collect()), &mut *self.cache);
        let make = |(k, subdomain): (usize, Subdomain)| {
            let (ordering, local) =
                (orderings[shapes[k]].as_ref().map(|[_, second]| second), self.settings.local);
            let local = LocalProblem {
                whole: self.problem,
                subdomain: &subdomain,
                local,
                batched: keys[k].1,
                ordering,
            };
            Neumann::new(&local, &layouts[k], classes).map(|(neumann, coarse)| (Arc::new(neumann), coarse))
        };
        let factored = kept_or(*is_kept, neumann, &mut Memo::default()).resolve(
            &keys,
            subdomains.into_iter().enumerate(),
            make,
        )?;
        Ok((factored, equal_keys(&keys)))
    }
}
