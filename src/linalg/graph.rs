//! Undirected graphs, their connected pieces, and METIS.

use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

use metis_sys::idx_t;

use super::{Csr, NONE};

/// METIS draws on C's global `rand`, so only calls that take turns are reproducible.
static METIS: Mutex<()> = Mutex::new(());

/// An undirected graph with weighted edges and no loops.
pub struct Graph {
    starts: Vec<idx_t>,
    neighbours: Vec<idx_t>,
    weights: Vec<idx_t>,
}

impl Graph {
    /// The graph of a symmetric pattern, in which `weight` turns an entry into a positive count.
    pub fn new(adjacency: &Csr, weight: impl Fn(f64) -> u16) -> Self {
        assert!(adjacency.entry_count() <= idx_t::MAX as usize, "the graph is too large for METIS");
        let mut graph = Self { starts: vec![0], neighbours: Vec::new(), weights: Vec::new() };
        for vertex in 0..adjacency.row_count() {
            for (neighbour, value) in adjacency.row(vertex).filter(|entry| entry.0 != vertex) {
                graph.neighbours.push(neighbour as idx_t);
                graph.weights.push(weight(value).max(1).into());
            }
            graph.starts.push(graph.neighbours.len() as idx_t);
        }
        graph
    }

    pub fn vertex_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Each neighbour with the weight of the edge to it.
    pub fn neighbours(&self, vertex: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let edges = self.starts[vertex] as usize..self.starts[vertex + 1] as usize;
        edges.map(|edge| (self.neighbours[edge] as usize, self.weights[edge] as usize))
    }

    /// Numbers the connected pieces of all parts, and counts them.
    pub fn pieces(&self, parts: &[u32]) -> (Vec<u32>, usize) {
        let mut sets = DisjointSets::new(self.vertex_count());
        for vertex in 0..self.vertex_count() {
            let same_part = self.neighbours(vertex).filter(|&(other, _)| parts[other] == parts[vertex]);
            same_part.for_each(|(other, _)| sets.join(vertex, other));
        }
        sets.labels()
    }

    /// Cuts the graph into `count` parts of about equal size. Parts may be empty or in pieces.
    /// `None` means that METIS ran out of memory.
    pub fn partition(&self, count: usize) -> Option<Vec<u32>> {
        let size = self.vertex_count();
        // METIS prints complaints when it runs out of vertices to bisect.
        if count <= 1 || size < 4 * count || self.neighbours.is_empty() {
            return Some((0..size).map(|vertex| (vertex * count / size) as u32).collect());
        }
        let mut parts: Vec<idx_t> = vec![0; size];
        let _turn = METIS.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the arrays describe a graph of `size` vertices in METIS's layout, and with
        // numbering from 0 it only reads them. `parts` has one entry a vertex; null means default.
        let status = unsafe {
            metis_sys::METIS_PartGraphRecursive(
                &mut (size as idx_t),
                &mut 1,
                self.starts.as_ptr().cast_mut(),
                self.neighbours.as_ptr().cast_mut(),
                null_mut(),
                null_mut(),
                self.weights.as_ptr().cast_mut(),
                &mut (count as idx_t),
                null_mut(),
                null_mut(),
                null_mut(),
                &mut 0,
                parts.as_mut_ptr(),
            )
        };
        (status == metis_sys::rstatus_et_METIS_OK)
            .then(|| parts.into_iter().map(|part| part as u32).collect())
    }

    /// The vertices in an order of nested dissection, unless METIS has nothing to go by or no memory.
    pub(super) fn nested_dissection(&self) -> Option<Vec<u32>> {
        let size = self.vertex_count();
        if self.neighbours.is_empty() {
            return None;
        }
        let (mut order, mut inverse): (Vec<idx_t>, Vec<idx_t>) = (vec![0; size], vec![0; size]);
        let _turn = METIS.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: as in `partition`; both outputs have one entry a vertex.
        let status = unsafe {
            metis_sys::METIS_NodeND(
                &mut (size as idx_t),
                self.starts.as_ptr().cast_mut(),
                self.neighbours.as_ptr().cast_mut(),
                null_mut(),
                null_mut(),
                order.as_mut_ptr(),
                inverse.as_mut_ptr(),
            )
        };
        (status == metis_sys::rstatus_et_METIS_OK)
            .then(|| order.into_iter().map(|vertex| vertex as u32).collect())
    }
}

/// Union–find over `0..size`.
pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
    pub fn new(size: usize) -> Self {
        Self((0..size as u32).collect())
    }

    /// The sets that the nonzero entries of a square matrix connect.
    pub fn of_matrix(matrix: &Csr) -> Self {
        let mut sets = Self::new(matrix.row_count());
        for row in 0..matrix.row_count() {
            let later = matrix.row(row).filter(|&(column, value)| column > row && value != 0.0);
            later.for_each(|(column, _)| sets.join(row, column));
        }
        sets
    }

    /// The smallest member of the set.
    pub fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            self.0[member] = self.0[self.0[member] as usize];
            member = self.0[member] as usize;
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b) as u32;
    }

    /// The number of each member's set, in order of first appearance, and the count of sets.
    pub fn labels(mut self) -> (Vec<u32>, usize) {
        let (mut labels, mut count) = (vec![NONE; self.0.len()], 0);
        for member in 0..labels.len() {
            let root = self.root(member);
            if root == member {
                labels[root] = count as u32;
                count += 1;
            }
            labels[member] = labels[root];
        }
        (labels, count)
    }

    /// The members of each set.
    pub fn groups(self) -> Vec<Vec<u32>> {
        let (labels, count) = self.labels();
        grouped(&labels, count)
    }
}

/// For each of `count` labels, the indices that bear it. [`NONE`] belongs nowhere.
pub fn grouped(labels: &[u32], count: usize) -> Vec<Vec<u32>> {
    let mut groups = vec![Vec::new(); count];
    for (index, &label) in labels.iter().enumerate().filter(|(_, label)| **label != NONE) {
        groups[label as usize].push(index as u32);
    }
    groups
}
