//! Expressions that are ready to be evaluated, from a table where that is accurate.

use pulp::Arch;

use super::graph::Graph;
use super::invariants::Invariants;
use super::lowering::Listing;
use super::machine::{Register, Scratch};
use super::node::{DT, FIRST_STATE, Id, V};
use super::program::Program;
use super::table::Table;
use crate::linalg::Real;

/// A v that meets a 0/0 exactly is moved by this many mV.
const NUDGE: f64 = 1e-4;

/// A step that is too long is halved down to this many ms, for so many tries. A state that slides along a threshold
/// would cross it without end.
const HALVING: (f64, usize) = (1e-5, 1000);

pub struct Routine {
    direct: Program,
    tabulated: Option<(Table, Program)>,
    instructions: Arch,
}

/// Where the values that depend on v alone come from.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Formulas,
    Table,
}

#[inline(always)]
fn narrowed<T: Real, const WIDTH: usize>(values: &[f64; WIDTH]) -> [T; WIDTH] {
    let mut register = [T::ZERO; WIDTH];
    for lane in 0..WIDTH {
        register[lane] = T::of(values[lane]);
    }
    register
}

#[inline(always)]
fn is_finite<T: Real, const WIDTH: usize>(program: &Program, registers: &[[T; WIDTH]]) -> bool {
    let mut sums = [T::ZERO; WIDTH];
    for &output in &program.outputs {
        for (sum, &value) in sums.iter_mut().zip(&registers[output]) {
            *sum += value;
        }
    }
    sums.iter().fold(true, |all, &sum| all & (sum * T::ZERO == T::ZERO))
}

impl Routine {
    pub fn new(graph: &Graph, states: usize, roots: &[Id], source: Source, instructions: Arch) -> Self {
        let listing = Listing::new(graph, FIRST_STATE + states, roots);
        let direct = Program::new(&listing, &[]);
        Self {
            direct,
            tabulated: (source == Source::Table).then(|| Table::new(listing, instructions)),
            instructions,
        }
    }

