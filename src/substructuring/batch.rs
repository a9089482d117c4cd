//! Up to eight equal subdomains, which one task solves together, each in a lane of the vectors.
//!
//! A vector that a batch takes or gives holds its members' parts one after the other.

use std::sync::Arc;

use super::dirichlet::Dirichlet;
use super::neumann::Neumann;
use crate::linalg::lanes::LANES;
use crate::linalg::{Dense, NONE, Real};

/// Fewer subdomains than this are faster one by one.
pub const SMALLEST_BATCH: usize = 3;

pub struct Batch<T> {
    pub members: Vec<usize>,
    pub dirichlet: Arc<Dirichlet<T>>,
    pub neumann: Arc<Neumann<T>>,
    /// The global number of each interior unknown, and of each primal value.
    pub interior_dofs: Vec<u32>,
    pub coarse_dofs: Vec<u32>,
}

/// Calls a method with one lane or eight, and with `$work` cut into entries of that many.
macro_rules! in_lanes {
    ($batch:ident.$method:ident($($argument:expr),*; $work:expr)) => {
        match $batch.members.len() {
            1 => $batch.$method::<1>($($argument,)* $work.as_chunks_mut().0),
            _ => $batch.$method::<LANES>($($argument,)* aligned($work).as_chunks_mut().0),
        }
    };
}

fn aligned<T>(work: &mut [T]) -> &mut [T] {
    let offset = work.as_ptr().align_offset(LANES * size_of::<T>()).min(LANES);
    &mut work[offset..]
}

impl<T: Real> Batch<T> {
    /// The length of its part of a torn vector.
    pub fn interface_length(&self) -> usize {
        self.members.len() * self.dirichlet.interface_size()
    }

    pub fn work_length(&self) -> usize {
        let (interface, lanes) =
            (self.dirichlet.interface_size(), if self.members.len() == 1 { 1 } else { LANES });
        let solves =
            self.neumann.solver.work_length().max(self.dirichlet.solver.work_length() + 2 * interface);
        (lanes * (solves + 1)).max(self.neumann.primal_count() + Dense::<T>::scratch_length(interface))
    }

    /// fluxes = A_ΓI A_II⁻¹ r_I, for a global r.
    pub fn condense(&self, residual: &[T], fluxes: &mut [T], work: &mut [T]) {
        in_lanes!(self.flux(Some(residual), fluxes; work));
    }

    /// Replaces u by S u.
    pub fn apply_schur(&self, values: &mut [T], work: &mut [T]) {
        in_lanes!(self.flux(None, values; work));
    }

    /// inside = A_II⁻¹ (r_I − A_IΓ u)
    pub fn extend(&self, residual: &[T], values: &[T], inside: &mut [T], work: &mut [T]) {
        in_lanes!(self.extension(residual, values, inside; work));
    }

    /// Gives the coarse loads Φᵀ f, and replaces f by A_rr⁻¹ Pᵀ f.
    pub fn start_neumann(&self, loads: &mut [T], coarse_loads: &mut [T], work: &mut [T]) {
        for (load, coarse_load) in self.parts(loads).zip(self.parts(coarse_loads)) {
            self.neumann.split_load(load, coarse_load, work);
        }
        in_lanes!(self.solve_neumann(loads; work));
    }

    /// Gives the solutions their primal values.
    pub fn finish_neumann(&self, solutions: &mut [T], coarse: &[T], work: &mut [T]) {
        let coarse_dofs = self.coarse_dofs.chunks(self.neumann.primal_count().max(1));
        self.parts(solutions)
            .zip(coarse_dofs)
            .for_each(|(solution, dofs)| self.neumann.impose(solution, dofs, coarse, work));
    }

    fn parts<'a>(&self, vector: &'a mut [T]) -> impl Iterator<Item = &'a mut [T]> + use<'a, T> {
        vector.chunks_mut((vector.len() / self.members.len()).max(1))
    }

    /// Puts r_I, or zero, at the head of `work`.
    fn load_interior<const B: usize>(&self, residual: Option<&[T]>, work: &mut [[T; B]]) {
        let places = &self.dirichlet.places;
        let Some(residual) = residual else { return work[..places.len()].fill([T::ZERO; B]) };
        let entry = |index: usize| residual[self.interior_dofs[index] as usize];
        self.interleave(places.iter().copied(), entry, work);
    }

    /// The flux of the solution for a residual, or else for the interface values in `values`, which it replaces.
    fn flux<const B: usize>(&self, residual: Option<&[T]>, values: &mut [T], work: &mut [[T; B]]) {
        let size = self.dirichlet.interface_size();
        let (fluxes, work) = work.split_at_mut(size);
        let (interface, work) = work.split_at_mut(if residual.is_some() { 0 } else { size });
        self.interleave(0..interface.len() as u32, |index| values[index], interface);
        self.load_interior(residual, work);
        self.dirichlet.solve(interface, work);
        self.dirichlet.flux(work, interface, fluxes);
        self.separate(0..size as u32, fluxes, values);
    }

    fn extension<const B: usize>(&self, residual: &[T], values: &[T], inside: &mut [T], work: &mut [[T; B]]) {
        let (interface, work) = work.split_at_mut(self.dirichlet.interface_size());
        self.interleave(0..interface.len() as u32, |index| values[index], interface);
        self.load_interior(Some(residual), work);
        self.dirichlet.solve(interface, work);
        self.separate(self.dirichlet.places.iter().copied(), work, inside);
    }

    fn solve_neumann<const B: usize>(&self, loads: &mut [T], work: &mut [[T; B]]) {
        let Neumann { solver, places, size, .. } = &*self.neumann;
        work[..*size].fill([T::ZERO; B]);
        self.interleave(places.iter().copied(), |index| loads[index], work);
        solver.solve(work);
        self.separate(places.iter().copied(), work, loads);
    }

    /// Moves each member's k-th entry into its lane at the k-th place, unless that is [`NONE`].
    #[inline(always)]
    fn interleave<const B: usize>(
        &self,
        places: impl ExactSizeIterator<Item = u32>,
        entry: impl Fn(usize) -> T,
        lanes: &mut [[T; B]],
    ) {
        let (size, members) = (places.len(), if B == 1 { 1 } else { self.members.len() });
        for (k, place) in places.enumerate().filter(|place| place.1 != NONE) {
            for (member, lane) in lanes[place as usize].iter_mut().enumerate() {
                *lane = if member < members { entry(member * size + k) } else { T::ZERO };
            }
        }
    }

    /// The reverse, with zero for [`NONE`].
    #[inline(always)]
    fn separate<const B: usize>(
        &self,
        places: impl ExactSizeIterator<Item = u32>,
        lanes: &[[T; B]],
        out: &mut [T],
    ) {
        let (size, members) = (places.len(), if B == 1 { 1 } else { self.members.len() });
        for (k, place) in places.enumerate() {
            let values = lanes.get(place as usize).copied().unwrap_or([T::ZERO; B]);
            values[..members].iter().enumerate().for_each(|(member, &value)| out[member * size + k] = value);
        }
    }
}
