use std::sync::Arc;

use faer::Mat;

use super::testing::*;
use super::*;

const SHAPES: [([usize; 3], bool); 6] = [
    ([7, 5, 4], false),
    ([3, 2, 9], false),
    ([37, 3, 1], false),
    ([19, 4, 3], true),
    ([3, 2, 2], true),
    ([33, 40, 30], false),
];

#[test]
fn difference_form_gives_the_plain_product() {
    for (shape, ring) in SHAPES {
        for (shift, banded) in [(0.0, true), (0.3, true), (0.3, false)] {
            let plain = grid_matrix(shape, ring, shift);
            let x = random_vector(plain.row_count(), 1);
            let mut product = vec![0.0; x.len()];
            Laplacian::from_symmetric(&plain, banded.then_some(shape)).product(&x, &mut product);
            assert!(relative_residual(&plain, &product, &x) < 2e-15, "{shape:?}");
        }
    }
}

#[test]
fn difference_form_keeps_every_entry_of_a_matrix_numbered_at_random() {
    let ordered = grid_matrix([30, 25, 20], false, 0.3);
    let mut order = Vec::from_iter(0..ordered.row_count() as u32);
    fastrand::Rng::with_seed(1).shuffle(&mut order);
    for (plain, shape) in [(ordered.principal(&order), None), (ordered, Some([30, 25, 20]))] {
        let (size, matrix) = (plain.row_count(), Laplacian::from_symmetric(&plain, shape));
        let read = Csr::from_rows(size, size, |index, row| {
            matrix.visit_row(index, |column, entry| row.add(column, entry))
        });
        assert_eq!(read.parts().1, plain.parts().1);
        assert!(largest_difference(read.parts().2, plain.parts().2) < 1e-14);
        assert!(largest_difference(&matrix.diagonal(), &plain.diagonal()) < 1e-14);
        let (x, mut product) = (random_vector(size, 1), vec![0f32; size]);
        matrix.converted().product(&vector::converted(&x), &mut product);
        assert!(relative_residual(&plain, &vector::from_fn(size, |row| product[row].wide()), &x) < 4e-7);
    }
}

#[test]
fn lanes_agree_with_plain_arithmetic_on_every_set_of_instructions() {
    fn check<T: Real>(unit: impl lanes::Instructions) {
        // Small whole numbers leave no rounding.
        let sets: [[T; 8]; 4] = std::array::from_fn(|set| {
            std::array::from_fn(|lane| T::of(((set * 8 + lane).pow(2) % 37) as f64))
        });
        let [a, b, c, _] = sets;
        assert_eq!(unit.mul_add(a, b, c), std::array::from_fn(|lane| a[lane] * b[lane] + c[lane]));
        let integers = [i16::MIN, -7, -1, 0, 1, 2, 300, i16::MAX];
        assert_eq!(unit.widen::<T>(integers).map(T::wide), integers.map(f64::from));
        assert_eq!(unit.totals(sets), sets.map(|set| set.into_iter().fold(T::ZERO, |sum, x| sum + x)));
    }
    check::<f32>(lanes::Portable);
    check::<f64>(lanes::Portable);
    lanes::with_lanes!(|unit| check::<f32>(unit));
    lanes::with_lanes!(|unit| check::<f64>(unit));
}

#[test]
fn packed_factor_solves_in_both_precisions() {
    for shape in [[1, 1, 1], [9, 8, 7], [20, 20, 16]] {
        let matrix = grid_matrix(shape, false, 0.0);
        let b = balanced_vector(matrix.row_count(), 2);
        let (kernel, mut x) = ([vec![1.0; b.len()]], vec![1.0; b.len()]);
        SemidefiniteCholesky::new(&matrix, &kernel).unwrap().apply(&b, &mut x);
        assert!(b.len() == 1 || relative_residual(&matrix, &b, &x) < 5e-14);
        assert!(x.iter().sum::<f64>().abs() < 2e-12);
        let mut single = vec![0f32; b.len()];
        SemidefiniteCholesky::new(&matrix, &kernel).unwrap().apply(&vector::converted(&b), &mut single);
        assert!(largest_difference(&x, &single.iter().map(|x| x.wide()).collect::<Vec<_>>()) < 8e-7);
    }
}

#[test]
fn an_indefinite_matrix_is_refused() {
    assert_eq!(Factor::new(&grid_matrix([4, 4, 4], false, -5.0)).err(), Some(NotDefinite::Pivot));
}

