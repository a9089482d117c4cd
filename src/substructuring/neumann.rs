//! The Neumann problem of a subdomain, under its constraints.
//!
//! | Symbol | Name | Meaning |
//! |---|---|---|
//! | C | constraints | the primal values as rows: vertices, averages and adaptive constraints |
//! | A_rr | | the matrix without its vertices, which is definite |
//! | Φ | basis | the functions of least energy with C Φ = I |
//!
//! For a load f and the coarse values u, the solution is Φ u + P A_rr⁻¹ Pᵀ f with P = I − Φ C, and the coarse load
//! is Φᵀ f. This form stays symmetric and definite whatever stands in for A_rr⁻¹, and P removes the nearly free modes
//! of a subdomain with a large jump before they can swamp the rest.

use std::sync::Arc;

use super::basis::coarse_basis;
use super::class::{Class, Kind};
use super::layout::{Layout, complement, places_of};
use super::local_solver::{LocalProblem, LocalSolver};
use crate::linalg::{Csr, Dense, NotDefinite, Real};

pub struct Neumann<T> {
    pub solver: LocalSolver<T>,
    /// The place of each interface unknown in the solver's vectors, or `NONE` for a vertex.
    pub places: Vec<u32>,
    /// The size of A_rr.
    pub size: usize,
    /// C and Φ on the interface.
    constraints: Csr<T>,
    basis: Dense<T>,
}

impl<T: Real> Neumann<T> {
    /// Also gives the coarse matrix Φᵀ A Φ. The primal values are in the order of the classes.
    pub fn new(
        problem: &LocalProblem,
        layout: &Layout,
        classes: &[Class],
    ) -> Result<(Self, Arc<Csr>), NotDefinite> {
        let (matrix, size) = (&problem.subdomain.matrix, problem.subdomain.dofs.len());
        let (mut vertices, mut functionals) = (Vec::new(), Vec::new());
        for (class, rows) in layout.class_rows(classes) {
            if class.kind == Kind::Vertex {
                vertices.extend((functionals.len()..).zip(rows.iter().copied()));
            }
            functionals.extend(class.constraints.vectors.iter().map(|weights| (rows, weights)));
        }
        let constraints = Csr::from_rows(functionals.len(), size, |k, row| {
            let entries = functionals[k].0.iter().zip(functionals[k].1).filter(|entry| *entry.1 != 0.0);
            entries.for_each(|(&column, &weight)| row.add(column as usize, weight));
        });
        let remaining = complement(&vertices.iter().map(|vertex| vertex.1).collect::<Vec<_>>(), size);
        let factored = problem.factor::<T>(&remaining)?;
        let (count, interface) = (functionals.len(), &layout.interface);
        let (basis, energies) = coarse_basis(matrix, &constraints, &vertices, interface, &factored)?;

        let mut coarse = Csr::empty(count);
        coarse.reserve(count, count * count);
        (0..count).for_each(|k| coarse.push_row((0..).zip(energies.col_as_slice(k).iter().copied())));
        let positions = places_of(interface, 0.., size);
        let neumann = Self {
            places: interface.iter().map(|&row| factored.places[row as usize]).collect(),
            size: remaining.len(),
            constraints: constraints
                .select(&Vec::from_iter(0..count as u32), interface.len(), |row| positions[row])
                .converted(),
            basis: if factored.bears_rounding() { Dense::compact(&basis) } else { Dense::new(&basis) },
            solver: factored.solver,
        };
        Ok((neumann, Arc::new(coarse)))
    }

    pub fn primal_count(&self) -> usize {
        self.constraints.row_count()
    }

    /// Gives the coarse load Φᵀ f, and replaces f by Pᵀ f.
    pub fn split_load(&self, load: &mut [T], coarse_load: &mut [T], scratch: &mut [T]) {
        coarse_load.fill(T::ZERO);
        self.basis.add_transposed_product(T::ONE, load, coarse_load, scratch);
        for (k, &part) in coarse_load.iter().enumerate() {
            self.constraints.subtract_transposed_row(k, [part], load.as_chunks_mut().0);
        }
    }

    /// Replaces w by P w + Φ u, where u is `coarse` at `coarse_dofs`.
    pub fn impose(&self, solution: &mut [T], coarse_dofs: &[u32], coarse: &[T], scratch: &mut [T]) {
        let (change, scratch) = scratch.split_at_mut(coarse_dofs.len());
        for (k, (change, &dof)) in change.iter_mut().zip(coarse_dofs).enumerate() {
            *change = coarse[dof as usize] - self.constraints.row_product(k, solution);
        }
        self.basis.add_product(T::ONE, change, solution, scratch);
    }
}
