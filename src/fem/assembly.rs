//! Adds elements up into matrices.
//!
//! Each task owns a run of rows and integrates every cell that touches it, in the cells' order. A few
//! cells are integrated twice, but no two tasks write one entry and sums have a fixed order.

use std::sync::{Mutex, PoisonError};

use super::Quadrature;
use super::element::{Contribution, Rules, Shapes, Tensor, Tensors};
use super::pack::{self, Pack, Vectors};
use super::sums::{Assembled, RowSums};
use crate::linalg::{Csr, lists, parallel};
use crate::mesh::vector::Vector;
use crate::mesh::{MAX_CORNERS, Mesh};

/// Rows in a task, at least; a large mesh gets [`TASKS`] tasks.
const TASK_ROWS: usize = 16_384;
const TASKS: usize = 64;

/// Cells whose range of nodes is noted together, so that a task can pass over them at once.
const BATCH: usize = 64;

/// Adds the integrals over a pack of cells, and gives their weights in the first volume.
type Integrate<'a> = &'a (dyn Fn(&[usize], &Shapes, &mut Contribution) -> Pack + Sync);

/// Some cells of a mesh, with their nodes numbered from 0.
pub struct Patch<'a> {
    mesh: &'a Mesh,
    /// The cells and their nodes, ascending, unless the patch is the whole mesh.
    part: Option<(&'a [u32], Vec<u32>)>,
    /// For a part, the local numbers of each cell's nodes.
    local_nodes: Vec<[u32; MAX_CORNERS]>,
}

impl<'a> Patch<'a> {
    pub fn whole(mesh: &'a Mesh) -> Self {
        Self { mesh, part: None, local_nodes: Vec::new() }
    }

