//! faer's supernodal Cholesky factorization P A Pᵀ = L Lᵀ.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::supernodal::{SupernodalLltRef, SupernodeRef};
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Par, Side};

use super::{Csr, Graph, NotDefinite};

/// From this size on nested dissection repays METIS's time; below it minimum degree does as well.
const DISSECTION_SIZE: usize = 6000;

/// Supernodes up to each width merge if the share of zeros stays below the bound. faer's default
/// merges more, which suits factoring but makes every solve read the zeros.
const RELAXATION: [(usize, f64); 4] = [(4, 0.8), (12, 0.3), (48, 0.1), (usize::MAX, 0.03)];

/// The ordering and the supernodes of a factor, which follow from the matrix's pattern alone.
pub struct Symbolic {
    structure: SymbolicCholesky<usize>,
    /// Where each row of the matrix stands in the factor.
    places: Vec<u32>,
}

/// A factorization in double precision. [`Cholesky`](super::Cholesky) is its copy for solves.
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
}
