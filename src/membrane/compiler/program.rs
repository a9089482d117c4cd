//! A listing in the order in which it runs, with its values in registers.
//!
//! Operations of one kind are gathered into runs. The interpreter then decodes once for each run, and the processor
//! overlaps the operations within it, which seldom wait for each other.

use std::collections::BTreeMap;

use super::lowering::{Listing, Opcode, Operation};
use super::node::Bits;

/// A table fills registers in groups of this many.
pub const GROUP: usize = 8;

#[derive(Clone, Copy)]
pub struct Instruction {
    pub k: f64,
    pub c: f64,
    pub operands: [u32; 3],
    pub target: u32,
}

/// Its first registers hold the inputs and then the given values. A run leaves these as they are.
pub struct Program {
    /// Each with its length.
    runs: Vec<(Opcode, usize)>,
    instructions: Vec<Instruction>,
    registers: usize,
    pub outputs: Vec<usize>,
}

/// The operations that the outputs need, with the value of each, and with products fused into the sums that use them.
fn needed(listing: &Listing, is_given: &[bool]) -> Vec<(usize, Operation)> {
    let (mut listing, uses) = (listing.clone(), listing.uses(|value| is_given[value]));
    for index in 0..listing.operations.len() {
        let Operation { opcode, k: Bits(k), operands: [a, term, _], .. } = listing.operations[index];
        let product = listing.source(a).filter(|source| source.opcode == Opcode::Multiply);
        if let (Opcode::Add, 1, false, Some(product)) = (opcode, uses[a], is_given[a], product) {
            let (k, c, [a, b, _]) = (Bits(k * product.k.0), Bits(k * product.c.0), product.operands);
            listing.operations[index] =
                Operation { opcode: Opcode::MultiplyAdd, k, c, operands: [a, b, term] };
        }
    }
    let uses = listing.uses(|value| is_given[value]);
    (listing.inputs..)
        .zip(listing.operations)
        .filter(|&(value, _)| uses[value] > 0 && !is_given[value])
        .collect()
}

/// Takes each time the kind of which most operations are ready, and goes on while any is.
fn scheduled(operations: &[(usize, Operation)], values: usize) -> Vec<usize> {
    let (mut is_computed, mut readers) = (vec![false; values], vec![Vec::new(); values]);
    operations.iter().for_each(|&(value, _)| is_computed[value] = true);
    let (mut awaited, mut ready) = (vec![0; operations.len()], BTreeMap::<Opcode, Vec<usize>>::new());
    for (index, (_, operation)) in operations.iter().enumerate() {
        for &operand in operation.operands.iter().filter(|&&operand| is_computed[operand]) {
            readers[operand].push(index);
            awaited[index] += 1;
        }
        if awaited[index] == 0 {
            ready.entry(operation.opcode).or_default().push(index);
        }
    }
    let mut order = Vec::new();
    while let Some((&opcode, _)) = ready.iter().max_by_key(|(_, waiting)| waiting.len()) {
        while let Some(batch) = ready.remove(&opcode) {
            for &reader in batch.iter().flat_map(|&index| &readers[operations[index].0]) {
                awaited[reader] -= 1;
                if awaited[reader] == 0 {
                    ready.entry(operations[reader].1.opcode).or_default().push(reader);
                }
            }
            order.extend(batch);
        }
    }
    order
}

impl Program {
    /// The `given` values are not computed, but found in the registers after the inputs.
    pub fn new(listing: &Listing, given: &[usize]) -> Self {
        let values = listing.value_count();
        let (mut is_given, mut register_of) = (vec![false; values], Vec::from_iter(0..values));
        for (&value, register) in given.iter().zip(listing.inputs..) {
            (is_given[value], register_of[value]) = (true, register);
        }
        let (operations, mut uses) = (needed(listing, &is_given), vec![0; values]);
        let reads = operations.iter().flat_map(|(_, operation)| &operation.operands);
        reads.chain(&listing.outputs).for_each(|&value| uses[value] += 1);

        let fixed = listing.inputs + given.len().next_multiple_of(GROUP);
        let (mut runs, mut instructions, mut registers, mut free) =
            (Vec::new(), Vec::new(), fixed, Vec::new());
        for (value, Operation { opcode, k, c, operands }) in
            scheduled(&operations, values).into_iter().map(|index| operations[index])
        {
            for operand in operands {
                uses[operand] -= 1;
                free.extend(
                    (uses[operand] == 0 && register_of[operand] >= fixed).then_some(register_of[operand]),
                );
            }
            let operands = operands.map(|operand| register_of[operand] as u32);
            register_of[value] = free.pop().unwrap_or(registers);
            registers = registers.max(register_of[value] + 1);
            instructions.push(Instruction { k: k.0, c: c.0, operands, target: register_of[value] as u32 });
            match runs.last_mut() {
                Some((last, length)) if *last == opcode => *length += 1,
                _ => runs.push((opcode, 1)),
            }
        }
        let in_range =
            |&Instruction { operands: [a, b, d], target, .. }| a.max(b).max(d).max(target) < registers as u32;
        assert!(instructions.iter().all(in_range));
        Self {
            runs,
            instructions,
            registers,
            outputs: listing.outputs.iter().map(|&value| register_of[value]).collect(),
        }
    }

    /// No instruction names a register beyond this many.
    pub fn registers(&self) -> usize {
        self.registers
    }

    #[inline(always)]
    pub fn runs(&self) -> impl Iterator<Item = (Opcode, &[Instruction])> {
        let mut rest = &self.instructions[..];
        self.runs.iter().map(move |&(opcode, length)| (opcode, rest.split_off(..length).unwrap_or_default()))
    }
}
