//! Adds elements up into matrices.
//!
//! Each task owns a run of rows and integrates every cell that touches it, in the cells' order. A few
//! cells are integrated twice, but no two tasks write one entry and sums have a fixed order.

use std::ops::Range;

use rayon::prelude::*;

use super::Quadrature;
use super::element::{Contribution, Rules, Tensor};
use crate::linalg::{Csr, NONE};
use crate::mesh::vector::{self, Vector};
use crate::mesh::{MAX_CORNERS, Mesh};

/// Rows in a task, at least; a large mesh gets [`TASKS`] tasks.
const TASK_ROWS: usize = 32_768;
const TASKS: usize = 64;

/// Cells whose range of nodes is noted together, so that a task can pass over them at once.
const BATCH: usize = 64;

/// An entry this small beside its element's largest is a zero that rounding has blurred.
const BLURRED_ZERO: f64 = 1e-12;

/// Two symmetric matrices in difference form.
pub struct Assembled {
    /// The nonzero entries above the diagonal.
    pub upper: [Csr; 2],
    /// ∫ φ_a over the cells that count for the first matrix, and over all.
    pub volumes: [Vec<f64>; 2],
}

/// Some cells of a mesh, with their nodes numbered from 0.
pub struct Patch<'a> {
    mesh: &'a Mesh,
    /// The cells and their nodes, ascending, unless the patch is the whole mesh.
    part: Option<(&'a [u32], Vec<u32>)>,
    /// For a part, the local numbers of each cell's nodes.
    local_nodes: Vec<[u32; MAX_CORNERS]>,
}

/// Some entries of a row; a full bucket goes on in another.
#[derive(Clone)]
struct Bucket {
    columns: [u32; 8],
    next: u32,
    values: [[f64; 2]; 8],
}

const EMPTY: Bucket = Bucket { columns: [NONE; 8], next: NONE, values: [[0.0; 2]; 8] };

#[inline]
fn add_entry(buckets: &mut Vec<Bucket>, row: usize, column: u32, values: [f64; 2]) {
    let mut index = row;
    loop {
        let (count, bucket) = (buckets.len(), &mut buckets[index]);
        // Free slots come last, so the first hit is the column's own slot if it has one.
        let hits = (0..8).fold(0u32, |hits, k| {
            hits | u32::from((bucket.columns[k] == column) | (bucket.columns[k] == NONE)) << k
        });
        if hits != 0 {
            let slot = hits.trailing_zeros() as usize % 8;
            bucket.columns[slot] = column;
            bucket.values[slot] = [bucket.values[slot][0] + values[0], bucket.values[slot][1] + values[1]];
            return;
        }
        if bucket.next == NONE {
            bucket.next = count as u32;
            buckets.push(EMPTY);
        }
        index = buckets[index].next as usize;
    }
}

impl<'a> Patch<'a> {
    pub fn whole(mesh: &'a Mesh) -> Self {
        Self { mesh, part: None, local_nodes: Vec::new() }
    }

    /// The patch of `cells`.
    pub fn part(mesh: &'a Mesh, cells: &'a [u32]) -> Self {
        let mut nodes: Vec<u32> =
            cells.iter().flat_map(|&cell| mesh.cells.nodes(cell as usize)).copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        let localise = |&cell: &u32| {
            let mut local = [0; MAX_CORNERS];
            for (local, node) in local.iter_mut().zip(mesh.cells.nodes(cell as usize)) {
                *local = nodes.partition_point(|other| other < node) as u32;
            }
            local
        };
        Self { mesh, local_nodes: cells.iter().map(localise).collect(), part: Some((cells, nodes)) }
    }

    pub fn node_count(&self) -> usize {
        self.part.as_ref().map_or(self.mesh.points.len(), |(_, nodes)| nodes.len())
    }

    /// A local node's number in the mesh.
    pub fn mesh_node(&self, local: usize) -> usize {
        self.part.as_ref().map_or(local, |(_, nodes)| nodes[local] as usize)
    }

    pub fn cell_count(&self) -> usize {
        self.part.as_ref().map_or(self.mesh.cells.len(), |(cells, _)| cells.len())
    }

    /// The mesh's number of a cell, and its local nodes.
    #[inline]
    pub fn cell(&self, index: usize) -> (usize, &[u32]) {
        match &self.part {
            None => (index, self.mesh.cells.nodes(index)),
            Some((cells, _)) => {
                let cell = cells[index] as usize;
                (cell, &self.local_nodes[index][..self.mesh.cells.nodes(cell).len()])
            }
        }
    }

    /// The stiffness matrices of the two tensors that `tensors` gives for each cell. A cell counts
    /// for the first unless its first tensor is zero.
    pub fn stiffness(
        &self,
        quadrature: Quadrature,
        tensors: impl Fn(usize) -> [Tensor; 2] + Sync,
    ) -> Assembled {
        let rules = Rules::stiffness(quadrature);
        self.assemble(&|cell| {
            let tensors = tensors(cell);
            let element = rules.diffusion(self.mesh.cells.kind(cell), &self.mesh.corners(cell), tensors);
            (element, tensors[0] != Tensor::default())
        })
    }

    /// The consistent mass matrices of the cells that count, and of all.
    pub fn mass(&self, counts: impl Fn(usize) -> bool + Sync) -> Assembled {
        let rules = Rules::gauss();
        self.assemble(&|cell| {
            let densities = [f64::from(counts(cell)), 1.0];
            (rules.mass(self.mesh.cells.kind(cell), &self.mesh.corners(cell), densities), counts(cell))
        })
    }

