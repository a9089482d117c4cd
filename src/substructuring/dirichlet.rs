//! The Dirichlet problem of a subdomain. With I its interior and Γ its interface, the Schur complement is
//! S = A_ΓΓ − A_ΓI A_II⁻¹ A_IΓ.

use super::class::Class;
use super::layout::Layout;
use super::local_solver::{LocalProblem, LocalSolver};
use crate::linalg::dense::Triangle;
use crate::linalg::vector::piece_add;
use crate::linalg::{Csr, NotDefinite, Real, simd};

pub struct Dirichlet<T> {
    pub solver: LocalSolver<T>,
    /// The place of each interior unknown in the solver's vectors.
    pub places: Vec<u32>,
    /// A_ΓI, with places for columns.
    coupling: Csr<T>,
    /// A_ΓΓ, which only FETI-DP needs.
    interface_block: Option<Csr<T>>,
    /// Whether the blocks of S have single precision only.
    pub bears_rounding: bool,
}

impl<T: Real> Dirichlet<T> {
    /// Also gives the principal block of S on each class for which `wants_block` holds.
    pub fn new(
        problem: &LocalProblem,
        layout: &Layout,
        classes: &[Class],
        keep_interface_block: bool,
        wants_block: impl Fn(&Class) -> bool,
    ) -> Result<(Self, Vec<Option<Triangle>>), NotDefinite> {
        let (matrix, factored) = (&problem.subdomain.matrix, problem.factor::<T>(&layout.interior)?);
        let coupling =
            |rows: &[u32]| matrix.select(rows, layout.interior.len(), |column| factored.places[column]);
        let bears_rounding = factored.bears_rounding();
        let block = |rows: &[u32]| {
            let (mut block, own) = (-factored.sandwich(&coupling(rows)), matrix.principal(rows));
            (0..rows.len()).for_each(|i| own.row(i).for_each(|(j, value)| block[(j, i)] += value));
            Triangle::new(&block, bears_rounding)
        };
        let blocks =
            layout.class_rows(classes).map(|(class, rows)| wants_block(class).then(|| block(rows))).collect();
        let dirichlet = Self {
            places: layout.interior.iter().map(|&row| factored.places[row as usize]).collect(),
            coupling: coupling(&layout.interface).converted(),
            interface_block: keep_interface_block.then(|| matrix.principal(&layout.interface).converted()),
            solver: factored.solver,
            bears_rounding,
        };
        Ok((dirichlet, blocks))
    }

    pub fn interface_size(&self) -> usize {
        self.coupling.row_count()
    }

    /// Replaces r_I at the head of `work` by A_II⁻¹ (r_I − A_IΓ u), where u may be empty.
    pub fn solve<const B: usize>(&self, interface: &[[T; B]], work: &mut [[T; B]]) {
        simd!(for (row, &values) in interface.iter().enumerate() {
            self.coupling.subtract_transposed_row(row, values, work);
        });
        self.solver.solve(work);
    }

    /// out = A_ΓI x + A_ΓΓ u, where u may be empty.
    pub fn flux<const B: usize>(&self, x: &[[T; B]], interface: &[[T; B]], out: &mut [[T; B]]) {
        let block = self.interface_block.as_ref().filter(|_| !interface.is_empty());
        simd!(for (row, out) in out.iter_mut().enumerate() {
            *out = self.coupling.row_products(row, x);
            if let Some(block) = block {
                piece_add(out, T::ONE, &block.row_products(row, interface));
            }
        });
    }
}
