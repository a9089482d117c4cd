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

use std::any::type_name;
use std::hint::black_box;
use std::time::Instant;

use fem::{Patch, Quadrature, Tensor};
use linalg::{Cholesky, Csr, Factor, Laplacian, Matrix, Real, parallel, vector};
use mesh::{FibreRotation, Grid, Solid};
use rayon::prelude::*;

const DATA: usize = 1 << 30;
const ROUNDS: usize = 15;

/// The plain read that kernels are compared with.
struct Yardstick(Vec<f32>);

impl Yardstick {
    /// Times `pass` and the plain read in turn, since a machine's bandwidth drifts, and prints the medians.
    fn compare(&self, name: &str, bytes: usize, mut pass: impl FnMut()) {
        let rate = |bytes: usize, pass: &mut dyn FnMut()| {
            let start = Instant::now();
            pass();
            bytes as f64 / start.elapsed().as_secs_f64() / 1e9
        };
        let (first, second) = self.0.split_at(self.0.len() / 2);
        let rates = [(); ROUNDS].map(|()| {
            let plain = rate(DATA, &mut || _ = black_box(vector::dot(first, second)));
            let kernel = rate(bytes, &mut pass);
            [kernel, plain, 100.0 * kernel / plain]
        });
        let [kernel, plain, share] = [0, 1, 2].map(|figure| {
            let mut figures = rates.map(|round| round[figure]);
            figures.sort_by(f64::total_cmp);
            figures[ROUNDS / 2]
        });
        println!("{name:<36}{kernel:8.1}{plain:8.1}{share:7.0} %");
    }
}

/// A_i and A_e of a cube of default tissue. Tetrahedra lose their grid, and are numbered as a file's would be.
fn stiffness(side: usize, simplices: bool) -> [Laplacian<f64>; 2] {
    let grid = Grid { boxes: [side; 3], ring: false, simplices };
    let mut mesh =
        grid.mesh(&Solid::Slab([0.01 * side as f64; 3]), FibreRotation { endo_deg: 75.0, epi_deg: -45.0 });
    mesh.grid.take_if(|_| simplices);
    let mesh = mesh.renumbered();
    let sigmas = [[3e-3, 3.1525e-4, 3.1525e-5], [2e-3, 1.3514e-3, 6.757e-4]];
    let tensors = |cell: usize| sigmas.map(|sigma| Tensor::oriented(&mesh.frames[cell], sigma));
    let upper = Patch::whole(&mesh).stiffness(Quadrature::Nodal, tensors, |_| 1.0).upper;
    upper.map(|upper| Laplacian::from_upper(&upper, mesh.grid.map(|grid| grid.nodes())))
}

/// Products count the matrix, the vector read and the vector written.
fn products<T: Real>(yardstick: &Yardstick, simplices: bool) {
    let [matrix, _] = stiffness(80, simplices);
    let bytes = matrix.converted::<T>().bytes() + 2 * matrix.size() * size_of::<T>();
    let copy = |_| (matrix.converted::<T>(), vec![T::ONE; matrix.size()], vec![T::ONE; matrix.size()]);
    let mut copies: Vec<_> = (0..DATA / bytes).map(copy).collect();
    let name =
        format!("product on {}, {}", if simplices { "tetrahedra" } else { "a grid" }, type_name::<T>());
    yardstick.compare(&name, copies.len() * bytes, || {
        copies.iter_mut().for_each(|(matrix, x, y)| matrix.product(x, y))
    });
}

/// A local solve counts its factor once, although it sweeps it twice.
fn local_solves<T: Real>(yardstick: &Yardstick, side: usize, compact: bool) {
    let (fields, mass) = (stiffness(side, false), 1e-6);
    let size = 2 * fields[0].size();
    let matrix = Csr::from_rows(size, size, |dof, row| {
        fields[dof % 2].visit_row(dof / 2, |node, entry| row.add(2 * node + dof % 2, 0.05 * entry));
        row.add(dof, 1.01 * mass);
        row.add(dof ^ 1, -mass);
    });
    let factor = Factor::new(&matrix).expect("the matrix is definite");
    let single = Cholesky::<f32>::new(&factor);
    let copy = || if compact { single.compact::<T>() } else { Cholesky::new(&factor) };
    let first = copy();
    let copies: Vec<Cholesky<T>> = (0..DATA / first.bytes()).into_par_iter().map(|_| copy()).collect();
    let scratch = parallel::Scratch::<T>::new(first.work_length());
    let name = format!("local solve, H/h = {side}, {}", if compact { "compact" } else { type_name::<T>() });
    yardstick.compare(&name, copies.len() * first.bytes(), || {
        copies.par_iter().for_each(|copy| {
            let mut work = scratch.take();
            work.fill(T::ONE);
            copy.solve(&mut work);
        });
    });
}

fn main() {
    let yardstick = Yardstick(vec![1.0; DATA / size_of::<f32>()]);
    let title = format!("GB/s on {} threads", rayon::current_num_threads());
    println!("{title:<36}{:>8}{:>8}{:>9}", "kernel", "read", "share");
    for simplices in [false, true] {
        products::<f32>(&yardstick, simplices);
        products::<f64>(&yardstick, simplices);
    }
    for side in [6, 8, 10, 12, 16] {
        local_solves::<f32>(&yardstick, side, false);
    }
    local_solves::<f64>(&yardstick, 10, false);
    local_solves::<f32>(&yardstick, 10, true);
}
