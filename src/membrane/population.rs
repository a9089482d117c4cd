//! The membranes of all nodes of a tissue.
//!
//! Nodes are cut into chunks of a fixed length, which are the parallel tasks. A node's result depends on its own
//! block alone, and hence not on the number of threads.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use super::chunk::{CHUNK, Chunk, Group, Piece, blocks_mut};
use super::columns::{columns, columns_called};
use super::kernel::{LANES, Lanes};
use super::sleep::{Evaluation, Sleep, Tick};
use super::{GateScheme, Myocyte};
use crate::linalg::parallel::{self, Divisible};
use crate::linalg::{lists, vector};

const CACHE_LINE: usize = 64;

pub struct Population {
    chunks: Vec<Chunk>,
    storage: Vec<f64>,
    /// Where in `storage` the states are: from the start of a cache line.
    aligned: Range<usize>,
    /// The states at the last [`Self::mark`], unless blocks may sleep.
    marked: Vec<f64>,
    /// One for each chunk, or none if all blocks stay awake.
    sleep: Vec<Sleep>,
    /// The last step.
    tick: Tick,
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
        Self {
            chunks,
            storage,
            aligned: start..start + total,
            marked: Vec::new(),
            sleep: Vec::new(),
            tick: Tick::default(),
        }
    }

    /// From now on, blocks of nodes whose current is predictable skip steps.
    pub fn allow_sleep(&mut self) {
        self.sleep = self.chunks.iter().map(Sleep::new).collect();
    }

    /// The steps that blocks have slept through, that they took in single precision, and all their steps.
    pub fn block_steps(&self) -> [usize; 3] {
        [0, 1, 2].map(|k| self.sleep.iter().map(|sleep| sleep.tally[k]).sum())
    }

    /// Lets [`Self::take_back`] undo the next step.
    pub fn mark(&mut self) {
        if self.sleep.is_empty() {
            self.marked.resize(self.aligned.len(), 0.0);
            vector::copy(&mut self.marked, &self.storage[self.aligned.clone()]);
        }
        self.tick.undoable = true;
    }

    /// Undoes the last step, if a mark was set before it.
    pub fn take_back(&mut self) {
        let states = &mut self.storage[self.aligned.clone()];
        if !self.marked.is_empty() {
            vector::copy(states, &self.marked);
        }
        if self.tick.undoable {
            for (chunk, sleep) in self.chunks.iter().zip(&mut self.sleep) {
                sleep.take_back(&mut states[chunk.first_state..]);
            }
            self.tick.end = self.tick.start;
        }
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
        self.tick = Tick { start: self.tick.end, end: self.tick.end + dt, gates, ..self.tick };
        let tick = self.tick;
        self.visit(v, current, slope, |chunk, sleep, mut piece| match sleep {
            Some(sleep) => sleep.advance(chunk, piece, tick),
            None => {
                chunk.advance(&mut piece, dt, gates);
                chunk.current(piece);
            }
        });
    }

    /// Writes I(v), and dI/dv if asked, with the states fixed.
    pub fn current(&mut self, v: &[f64], current: &mut [f64], slope: Option<&mut [f64]>) {
        self.evaluate(v, current, slope, Evaluation::Everywhere);
    }

    /// As [`Self::current`], for a `current` that has followed v along `slope`. That stands where v has moved little.
    pub fn relinearise(&mut self, v: &[f64], current: &mut [f64], slope: &mut [f64]) {
        self.evaluate(v, current, Some(slope), Evaluation::WhereMoved);
    }

    fn evaluate(&mut self, v: &[f64], current: &mut [f64], slope: Option<&mut [f64]>, extent: Evaluation) {
        let tick = self.tick;
        self.visit(v, current, slope, |chunk, sleep, piece| match sleep {
            Some(sleep) => sleep.evaluate(chunk, piece, tick, extent),
            None => chunk.current(piece),
        });
    }

    fn visit(
        &mut self,
        v: &[f64],
        current: &mut [f64],
        slope: Option<&mut [f64]>,
        body: impl Fn(&Chunk, Option<&mut Sleep>, Piece) + Sync,
    ) {
        assert_eq!(v.len().div_ceil(CHUNK), self.chunks.len());
        assert!(current.len() == v.len() && slope.as_ref().is_none_or(|slope| slope.len() == v.len()));
        let (states, slope) = (&mut self.storage[self.aligned.clone()], slope.unwrap_or_default());
        each_chunk(&self.chunks, &mut self.sleep, Piece { v, states, current, slope }, &body);
    }

    /// All states, in an order that depends only on the arguments of [`Self::new`].
    pub fn states(&self) -> Cow<'_, [f64]> {
        let mut states = Cow::Borrowed(&self.storage[self.aligned.clone()]);
        for (chunk, sleep) in self.chunks.iter().zip(&self.sleep) {
            sleep.catch_up(chunk, &mut states.to_mut()[chunk.first_state..], self.tick);
        }
        states
    }

    /// Each state by name, at all nodes, with NaN where a node's model lacks it.
    pub fn named_states(&self, node_count: usize) -> BTreeMap<String, Vec<f64>> {
        let (mut named, states) = (BTreeMap::new(), self.states());
        for column in columns(&self.chunks) {
            let values = named.entry(column.name.to_owned()).or_insert_with(|| vec![f64::NAN; node_count]);
            column.places().for_each(|(node, place)| values[node] = states[place]);
        }
        named
    }

    /// One of the quantities that the membranes record, at all nodes. It is NaN where a node's model lacks it.
    pub fn recorded(&self, quantity: usize, v: &[f64]) -> Vec<f32> {
        let mut values = vec![f32::NAN; v.len()];
        lists::map(values.chunks_mut(CHUNK).enumerate(), |(chunk, values)| {
            for (block, (group, index, nodes)) in self.chunks[chunk].blocks().enumerate() {
                let lanes = self.read_block([chunk, block], (group, index), quantity, v);
                nodes.iter().zip(lanes).for_each(|(&node, value)| values[usize::from(node)] = value as f32);
            }
        });
        values
    }

    /// The same at one node.
    pub fn recorded_at(&self, quantity: usize, node: usize, v: &[f64]) -> f64 {
        let (chunk, own) = (node / CHUNK, (node % CHUNK) as u16);
        let found = self.chunks[chunk].blocks().enumerate().find_map(|(block, (group, index, nodes))| {
            let lane = nodes.iter().position(|&other| other == own)?;
            Some(self.read_block([chunk, block], (group, index), quantity, v)[lane])
        });
        found.unwrap_or(f64::NAN)
    }

    /// `block` counts within the chunk, and `index` within the group.
    fn read_block(
        &self,
        [chunk, block]: [usize; 2],
        (group, index): (&Group, usize),
        quantity: usize,
        v: &[f64],
    ) -> Lanes {
        let Some(Some(quantity)) = group.membrane.recorded.get(quantity) else { return [f64::NAN; LANES] };
        let length = LANES * group.membrane.state_count();
        let first = self.aligned.start + self.chunks[chunk].first_state + group.states.start + index * length;
        let mut states = self.storage[first..first + length].to_vec();
        if let Some(sleep) = self.sleep.get(chunk) {
            sleep.catch_up_block(&self.chunks[chunk], block, &mut states, self.tick);
        }
        let v = std::array::from_fn(|lane| v[chunk * CHUNK + usize::from(group.nodes[index * LANES + lane])]);
        quantity.of_block(&v, blocks_mut(&mut states))
    }

    /// Sets the states that `named` has, as [`Self::named_states`] gave them. NaN leaves a state as it is.
    pub fn set_named_states<'a>(&mut self, named: impl Fn(&str) -> Option<&'a [f64]>) {
        self.wake_all();
        let states = &mut self.storage[self.aligned.clone()];
        for column in columns(&self.chunks) {
            let Some(values) = named(column.name) else { continue };
            let known = column.places().filter(|&(node, _)| !values[node].is_nan());
            known.for_each(|(node, place)| states[place] = values[node]);
        }
    }

    /// One state by any of its names, at all nodes, with NaN where a node's model lacks it.
    pub fn state(&self, name: &str, node_count: usize) -> Vec<f64> {
        let (mut values, states) = (vec![f64::NAN; node_count], self.states());
        for (column, factor) in columns_called(&self.chunks, name) {
            column.places().for_each(|(node, place)| values[node] = factor * states[place]);
        }
        values
    }

    /// Sets what [`Self::state`] gives, at the nodes that have it.
    pub fn set_state(&mut self, name: &str, values: &[f64]) {
        self.wake_all();
        let states = &mut self.storage[self.aligned.clone()];
        for (column, factor) in columns_called(&self.chunks, name) {
            column.places().for_each(|(node, place)| states[place] = values[node] / factor);
        }
    }

    pub fn wake_all(&mut self) {
        let states = &mut self.storage[self.aligned.clone()];
        for (chunk, sleep) in self.chunks.iter().zip(&mut self.sleep) {
            sleep.catch_up(chunk, &mut states[chunk.first_state..], self.tick);
            sleep.forget(self.tick);
        }
    }

    /// Shows `edit` the states of one node, in its model's order. A node without a membrane has none.
    pub fn edit_node(&mut self, node: usize, edit: impl FnOnce(&mut [f64])) {
        assert!(self.sleep.is_empty(), "nodes are edited before they may sleep");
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

/// Calls `body` on each chunk with its share of the rest. It halves the work recursively, since chunks differ in
/// their number of states.
fn each_chunk(
    chunks: &[Chunk],
    sleep: &mut [Sleep],
    piece: Piece,
    body: &(dyn Fn(&Chunk, Option<&mut Sleep>, Piece) + Sync),
) {
    match chunks {
        [] => {}
        [chunk] => body(chunk, sleep.first_mut(), piece),
        _ => {
            let (left, right) = chunks.split_at(chunks.len() / 2);
            let (nodes, sleep) = (left.len() * CHUNK, sleep.divide(left.len()));
            let (v, current, slope) =
                (piece.v.split_at(nodes), piece.current.divide(nodes), piece.slope.divide(nodes));
            let states = piece.states.split_at_mut(right[0].first_state - left[0].first_state);
            let first = Piece { v: v.0, states: states.0, current: current.0, slope: slope.0 };
            let second = Piece { v: v.1, states: states.1, current: current.1, slope: slope.1 };
            parallel::join(
                || each_chunk(left, sleep.0, first, body),
                || each_chunk(right, sleep.1, second, body),
            );
        }
    }
}
