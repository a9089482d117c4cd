//! Blocks of nodes that skip steps while their current is predictable.
//!
//! A block that was last evaluated at the time t₀ and the potentials v₀ stands in for its membrane with
//!
//! ```text
//! I = I₀ + I′₀ (v − v₀) + drift · (t − t₀)
//! ```
//!
//! It wakes when its nap is over, or when v has left the reach of that line. Its states then catch up in one long
//! step. What the line missed, which grows as the square of the nap, sets the length of the next. The foot of a
//! wave never naps.

use std::ops::Range;

use super::GateScheme;
use super::chunk::{Chunk, Piece, blocks_mut};
use super::kernel::{Kernel, LANES, Lanes, SingleKernel};
use crate::linalg::simd;
use crate::linalg::vector::largest;

/// v may move by this share of the way from rest to activation, and by no more than 1 mV.
const REACH: (f64, f64) = (0.02, 1.0);

/// What the line may miss of the current: so many mV/ms, and this share of it.
const TOLERANCE: [f32; 2] = [0.002, 0.01];

/// A nap may be this many times as long as the one before, and this many ms. The odd part allows for rounding.
const GROWTH: f32 = 2.2;
const LONGEST_NAP: f64 = 1.001;

/// The states catch up at the v of this far into the nap. The middle suits slow gates, and the end fast ones.
const CATCH_UP_AT: f32 = 0.75;

/// A rise of this many mV/ms may be the foot of a wave.
const FOOT: f64 = 0.3;

/// Up to this |v|, in mV, the exponentials of the built-in models fit in single precision.
const SINGLE_RANGE: f64 = 120.0;

type Narrow = [f32; LANES];

/// A step, on a clock of the membrane's own.
#[derive(Clone, Copy, Default)]
pub struct Tick {
    pub start: f64,
    pub end: f64,
    pub gates: GateScheme,
    pub undoable: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Evaluation {
    Everywhere,
    WhereMoved,
}

/// What a block remembers of its last evaluation.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Line {
    v: Narrow,
    current: Narrow,
    slope: Narrow,
    drift: Narrow,
    /// The time of its states.
    time: f64,
    nap: f64,
}

#[inline(always)]
fn lanes<T: Copy + Default>(entry: impl Fn(usize) -> T) -> [T; LANES] {
    let mut lanes = [T::default(); LANES];
    for (lane, value) in lanes.iter_mut().enumerate() {
        *value = entry(lane);
    }
    lanes
}

impl Line {
    #[inline(always)]
    fn current_at(&self, v: &Lanes, time: f64) -> Lanes {
        let age = (time - self.time) as f32;
        lanes(|k| {
            f64::from(self.current[k] + self.drift[k] * age)
                + f64::from(self.slope[k]) * (v[k] - f64::from(self.v[k]))
        })
    }

    #[inline(always)]
    fn reaches(&self, v: &Lanes, reach: f32) -> bool {
        largest(&lanes(|k| v[k] as f32 - self.v[k])) <= reach.into()
    }

    /// Whether v is on its way up to the `threshold`. There the least lag of the gates changes a slow wave's speed.
    #[inline(always)]
    fn is_rising(&self, v: &Lanes, span: f64, threshold: f32) -> bool {
        let rises =
            lanes(|k| if (v[k] as f32) < threshold { (v[k] as f32 - self.v[k]).max(0.0) } else { 0.0 });
        largest(&rises) > FOOT * span
    }

    /// The v that stands for a nap that ends at `v`. What lies beyond the reach came at the very end.
    #[inline(always)]
    fn v_of_nap(&self, v: &Lanes, reach: f32) -> Lanes {
        lanes(|k| f64::from(self.v[k] + CATCH_UP_AT * (v[k] as f32 - self.v[k]).max(-reach).min(reach)))
    }

    #[inline(always)]
    fn pass_through(&mut self, v: &Lanes, [current, slope]: &[Lanes; 2]) {
        self.v = lanes(|k| v[k] as f32);
        self.current = lanes(|k| current[k] as f32);
        self.slope = lanes(|k| slope[k] as f32);
    }

    /// Learns from the true `current` at the end of a nap, and returns the factor on the nap that the error allows.
    #[inline(always)]
    fn learn(&mut self, v: &Lanes, current: &Lanes, time: f64) -> f32 {
        let (expected, per_span) = (self.current_at(v, time), (time - self.time).recip() as f32);
        let miss = lanes(|k| (current[k] - expected[k]) as f32);
        self.drift = lanes(|k| self.drift[k] + miss[k] * per_span);
        let errors = lanes(|k| miss[k] / (TOLERANCE[0] + TOLERANCE[1] * (current[k] as f32).abs()));
        (largest(&errors) as f32).sqrt().recip().min(GROWTH)
    }
}

