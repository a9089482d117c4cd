//! An algebraic V-cycle for one subdomain: on one thread, and for several right-hand sides at once.
//!
//! Each level smooths by a forward sweep of Gauss–Seidel on the way down and a backward one on the way up, over
//! blocks that hold the fields of a node. The cycle B is then made exact on given modes Z (Dohrmann, "An approximate
//! BDDC preconditioner", 2007): with Zᵀ A Z = I,
//!
//! ```text
//! Z Zᵀ + (I − Z Zᵀ A) B (I − A Z Zᵀ)
//! ```

use faer::Mat;

use super::aggregation;
use crate::linalg::vector::{piece_add, piece_dot};
use crate::linalg::{Cholesky, Csr, Factor, NONE, NotDefinite, Real, dense, parallel, simd};

/// A level with no more unknowns than this is factored.
const COARSEST: usize = 600;

/// The share by which a coarse diagonal is raised. Where a field ends, its coarse functions may be dependent.
const ANCHOR: f64 = 1e-10;

/// Where an unknown lives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Label {
    pub node: u32,
    pub field: u32,
}

/// A = L + D + U, with D block diagonal.
struct Level<T> {
    node_starts: Vec<usize>,
    lower: Csr<T>,
    upper: Csr<T>,
    inverse_blocks: Csr<T>,
    interpolation: Csr<T>,
}

pub struct LocalCycle<T> {
    levels: Vec<Level<T>>,
    coarsest: Cholesky<T>,
    /// Each z, with A z.
    modes: Vec<[Vec<T>; 2]>,
    size: usize,
}

impl<T: Real> LocalCycle<T> {
    /// The cycle of a definite matrix, and the place of each row in its vectors.
    pub fn new(
        matrix: &Csr,
        labels: &[Label],
        modes: Vec<Vec<f64>>,
    ) -> Result<(Self, Vec<u32>), NotDefinite> {
        let mut levels = Vec::new();
        let (coarsest, places) = coarsen(matrix, labels, &mut levels)?;
        levels.reverse();
        let in_place = |vector: Vec<f64>| {
            let mut moved = vec![T::ZERO; vector.len()];
            vector.iter().zip(&places).for_each(|(&entry, &place)| moved[place as usize] = T::of(entry));
            moved
        };
        let modes = conjugate(matrix, modes).into_iter().map(|pair| pair.map(in_place)).collect();
        Ok((Self { levels, coarsest, modes, size: labels.len() }, places))
    }

    /// The entries, each of any number of lanes, that a solve needs in its work vector.
    pub fn work_length(&self) -> usize {
        let levels: usize = self.levels.iter().map(|level| 3 * level.lower.row_count()).sum();
        self.size + self.modes.len() + levels + self.coarsest.work_length()
    }

    /// Replaces the head of `work` by the cycle applied to it.
    pub fn solve_lanes<const B: usize>(&self, work: &mut [[T; B]]) {
        let (work, moments) = work.split_at_mut(self.work_length() - self.modes.len());
        for ([mode, image], moment) in self.modes.iter().zip(&mut *moments) {
            *moment = simd!(moment_of(mode, work));
            simd!(add_mode(image, moment.map(|moment| -moment), work));
        }
        descend(&self.levels, &self.coarsest, work);
        for ([mode, image], moment) in self.modes.iter().zip(moments) {
            piece_add(moment, -T::ONE, &simd!(moment_of(image, work)));
            simd!(add_mode(mode, *moment, work));
        }
    }
}

#[inline(always)]
fn moment_of<T: Real, const B: usize>(mode: &[T], x: &[[T; B]]) -> [T; B] {
    let mut sums = [0.0; B];
    for (weight, x) in mode.iter().zip(x) {
        sums.iter_mut().zip(x).for_each(|(sum, x)| *sum += weight.wide() * x.wide());
    }
    sums.map(T::of)
}

#[inline(always)]
fn add_mode<T: Real, const B: usize>(mode: &[T], amounts: [T; B], x: &mut [[T; B]]) {
    x.iter_mut().zip(mode).for_each(|(x, &weight)| piece_add(x, weight, &amounts));
}

/// An A-orthonormal basis of the modes, each vector with its image under A.
fn conjugate(matrix: &Csr, modes: Vec<Vec<f64>>) -> Vec<[Vec<f64>; 2]> {
    let mut basis: Vec<[Vec<f64>; 2]> = Vec::new();
    for mut mode in dense::Basis::spanning(modes).vectors {
        for [other, image] in basis.iter().chain(&basis) {
            let overlap = piece_dot(image, &mode);
            piece_add(&mut mode, -overlap, other);
        }
        let image: Vec<f64> = (0..mode.len()).map(|row| matrix.row_product(row, &mode)).collect();
        let norm = piece_dot(&mode, &image).sqrt();
        if norm > 0.0 {
            basis.push([mode, image].map(|vector| vector.iter().map(|entry| entry / norm).collect()));
        }
    }
    basis
}

