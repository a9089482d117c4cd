//! The steps that BDDC and FETI-DP are made of, on an interface torn into one copy for each subdomain.
//!
//! A torn vector is laid out either by subdomain or by class. The tasks of batches read the second layout
//! and write the first, and class tasks do the reverse, so no two tasks ever write one entry.

use super::problem::Unassembled;
use super::scaling::{Side, Weights};
use super::setup::{self, FactorCache, Method, Parts};
use super::{Error, Interface, Settings, Sizes};
use crate::linalg::parallel::{self, Scratch};
use crate::linalg::vector::piece_add;
use crate::linalg::{Dense, NONE, Real};

/// Entries of small classes that are not worth a task of their own.
const CLASS_GRAIN: usize = 1024;

/// One class as its task sees it.
pub struct ClassView<'a, T> {
    pub dofs: &'a [u32],
    pub weights: &'a Weights<T>,
    /// Where each member's copy starts in the layout by subdomain.
    sources: &'a [usize],
}

impl<T> ClassView<'_, T> {
    pub fn member_count(&self) -> usize {
        self.sources.len()
    }

    /// A member's copy in a vector that is laid out by subdomain.
    pub fn copy<'v>(&self, member: usize, by_subdomain: &'v [T]) -> &'v [T] {
        &by_subdomain[self.sources[member]..][..self.dofs.len()]
    }
}

/// How often every subdomain has solved each of its two problems.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LocalSolves {
    pub dirichlet: usize,
    pub neumann: usize,
}

pub struct Torn<T> {
    parts: Parts<T>,
    /// The layout by subdomain goes batch by batch.
    batch_starts: Vec<usize>,
    pub class_starts: Vec<usize>,
    /// For each class, where its copies start in the layout by subdomain.
    class_sources: Vec<Vec<usize>>,
    /// For each entry of the layout by subdomain, its place in the layout by class.
    class_places: Vec<u32>,
    /// Each batch's parts of the coarse load.
    primal: Vec<T>,
    primal_starts: Vec<usize>,
    coarse_load: Vec<T>,
    coarse_solution: Vec<T>,
    /// Each batch's interior solutions, then its interface values.
    extended: Vec<T>,
    extended_starts: Vec<usize>,
    /// Where each global unknown is in `extended`.
    origins: Vec<u32>,
    scratch: Scratch<T>,
    pub solves: LocalSolves,
}

impl<T: Real> Torn<T> {
    pub fn new(
        problem: Unassembled,
        interface: &Interface,
        settings: &Settings,
        method: Method<T>,
        cache: &mut FactorCache<T>,
    ) -> Result<Self, Error> {
        let size = problem.size();
        let parts = setup::build::<T>(problem, interface, settings, method, cache)?;
        let Parts { classes, batches, .. } = &parts;
        let batch_starts = parallel::starts_of(batches.iter().map(|batch| batch.interface_length()));
        let class_starts =
            parallel::starts_of(classes.iter().map(|class| class.members.len() * class.dofs.len()));
        let extended_starts = parallel::starts_of(
            batches.iter().map(|batch| batch.interior_dofs.len() + batch.interface_length()),
        );
        let primal_starts = parallel::starts_of(batches.iter().map(|batch| batch.coarse_dofs.len()));

        let mut class_sources: Vec<Vec<usize>> =
            classes.iter().map(|class| vec![0; class.members.len()]).collect();
        let (mut class_places, mut origins) =
            (Vec::with_capacity(batch_starts[batches.len()]), vec![NONE; size]);
        for (batch, &start) in batches.iter().zip(&extended_starts) {
            let own_classes = || {
                let of_member =
                    |&k: &usize| interface.layouts[k].classes.iter().map(move |&class| (k, class as usize));
                batch.members.iter().flat_map(of_member)
            };
            let dofs =
                batch.interior_dofs.iter().chain(own_classes().flat_map(|(_, class)| &classes[class].dofs));
            dofs.zip(start as u32..).for_each(|(&dof, place)| origins[dof as usize] = place);
            for (subdomain, class) in own_classes() {
                let size = classes[class].dofs.len();
                let member = classes[class].members.partition_point(|&other| (other as usize) < subdomain);
                let first = class_starts[class] + member * size;
                class_sources[class][member] = class_places.len();
                class_places.extend(first as u32..(first + size) as u32);
            }
        }
        let local_work = batches.iter().map(|batch| batch.work_length());
        let class_work = classes.iter().map(|class| 2 * Dense::<T>::scratch_length(class.dofs.len()));
        let zeros = |starts: &[usize]| vec![T::ZERO; starts[starts.len() - 1]];
        Ok(Self {
            scratch: Scratch::new(local_work.chain(class_work).max().unwrap_or(0)),
            coarse_load: vec![T::ZERO; parts.sizes.coarse_dofs],
            coarse_solution: vec![T::ZERO; parts.sizes.coarse_dofs],
            primal: zeros(&primal_starts),
            extended: zeros(&extended_starts),
            solves: LocalSolves::default(),
            parts,
            batch_starts,
            class_starts,
            class_sources,
            class_places,
            primal_starts,
            extended_starts,
            origins,
        })
    }

    pub fn sizes(&self) -> Sizes {
        self.parts.sizes
    }

    /// A torn vector of zeros, for either layout.
    pub fn zeros(&self) -> Vec<T> {
        vec![T::ZERO; self.class_places.len()]
    }

    pub fn classes(&self) -> &[super::class::Class] {
        &self.parts.classes
    }

