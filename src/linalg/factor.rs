//! faer's supernodal Cholesky factorization P A Pᵀ = L Lᵀ, with the solves that set-up needs.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::perm::PermRef;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::sparse::linalg::cholesky::supernodal::{SupernodalLltRef, SupernodeRef};
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Accum, Mat, Par, Side};

use super::{Csr, Graph, NotDefinite, dense, simd, vector};

/// From this size on nested dissection repays METIS's time; below it minimum degree does as well.
const DISSECTION_SIZE: usize = 6000;

/// Supernodes up to each width merge if the share of zeros stays below the bound. faer's default
/// merges more, which suits factoring but makes every solve read the zeros.
const RELAXATION: [(usize, f64); 4] = [(4, 0.4), (12, 0.15), (48, 0.06), (usize::MAX, 0.02)];

/// The ordering and the supernodes of a factor, which follow from the matrix's pattern alone.
pub struct Symbolic {
    structure: SymbolicCholesky<usize>,
    /// Where each row of the matrix stands in the factor.
    places: Vec<u32>,
}

/// A factorization in double precision. [`Cholesky`](super::Cholesky) is its fast, compact copy.
pub struct Factor {
    symbolic: Arc<Symbolic>,
    values: Vec<f64>,
}

/// Lends a symmetric matrix to faer, to which its rows are columns.
fn with_columns<R>(matrix: &Csr, work: impl FnOnce(SparseColMatRef<usize, f64>) -> R) -> R {
    let (size, (starts, columns, entries)) = (matrix.row_count(), matrix.parts());
    let columns: Vec<usize> = columns.iter().map(|&column| column as usize).collect();
    let pattern = SymbolicSparseColMatRef::new_checked(size, size, starts, None, &columns);
    work(SparseColMatRef::new(pattern, entries))
}

impl Symbolic {
    /// Orders a symmetric pattern, of which both triangles are stored.
    pub fn new(matrix: &Csr) -> Result<Self, NotDefinite> {
        let size = matrix.row_count();
        let dissection = (size >= DISSECTION_SIZE).then(|| Graph::new(matrix, |_| 1).nested_dissection());
        let order: Vec<usize> = dissection.flatten().into_iter().flatten().map(|row| row as usize).collect();
        let mut inverse = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &row)| inverse[row] = place);
        let ordering = if order.len() == size {
            SymmetricOrdering::Custom(PermRef::new_checked(&order, &inverse, size))
        } else {
            SymmetricOrdering::Amd
        };
        let parameters = CholeskySymbolicParams {
            // Below zero, so that even a diagonal matrix gets supernodes.
            supernodal_flop_ratio_threshold: SupernodalThreshold(-1.0),
            supernodal_params: SymbolicSupernodalParams { relax: Some(&RELAXATION) },
            ..Default::default()
        };
        let structure = with_columns(matrix, |matrix| {
            factorize_symbolic_cholesky(matrix.symbolic(), Side::Lower, ordering, parameters)
        });
        let structure = structure.map_err(|_| NotDefinite::Memory)?;
        let places =
            structure.perm().iter().flat_map(|order| order.arrays().1).map(|&place| place as u32).collect();
        Ok(Self { structure, places })
    }
}

impl Factor {
    /// Orders and factors a symmetric positive definite matrix, of which both triangles are stored.
    pub fn new(matrix: &Csr) -> Result<Self, NotDefinite> {
        Self::numeric(Arc::new(Symbolic::new(matrix)?), matrix)
    }

    /// Factors a matrix that has the pattern from which `symbolic` was made.
    pub fn numeric(symbolic: Arc<Symbolic>, matrix: &Csr) -> Result<Self, NotDefinite> {
        let (structure, mut values) = (&symbolic.structure, Vec::new());
        values.try_reserve_exact(structure.len_val()).map_err(|_| NotDefinite::Memory)?;
        values.resize(structure.len_val(), 0.0);
        if matrix.row_count() > 0 {
            let scratch = structure.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
            let mut scratch = MemBuffer::try_new(scratch).map_err(|_| NotDefinite::Memory)?;
            let factored = with_columns(matrix, |matrix| {
                let (side, stack) = (Side::Lower, MemStack::new(&mut scratch));
                let (regularization, parameters) = Default::default();
                structure
                    .factorize_numeric_llt(
                        &mut values,
                        matrix,
                        side,
                        regularization,
                        Par::Seq,
                        stack,
                        parameters,
                    )
                    .is_ok()
            });
            factored.then_some(()).ok_or(NotDefinite::Pivot)?;
        }
        Ok(Self { symbolic, values })
    }