/// Appends the levels from the coarsest up to that of `matrix`. Gives the coarsest factor, and the place of each row.
fn coarsen<T: Real>(
    matrix: &Csr,
    labels: &[Label],
    levels: &mut Vec<Level<T>>,
) -> Result<(Cholesky<T>, Vec<u32>), NotDefinite> {
    let factored = || Factor::new(matrix).map(|factor| (Cholesky::new(&factor), factor.places().to_vec()));
    let size = labels.len();
    if size <= COARSEST {
        return factored();
    }
    let mut order = Vec::from_iter(0..size as u32);
    order.sort_by_key(|&row| labels[row as usize]);
    let labels: Vec<Label> = order.iter().map(|&row| labels[row as usize]).collect();
    let node_starts = parallel::starts_of(labels.chunk_by(|a, b| a.node == b.node).map(<[Label]>::len));
    let node_of_row: Vec<usize> = node_starts
        .windows(2)
        .enumerate()
        .flat_map(|(node, ends)| (ends[0]..ends[1]).map(move |_| node))
        .collect();
    let matrix = matrix.principal(&order);

    // The energy of moving all fields of a node together guides the aggregation.
    let nodes = node_starts.len() - 1;
    let nodal = Csr::from_rows(nodes, nodes, |node, sum| {
        let entries = (node_starts[node]..node_starts[node + 1]).flat_map(|row| matrix.row(row));
        entries.for_each(|(column, value)| sum.add(node_of_row[column], value));
    });
    let (weights, roots) = aggregation::interpolation(&nodal, 1);
    if roots.is_empty() {
        return factored();
    }
    let parents = |row: usize| {
        let field = labels[row].field;
        weights.row(node_of_row[row]).map(move |(node, weight)| (Label { node: node as u32, field }, weight))
    };
    let mut coarse_labels: Vec<Label> = (0..size).flat_map(parents).map(|parent| parent.0).collect();
    coarse_labels.sort_unstable();
    coarse_labels.dedup();
    let interpolation = Csr::from_rows(size, coarse_labels.len(), |row, entries| {
        parents(row).for_each(|(label, weight)| {
            entries.add(coarse_labels.partition_point(|&other| other < label), weight)
        });
    });
    let coarse = interpolation.transposed().times(&matrix.times(&interpolation)).with_raised_diagonal(ANCHOR);
    let (coarsest, below) = coarsen(&coarse, &coarse_labels, levels)?;

    let beside_blocks = |side: std::cmp::Ordering| {
        let triangle = Csr::from_rows(size, size, |row, entries| {
            let beside = matrix.row(row).filter(|entry| node_of_row[entry.0].cmp(&node_of_row[row]) == side);
            beside.for_each(|(column, value)| entries.add(column, value));
        });
        triangle.converted()
    };
    levels.push(Level {
        lower: beside_blocks(std::cmp::Ordering::Less),
        upper: beside_blocks(std::cmp::Ordering::Greater),
        inverse_blocks: inverse_blocks(&matrix, &node_starts)?.converted(),
        interpolation: interpolation
            .select(&Vec::from_iter(0..size as u32), below.len(), |row| below[row])
            .converted(),
        node_starts,
    });
    let mut places = vec![NONE; size];
    order.iter().zip(0..).for_each(|(&row, place)| places[row as usize] = place);
    Ok((coarsest, places))
}

fn inverse_blocks(matrix: &Csr, node_starts: &[usize]) -> Result<Csr, NotDefinite> {
    let mut blocks = Csr::empty(matrix.row_count());
    for rows in node_starts.windows(2).map(|ends| ends[0]..ends[1]) {
        let mut block = Mat::zeros(rows.len(), rows.len());
        for row in rows.clone() {
            let own = matrix.row(row).filter(|entry| rows.contains(&entry.0));
            own.for_each(|(column, value)| block[(row - rows.start, column - rows.start)] = value);
        }
        let inverse = dense::inverse(block.as_ref())?;
        (0..rows.len()).for_each(|k| {
            blocks.push_row((rows.start as u32..).zip(inverse.col_as_slice(k).iter().copied()))
        });
    }
    Ok(blocks)
}

/// Replaces the head of `work` by the V-cycle applied to it.
fn descend<T: Real, const B: usize>(levels: &[Level<T>], coarsest: &Cholesky<T>, work: &mut [[T; B]]) {
    let Some((level, below)) = levels.split_first() else {
        return coarsest.solve_lanes(work);
    };
    let Level { node_starts, lower, upper, inverse_blocks, interpolation } = level;
    let (own, coarse) = work.split_at_mut(3 * lower.row_count());
    let (x, own) = own.split_at_mut(lower.row_count());
    let (load, remainder) = own.split_at_mut(x.len());
    load.copy_from_slice(x);
    coarse[..interpolation.column_count()].fill([T::ZERO; B]);
    simd!({
        for rows in node_starts.windows(2).map(|ends| ends[0]..ends[1]) {
            for row in rows.clone() {
                remainder[row] = load[row];
                piece_add(&mut remainder[row], -T::ONE, &lower.row_products(row, x));
            }
            for row in rows {
                x[row] = inverse_blocks.row_products(row, remainder);
            }
        }
        // Now (L + D) x = b, so the residual is −U x.
        for row in 0..x.len() {
            interpolation.subtract_transposed_row(row, upper.row_products(row, x), coarse);
        }
    });
    descend(below, coarsest, coarse);
    simd!({
        for (row, x) in x.iter_mut().enumerate() {
            piece_add(x, T::ONE, &interpolation.row_products(row, coarse));
        }
        for rows in node_starts.windows(2).rev().map(|ends| ends[0]..ends[1]) {
            for row in rows.clone() {
                piece_add(&mut load[row], -T::ONE, &lower.row_products(row, x));
                piece_add(&mut load[row], -T::ONE, &upper.row_products(row, x));
            }
            for row in rows {
                x[row] = inverse_blocks.row_products(row, load);
            }
        }
    });
}
