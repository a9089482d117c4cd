//! Poisson's equation by faer's conjugate gradients, preconditioned with BDDC.
//!
//! We solve −Δu = 3π² sin πx sin πy sin πz on the unit cube, with u = 0 on its boundary, by the seven-point
//! stencil on 4 × 4 × 4 subdomains. The exact solution is sin πx sin πy sin πz.

use std::f64::consts::PI;

use septum::faer::dyn_stack::{MemBuffer, MemStack};
use septum::faer::matrix_free::conjugate_gradient::{
    CgParams, conjugate_gradient, conjugate_gradient_scratch,
};
use septum::faer::sparse::{SparseColMat, Triplet};
use septum::faer::{Mat, Par};
use septum::substructuring::{BddcPreconditioner, Problem, Settings};

const CELLS: usize = 24;
const SIDE: usize = 6;
const INNER: usize = CELLS - 1;

/// The unknown at a node, unless the node is on the boundary.
fn unknown(node: [usize; 3]) -> Option<usize> {
    node.iter().try_rfold(0, |number, &i| (1..CELLS).contains(&i).then(|| number * INNER + i - 1))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (size, h) = (INNER.pow(3), 1.0 / CELLS as f64);

    // Each cube goes to its subdomain, for BDDC, and into the whole matrix, for CG.
    let (mut problem, mut triplets) = (Problem::new(size), Vec::new());
    for cube in (0..CELLS.pow(3)).map(|k| [k % CELLS, k / CELLS % CELLS, k / CELLS / CELLS]) {
        let node = |corner: usize| [0, 1, 2].map(|axis| cube[axis] + (corner >> axis & 1));
        let (corners, map): (Vec<usize>, Vec<usize>) =
            (0..8).filter_map(|k| Some((k, unknown(node(k))?))).unzip();
        let entry =
            |a: usize, b: usize| h * [0.75, -0.25, 0.0, 0.0][(corners[a] ^ corners[b]).count_ones() as usize];
        let subdomain = cube.iter().fold(0, |number, i| number * CELLS + i / SIDE);
        problem.add_element(subdomain, Mat::from_fn(map.len(), map.len(), entry).as_ref(), &map)?;
        for (a, &row) in map.iter().enumerate() {
            triplets
                .extend(map.iter().enumerate().map(|(b, &column)| Triplet::new(row, column, entry(a, b))));
        }
    }
    let matrix = SparseColMat::<usize, f64>::try_new_from_triplets(size, size, &triplets)?;
    let wave = |i: usize| (PI * h * (i % INNER + 1) as f64).sin();
    let exact = Mat::from_fn(size, 1, |k, _| wave(k) * wave(k / INNER) * wave(k / INNER / INNER));
    let load = 3.0 * PI * PI * h.powi(3) * &exact;

    // The default settings take averages over edges and faces, and deluxe scaling.
    let bddc = BddcPreconditioner::new(&problem, &Settings::default())?;

    let (mut solution, parameters) =
        (Mat::zeros(size, 1), CgParams { rel_tolerance: 1e-10, ..Default::default() });
    let mut scratch = MemBuffer::new(conjugate_gradient_scratch(&bddc, &matrix, 1, Par::Seq));
    let stack = MemStack::new(&mut scratch);
    let info = conjugate_gradient(
        solution.as_mut(),
        &bddc,
        &matrix,
        load.as_ref(),
        parameters,
        |_| {},
        Par::Seq,
        stack,
    )
    .map_err(|error| format!("{error:?}"))?;

    // The stencil's error is π² h² / 12, and BDDC needs a handful of iterations.
    let error = (solution - exact).norm_max();
    println!(
        "{size} unknowns, {} coarse, {} iterations, error {error:.2e}",
        bddc.sizes().coarse_dofs,
        info.iter_count
    );
    assert!((error / (PI * PI * h * h / 12.0) - 1.0).abs() < 0.01 && info.iter_count <= 12);
    Ok(())
}