    /// Calls `body(number, class, segment, scratch)` for every class, on its segment of `out`.
    pub fn each_class(
        &self,
        out: &mut [T],
        starts: &[usize],
        body: impl Fn(usize, ClassView<T>, &mut [T], &mut [T]) + Sync,
    ) {
        let (classes, averagings) = (&self.parts.classes, &self.parts.averagings);
        let (sources, scratch) = (&self.class_sources, &self.scratch);
        parallel::segments(out, starts, CLASS_GRAIN, |number, out| {
            let class = ClassView {
                dofs: &classes[number].dofs,
                weights: &averagings[number].weights,
                sources: &sources[number],
            };
            body(number, class, out, &mut scratch.take());
        });
    }

    /// Condenses a global residual on the interface, g = r_Γ − A_ΓI A_II⁻¹ r_I, and gives each
    /// subdomain its share D_iᵀ g.
    pub fn distribute(&mut self, residual: &[T], by_subdomain: &mut [T], shares: &mut [T]) {
        let (batches, scratch) = (&self.parts.batches, &self.scratch);
        parallel::segments(by_subdomain, &self.batch_starts, 0, |batch, fluxes| {
            batches[batch].condense(residual, fluxes, &mut scratch.take());
        });
        self.solves.dirichlet += 1;
        self.each_class(shares, &self.class_starts, |_, class, shares, scratch| {
            let (others, last) = shares.split_at_mut(shares.len() - class.dofs.len());
            last.iter_mut().zip(class.dofs).for_each(|(g, &dof)| *g = residual[dof as usize]);
            (0..class.member_count())
                .for_each(|member| piece_add(last, -T::ONE, class.copy(member, by_subdomain)));
            others.fill(T::ZERO);
            for (member, share) in others.chunks_mut(last.len()).enumerate() {
                class.weights.add(member, Side::Transposed, T::ONE, last, share, scratch);
            }
            others.chunks(last.len()).for_each(|share| piece_add(last, -T::ONE, share));
        });
    }

    /// Solves the problem that is assembled in its primal unknowns alone: w = S̃⁻¹ f.
    pub fn solve_partly_assembled(&mut self, loads: &[T], solution: &mut [T]) {
        let (batches, scratch, starts, places) =
            (&self.parts.batches, &self.scratch, &self.batch_starts, &self.class_places);
        parallel::segment_pairs(
            (solution, starts),
            (&mut self.primal, &self.primal_starts),
            |batch, interface, primal| {
                gather(&places[starts[batch]..], loads, interface);
                batches[batch].start_neumann(interface, primal, &mut scratch.take());
            },
        );
        self.coarse_load.fill(T::ZERO);
        for (&dof, &load) in batches.iter().flat_map(|batch| &batch.coarse_dofs).zip(&self.primal) {
            self.coarse_load[dof as usize] += load;
        }
        self.parts.coarse.apply(&self.coarse_load, &mut self.coarse_solution);
        let coarse = &self.coarse_solution;
        parallel::segments(solution, starts, 0, |batch, interface| {
            batches[batch].finish_neumann(interface, coarse, &mut scratch.take());
        });
        self.solves.neumann += 1;
    }

    /// S_i w_i for every subdomain.
    pub fn apply_schur(&mut self, values: &[T], fluxes: &mut [T]) {
        let (batches, scratch, starts, places) =
            (&self.parts.batches, &self.scratch, &self.batch_starts, &self.class_places);
        parallel::segments(fluxes, starts, 0, |batch, fluxes| {
            gather(&places[starts[batch]..], values, fluxes);
            batches[batch].apply_schur(fluxes, &mut scratch.take());
        });
        self.solves.dirichlet += 1;
    }

    /// Gives every member of a class the average Σ D_i w_i.
    pub fn average(&self, by_subdomain: &[T], averages: &mut [T]) {
        self.each_class(averages, &self.class_starts, |_, class, averages, scratch| {
            let (last, size) = (class.copy(class.member_count() - 1, by_subdomain), class.dofs.len());
            let ((average, repeats), (difference, scratch)) =
                (averages.split_at_mut(size), scratch.split_at_mut(size));
            average.copy_from_slice(last);
            for member in 0..class.member_count() - 1 {
                difference.copy_from_slice(class.copy(member, by_subdomain));
                piece_add(difference, -T::ONE, last);
                class.weights.add(member, Side::Plain, T::ONE, difference, average, scratch);
            }
            repeats.chunks_mut(size).for_each(|repeat| repeat.copy_from_slice(average));
        });
    }

    /// The global solution with these interface values: z_I = A_II⁻¹ (r_I − A_IΓ z_Γ).
    pub fn extend(&mut self, residual: &[T], averages: &[T], solution: &mut [T]) {
        let (batches, scratch, starts, places) =
            (&self.parts.batches, &self.scratch, &self.batch_starts, &self.class_places);
        parallel::segments(&mut self.extended, &self.extended_starts, 0, |batch, extended| {
            let (inside, interface) = extended.split_at_mut(batches[batch].interior_dofs.len());
            gather(&places[starts[batch]..], averages, interface);
            batches[batch].extend(residual, interface, inside, &mut scratch.take());
        });
        self.solves.dirichlet += 1;
        let (extended, origins) = (&self.extended, &self.origins);
        parallel::chunks(solution, |first, solution| {
            for (value, &origin) in solution.iter_mut().zip(&origins[first..]) {
                *value = extended.get(origin as usize).copied().unwrap_or(T::ZERO);
            }
        });
    }
}

/// One batch's entries of a vector that is laid out by class.
fn gather<T: Real>(class_places: &[u32], by_class: &[T], out: &mut [T]) {
    out.iter_mut().zip(class_places).for_each(|(out, &place)| *out = by_class[place as usize]);
}