#[test]
fn sandwich_matches_the_dense_inverse() {
    let matrix = grid_matrix([6, 6, 5], false, 0.1);
    let inverse = dense::inverse(dense_of(180, |x, y| matrix.product(x, y)).as_ref()).unwrap();
    let sparse =
        Csr::from_rows(21, 180, |index, row| (0..3).for_each(|k| row.add(7 * index + k, 1.0 + k as f64)));
    let full =
        Mat::from_fn(21, 180, |i, j| sparse.row(i).find(|entry| entry.0 == j).map_or(0.0, |entry| entry.1));
    let (factor, exact) = (Factor::new(&matrix).unwrap(), &full * inverse * full.transpose());
    let placed = sparse.select(&Vec::from_iter(0..21), 180, |column| factor.places()[column]);
    assert!((Cholesky::<f64>::new(&factor).sandwich(&placed) - &exact).norm_max() < 2e-13);
    assert!((Cholesky::<f32>::new(&factor).sandwich(&placed) - &exact).norm_max() < 1e-5);
}

#[test]
fn eight_solves_at_once_and_compact_factors_agree_with_a_plain_solve() {
    // The second is too large for row numbers of 16 bits.
    for shape in [[9, 8, 7], [260, 256, 1]] {
        let factor = Factor::new(&grid_matrix(shape, false, 0.1)).unwrap();
        let (exact, size) = (Cholesky::<f64>::new(&factor), factor.size());
        let solve = |factor: &Cholesky<f64>, seed: usize| {
            let mut work = random_vector(exact.work_length(), seed as u64);
            factor.solve(&mut work);
            work[..size].to_vec()
        };
        let loads: [Vec<f64>; 8] =
            std::array::from_fn(|seed| random_vector(exact.work_length(), seed as u64));
        let mut lanes: Vec<[f64; 8]> =
            (0..exact.work_length()).map(|row| loads.each_ref().map(|load| load[row])).collect();
        exact.solve_lanes(&mut lanes);
        for seed in 0..8 {
            let lane: Vec<f64> = lanes[..size].iter().map(|lanes| lanes[seed]).collect();
            assert!(largest_difference(&lane, &solve(&exact, seed)) < 1e-14);
        }
        let error =
            largest_difference(&solve(&Cholesky::<f32>::new(&factor).compact(), 0), &solve(&exact, 0));
        assert!((1e-7..1e-4).contains(&error), "{error}");
    }
}

#[test]
fn panels_give_the_plain_products() {
    let shapes = [(1, 1), (9, 5), (16, 8), (3, 14)].into_iter();
    for ((rows, columns), compact) in shapes.flat_map(|shape| [(shape, false), (shape, true)]) {
        let values = random_vector(rows * columns, 3);
        let matrix = Mat::from_fn(rows, columns, |i, j| values[i + rows * j]);
        let (packed, mut scratch) =
            (if compact { Dense::<f64>::compact(&matrix) } else { Dense::new(&matrix) }, vec![f64::NAN; 16]);
        let (x, y) = (random_vector(columns, 4), random_vector(rows, 5));
        let (mut forward, mut backward) = (vec![0.0; rows], vec![0.0; columns]);
        packed.add_product(2.0, &x, &mut forward, &mut scratch);
        packed.add_transposed_product(2.0, &y, &mut backward, &mut scratch);
        let plain: Vec<f64> =
            (0..rows).map(|i| (0..columns).map(|j| 2.0 * matrix[(i, j)] * x[j]).sum()).collect();
        assert!(largest_difference(&forward, &plain) < if compact { 6e-5 } else { 2e-15 });
        assert!((vector::dot(&forward, &y) - vector::dot(&backward, &x)).abs() < 2e-15);
    }
}

#[test]
fn incomplete_factorization_matches_the_matrix_on_its_pattern() {
    let matrix = grid_matrix([5, 4, 3], false, 0.1);
    let mut ilu = Ilu::new(&matrix);
    let product = dense::inverse(dense_of(60, |b, x| ilu.solve(b, x)).as_ref()).unwrap();
    for row in 0..60 {
        matrix.row(row).for_each(|(column, value)| assert!((product[(row, column)] - value).abs() < 3e-13));
    }
}

#[test]
fn waves_give_a_symmetric_preconditioner_that_converges() {
    let matrix = grid_matrix([60, 40, 30], false, 1.0);
    let mut ilu = Ilu::new(&matrix);
    let [b, c] = [6, 7].map(|seed| random_vector(matrix.row_count(), seed));
    let (mut x, mut y) = (b.clone(), b.clone());
    ilu.solve(&b, &mut x);
    ilu.solve(&c, &mut y);
    assert!((vector::dot(&x, &c) - vector::dot(&y, &b)).abs() < 1e-14);
    assert!(relative_residual(&matrix, &b, &x) < 0.08);
}

