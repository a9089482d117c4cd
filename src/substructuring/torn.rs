//! The steps that BDDC and FETI-DP are made of, on an interface torn into one copy for each subdomain.
//!
//! A torn vector is laid out either by subdomain or by class. Subdomain tasks read the second layout
//! and write the first, and class tasks do the reverse, so no two tasks ever write one entry.

use std::ops::Range;

use super::problem::Unassembled;
use super::scaling::{Side, Weights};
use super::setup::{self, Method, Parts};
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

pub struct Torn<T> {
    parts: Parts<T>,
    pub subdomain_starts: Vec<usize>,
    pub class_starts: Vec<usize>,
    /// For each class, where its copies start in the layout by subdomain.
    class_sources: Vec<Vec<usize>>,
    /// For each entry of the layout by subdomain, its place in the layout by class.
    class_places: Vec<u32>,
    /// Each subdomain's primal values and coarse load.
    primal: Vec<T>,
    primal_starts: Vec<usize>,
    coarse_load: Vec<T>,
    coarse_solution: Vec<T>,
    /// Each subdomain's interior solution, then its interface values.
    extended: Vec<T>,
    extended_starts: Vec<usize>,
    /// Where each global unknown is in `extended`.
    origins: Vec<u32>,
    scratch: Scratch<T>,
}

