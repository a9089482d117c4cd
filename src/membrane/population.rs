//! The membranes of all nodes of a tissue.
//!
//! Nodes are cut into chunks of a fixed length, which are the parallel tasks. Within a chunk the nodes of each
//! myocyte form a group, stored as whole SIMD blocks, so membranes may be interleaved in any pattern. A node's
//! result depends on that node alone, and hence not on the number of threads.

use std::collections::BTreeMap;
use std::ops::Range;

use super::kernel::{LANES, Lanes};
use super::{GateScheme, Membrane, Myocyte};
use crate::linalg::parallel::{self, Divisible};

const CHUNK: usize = 1024;
const CACHE_LINE: usize = 64;

/// Room for one quantity at the nodes of a group.
type Buffer = [Lanes; CHUNK / LANES];
const EMPTY: Buffer = [[0.0; LANES]; CHUNK / LANES];

pub struct Population {
    chunks: Vec<Chunk>,
    storage: Vec<f64>,
    /// Where in `storage` the states are: from the start of a cache line.
    aligned: Range<usize>,
}

struct Chunk {
    groups: Vec<Group>,
    /// Where its states begin among all states.
    first_state: usize,
}

struct Group {
    membrane: Membrane,
    /// Ascending, and counted from the start of the chunk. Copies of the last node fill the last block.
    nodes: Vec<u16>,
    /// Where its states are among those of the chunk.
    states: Range<usize>,
}

impl Population {
    /// Starts each node as a copy of its myocyte. A node without one has no current.
    pub fn new(myocytes: &[Myocyte], myocyte_of_node: &[Option<u16>]) -> Self {
        let (mut chunks, mut members, mut total) = (Vec::new(), Vec::new(), 0);
        for myocyte_of_node in myocyte_of_node.chunks(CHUNK) {
            let mut sorted: Vec<(u16, u16)> = myocyte_of_node
                .iter()
                .zip(0..)
                .filter_map(|(&myocyte, node)| Some((myocyte?, node)))
                .collect();
            sorted.sort_unstable();
            let mut chunk = Chunk { groups: Vec::new(), first_state: total };
            for run in sorted.chunk_by(|a, b| a.0 == b.0) {
                let myocyte = &myocytes[usize::from(run[0].0)];
                let padded = run.len().next_multiple_of(LANES);
                let nodes = (0..padded).map(|index| run[index.min(run.len() - 1)].1).collect();
                let start = total - chunk.first_state;
                let states = start..start + padded * myocyte.states.len();
                total += states.len();
                members.push((myocyte, padded / LANES));
                chunk.groups.push(Group { membrane: myocyte.membrane.clone(), nodes, states });
            }
            chunks.push(chunk);
        }

        let mut storage = vec![0.0; total + CACHE_LINE / size_of::<f64>()];
        let start = storage.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<f64>();
        let starts = parallel::starts_of(
            members.iter().map(|(myocyte, blocks)| blocks * LANES * myocyte.states.len()),
        );
        parallel::segments(&mut storage[start..start + total], &starts, 0, |group, states| {
            let values = members[group].0.states.iter().cycle();
            blocks_mut(states).iter_mut().zip(values).for_each(|(lanes, &value)| *lanes = [value; LANES]);
        });
        Self { chunks, storage, aligned: start..start + total }
    }

    /// Advances the states by `dt` with `v` fixed, and does what [`Self::current`] does while they are in cache.
    pub fn advance(
        &mut self,
        v: &[f64],
        dt: f64,
        gates: GateScheme,
        current: &mut [f64],
        slope: Option<&mut [f64]>,
    ) {
        self.visit(v, current, slope, |chunk, v, states, (current, slope)| {
            chunk.advance(v, states, dt, gates);
            chunk.current(v, states, current, slope);
        });
    }

    /// Writes I(v), and dI/dv if asked, with the states fixed.
    pub fn current(&mut self, v: &[f64], current: &mut [f64], slope: Option<&mut [f64]>) {
        self.visit(v, current, slope, |chunk, v, states, (current, slope)| {
            chunk.current(v, states, current, slope)
        });
    }

    fn visit(
        &mut self,
        v: &[f64],
        current: &mut [f64],
        slope: Option<&mut [f64]>,
        body: impl Fn(&Chunk, &[f64], &mut [f64], Outputs) + Sync,
    ) {
        assert_eq!(v.len().div_ceil(CHUNK), self.chunks.len());
        assert!(current.len() == v.len() && slope.as_ref().is_none_or(|slope| slope.len() == v.len()));
        let states = &mut self.storage[self.aligned.clone()];
        each_chunk(&self.chunks, v, states, (current, slope.unwrap_or_default()), &body);
    }

    /// All states, in an order that depends only on the arguments of [`Self::new`].
    pub fn states(&self) -> &[f64] {
        &self.storage[self.aligned.clone()]
    }