    pub fn size(&self) -> usize {
        self.places().len()
    }

    /// Where each row of the matrix stands in the factor.
    pub fn places(&self) -> &[u32] {
        &self.symbolic.places
    }

    /// The column blocks of L, from left to right.
    pub(super) fn supernodes(&self) -> impl Iterator<Item = SupernodeRef<'_, usize, f64>> {
        let factor = match self.symbolic.structure.raw() {
            SymbolicCholeskyRaw::Supernodal(symbolic) => Some(SupernodalLltRef::new(symbolic, &self.values)),
            SymbolicCholeskyRaw::Simplicial(_) => {
                assert_eq!(self.size(), 0, "faer was asked for supernodes");
                None
            }
        };
        factor
            .into_iter()
            .flat_map(|factor| (0..factor.symbolic().n_supernodes()).map(move |s| factor.supernode(s)))
    }

    /// B A⁻¹ for a sparse B, with its columns in the order of the factor.
    pub fn solve_rows(&self, sparse: &Csr) -> Mat<f64> {
        let (path, slots) = (self.supernodes().collect::<Vec<_>>(), Vec::from_iter(0..self.size()));
        let (mut solution, mut known) = self.forward(sparse, &path, &slots);
        for supernode in path.iter().rev() {
            let (width, below) = (supernode.val().ncols(), supernode.pattern());
            let (triangle, rectangle) = supernode.val().split_at_row(width);
            for (k, &row) in below.iter().enumerate() {
                known.col_as_slice_mut(k).copy_from_slice(solution.col_as_slice(row));
            }
            let mut block = solution.subcols_mut(supernode.start(), width);
            matmul(block.rb_mut(), Accum::Add, known.subcols(0, below.len()), rectangle, -1.0, Par::Seq);
            solve_upper_triangular_in_place(triangle.transpose(), block.transpose_mut(), Par::Seq);
        }
        solution
    }

    /// B A⁻¹ Bᵀ for a sparse B, as Y Yᵀ with Y = B Pᵀ L⁻ᵀ. Only the supernodes that B reaches are
    /// visited, and Y holds only their columns.
    pub fn sandwich(&self, sparse: &Csr) -> Mat<f64> {
        let mut reached = vec![false; self.size()];
        sparse.parts().1.iter().for_each(|&column| reached[self.places()[column as usize] as usize] = true);
        let (mut slots, mut path, mut used) = (vec![0; self.size()], Vec::new(), 0);
        for supernode in self.supernodes() {
            let columns = supernode.start()..supernode.start() + supernode.val().ncols();
            if reached[columns.clone()].contains(&true) {
                // The parent's rows include all the others.
                supernode.pattern().iter().take(1).for_each(|&parent| reached[parent] = true);
                columns.for_each(|column| (slots[column], used) = (used, used + 1));
                path.push(supernode);
            }
        }
        dense::outer_square(self.forward(sparse, &path, &slots).0.as_ref())
    }

    /// B Pᵀ L⁻ᵀ over the supernodes in `path`, whose columns go to `slots`, and a work matrix that fits
    /// any of them. With right-hand sides as rows, the update of one unknown is contiguous.
    fn forward(
        &self,
        sparse: &Csr,
        path: &[SupernodeRef<usize, f64>],
        slots: &[usize],
    ) -> (Mat<f64>, Mat<f64>) {
        let (count, used) = (sparse.row_count(), path.iter().map(|supernode| supernode.val().ncols()).sum());
        let tallest = path.iter().map(|supernode| supernode.pattern().len()).max().unwrap_or(0);
        let (mut solution, mut update) = (Mat::zeros(count, used), Mat::zeros(count, tallest));
        for row in 0..count {
            sparse
                .row(row)
                .for_each(|(column, value)| solution[(row, slots[self.places()[column] as usize])] = value);
        }
        for supernode in path {
            let (width, below) = (supernode.val().ncols(), supernode.pattern());
            let (triangle, rectangle) = supernode.val().split_at_row(width);
            let mut block = solution.subcols_mut(slots[supernode.start()], width);
            solve_lower_triangular_in_place(triangle, block.rb_mut().transpose_mut(), Par::Seq);
            matmul(
                update.subcols_mut(0, below.len()),
                Accum::Replace,
                block.rb(),
                rectangle.transpose(),
                1.0,
                Par::Seq,
            );
            simd!(for (k, &row) in below.iter().enumerate() {
                vector::piece_add(solution.col_as_slice_mut(slots[row]), -1.0, update.col_as_slice(k));
            });
        }
        (solution, update)
    }
}