    /// The program for this source with its registers, which then lack only the step and the states.
    #[inline(always)]
    fn prepare<'a, T: Real, const WIDTH: usize>(
        &self,
        source: Source,
        v: &[f64; WIDTH],
        states: usize,
        scratch: &'a mut Scratch,
    ) -> Option<(&Program, &'a mut [[T; WIDTH]])>
    where
        [T; WIDTH]: Register,
    {
        let (table, program) = match source {
            Source::Formulas => (None, &self.direct),
            Source::Table => self.tabulated.as_ref().map(|(table, program)| (Some(table), program))?,
        };
        let registers = scratch.registers(program.registers());
        registers[V] = narrowed(v);
        if let Some(table) = table
            && !table.fill(v, &mut registers[FIRST_STATE + states..], self.instructions)
        {
            return None;
        }
        Some((program, registers))
    }

    #[inline(always)]
    fn run<T: Real, const WIDTH: usize>(
        &self,
        program: &Program,
        registers: &mut [[T; WIDTH]],
        states: &[[f64; WIDTH]],
    ) -> bool
    where
        [T; WIDTH]: Register,
    {
        for (register, state) in registers[FIRST_STATE..].iter_mut().zip(states) {
            *register = narrowed(state);
        }
        Register::run(program, registers, self.instructions);
        is_finite(program, registers)
    }

    /// Writes the values, and tells whether they could be had this way and are finite.
    #[inline(always)]
    pub fn try_evaluate<T: Real, const WIDTH: usize>(
        &self,
        source: Source,
        v: &[f64; WIDTH],
        states: &[[f64; WIDTH]],
        values: &mut [[f64; WIDTH]],
    ) -> bool
    where
        [T; WIDTH]: Register,
    {
        let mut scratch = Scratch::take();
        let Some((program, registers)) = self.prepare::<T, WIDTH>(source, v, states.len(), &mut scratch)
        else {
            return false;
        };
        let is_finite = self.run(program, registers, states);
        for (value, &output) in values.iter_mut().zip(&program.outputs) {
            value.iter_mut().zip(&registers[output]).for_each(|(value, own)| *value = own.wide());
        }
        is_finite
    }

    /// In double precision, from `source` if it can be.
    #[inline(always)]
    pub fn evaluate<const WIDTH: usize>(
        &self,
        source: Source,
        v: &[f64; WIDTH],
        states: &[[f64; WIDTH]],
        values: &mut [[f64; WIDTH]],
    ) where
        [f64; WIDTH]: Register,
    {
        for (source, v) in attempts(source, v) {
            if self.try_evaluate::<f64, WIDTH>(source, &v, states, values) {
                return;
            }
        }
    }

    /// Takes up to `count` steps of `dt`, for a routine that gives increments. Returns the steps that are left
    /// because they could not be taken this way, were not finite, or were too long.
    #[inline(always)]
    pub fn try_advance<T: Real, const WIDTH: usize>(
        &self,
        source: Source,
        v: &[f64; WIDTH],
        states: &mut [[f64; WIDTH]],
        (count, dt): (usize, f64),
        invariants: &Invariants,
    ) -> usize
    where
        [T; WIDTH]: Register,
    {
        let mut scratch = Scratch::take();
        let Some((program, registers)) = self.prepare::<T, WIDTH>(source, v, states.len(), &mut scratch)
        else {
            return count;
        };
        registers[DT] = [T::of(dt); WIDTH];
        for left in (1..=count).rev() {
            if !self.run(program, registers, states) || invariants.is_too_long(&program.outputs, registers) {
                return left;
            }
            invariants.commit(&program.outputs, registers, states);
        }
        0
    }

    /// In double precision. Where no way gives finite increments the states become NaN, so that the run stops.
    #[inline(always)]
    pub fn advance<const WIDTH: usize>(
        &self,
        v: &[f64; WIDTH],
        states: &mut [[f64; WIDTH]],
        (mut count, dt): (usize, f64),
        invariants: &Invariants,
    ) where
        [f64; WIDTH]: Register,
    {
        for (source, v) in attempts(Source::Table, v) {
            while count > 0 {
                count = self.try_advance::<f64, WIDTH>(source, &v, states, (count, dt), invariants);
                if count > 0 && self.step_in_parts(source, &v, states, dt, invariants).is_none() {
                    break;
                }
                count = count.saturating_sub(1);
            }
            if count == 0 {
                return;
            }
        }
        states.fill([f64::NAN; WIDTH]);
    }

    /// One step, in parts that are not too long. If it is not finite, the states stay as they were.
    #[inline(never)]
    fn step_in_parts<const WIDTH: usize>(
        &self,
        source: Source,
        v: &[f64; WIDTH],
        states: &mut [[f64; WIDTH]],
        dt: f64,
        invariants: &Invariants,
    ) -> Option<()>
    where
        [f64; WIDTH]: Register,
    {
        let mut scratch = Scratch::take();
        let (program, registers) = self.prepare::<f64, WIDTH>(source, v, states.len(), &mut scratch)?;
        let (mut advanced, mut left, mut part, mut tries) = (states.to_vec(), dt, dt, 0);
        while left > 0.0 {
            tries += 1;
            part = if tries < HALVING.1 { part.min(left) } else { left };
            registers[DT] = [part; WIDTH];
            self.run(program, registers, &advanced).then_some(())?;
            let is_too_long = invariants.is_too_long(&program.outputs, registers);
            if is_too_long && part > HALVING.0 && tries < HALVING.1 {
                part /= 2.0;
                continue;
            }
            invariants.commit(&program.outputs, registers, &mut advanced);
            left -= part;
            part = if is_too_long { left } else { part };
        }
        states.copy_from_slice(&advanced);
        (tries > 0).then_some(())
    }
}

#[inline(always)]
fn attempts<const WIDTH: usize>(
    first: Source,
    v: &[f64; WIDTH],
) -> impl Iterator<Item = (Source, [f64; WIDTH])> {
    let ways = [(Source::Table, 0.0), (Source::Formulas, 0.0), (Source::Formulas, NUDGE)];
    ways.into_iter()
        .skip(usize::from(first != Source::Table))
        .map(|(source, shift)| (source, v.map(|v| v + shift)))
}
