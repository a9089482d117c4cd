//! Measures how fast the kernels of an iteration read memory, beside a plain sum over as much data.
//!
//! Every kernel works on about a gigabyte, so that no cache helps. Run it with `cargo bench`.

// The kernels are private to the library, so their modules are compiled in here, most of them unused.
#![allow(dead_code, unused_imports)]

#[path = "../src/fem/mod.rs"]
mod fem;
#[path = "../src/linalg/mod.rs"]
mod linalg;
#[path = "../src/mesh/mod.rs"]
mod mesh;
#[path = "../src/text.rs"]
mod text;

use std::hint::black_box;
use std::time::Instant;

use fem::{Patch, Quadrature, Tensor};
use linalg::{Cholesky, Csr, Factor, Laplacian, Matrix, Real, parallel, vector};
use mesh::{FibreRotation, Grid, Solid};
use rayon::prelude::*;

const DATA: usize = 1 << 30;

/// The median rate of `pass`, in GB/s.
fn rate(bytes: usize, mut pass: impl FnMut()) -> f64 {
    let mut seconds = [0.0; 9].map(|_| {
        let start = Instant::now();
        pass();
        start.elapsed().as_secs_f64()
    });
    seconds.sort_by(f64::total_cmp);
    bytes as f64 / seconds[4] / 1e9
}

/// A_i and A_e of a cube of default tissue, in bands or by rows.
fn stiffness(side: usize, simplices: bool, banded: bool) -> [Laplacian<f64>; 2] {
    let grid = Grid { boxes: [side; 3], ring: false, simplices };
    let mesh =
        grid.mesh(&Solid::Slab([0.01 * side as f64; 3]), FibreRotation { endo_deg: 75.0, epi_deg: -45.0 });
    let sigmas = [[3e-3, 3.1525e-4, 3.1525e-5], [2e-3, 1.3514e-3, 6.757e-4]];
    let tensors = |cell: usize| sigmas.map(|sigma| Tensor::oriented(&mesh.frames[cell], sigma));
    let upper = Patch::whole(&mesh).stiffness(Quadrature::Nodal, tensors).upper;
    upper.map(|upper| Laplacian::from_upper(&upper, banded.then(|| grid.nodes())))
}

/// Products count the matrix, the vector read and the vector written.
fn products<T: Real>(simplices: bool) -> f64 {
    let [matrix, _] = stiffness(80, simplices, !simplices);
    let bytes = matrix.converted::<T>().bytes() + 2 * matrix.size() * size_of::<T>();
    let copy = |_| (matrix.converted::<T>(), vec![T::ONE; matrix.size()], vec![T::ONE; matrix.size()]);
    let mut copies: Vec<_> = (0..DATA / bytes).map(copy).collect();
    rate(copies.len() * bytes, || copies.iter_mut().for_each(|(matrix, x, y)| matrix.product(x, y)))
}

/// A local solve counts its factor once, although it sweeps it twice.
fn local_solves<T: Real>(side: usize) -> f64 {
    let (fields, mass) = (stiffness(side, false, false), 1e-6);
    let matrix = Csr::from_rows(2 * fields[0].size(), 2 * fields[0].size(), |dof, row| {
        fields[dof % 2].visit_row(dof / 2, |node, entry| row.add(2 * node + dof % 2, 0.05 * entry));
        row.add(dof, 1.01 * mass);
        row.add(dof ^ 1, -mass);
    });
    let factor = Factor::new(&matrix).expect("the matrix is definite");
    let first = Cholesky::<T>::new(&factor);
    let copies: Vec<Cholesky<T>> =
        (0..DATA / first.bytes()).into_par_iter().map(|_| Cholesky::new(&factor)).collect();
    let scratch = parallel::Scratch::<T>::new(first.work_length());
    rate(copies.len() * first.bytes(), || {
        copies.par_iter().for_each(|copy| {
            let mut work = scratch.take();
            work.fill(T::ONE);
            copy.solve(&mut work);
        });
    })
}

fn main() {
    let data = vec![1f32; DATA / 4];
    let (first, second) = data.split_at(data.len() / 2);
    let bandwidth = rate(DATA, || _ = black_box(vector::dot(first, second)));
    drop(data);
    println!("{:<44}{bandwidth:5.1} GB/s on {} threads", "read bandwidth", rayon::current_num_threads());
    let report =
        |name: &str, rate: f64| println!("{name:<44}{rate:5.1} GB/s {:4.0} %", 100.0 * rate / bandwidth);
    report("product on a grid, single", products::<f32>(false));
    report("product on a grid, double", products::<f64>(false));
    report("product on tetrahedra, single", products::<f32>(true));
    report("product on tetrahedra, double", products::<f64>(true));
    for side in [6, 8, 10, 12, 16] {
        report(&format!("local solve, H/h = {side}, single"), local_solves::<f32>(side));
    }
    report("local solve, H/h = 10, double", local_solves::<f64>(10));
}
