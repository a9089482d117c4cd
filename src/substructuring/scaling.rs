//! The weights D_i by which the subdomains of a class are averaged. They sum to the identity.
//!
//! Rho scaling has D_i = ρ_i / Σ ρ_j for each unknown; counting takes ρ_i = 1, and stiffness the diagonal of A_i.
//! Deluxe scaling has D_i = (Σ S_j)⁻¹ S_i, where S_i
//! is the class's block of the Schur complement, with all fields together (Dohrmann and Widlund, 2016).

use faer::Mat;

use crate::linalg::vector::piece_add;
use crate::linalg::{Dense, NotDefinite, Real, dense};

/// Every member's weight in double precision, for set-up.
pub enum Shares {
    Diagonal(Vec<Vec<f64>>),
    Full(Vec<Mat<f64>>),
}

impl Shares {
    /// From each member's coefficient at each unknown.
    pub fn rho(mut coefficients: Vec<Vec<f64>>) -> Self {
        let members = coefficients.len() as f64;
        for dof in 0..coefficients[0].len() {
            let sum: f64 = coefficients.iter().map(|member| member[dof]).sum();
            coefficients
                .iter_mut()
                .for_each(|member| member[dof] = if sum > 0.0 { member[dof] / sum } else { 1.0 / members });
        }
        Self::Diagonal(coefficients)
    }

    /// From each member's block of its Schur complement.
    pub fn deluxe(blocks: &[Mat<f64>]) -> Result<Self, NotDefinite> {
        let sum = blocks[1..].iter().fold(blocks[0].clone(), |sum, block| sum + block);
        let mut shares = dense::solve_each(sum.as_ref(), &blocks[..blocks.len() - 1])?;
        shares.push(shares.iter().fold(Mat::identity(sum.nrows(), sum.nrows()), |rest, share| rest - share));
        Ok(Self::Full(shares))
    }

    /// Dᵀ S D for one member's D.
    pub fn energy(&self, member: usize, block: &Mat<f64>) -> Mat<f64> {
        match self {
            Self::Diagonal(shares) => Mat::from_fn(block.nrows(), block.ncols(), |i, j| {
                shares[member][i] * block[(i, j)] * shares[member][j]
            }),
            Self::Full(shares) => shares[member].transpose() * (block * &shares[member]),
        }
    }
}

enum Weight<T> {
    Diagonal(Vec<T>),
    Full(Dense<T>),
}

/// D or Dᵀ.
#[derive(Clone, Copy)]
pub enum Side {
    Plain,
    Transposed,
}

/// The weights of a class. The last member takes what the others leave, which saves its matrix and
/// makes the sum exact in any precision.
pub struct Weights<T>(Vec<Weight<T>>);

impl<T: Real> Weights<T> {
    /// With `compact`, matrices are rounded to 16 bits.
    pub fn new(shares: &Shares, compact: bool) -> Self {
        let dense = if compact { Dense::compact } else { Dense::new };
        Self(match shares {
            Shares::Diagonal(shares) => shares[..shares.len() - 1]
                .iter()
                .map(|share| Weight::Diagonal(share.iter().map(|&x| T::of(x)).collect()))
                .collect(),
            Shares::Full(shares) => {
                shares[..shares.len() - 1].iter().map(|share| Weight::Full(dense(share))).collect()
            }
        })
    }

    /// y += factor D x, or the same with Dᵀ, for one member's D.
    pub fn add(&self, member: usize, side: Side, factor: T, x: &[T], y: &mut [T], scratch: &mut [T]) {
        match (self.0.get(member), side) {
            (Some(Weight::Diagonal(weights)), _) => {
                y.iter_mut().zip(x).zip(weights).for_each(|((y, &x), &weight)| *y += factor * weight * x);
            }
            (Some(Weight::Full(matrix)), Side::Plain) => matrix.add_product(factor, x, y, scratch),
            (Some(Weight::Full(matrix)), Side::Transposed) => {
                matrix.add_transposed_product(factor, x, y, scratch)
            }
            (None, _) => {
                piece_add(y, factor, x);
                (0..member).for_each(|other| self.add(other, side, -factor, x, y, scratch));
            }
        }
    }
}
