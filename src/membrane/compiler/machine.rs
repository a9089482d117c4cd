//! The interpreter. A register holds one value at all nodes of a block, so decoding is shared by sixteen of them.

use std::cell::RefCell;

use pulp::Arch;

use super::lowering::Opcode;
use super::program::{Instruction, Program};
use crate::linalg;
use crate::membrane::equations::Function;
use crate::membrane::kernel::{LANES, Lanes, dispatch};
use crate::membrane::number::{Number, Packed, Real, exp, exp_minus_one, exprel, exprel_slope, ln, sqrt};

/// An exponential stops short of where its square overflows, so that a steep sigmoid keeps a finite slope.
const HIGHEST_EXPONENT: f64 = 340.0;

/// The values of one node or of a block, in single or double precision.
pub trait Register: bytemuck::Pod {
    fn run(program: &Program, registers: &mut [Self], instructions: Arch);
}

impl Register for [f64; 1] {
    fn run(program: &Program, registers: &mut [Self], _: Arch) {
        interpret::<f64, f64, 1>(program, registers);
    }
}

struct Blocks {
    instructions: Arch,
}

impl Blocks {
    #[inline(always)]
    fn interpret<N: Packed>(&self, program: &Program, registers: &mut [Lanes]) {
        interpret::<N, f64, LANES>(program, registers);
    }
}

impl Register for Lanes {
    fn run(program: &Program, registers: &mut [Self], instructions: Arch) {
        let blocks = Blocks { instructions };
        dispatch!(blocks.interpret(program, registers));
    }
}

#[cfg(target_arch = "x86_64")]
impl Register for [f32; LANES] {
    fn run(program: &Program, registers: &mut [Self], _: Arch) {
        crate::membrane::kernel::vectorise(
            pulp::x86::V3::try_new().expect("single precision is offered only with AVX2"),
            #[inline(always)]
            || interpret::<crate::membrane::number::Single, f32, LANES>(program, registers),
        );
    }
}

thread_local! {
    static SCRATCH: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// This thread's registers, which are handed back when it is dropped. What they hold at first means nothing.
pub struct Scratch(Vec<f64>);

impl Scratch {
    #[inline(always)]
    pub fn take() -> Self {
        Self(SCRATCH.take())
    }

    /// They start on a cache line.
    #[inline(always)]
    pub fn registers<R: Register>(&mut self, count: usize) -> &mut [R] {
        const LINE: usize = 64;
        let words = count * size_of::<R>() / size_of::<f64>();
        if self.0.len() < words + LINE {
            self.0.resize(words + LINE, 0.0);
        }
        let start = self.0.as_ptr().addr().wrapping_neg() % LINE / size_of::<f64>();
        bytemuck::cast_slice_mut(&mut self.0[start..start + words])
    }
}

impl Drop for Scratch {
    #[inline(always)]
    fn drop(&mut self) {
        SCRATCH.set(std::mem::take(&mut self.0));
    }
}

/// Sets the target of each instruction to `operation` of x = k a + c, b and d.
///
/// # Safety
/// The instructions must name no register beyond `registers`.
#[cfg_attr(optimised, inline(always))]
unsafe fn each<N: Packed<T>, T: linalg::Real, const WIDTH: usize>(
    run: &[Instruction],
    registers: &mut [[T; WIDTH]],
    operation: impl Fn(Real<N>, Real<N>, Real<N>) -> Real<N>,
) {
    for &Instruction { k, c, operands: [a, b, d], target } in run {
        let (k, c) = (N::constant(k), N::constant(c));
        for lane in (0..WIDTH / N::WIDTH).map(|pack| pack * N::WIDTH) {
            // SAFETY: the caller vouches for the indices.
            unsafe {
                let a = N::load(&registers.get_unchecked(a as usize)[lane..]);
                let b = N::load(&registers.get_unchecked(b as usize)[lane..]);
                let d = N::load(&registers.get_unchecked(d as usize)[lane..]);
                let value = operation(Real(a.times_plus(k, c)), Real(b), Real(d));
                value.0.store(&mut registers.get_unchecked_mut(target as usize)[lane..]);
            }
        }
    }
}

#[cfg_attr(optimised, inline(always))]
fn is_zero<N: Number>(x: Real<N>) -> Real<N> {
    x.magnitude().is_above(0.0).select(0.0, 1.0)
}

#[cfg_attr(optimised, inline(always))]
fn interpret<N: Packed<T>, T: linalg::Real, const WIDTH: usize>(
    program: &Program,
    registers: &mut [[T; WIDTH]],
) {
    assert!(registers.len() >= program.registers());
    for (opcode, run) in program.runs() {
        macro_rules! each {
            (|$x:pat_param, $b:pat_param, $d:pat_param| $value:expr) => {
                // SAFETY: the program names only as many registers as were just checked to be there.
                unsafe {
                    each::<N, T, WIDTH>(
                        run,
                        registers,
                        #[inline(always)]
                        |$x, $b, $d| $value,
                    )
                }
            };
        }
        match opcode {
            Opcode::Copy => each!(|x, _, _| x),
            Opcode::Add => each!(|x, b, _| x + b),
            Opcode::Multiply => each!(|x, b, _| x * b),
            Opcode::MultiplyAdd => each!(|x, b, d| Real(x.0.times_plus(b.0, d.0))),
            Opcode::Select => each!(|x, b, d| x.is_above(0.5).select(b, d)),
            Opcode::Call(Function::Exp) => {
                each!(|x, _, _| exp(x.is_above(HIGHEST_EXPONENT).select(HIGHEST_EXPONENT, x)))
            }
            Opcode::Call(Function::ExpMinusOne) => each!(|x, _, _| exp_minus_one(x)),
            Opcode::Call(Function::Exprel) => each!(|x, _, _| exprel(x)),
            Opcode::Call(Function::ExprelSlope) => each!(|x, _, _| exprel_slope(x)),
            Opcode::Call(Function::Ln) => each!(|x, _, _| ln(x)),
            Opcode::Call(Function::Sqrt) => each!(|x, _, _| sqrt(x)),
            Opcode::Call(Function::Reciprocal) => each!(|x, _, _| 1.0 / x),
            Opcode::Call(Function::Abs) => each!(|x, _, _| x.magnitude()),
            Opcode::Call(Function::Positive) => each!(|x, _, _| x.at_least(Function::TINY)),
            Opcode::Call(Function::IsNegative) => each!(|x, _, _| x.is_below(0.0).select(1.0, 0.0)),
            Opcode::Call(Function::IsZero) => each!(|x, _, _| is_zero(x)),
            Opcode::Call(rare) => lane_by_lane(rare, run, registers),
        }
    }
}

#[inline(never)]
fn lane_by_lane<T: linalg::Real, const WIDTH: usize>(
    function: Function,
    run: &[Instruction],
    registers: &mut [[T; WIDTH]],
) {
    for &Instruction { k, c, operands: [a, ..], target } in run {
        registers[target as usize] = registers[a as usize].map(|a| T::of(function.of(k * a.wide() + c)));
    }
}