    pub fn states_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.aligned.clone()]
    }

    /// Each state by name, at all nodes, with NaN where a node's model lacks it.
    pub fn named_states(&self, node_count: usize) -> BTreeMap<String, Vec<f64>> {
        let mut named = BTreeMap::new();
        for column in columns(&self.chunks) {
            let values = named.entry(column.name.to_owned()).or_insert_with(|| vec![f64::NAN; node_count]);
            column.places().for_each(|(node, place)| values[node] = self.states()[place]);
        }
        named
    }

    /// Sets the states that `named` has, as [`Self::named_states`] gave them. NaN leaves a state as it is.
    pub fn set_named_states<'a>(&mut self, named: impl Fn(&str) -> Option<&'a [f64]>) {
        let states = &mut self.storage[self.aligned.clone()];
        for column in columns(&self.chunks) {
            let Some(values) = named(column.name) else { continue };
            let known = column.places().filter(|&(node, _)| !values[node].is_nan());
            known.for_each(|(node, place)| states[place] = values[node]);
        }
    }

    /// Shows `edit` the states of one node, in its model's order. A node without a membrane has none.
    pub fn edit_node(&mut self, node: usize, edit: impl FnOnce(&mut [f64])) {
        let (chunk, node) = (&self.chunks[node / CHUNK], (node % CHUNK) as u16);
        let Some(group) = chunk.groups.iter().find(|group| group.nodes.binary_search(&node).is_ok()) else {
            return edit(&mut []);
        };
        let slots = group.nodes.partition_point(|&other| other < node)
            ..group.nodes.partition_point(|&other| other <= node);
        let count = group.membrane.state_count();
        let states = &mut self.storage[self.aligned.start + chunk.first_state..][group.states.clone()];
        let block = &mut states.as_chunks_mut::<LANES>().0[slots.start / LANES * count..][..count];
        let mut values: Vec<f64> = block.iter().map(|lanes| lanes[slots.start % LANES]).collect();
        edit(&mut values);
        for (lanes, value) in block.iter_mut().zip(values) {
            lanes[slots.start % LANES..][..slots.len()].fill(value);
        }
    }
}

/// One state of one group.
struct Column<'a> {
    name: &'a str,
    group: &'a Group,
    first_node: usize,
    /// Where its first node has it, among all states.
    first_place: usize,
}

fn columns(chunks: &[Chunk]) -> impl Iterator<Item = Column<'_>> {
    let groups = chunks.iter().enumerate().flat_map(|(index, chunk)| {
        chunk.groups.iter().map(move |group| (group, index * CHUNK, chunk.first_state + group.states.start))
    });
    groups.flat_map(|(group, first_node, start)| {
        let names = group.membrane.state_names().iter().zip((start..).step_by(LANES));
        names.map(move |(name, first_place)| Column { name, group, first_node, first_place })
    })
}

impl Column<'_> {
    /// Each node, and where it has this state.
    fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        let block = LANES * self.group.membrane.state_count();
        self.group.nodes.iter().enumerate().map(move |(slot, &node)| {
            (self.first_node + usize::from(node), self.first_place + slot / LANES * block + slot % LANES)
        })
    }
}

/// The current, and the slope unless that is empty.
type Outputs<'a> = (&'a mut [f64], &'a mut [f64]);

/// Calls `body` on each chunk with its share of the rest. It halves the work recursively, since chunks differ in
/// their number of states.
fn each_chunk(
    chunks: &[Chunk],
    v: &[f64],
    states: &mut [f64],
    outputs: Outputs,
    body: &(impl Fn(&Chunk, &[f64], &mut [f64], Outputs) + Sync),
) {
    match chunks {
        [] => {}
        [chunk] => body(chunk, v, states, outputs),
        _ => {
            let (left, right) = chunks.split_at(chunks.len() / 2);
            let (v, outputs) = (v.split_at(left.len() * CHUNK), outputs.divide(left.len() * CHUNK));
            let states = states.split_at_mut(right[0].first_state - left[0].first_state);
            parallel::join(
                || each_chunk(left, v.0, states.0, outputs.0, body),
                || each_chunk(right, v.1, states.1, outputs.1, body),
            );
        }
    }
}

impl Chunk {
    /// The group that holds every node of a full chunk, and so can work on the caller's arrays in place.
    fn uniform(&self) -> Option<&Group> {
        let is_whole =
            |group: &&Group| group.nodes.len() == CHUNK && group.nodes[CHUNK - 2] != group.nodes[CHUNK - 1];
        self.groups.first().filter(is_whole)
    }

    /// `states` are this chunk's alone.
    fn advance(&self, v: &[f64], states: &mut [f64], dt: f64, gates: GateScheme) {
        if let Some(group) = self.uniform() {
            return group.membrane.kernel.advance(blocks(v), blocks_mut(states), dt, gates);
        }
        let mut group_v = EMPTY;
        for group in &self.groups {
            let states = blocks_mut(&mut states[group.states.clone()]);
            group.membrane.kernel.advance(group.gather(v, &mut group_v), states, dt, gates);
        }
    }

    fn current(&self, v: &[f64], states: &[f64], current: &mut [f64], slope: &mut [f64]) {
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

fn blocks_mut(values: &mut [f64]) -> &mut [Lanes] {
    values.as_chunks_mut().0
}
