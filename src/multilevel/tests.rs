use super::transfer::Transfer;
use super::*;
use crate::linalg::testing::{balanced_vector, grid_matrix, largest_difference, relative_residual};
use crate::linalg::{Krylov, KrylovMethod, Laplacian, Matrix, Operator, Stop, vector};
use crate::mesh::Grid;

const RELAXATIONS: [(Cycle, Relaxation, usize); 4] = [
    (Cycle::Multiplicative, Relaxation::BlockIncomplete, 12),
    (Cycle::Multiplicative, Relaxation::Overlapping, 12),
    (Cycle::Additive, Relaxation::Incomplete, 26),
    (Cycle::Additive, Relaxation::Diagonal, 36),
];

#[test]
fn every_cycle_is_symmetric_and_converges_on_awkward_grids() {
    for (boxes, ring) in
        [([17, 11, 7], false), ([33, 21, 1], false), ([19, 8, 6], true), ([45, 30, 0], false)]
    {
        let grid = Grid { boxes, ring, simplices: false };
        let (matrix, size) = (grid_matrix(grid.nodes(), ring, 0.0), grid.node_count());
        for (source, slack) in [(Source::Grid(Lattice::new(&grid)), 1), (Source::Aggregation, 2)] {
            for (k, (cycle, relaxation, most)) in RELAXATIONS.into_iter().enumerate() {
                let owners = (k > 0).then(|| (0..size).map(|node| (3 * node / size) as u32).collect());
                let system = System {
                    matrix: matrix.clone(),
                    fields: 1,
                    active: vec![true; size],
                    kernel: vec![1.0; size],
                    owners,
                };
                let mut cycle =
                    Multilevel::new(system, source.clone(), Depth::Levels(3), cycle, relaxation).unwrap();
                assert_eq!(cycle.level_count(), 3);

                let [b, c] = [1, 2].map(|seed| balanced_vector(size, seed));
                let (mut x, mut y) = (b.clone(), b.clone());
                cycle.apply(&b, &mut x);
                cycle.apply(&c, &mut y);
                assert!(
                    (vector::dot(&x, &c) - vector::dot(&y, &b)).abs() < 3e-14,
                    "{boxes:?} {relaxation:?}"
                );

                let (mut product, stop) =
                    (|x: &[f64], y: &mut [f64]| matrix.product(x, y), Stop::new(1e-8, 99));
                let outcome =
                    Krylov::default().solve(KrylovMethod::Cg, &mut product, &mut cycle, &b, &mut x, stop);
                assert!(relative_residual(&matrix, &b, &x) < 2e-8, "{boxes:?} {relaxation:?}: {outcome:?}");
                assert!(
                    outcome.iterations <= slack * most,
                    "{boxes:?} {relaxation:?}: {}",
                    outcome.iterations
                );
            }
        }
    }
}

#[test]
fn the_cycle_built_from_bands_is_the_one_built_from_sparse_products() {
    let grids = [
        ([17, 11, 7], false),
        ([1, 9, 6], false),
        ([33, 21, 1], false),
        ([19, 8, 6], true),
        ([3, 1, 9], true),
        ([45, 30, 0], false),
    ];
    for ((boxes, ring), depth) in
        grids.into_iter().flat_map(|grid| [(grid, Depth::Levels(4)), (grid, Depth::Automatic)])
    {
        let grid = Grid { boxes, ring, simplices: false };
        let (matrix, size, lattice) =
            (grid_matrix(grid.nodes(), ring, 0.0), grid.node_count(), Lattice::new(&grid));
        let mut banded =
            Multilevel::on_grid(Laplacian::from_upper(&matrix, Some(grid.nodes())), lattice.clone(), depth)
                .unwrap();
        let system =
            System { matrix, fields: 1, active: vec![true; size], kernel: vec![1.0; size], owners: None };
        let mut plain = Multilevel::new(
            system,
            Source::Grid(lattice),
            depth,
            Cycle::Multiplicative,
            Relaxation::BlockIncomplete,
        )
        .unwrap();
        let (b, mut x, mut y) = (balanced_vector(size, 1), vec![0.0; size], vec![0.0; size]);
        banded.apply(&b, &mut x);
        plain.apply(&b, &mut y);
        assert_eq!(banded.level_count(), plain.level_count());
        assert!(largest_difference(&x, &y) < 5e-14, "{boxes:?} {depth:?}");
    }
}

#[test]
fn transfers_by_lines_agree_with_the_whole_matrix() {
    for (boxes, ring, strengths) in [
        ([9, 70, 5], false, [1.0; 3]),
        ([7, 35, 4], true, [1.0, 0.0, 1.0]),
        ([6, 3, 0], false, [0.0, 1.0, 0.0]),
    ] {
        let (_, lines) = Lattice::new(&Grid { boxes, ring, simplices: false }).coarsened(strengths).unwrap();
        let (up, _) = grid::tensor_product(&lines);
        let (fine, coarse) = (balanced_vector(up.row_count(), 1), balanced_vector(up.column_count(), 2));
        let [by_lines, whole] =
            [Transfer::along(lines), Transfer::Sparse { down: up.transposed(), up }].map(|transfer| {
                let (mut restricted, mut corrected) = (coarse.clone(), fine.clone());
                transfer.restrict(&fine, &mut restricted);
                transfer.interpolate(&coarse, &mut corrected);
                [restricted, corrected].concat()
            });
        assert!(largest_difference(&by_lines, &whole) < 6e-15, "{boxes:?}");
    }
}

#[test]
fn interpolation_on_uneven_levels_reproduces_linear_functions() {
    let grid = Grid { boxes: [13, 1, 0], ring: false, simplices: false };
    let mut lattice = Lattice::new(&grid);
    assert_eq!(Lattice::most_levels(&grid), 5);
    assert_eq!(Lattice::most_levels(&Grid { boxes: [1 << 40, 1, 1], ..grid }), 41);
    let mut positions: Vec<f64> = (0..14).map(f64::from).collect();
    while let Some((coarse, [line, ..])) = lattice.coarsened([1.0; 3]) {
        let kept: Vec<f64> = line.twins.iter().map(|&twin| positions[twin as usize]).collect();
        assert!(relative_residual(&line.interpolation, &positions, &kept) < 1e-15);
        (lattice, positions) = (coarse, kept);
    }
    assert_eq!(positions, [0.0, 13.0]);
}

#[test]
fn aggregation_interpolates_constants_exactly() {
    let (up, roots) = aggregation::interpolation(&grid_matrix([9, 8, 7], false, 0.0), 1);
    assert!(relative_residual(&up, &vec![1.0; up.row_count()], &vec![1.0; roots.len()]) < 2e-15);
}