/// The nodes of one myocyte that sleep and wake together.
struct Block<'a> {
    kernel: &'a dyn Kernel,
    single: Option<&'a dyn SingleKernel>,
    nodes: &'a [u16; LANES],
    /// Among those of the chunk.
    states: Range<usize>,
    reach: f32,
    threshold: f32,
}

#[inline(always)]
fn blocks_of(chunk: &Chunk) -> impl Iterator<Item = Block<'_>> {
    chunk.groups.iter().flat_map(|group| {
        let (membrane, length) = (&group.membrane, LANES * group.membrane.state_count());
        let single = membrane.single.as_deref().filter(|single| single.is_accurate());
        let reach =
            (REACH.0 * (membrane.activation_threshold - membrane.initial_v).abs()).min(REACH.1) as f32;
        group.nodes.as_chunks().0.iter().enumerate().map(move |(index, nodes)| {
            let first = group.states.start + index * length;
            Block {
                kernel: &*membrane.kernel,
                single,
                nodes,
                states: first..first + length,
                reach,
                threshold: membrane.activation_threshold as f32,
            }
        })
    })
}

impl Block<'_> {
    /// Where its nodes are, if they follow each other.
    #[inline(always)]
    fn run(&self) -> Option<Range<usize>> {
        let [first, before_last, last] = [0, LANES - 2, LANES - 1].map(|lane| usize::from(self.nodes[lane]));
        (last - first == LANES - 1 && before_last != last).then_some(first..first + LANES)
    }

    #[inline(always)]
    fn gather(&self, values: &[f64]) -> Lanes {
        match self.run().and_then(|run| values[run].first_chunk()) {
            Some(values) => *values,
            None => lanes(|lane| values[usize::from(self.nodes[lane])]),
        }
    }

    #[inline(always)]
    fn scatter(&self, lanes: &Lanes, values: &mut [f64]) {
        match self.run() {
            _ if values.is_empty() => {}
            Some(run) => values[run].copy_from_slice(lanes),
            None => {
                self.nodes.iter().zip(lanes).for_each(|(&node, &value)| values[usize::from(node)] = value)
            }
        }
    }

    #[inline(always)]
    fn single_at(&self, v: &Lanes) -> Option<&dyn SingleKernel> {
        self.single.filter(|_| largest(v) <= SINGLE_RANGE)
    }

    #[inline(always)]
    fn advance(&self, v: Lanes, states: &mut [f64], dt: f64, gates: GateScheme) {
        let states = blocks_mut(&mut states[self.states.clone()]);
        match self.single_at(&v) {
            Some(single) if gates == GateScheme::RushLarsen => single.advance_block(&v, states, dt),
            _ => self.kernel.advance(&[v], states, dt, gates),
        }
    }

    /// Evaluates I and dI/dv, and writes them to the piece too. Newton's method needs them `smooth`.
    #[inline(always)]
    fn linearise(&self, v: Lanes, piece: &mut Piece, smooth: bool) -> [Lanes; 2] {
        let states = blocks_mut(&mut piece.states[self.states.clone()]);
        let single = self.single_at(&v).filter(|_| !smooth).map(|single| single.linearise_block(&v, states));
        let is_finite = |[_, slope]: &[Lanes; 2]| slope.iter().fold(true, |all, x| all & x.is_finite());
        let [current, slope] = single.filter(is_finite).unwrap_or_else(|| {
            let [mut current, mut slope] = [[Lanes::default()]; 2];
            self.kernel.current(&[v], states, &mut current, Some(&mut slope));
            [current[0], slope[0]]
        });
        self.scatter(&current, piece.current);
        self.scatter(&slope, piece.slope);
        [current, slope]
    }

    #[inline(always)]
    fn extrapolate(&self, line: &Line, v: &Lanes, time: f64, piece: &mut Piece) {
        self.scatter(&line.current_at(v, time), piece.current);
        self.scatter(&lanes(|lane| line.slope[lane].into()), piece.slope);
    }
}

/// The blocks that a step has changed, as they were before it.
#[derive(Default)]
struct Undo {
    blocks: Vec<(usize, Line, Range<usize>)>,
    states: Vec<f64>,
}

impl Undo {
    #[inline(always)]
    fn save(&mut self, index: usize, line: &Line, block: &Block, states: &[f64]) {
        self.blocks.push((index, *line, block.states.clone()));
        self.states.extend_from_slice(&states[block.states.clone()]);
    }
}