    /// The patch of `cells`.
    pub fn part(mesh: &'a Mesh, cells: &'a [u32]) -> Self {
        let corners = || cells.iter().flat_map(|&cell| mesh.cells.nodes(cell as usize)).copied();
        // One bit for each node in the range of the patch. A node's local number is the count of the bits before it.
        let (first, last) =
            corners().fold((u32::MAX, 0), |(first, last), node| (node.min(first), node.max(last)));
        let mut words = vec![0u64; last.saturating_sub(first) as usize / 64 + 1];
        let place = |node: u32| ((node - first) as usize / 64, 1u64 << ((node - first) % 64));
        corners().map(place).for_each(|(word, bit)| words[word] |= bit);
        let before = parallel::starts_of(words.iter().map(|word| word.count_ones() as usize));
        let mut nodes = vec![0; before[words.len()]];
        let localise = |&cell: &u32| {
            let mut local = [0; MAX_CORNERS];
            for (local, &node) in local.iter_mut().zip(mesh.cells.nodes(cell as usize)) {
                let (word, bit) = place(node);
                *local = before[word] as u32 + (words[word] & (bit - 1)).count_ones();
                nodes[*local as usize] = node;
            }
            local
        };
        let local_nodes = cells.iter().map(localise).collect();
        Self { mesh, local_nodes, part: Some((cells, nodes)) }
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

    /// The stiffness matrices of the two tensors that `tensors` gives for each cell. The first volumes
    /// are weighted by `density`.
    pub fn stiffness(
        &self,
        quadrature: Quadrature,
        tensors: impl Fn(usize) -> [Tensor; 2] + Sync,
        density: impl Fn(usize) -> f64 + Sync,
    ) -> Assembled {
        let rules = Rules::stiffness(quadrature);
        self.assemble(&|cells, shapes, elements| {
            let (mut packed, mut densities) = (<[Tensors; 2]>::default(), Pack::default());
            for (lane, &cell) in cells.iter().enumerate() {
                let tensors = tensors(cell);
                packed.iter_mut().zip(&tensors).for_each(|(packed, tensor)| packed.set(lane, tensor));
                densities.0[lane] = density(cell);
            }
            rules.diffusion(shapes, &packed, elements);
            densities
        })
    }

    /// The consistent mass matrices weighted by `density`, and unweighted.
    pub fn mass(&self, density: impl Fn(usize) -> f64 + Sync) -> Assembled {
        let rules = Rules::gauss();
        self.assemble(&|cells, shapes, elements| {
            let mut densities = Pack::default();
            densities.0.iter_mut().zip(cells).for_each(|(lane, &cell)| *lane = density(cell));
            rules.mass(shapes, densities, elements);
            densities
        })
    }

    /// ∫ ∇φ_a · flux(cell, x) for every node a.
    pub fn flux_load(&self, flux: impl Fn(usize, Vector) -> Vector + Sync) -> Vec<f64> {
        let rules = Rules::gauss();
        let integrate = |cells: &[usize], shapes: &Shapes, elements: &mut Contribution| {
            rules.visit(shapes, |volume, corners, values, gradients| {
                let (mut point, mut fluxes) = (Vectors::default(), Vectors::default());
                for (&corner, &value) in corners.iter().zip(values) {
                    pack::add_scaled(&mut point, &shapes.positions[corner], value);
                }
                for (lane, &cell) in cells.iter().enumerate() {
                    pack::set(&mut fluxes, lane, flux(cell, point.map(|axis| axis.0[lane])));
                }
                for (&corner, gradient) in corners.iter().zip(gradients) {
                    elements.volumes[corner] += volume * pack::dot(gradient, &fluxes);
                }
            });
            Pack::default()
        };
        let [_, load] = self.assemble(&integrate).volumes;
        load
    }

    /// The pattern of all pairs of nodes that share a cell, with zeros for values.
    pub fn node_graph(&self) -> Csr {
        let nodes_of_cell = Csr::incidence(self.cell_count(), self.node_count(), &|index| self.cell(index).1);
        nodes_of_cell.transposed().times(&nodes_of_cell)
    }

    fn assemble(&self, integrate: Integrate) -> Assembled {
        let batch = |first: usize| first..self.cell_count().min(first + BATCH);
        let span = |first: usize| {
            let nodes = batch(first).flat_map(|index| self.cell(index).1);
            nodes
                .fold((usize::MAX, 0), |(low, high), &node| (low.min(node as usize), high.max(node as usize)))
        };
        let spans = lists::gather(self.cell_count().div_ceil(BATCH), |k| [span(k * BATCH)]);

        let size = self.node_count();
        let tasks = size.div_ceil(TASK_ROWS).clamp(1, TASKS);
        let tasks = if tasks > 1 { tasks.next_multiple_of(2) } else { 1 };
        let spare = Mutex::new(Vec::new());
        let spare = || spare.lock().unwrap_or_else(PoisonError::into_inner);
        let blocks = parallel::map(tasks, &|task| {
            let rows = task * size / tasks..(task + 1) * size / tasks;
            let near = spans.iter().enumerate().filter(|(_, span)| span.0 < rows.end && span.1 >= rows.start);
            let touches =
                |index: &usize| self.cell(*index).1.iter().any(|&node| rows.contains(&(node as usize)));
            let cells: Vec<usize> = near.flat_map(|(k, _)| batch(k * BATCH)).filter(touches).collect();
            // Memory that another task has used is cheaper than fresh pages.
            let mut sums: RowSums = spare().pop().unwrap_or_default();
            sums.restart(rows.clone());
            self.add_cells(&cells, integrate, &mut sums);
            let block = sums.finish(size);
            spare().push(sums);
            block
        });
        let (mut upper, mut volumes) = ([Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
        for block in blocks {
            upper.iter_mut().zip(block.upper).for_each(|(blocks, block)| blocks.push(block));
            volumes.iter_mut().zip(block.volumes).for_each(|(blocks, block)| blocks.push(block));
        }
        let join = |upper, volumes: Vec<Vec<f64>>| (Csr::stacked(size, upper), volumes.concat());
        let ([first_upper, second_upper], [first_volumes, second_volumes]) = (upper, volumes);
        let (first, second) =
            parallel::join(|| join(first_upper, first_volumes), || join(second_upper, second_volumes));
        Assembled { upper: [first.0, second.0], volumes: [first.1, second.1] }
    }

    fn add_cells(&self, indices: &[usize], integrate: Integrate, sums: &mut RowSums) {
        let kind = |index: &usize| self.mesh.cells.kind(self.cell(*index).0);
        for indices in indices.chunk_by(|a, b| kind(a) == kind(b)).flat_map(|run| run.chunks(pack::CELLS)) {
            let mut shapes =
                Shapes { kind: kind(&indices[0]), positions: Default::default(), sections: Pack::default() };
            let (mut cells, mut nodes) = ([0; pack::CELLS], [&[][..]; pack::CELLS]);
            for (lane, &index) in indices.iter().enumerate() {
                (cells[lane], nodes[lane]) = self.cell(index);
                shapes.sections.0[lane] = self.mesh.section(cells[lane]);
                for (position, &node) in shapes.positions.iter_mut().zip(self.mesh.cells.nodes(cells[lane])) {
                    pack::set(position, lane, self.mesh.points[node as usize]);
                }
            }
            let mut elements = Contribution::default();
            let densities = integrate(&cells[..indices.len()], &shapes, &mut elements);
            sums.add(&nodes[..indices.len()], &mut elements, densities);
        }
    }
}
