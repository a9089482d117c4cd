//! What a step must leave true of the states.

use super::node::FIRST_STATE;
use crate::linalg::Real;

/// How a state takes its increment.
#[derive(Clone, Copy, PartialEq)]
pub enum Bound {
    None,
    /// It is zero once it is tiny, which spares it the slow subnormal numbers.
    Gate,
    /// A step takes at most nine tenths of it.
    Concentration,
}

/// What holds for the states, whatever the increments.
#[derive(Clone, Default)]
pub struct Invariants {
    pub bounds: Vec<Bound>,
    /// Sets of states that keep their sum. The scheme does so by itself, but its rounding would add up.
    pub chains: Vec<Vec<usize>>,
    /// States with the shares by which a step may lower and raise them, beyond which its linearisation fails.
    pub limits: Vec<(usize, [f64; 2])>,
}

#[inline(always)]
fn sum_of<const WIDTH: usize>(chain: &[usize], states: &[[f64; WIDTH]]) -> [f64; WIDTH] {
    let mut sums = [0.0; WIDTH];
    for &state in chain {
        sums.iter_mut().zip(&states[state]).for_each(|(sum, value)| *sum += value);
    }
    sums
}

impl Invariants {
    /// Whether a step breaks a limit, or crosses a threshold, which an output after the increments tells.
    #[inline(always)]
    pub fn is_too_long<T: Real, const WIDTH: usize>(
        &self,
        outputs: &[usize],
        registers: &[[T; WIDTH]],
    ) -> bool {
        let mut is_broken = false;
        for &(state, [fall, rise]) in &self.limits {
            for (&x, &step) in registers[FIRST_STATE + state].iter().zip(&registers[outputs[state]]) {
                is_broken |= (step < T::of(-fall) * x) | (step > T::of(rise) * x);
            }
        }
        is_broken
            || outputs.get(self.bounds.len()).is_some_and(|&output| registers[output] != [T::ZERO; WIDTH])
    }

    /// Adds to each state its increment, which is an output of the program.
    #[inline(always)]
    pub fn commit<T: Real, const WIDTH: usize>(
        &self,
        outputs: &[usize],
        registers: &mut [[T; WIDTH]],
        states: &mut [[f64; WIDTH]],
    ) {
        for chain in &self.chains {
            let (mut excess, sums) = ([0.0; WIDTH], sum_of(chain, states));
            for &state in chain {
                excess.iter_mut().zip(&registers[outputs[state]]).for_each(|(sum, step)| *sum += step.wide());
            }
            (0..WIDTH).for_each(|lane| {
                excess[lane] = if sums[lane] > 0.0 { excess[lane] / sums[lane] } else { 0.0 }
            });
            for &state in chain {
                states[state].iter_mut().zip(&excess).for_each(|(value, share)| *value -= share * *value);
            }
        }
        for ((state, &output), bound) in states.iter_mut().zip(outputs).zip(&self.bounds) {
            let (before, mut after) = (*state, *state);
            after.iter_mut().zip(&registers[output]).for_each(|(value, step)| *value += step.wide());
            match bound {
                Bound::None => {}
                Bound::Gate => {
                    after.iter_mut().for_each(|value| *value = if value.abs() < 1e-25 { 0.0 } else { *value })
                }
                Bound::Concentration => {
                    for (value, before) in after.iter_mut().zip(before) {
                        *value = if *value < 0.1 * before { 0.1 * before } else { *value };
                    }
                }
            }
            *state = after;
        }
    }
}