    /// ∫ ∇φ_a · flux(cell, x) for every node a.
    pub fn flux_load(&self, flux: impl Fn(usize, Vector) -> Vector + Sync) -> Vec<f64> {
        let rules = Rules::gauss();
        let integrate = |cell: usize| {
            let (positions, mut element) = (self.mesh.corners(cell), Contribution::default());
            rules.visit(self.mesh.cells.kind(cell), &positions, |volume, corners, values, gradients| {
                let shares = corners
                    .iter()
                    .zip(values)
                    .map(|(&corner, &value)| vector::scale(positions[corner], value));
                let flux = flux(cell, shares.fold([0.0; 3], vector::add));
                for (&corner, &gradient) in corners.iter().zip(gradients) {
                    element.volumes[corner] += volume * vector::dot(gradient, flux);
                }
            });
            (element, false)
        };
        let [_, load] = self.assemble(&integrate).volumes;
        load
    }

    /// The pattern of all pairs of nodes that share a cell, with zeros for values.
    pub fn node_graph(&self) -> Csr {
        let mut nodes_of_cell = Csr::empty(self.node_count());
        for index in 0..self.cell_count() {
            let mut nodes = self.cell(index).1.to_vec();
            nodes.sort_unstable();
            nodes_of_cell.push_row(nodes.into_iter().map(|node| (node, 0.0)));
        }
        nodes_of_cell.transposed().times(&nodes_of_cell)
    }

    fn assemble(&self, integrate: &(dyn Fn(usize) -> (Contribution, bool) + Sync)) -> Assembled {
        let batch = |first: usize| first..self.cell_count().min(first + BATCH);
        let span = |first: usize| {
            let nodes = batch(first).flat_map(|index| self.cell(index).1);
            nodes
                .fold((usize::MAX, 0), |(low, high), &node| (low.min(node as usize), high.max(node as usize)))
        };
        let spans: Vec<(usize, usize)> = (0..self.cell_count().div_ceil(BATCH))
            .into_par_iter()
            .with_min_len(256)
            .map(|k| span(k * BATCH))
            .collect();

        let size = self.node_count();
        let tasks = size.div_ceil(TASK_ROWS).clamp(1, TASKS);
        let tasks = if tasks > 1 { tasks.next_multiple_of(2) } else { 1 };
        let blocks = (0..tasks).into_par_iter().map_init(Vec::new, |buckets, task| {
            let rows = task * size / tasks..(task + 1) * size / tasks;
            let near = spans.iter().enumerate().filter(|(_, span)| span.0 < rows.end && span.1 >= rows.start);
            self.assemble_rows(rows.clone(), near.flat_map(|(k, _)| batch(k * BATCH)), integrate, buckets)
        });
        let (mut upper, mut volumes) = ([Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
        for block in blocks.collect::<Vec<_>>() {
            upper.iter_mut().zip(block.upper).for_each(|(blocks, block)| blocks.push(block));
            volumes.iter_mut().zip(block.volumes).for_each(|(all, block)| all.extend(block));
        }
        Assembled { upper: upper.map(|blocks| Csr::stacked(size, blocks)), volumes }
    }

    fn assemble_rows(
        &self,
        rows: Range<usize>,
        cells: impl Iterator<Item = usize>,
        integrate: &dyn Fn(usize) -> (Contribution, bool),
        buckets: &mut Vec<Bucket>,
    ) -> Assembled {
        buckets.clear();
        buckets.resize(rows.len(), EMPTY);
        let mut volumes = [vec![0.0; rows.len()], vec![0.0; rows.len()]];
        for (cell, nodes) in cells.map(|index| self.cell(index)) {
            if !nodes.iter().any(|&node| rows.contains(&(node as usize))) {
                continue;
            }
            let (element, counts) = integrate(cell);
            let pairs = || (0..nodes.len()).flat_map(|a| (a + 1..nodes.len()).map(move |b| (a, b)));
            let mut largest = [0.0; 2];
            pairs().for_each(|(a, b)| {
                for (largest, value) in largest.iter_mut().zip(element.pairs[a][b]) {
                    *largest = if value.abs() > *largest { value.abs() } else { *largest };
                }
            });
            pairs().for_each(|(a, b)| {
                let sharp = |k: usize| {
                    let value = element.pairs[a][b][k];
                    if value.abs() > BLURRED_ZERO * largest[k] { value } else { 0.0 }
                };
                let (values, row) = ([sharp(0), sharp(1)], nodes[a].min(nodes[b]) as usize);
                if values != [0.0; 2] && rows.contains(&row) && nodes[a] != nodes[b] {
                    add_entry(buckets, row - rows.start, nodes[a].max(nodes[b]), values);
                }
            });
            for (&node, volume) in
                nodes.iter().zip(element.volumes).filter(|(node, _)| rows.contains(&(**node as usize)))
            {
                volumes[0][node as usize - rows.start] += if counts { volume } else { 0.0 };
                volumes[1][node as usize - rows.start] += volume;
            }
        }

        let (mut upper, mut entries) = ([0; 2].map(|_| Csr::empty(self.node_count())), Vec::new());
        for row in 0..rows.len() {
            entries.clear();
            for bucket in
                std::iter::successors(Some(&buckets[row]), |bucket| buckets.get(bucket.next as usize))
            {
                entries.extend(
                    bucket.columns.into_iter().zip(bucket.values).take_while(|entry| entry.0 != NONE),
                );
            }
            entries.sort_unstable_by_key(|entry| entry.0);
            for (k, matrix) in upper.iter_mut().enumerate() {
                matrix.push_row(
                    entries.iter().map(|entry| (entry.0, entry.1[k])).filter(|entry| entry.1 != 0.0),
                );
            }
        }
        Assembled { upper, volumes }
    }
}
