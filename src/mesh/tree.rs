//! A tree of straight segments, as of Purkinje fibres.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::vector::{self, Vector};

/// Node 0 is the root, which is its own parent. Every other node comes after its parent.
#[derive(Clone, Debug, PartialEq)]
pub struct Tree {
    pub points: Vec<Vector>,
    pub parents: Vec<u32>,
    /// The free ends, apart from the root.
    pub terminals: Vec<u32>,
}

/// Points and the lines between them, which may have loops or be in pieces.
pub struct Lines {
    pub points: Vec<Vector>,
    pub ends: Vec<[u32; 2]>,
}

impl Lines {
    /// The shortest paths from `root` to all that it reaches, and the number of loops that this opens.
    pub fn tree(&self, root: u32) -> (Tree, usize) {
        let mut neighbours = vec![Vec::new(); self.points.len()];
        for &[a, b] in &self.ends {
            neighbours[a as usize].push(b);
            neighbours[b as usize].push(a);
        }
        let mut tree = Tree { points: Vec::new(), parents: Vec::new(), terminals: Vec::new() };
        let (mut is_reached, mut line_ends) = (vec![false; self.points.len()], 0);
        // Distances have the order of their bits.
        let mut queue = BinaryHeap::from([Reverse((0u64, root, 0))]);
        while let Some(Reverse((distance, node, parent))) = queue.pop() {
            if std::mem::replace(&mut is_reached[node as usize], true) {
                continue;
            }
            let (point, around) = (self.points[node as usize], &neighbours[node as usize]);
            let own = tree.add(point, parent);
            tree.terminals.extend((around.len() == 1 && node != root).then_some(own));
            line_ends += around.len();
            queue.extend(around.iter().map(|&next| {
                let length = vector::distance(self.points[next as usize], point);
                Reverse(((f64::from_bits(distance) + length).to_bits(), next, own))
            }));
        }
        let loops = line_ends / 2 + 1 - tree.points.len();
        (tree, loops)
    }
}

impl Tree {
    pub fn new(root: Vector) -> Self {
        Self { points: vec![root], parents: vec![0], terminals: Vec::new() }
    }

    pub fn add(&mut self, point: Vector, parent: u32) -> u32 {
        self.points.push(point);
        self.parents.push(parent);
        self.points.len() as u32 - 1
    }

    /// The length of the segment from a node to its parent.
    pub fn segment(&self, node: usize) -> f64 {
        vector::distance(self.points[node], self.points[self.parents[node] as usize])
    }

    pub fn length(&self) -> f64 {
        (0..self.points.len()).map(|node| self.segment(node)).sum()
    }

    /// From the root to each node, along the tree.
    pub fn distances(&self) -> Vec<f64> {
        let mut distances = vec![0.0; self.points.len()];
        for node in 1..distances.len() {
            distances[node] = distances[self.parents[node] as usize] + self.segment(node);
        }
        distances
    }

    /// The same tree in segments of about `spacing` or less, and without those of no length.
    pub fn subdivided(&self, spacing: f64) -> Self {
        let (mut fine, mut numbers) = (Self::new(self.points[0]), vec![0]);
        for (node, &parent) in self.parents.iter().enumerate().skip(1) {
            let (from, to) = (self.points[parent as usize], self.points[node]);
            let ratio = self.segment(node) / spacing;
            let count = if ratio < 1e-6 { 0.0 } else { ratio.round().max(1.0) };
            let along =
                |step: usize| vector::add(from, vector::scale(vector::sub(to, from), step as f64 / count));
            numbers.push(
                (1..=count as usize).fold(numbers[parent as usize], |last, step| fine.add(along(step), last)),
            );
        }
        fine.terminals = self.terminals.iter().map(|&node| numbers[node as usize]).collect();
        fine
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loop_opens_where_its_paths_meet_and_makes_no_terminal() {
        let points = [[0, 0], [1, 0], [1, 1], [0, 2], [-3, 0], [-3, 0], [9, 9]];
        let points = points.map(|[x, y]| [f64::from(x), f64::from(y), 0.0]).into();
        let (tree, loops) =
            Lines { points, ends: vec![[0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [4, 5]] }.tree(1);
        assert_eq!((tree.distances(), loops), (vec![0.0, 1.0, 1.0, 1.0 + 2f64.sqrt(), 4.0, 4.0], 1));
        let fine = tree.subdivided(0.5);
        assert_eq!((fine.points.len(), &fine.terminals[..]), (14, &[13][..]));
        assert!((fine.length() - tree.length()).abs() < 1e-14 && fine.points[13] == [-3.0, 0.0, 0.0]);
    }
}
