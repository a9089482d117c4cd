//! Model matrices and random vectors for tests.

use super::{Csr, Matrix, vector};

pub fn random_vector(size: usize, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..size).map(|_| random.f64() - 0.5).collect()
}

/// A random vector whose entries sum to zero.
pub fn balanced_vector(size: usize, seed: u64) -> Vec<f64> {
    let x = random_vector(size, seed);
    let mean = x.iter().sum::<f64>() / size as f64;
    x.into_iter().map(|x| x - mean).collect()
}

/// A 27-point graph Laplacian with uneven weights, plus `shift` on the diagonal.
pub fn grid_matrix([nx, ny, nz]: [usize; 3], ring: bool, shift: f64) -> Csr {
    let size = nx * ny * nz;
    Csr::from_rows(size, size, |index, row| {
        let [x, y, z] = [index % nx, index / nx % ny, index / (nx * ny)];
        row.add(index, shift);
        for step in (0..27).filter(|&step| step != 13) {
            let x = if ring { (x + nx + step % 3 - 1) % nx } else { (x + step % 3).wrapping_sub(1) };
            let (y, z) = ((y + step / 3 % 3).wrapping_sub(1), (z + step / 9).wrapping_sub(1));
            if x < nx && y < ny && z < nz {
                let other = x + nx * (y + ny * z);
                let weight = 1.0 + ((index + other) % 5) as f64 / 4.0;
                row.add(other, -weight);
                row.add(index, weight);
            }
        }
    })
}

/// ‖b − A x‖ / ‖b‖
pub fn relative_residual(matrix: &Csr, b: &[f64], x: &[f64]) -> f64 {
    let mut residual = vec![0.0; b.len()];
    matrix.residual(b, x, &mut residual);
    vector::norm(&residual) / vector::norm(b)
}

pub fn largest_difference(x: &[f64], y: &[f64]) -> f64 {
    assert_eq!(x.len(), y.len());
    x.iter().zip(y).map(|(x, y)| (x - y).abs()).fold(0.0, |a, b| if a >= b { a } else { b })
}

/// The dense matrix of a linear map.
pub fn dense_of(size: usize, mut apply: impl FnMut(&[f64], &mut [f64])) -> faer::Mat<f64> {
    let mut matrix = faer::Mat::zeros(size, size);
    for column in 0..size {
        let unit: Vec<f64> = (0..size).map(|row| f64::from(row == column)).collect();
        apply(&unit, matrix.col_as_slice_mut(column));
    }
    matrix
}
