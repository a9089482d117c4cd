//! A run of nodes that is one parallel task.
//!
//! Within it the nodes of each myocyte form a group, stored as whole SIMD blocks, so membranes may be interleaved in
//! any pattern.

use std::ops::Range;

use super::kernel::{LANES, Lanes};
use super::{GateScheme, Membrane};

pub const CHUNK: usize = 1024;

/// Room for one quantity at the nodes of a group.
type Buffer = [Lanes; CHUNK / LANES];
const EMPTY: Buffer = [[0.0; LANES]; CHUNK / LANES];

pub struct Chunk {
    pub groups: Vec<Group>,
    /// Where its states begin among all states.
    pub first_state: usize,
}

pub struct Group {
    pub membrane: Membrane,
    /// Ascending, and counted from the start of the chunk. Copies of the last node fill the last block.
    pub nodes: Vec<u16>,
    /// Where its states are among those of the chunk.
    pub states: Range<usize>,
}

/// A chunk's share of the tissue's arrays. An empty `slope` is not wanted.
pub struct Piece<'a> {
    pub v: &'a [f64],
    pub states: &'a mut [f64],
    pub current: &'a mut [f64],
    pub slope: &'a mut [f64],
}

impl Chunk {
    /// The group that holds every node of a full chunk, and so can work on the caller's arrays in place.
    fn uniform(&self) -> Option<&Group> {
        let is_whole =
            |group: &&Group| group.nodes.len() == CHUNK && group.nodes[CHUNK - 2] != group.nodes[CHUNK - 1];
        self.groups.first().filter(is_whole)
    }

    /// Each block with its group, its index in that, and its nodes.
    pub fn blocks(&self) -> impl Iterator<Item = (&Group, usize, &[u16])> {
        self.groups.iter().flat_map(|group| {
            group.nodes.chunks(LANES).enumerate().map(move |(index, nodes)| (group, index, nodes))
        })
    }

    pub fn advance(&self, Piece { v, states, .. }: &mut Piece, dt: f64, gates: GateScheme) {
        if let Some(group) = self.uniform() {
            return group.membrane.kernel.advance(blocks(v), blocks_mut(states), dt, gates);
        }
        let mut group_v = EMPTY;
        for group in &self.groups {
            let states = blocks_mut(&mut states[group.states.clone()]);
            group.membrane.kernel.advance(group.gather(v, &mut group_v), states, dt, gates);
        }
    }

    pub fn current(&self, Piece { v, states, current, slope }: Piece) {
        let (states, wants_slope) =
            (|group: &Group| blocks(&states[group.states.clone()]), !slope.is_empty());
        if let Some(group) = self.uniform() {
            return group.membrane.kernel.current(
                blocks(v),
                states(group),
                blocks_mut(current),
                wants_slope.then(|| blocks_mut(slope)),
            );
        }
        current.fill(0.0);
        slope.fill(0.0);
        let [mut group_v, mut group_current, mut group_slope] = [EMPTY; 3];
        for group in &self.groups {
            let wanted = wants_slope.then_some(&mut group_slope[..]);
            group.membrane.kernel.current(
                group.gather(v, &mut group_v),
                states(group),
                &mut group_current,
                wanted,
            );
            group.scatter(&group_current, current);
            if wants_slope {
                group.scatter(&group_slope, slope);
            }
        }
    }
}

impl Group {
    fn gather<'a>(&self, values: &[f64], buffer: &'a mut Buffer) -> &'a [Lanes] {
        for (slot, &node) in buffer.as_flattened_mut().iter_mut().zip(&self.nodes) {
            *slot = values[usize::from(node)];
        }
        &buffer[..self.nodes.len() / LANES]
    }

    fn scatter(&self, buffer: &Buffer, values: &mut [f64]) {
        for (&value, &node) in buffer.as_flattened().iter().zip(&self.nodes) {
            values[usize::from(node)] = value;
        }
    }
}

fn blocks(values: &[f64]) -> &[Lanes] {
    values.as_chunks().0
}

pub fn blocks_mut(values: &mut [f64]) -> &mut [Lanes] {
    values.as_chunks_mut().0
}