impl<T: Real> Torn<T> {
    pub fn new(
        problem: Unassembled,
        interface: Interface,
        settings: &Settings,
        method: Method<T>,
    ) -> Result<Self, Error> {
        let mut origins = vec![NONE; problem.size()];
        let parts = setup::build::<T>(problem, interface, settings, method)?;
        let Parts { classes, layouts, interiors, constrained, .. } = &parts;
        let subdomain_starts = parallel::starts_of(layouts.iter().map(|layout| layout.interface.len()));
        let class_starts =
            parallel::starts_of(classes.iter().map(|class| class.members.len() * class.dofs.len()));
        let extended_starts =
            parallel::starts_of(layouts.iter().map(|layout| layout.interior.len() + layout.interface.len()));
        let primal_starts = parallel::starts_of(constrained.iter().map(|local| 2 * local.coarse_dofs.len()));

        let (mut class_sources, mut class_places) = (vec![Vec::new(); classes.len()], Vec::new());
        for ((layout, interior), &start) in layouts.iter().zip(interiors).zip(&extended_starts) {
            let interface_dofs = layout.classes.iter().flat_map(|&class| &classes[class as usize].dofs);
            interior
                .dofs
                .iter()
                .chain(interface_dofs)
                .zip(start as u32..)
                .for_each(|(&dof, place)| origins[dof as usize] = place);
            for class in layout.classes.iter().map(|&class| class as usize) {
                let size = classes[class].dofs.len();
                let first = class_starts[class] + class_sources[class].len() * size;
                class_sources[class].push(class_places.len());
                class_places.extend(first as u32..(first + size) as u32);
            }
        }
        let local_work =
            interiors.iter().zip(constrained).zip(layouts).map(|((interior, constrained), layout)| {
                constrained.work_length().max(layout.interface.len() + interior.factor.work_length())
            });
        let class_work = classes.iter().map(|class| 2 * Dense::<T>::scratch_length(class.dofs.len()));
        let zeros = |starts: &[usize]| vec![T::ZERO; starts[starts.len() - 1]];
        Ok(Self {
            scratch: Scratch::new(local_work.chain(class_work).max().unwrap_or(0)),
            coarse_load: vec![T::ZERO; parts.sizes.coarse_dofs],
            coarse_solution: vec![T::ZERO; parts.sizes.coarse_dofs],
            primal: zeros(&primal_starts),
            extended: zeros(&extended_starts),
            parts,
            subdomain_starts,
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
        let (classes, weights) = (&self.parts.classes, &self.parts.weights);
        let (sources, scratch) = (&self.class_sources, &self.scratch);
        parallel::segments(out, starts, CLASS_GRAIN, |number, out| {
            let class = ClassView {
                dofs: &classes[number].dofs,
                weights: &weights[number],
                sources: &sources[number],
            };
            body(number, class, out, &mut scratch.take());
        });
    }

    /// Condenses a global residual on the interface, g = r_Γ − A_ΓI A_II⁻¹ r_I, and gives each
    /// subdomain its share D_iᵀ g.
    pub fn distribute(&self, residual: &[T], by_subdomain: &mut [T], shares: &mut [T]) {
        let (interiors, scratch) = (&self.parts.interiors, &self.scratch);
        parallel::segments(by_subdomain, &self.subdomain_starts, 0, |subdomain, flux| {
            let work = &mut scratch.take()[..];
            interiors[subdomain].solve(Some(residual), &[], work);
            interiors[subdomain].flux(work, &[], flux);
        });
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
        let (constrained, scratch, starts) = (&self.parts.constrained, &self.scratch, &self.subdomain_starts);
        let (places, primal_starts) = (&self.class_places, &self.primal_starts);
        parallel::segment_pairs(
            (solution, starts),
            (&mut self.primal, primal_starts),
            |subdomain, interface, primal| {
                gather(places, starts[subdomain]..starts[subdomain + 1], loads, interface);
                constrained[subdomain].start(interface, primal, &mut scratch.take());
            },
        );
        self.coarse_load.fill(T::ZERO);
        for (local, &end) in constrained.iter().zip(&primal_starts[1..]) {
            let load = &self.primal[end - local.coarse_dofs.len()..end];
            local
                .coarse_dofs
                .iter()
                .zip(load)
                .for_each(|(&dof, &load)| self.coarse_load[dof as usize] += load);
        }
        self.parts.coarse.apply(&self.coarse_load, &mut self.coarse_solution);
        let (primal, coarse) = (&self.primal, &self.coarse_solution);
        parallel::segments(solution, starts, 0, |subdomain, interface| {
            constrained[subdomain].finish(
                interface,
                &primal[primal_starts[subdomain]..],
                coarse,
                &mut scratch.take(),
            );
        });
    }

    /// S_i w_i for every subdomain.
    pub fn apply_schur(&self, values: &[T], fluxes: &mut [T]) {
        let (interiors, scratch, starts, places) =
            (&self.parts.interiors, &self.scratch, &self.subdomain_starts, &self.class_places);
        parallel::segments(fluxes, starts, 0, |subdomain, flux| {
            let mut scratch = scratch.take();
            let (interface, work) = scratch.split_at_mut(flux.len());
            gather(places, starts[subdomain]..starts[subdomain + 1], values, interface);
            interiors[subdomain].solve(None, interface, work);
            interiors[subdomain].flux(work, interface, flux);
        });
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
        let (interiors, scratch, starts, places) =
            (&self.parts.interiors, &self.scratch, &self.subdomain_starts, &self.class_places);
        parallel::segments(&mut self.extended, &self.extended_starts, 0, |subdomain, extended| {
            let (inside, interface) = extended.split_at_mut(interiors[subdomain].dofs.len());
            gather(places, starts[subdomain]..starts[subdomain + 1], averages, interface);
            let work = &mut scratch.take()[..];
            interiors[subdomain].solve(Some(residual), interface, work);
            inside.copy_from_slice(&work[..inside.len()]);
        });
        let (extended, origins) = (&self.extended, &self.origins);
        parallel::chunks(solution, |first, solution| {
            for (value, &origin) in solution.iter_mut().zip(&origins[first..]) {
                *value = extended.get(origin as usize).copied().unwrap_or(T::ZERO);
            }
        });
    }
}

/// One subdomain's entries of a vector that is laid out by class.
fn gather<T: Real>(class_places: &[u32], entries: Range<usize>, by_class: &[T], out: &mut [T]) {
    out.iter_mut().zip(&class_places[entries]).for_each(|(out, &place)| *out = by_class[place as usize]);
}
