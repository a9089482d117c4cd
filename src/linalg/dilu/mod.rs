//! The diagonal incomplete factorization of a scalar matrix, in independent blocks.
//!
//! With A = L + diag + Lᵀ it is (D + L) D⁻¹ (D + Lᵀ), where d_i = a_ii − Σ_{j<i} a_ij² / d_j. It keeps
//! the matrix's own off-diagonal entries, so a new diagonal costs one sweep. The blocks depend on
//! the matrix alone; couplings between them are left out.

mod bands;
mod rows;

use std::sync::Arc;

use super::laplacian::Weights;
use super::laplacian::bands::LANES;
use super::{Laplacian, Real, Smoother, vector};

/// No pivot falls below this share of the diagonal. Above two thirds, the factorization is a convergent
/// smoother of any definite matrix, as it is at least 2 − 1/share times that matrix.
const SMALLEST_PIVOT: f64 = 0.7;

/// What a sweep does with its result.
#[derive(Clone, Copy)]
enum Store {
    Replace,
    Scale(f64),
    Add,
}

impl Store {
    #[inline(always)]
    fn put<T: Real>(self, values: &[T], out: &mut [T]) {
        match self {
            Self::Replace => out.copy_from_slice(values),
            Self::Scale(factor) => {
                out.iter_mut().zip(values).for_each(|(out, &value)| *out = value * T::of(factor))
            }
            Self::Add => out.iter_mut().zip(values).for_each(|(out, &value)| *out += value),
        }
    }
}

enum Blocks<T> {
    Tiles(bands::Tiles<T>),
    Rows(rows::Runs<T>),
}

/// An approximate inverse of a [`Laplacian`] plus a diagonal matrix.
pub struct Dilu<T> {
    matrix: Arc<Laplacian<T>>,
    blocks: Blocks<T>,
    diagonal: Vec<T>,
    /// With room for a whole block of lanes at the last row.
    inverse_pivots: Vec<T>,
}

/// The inverse pivot of a row whose diagonal entry loses `lost`. An empty row gets 0.
#[inline(always)]
fn inverse_pivot<T: Real>(diagonal: T, lost: T) -> T {
    let (pivot, floor) = (diagonal - lost, T::of(SMALLEST_PIVOT) * diagonal);
    let pivot = if pivot > floor { pivot } else { floor };
    if diagonal > T::ZERO { T::ONE / pivot } else { T::ZERO }
}

impl<T: Real> Dilu<T> {
    /// Prepares the blocks. [`Self::factor`] must follow.
    pub fn new(matrix: Arc<Laplacian<T>>) -> Self {
        let blocks = match &matrix.weights {
            Weights::Bands { shape, bands } => Blocks::Tiles(bands::Tiles::new(*shape, bands)),
            Weights::Rows { .. } => Blocks::Rows(rows::Runs::new(&matrix)),
        };
        Self {
            inverse_pivots: vec![T::ZERO; matrix.size() + LANES],
            diagonal: matrix.diagonal(),
            matrix,
            blocks,
        }
    }

    /// Factors the matrix plus the diagonal `shift`, which may be empty.
    pub fn factor(&mut self, shift: &[T]) {
        let diagonal = |first: usize, rows: &mut [T]| {
            rows.copy_from_slice(&self.diagonal[first..first + rows.len()]);
            vector::piece_add(rows, T::ONE, shift.get(first..).unwrap_or_default());
        };
        match (&self.blocks, &self.matrix.weights) {
            (Blocks::Tiles(tiles), Weights::Bands { bands, .. }) => {
                tiles.factor(bands, &diagonal, &mut self.inverse_pivots)
            }
            (Blocks::Rows(runs), _) => runs.factor(&diagonal, &mut self.inverse_pivots),
            _ => unreachable!("tiles are made for bands"),
        }
    }

    /// x = factor S b
    pub fn solve_scaled(&self, factor: f64, b: &[T], x: &mut [T]) {
        self.sweep(b, x, Store::Scale(factor));
    }

    fn sweep(&self, b: &[T], x: &mut [T], store: Store) {
        match (&self.blocks, &self.matrix.weights) {
            (Blocks::Tiles(tiles), Weights::Bands { bands, .. }) => {
                tiles.sweep(bands, &self.inverse_pivots, b, x, store)
            }
            (Blocks::Rows(runs), _) => runs.sweep(&self.inverse_pivots, b, x, store),
            _ => unreachable!("tiles are made for bands"),
        }
    }
}

impl<T: Real> Smoother<T> for Dilu<T> {
    fn solve(&mut self, b: &[T], x: &mut [T]) {
        self.sweep(b, x, Store::Replace);
    }

    fn correct(&mut self, r: &[T], x: &mut [T]) {
        self.sweep(r, x, Store::Add);
    }
}