/// The blocks of one chunk.
pub struct Sleep {
    lines: Vec<Line>,
    undo: Undo,
    /// The steps that its blocks have slept through, that they took in single precision, and all their steps.
    pub tally: [usize; 3],
}

impl Sleep {
    pub fn new(chunk: &Chunk) -> Self {
        Self { lines: vec![Line::default(); blocks_of(chunk).count()], undo: Undo::default(), tally: [0; 3] }
    }

    /// Takes a step at the potentials of its start, and writes the current and its slope there.
    pub fn advance(&mut self, chunk: &Chunk, mut piece: Piece, tick: Tick) {
        let (dt, undo) = (tick.end - tick.start, &mut self.undo);
        undo.blocks.clear();
        undo.states.clear();
        self.tally[2] += self.lines.len();
        simd!(for (index, (block, line)) in blocks_of(chunk).zip(&mut self.lines).enumerate() {
            let (v, lag, span) = (block.gather(piece.v), tick.start - line.time, tick.end - line.time);
            let is_near = line.reaches(&v, block.reach);
            // To sleep now is to wake a step later at the earliest.
            if is_near && span + dt <= line.nap {
                block.extrapolate(line, &v, tick.end, &mut piece);
                self.tally[0] += 1;
                continue;
            }
            if tick.undoable {
                undo.save(index, line, &block, piece.states);
            }
            self.tally[1] += usize::from(block.single_at(&v).is_some());
            if lag > 0.0 {
                block.advance(
                    line.v_of_nap(&v, block.reach),
                    piece.states,
                    if is_near { span } else { lag },
                    tick.gates,
                );
            }
            if lag == 0.0 || !is_near {
                block.advance(v, piece.states, dt, tick.gates);
            }
            let linearised = block.linearise(v, &mut piece, false);
            let factor = line.learn(&v, &linearised[0], tick.end);
            let may_nap = is_near && !line.is_rising(&v, span, block.threshold);
            line.pass_through(&v, &linearised);
            line.time = tick.end;
            line.nap = if may_nap { (f64::from(factor) * span).min(LONGEST_NAP) } else { 0.0 };
        });
    }

    /// Writes the current and its slope at other potentials within the same step.
    pub fn evaluate(&mut self, chunk: &Chunk, mut piece: Piece, tick: Tick, extent: Evaluation) {
        simd!(for (index, (block, line)) in blocks_of(chunk).zip(&mut self.lines).enumerate() {
            let (v, is_asleep) = (block.gather(piece.v), line.time < tick.end);
            let is_near = line.reaches(&v, block.reach);
            if is_near && extent == Evaluation::WhereMoved {
                continue;
            }
            if is_near && is_asleep {
                block.extrapolate(line, &v, tick.end, &mut piece);
                continue;
            }
            if is_asleep {
                if tick.undoable {
                    self.undo.save(index, line, &block, piece.states);
                }
                block.advance(line.v_of_nap(&v, block.reach), piece.states, tick.end - line.time, tick.gates);
                (line.time, line.nap) = (tick.end, 0.0);
                self.tally[0] = self.tally[0].saturating_sub(1);
            }
            line.pass_through(&v, &block.linearise(v, &mut piece, extent == Evaluation::Everywhere));
        });
    }

    /// `states` begin with those of the chunk.
    pub fn take_back(&mut self, states: &mut [f64]) {
        let mut saved = &self.undo.states[..];
        for (index, line, place) in self.undo.blocks.drain(..) {
            let (own, rest) = saved.split_at(place.len());
            states[place].copy_from_slice(own);
            (self.lines[index], saved) = (line, rest);
        }
    }

    /// Brings `states`, which may be a copy, up to the end of the last step.
    pub fn catch_up(&self, chunk: &Chunk, states: &mut [f64], tick: Tick) {
        for (block, line) in blocks_of(chunk).zip(&self.lines).filter(|(_, line)| line.time < tick.end) {
            block.advance(line.v.map(f64::from), states, tick.end - line.time, tick.gates);
        }
    }

    /// Does that for a copy of the states of one block.
    pub fn catch_up_block(&self, chunk: &Chunk, index: usize, states: &mut [f64], tick: Tick) {
        let line = &self.lines[index];
        if line.time < tick.end
            && let Some(block) = blocks_of(chunk).nth(index)
        {
            let alone = Block { states: 0..states.len(), ..block };
            alone.advance(line.v.map(f64::from), states, tick.end - line.time, tick.gates);
        }
    }

    /// Starts afresh from states that are up to date.
    pub fn forget(&mut self, tick: Tick) {
        self.lines.fill(Line { time: tick.end, ..Line::default() });
    }
}