#[test]
fn diagonal_factorization_keeps_the_diagonal_in_both_layouts() {
    for (shape, ring) in &SHAPES[..5] {
        let matrix = grid_matrix(*shape, *ring, 0.0);
        let inverse_of = |shape| {
            let mut dilu = Dilu::new(Arc::new(Laplacian::from_symmetric(&matrix, shape)));
            dilu.factor(&vec![2.0; matrix.row_count()]);
            dense_of(matrix.row_count(), |b, x| dilu.solve(b, x))
        };
        let (banded, plain) = (inverse_of(Some(*shape)), inverse_of(None));
        assert!((&banded - banded.transpose()).norm_max() < 2e-15, "{shape:?}");
        // Bands take shortcuts along their lines, and leave out the seam of a ring.
        assert!(*ring || (&banded - &plain).norm_max() < 0.05 * plain.norm_max(), "{shape:?}");
        let product = dense::inverse(plain.as_ref()).unwrap();
        (0..matrix.row_count())
            .for_each(|i| assert!((product[(i, i)] - matrix.diagonal_entry(i) - 2.0).abs() < 3e-13));
    }
}

#[test]
fn sweeps_in_slices_give_what_plain_sweeps_of_each_block_give() {
    let matrix = grid_matrix([25, 24, 20], false, 2.0);
    let (size, b) = (matrix.row_count(), random_vector(matrix.row_count(), 9));
    let in_block = |row: usize| matrix.row(row).filter(move |entry| 2 * entry.0 / size == 2 * row / size);
    let (mut pivots, mut plain) = (matrix.diagonal(), b.clone());
    for row in 0..size {
        for (column, value) in in_block(row).filter(|entry| entry.0 < row) {
            pivots[row] -= value * value / pivots[column];
            plain[row] -= value * plain[column];
        }
        plain[row] /= pivots[row];
    }
    for row in (0..size).rev() {
        in_block(row)
            .filter(|entry| entry.0 > row)
            .for_each(|(column, value)| plain[row] -= value * plain[column] / pivots[row]);
    }
    let (mut dilu, mut x) =
        (Dilu::new(Arc::new(Laplacian::from_symmetric(&matrix, None))), vec![f64::NAN; size]);
    dilu.factor(&[]);
    dilu.solve(&b, &mut x);
    assert!(largest_difference(&x, &plain) < 1e-15);
}

/// Solves with the diagonal matrix of `entries` and no preconditioner.
fn solve_diagonal(method: KrylovMethod, entries: &[f64]) -> (Outcome, f64, Krylov<f64>) {
    let matrix = Csr::from_rows(entries.len(), entries.len(), |index, row| row.add(index, entries[index]));
    let (b, mut x, mut krylov) =
        (random_vector(entries.len(), 8), vec![9.0; entries.len()], Krylov::default());
    let mut identity = |r: &[f64], z: &mut [f64]| z.copy_from_slice(r);
    let stop = Stop::new(1e-10, 2000);
    let outcome = krylov.solve(
        method,
        &mut |x: &[f64], y: &mut [f64]| matrix.product(x, y),
        &mut identity,
        &b,
        &mut x,
        stop,
    );
    (outcome, relative_residual(&matrix, &b, &x), krylov)
}

#[test]
fn krylov_methods_solve_and_find_the_extreme_eigenvalues() {
    let entries: Vec<f64> = (0..300).map(|k| 2.0 + f64::from(k)).collect();
    for method in [KrylovMethod::Cg, KrylovMethod::Gmres, KrylovMethod::Fgmres] {
        let (outcome, residual, krylov) = solve_diagonal(method, &entries);
        assert!(outcome.converged && residual < 2e-10 && outcome.iterations > 40, "{method:?}");
        let [low, high] = outcome.eigenvalues.or(krylov.ritz_extremes()).unwrap();
        assert!((1.999..2.5).contains(&low) && (300.0..301.001).contains(&high), "{method:?}: {low} {high}");
    }
}

#[test]
fn cg_reports_an_indefinite_matrix_which_gmres_solves() {
    let entries = [3.0, -1.0, 2.0, -4.0, 5.0];
    assert!(solve_diagonal(KrylovMethod::Cg, &entries).0.indefinite);
    assert!(solve_diagonal(KrylovMethod::Gmres, &entries).1 < 4e-15);
}
