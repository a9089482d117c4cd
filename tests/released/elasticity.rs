//! Linear elasticity by FETI-DP, with rigid-body constraints.
//!
//! A free bar of 4 × 2 × 2 subdomains is pulled at both ends. Nothing holds it, so the whole matrix has the
//! six rigid motions as its kernel, and so has each subdomain. Trilinear elements reproduce the exact
//! solution: a strain of σ/E along the bar, and −ν σ/E across it.

use septum::faer::Mat;
use septum::substructuring::{Error, FetiDpSolver, Problem, Settings};

const CUBES: [usize; 3] = [16, 8, 8];
const SIDE: usize = 4;
const YOUNG: f64 = 200.0;
const POISSON: f64 = 0.3;

/// The stiffness of a unit cube. Unknown 3a + i is the displacement of corner a along axis i.
fn cube_stiffness() -> Mat<f64> {
    let shear = YOUNG / (2.0 + 2.0 * POISSON);
    let lame = 2.0 * shear * POISSON / (1.0 - 2.0 * POISSON);
    // ∫ ∂_i φ_a ∂_j φ_b is a product of one integral along each axis.
    let integral = |a: usize, i: usize, b: usize, j: usize| -> f64 {
        let along = |axis: usize| {
            let [slope_a, slope_b] = [a, b].map(|corner| 2.0 * (corner >> axis & 1) as f64 - 1.0);
            match (axis == i, axis == j) {
                (true, true) => slope_a * slope_b,
                (true, false) => slope_a / 2.0,
                (false, true) => slope_b / 2.0,
                (false, false) => (3.0 + slope_a * slope_b) / 12.0,
            }
        };
        (0..3).map(along).product()
    };
    Mat::from_fn(24, 24, |row, column| {
        let (a, i, b, j) = (row / 3, row % 3, column / 3, column % 3);
        let laplace: f64 = (0..3).map(|k| integral(a, k, b, k)).sum();
        lame * integral(a, i, b, j) + shear * (integral(a, j, b, i) + f64::from(i == j) * laplace)
    })
}

fn main() -> Result<(), Error> {
    let [nx, ny, nz] = CUBES.map(|count| count + 1);
    let number = |[x, y, z]: [usize; 3]| x + nx * (y + ny * z);
    let position = |node: usize| [node % nx, node / nx % ny, node / (nx * ny)];
    let size = 3 * nx * ny * nz;

    // Assemble, and spread a unit stress over the two ends.
    let (mut problem, mut force, stiffness) = (Problem::new(size), vec![0.0; size], cube_stiffness());
    for cube in (0..size / 3).map(position).filter(|at| (0..3).all(|axis| at[axis] < CUBES[axis])) {
        let nodes: [usize; 8] =
            std::array::from_fn(|k| number([0, 1, 2].map(|axis| cube[axis] + (k >> axis & 1))));
        let map: Vec<usize> = nodes.iter().flat_map(|node| 3 * node..3 * node + 3).collect();
        problem.add_element(number(cube.map(|i| i / SIDE)), stiffness.as_ref(), &map)?;
        for node in nodes {
            force[3 * node] +=
                (f64::from(position(node)[0] == CUBES[0]) - f64::from(position(node)[0] == 0)) / 4.0;
        }
    }

    // The three components are fields, which makes their constants, the translations, into averages.
    problem.set_labels((0..size).map(|dof| dof % 3).collect(), (0..size).map(|dof| dof / 3).collect());
    for axis in 0..3 {
        let (from, to) = ((axis + 1) % 3, (axis + 2) % 3);
        let rotation = (0..size).map(|dof| {
            let at = position(dof / 3).map(|i| i as f64);
            f64::from(dof % 3 == to) * at[from] - f64::from(dof % 3 == from) * at[to]
        });
        // Null vectors are constrained too. In a clamped body, rotations would go to `add_mode`.
        problem.add_null_vector(rotation.collect());
        problem.add_null_vector((0..size).map(|dof| f64::from(dof % 3 == axis)).collect());
    }

    let (mut solver, mut displacement) =
        (FetiDpSolver::new(&problem, &Settings::default())?, vec![0.0; size]);
    let convergence = solver.solve(&force, &mut displacement, 1e-10)?;

    // The solution is fixed only up to a rigid motion, which strains do not see.
    let strain = |axis: usize| {
        let far = number([0, 1, 2].map(|other| if other == axis { CUBES[axis] } else { 0 }));
        (displacement[3 * far + axis] - displacement[axis]) / CUBES[axis] as f64
    };
    println!("{size} unknowns, {} coarse, {} iterations", solver.sizes().coarse_dofs, convergence.iterations);
    println!("Young's modulus {:.6}, Poisson's ratio {:.6}", 1.0 / strain(0), -strain(1) / strain(0));
    assert!((strain(0) * YOUNG - 1.0).abs() < 1e-7 && (strain(2) * YOUNG + POISSON).abs() < 1e-7);
    assert!(convergence.iterations <= 20);
    Ok(())
}
