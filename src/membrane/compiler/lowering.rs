//! From a graph to a list of operations with at most three operands.
//!
//! Every operation starts from x = k a + c, so constants cost no operation of their own.

use std::collections::HashMap;

use super::graph::Graph;
use super::node::{Bits, Id, Node, V};
use crate::membrane::equations::Function;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Opcode {
    /// x
    Copy,
    /// x + b
    Add,
    /// x b
    Multiply,
    /// x b + d
    MultiplyAdd,
    /// b where x > 1/2, and otherwise d
    Select,
    Call(Function),
}

/// Values are numbered: first the inputs, and then the result of each operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    pub opcode: Opcode,
    pub k: Bits,
    pub c: Bits,
    /// a, b and d. Those that it does not use are v.
    pub operands: [usize; 3],
}

#[derive(Clone)]
pub struct Listing {
    pub inputs: usize,
    pub operations: Vec<Operation>,
    pub outputs: Vec<usize>,
}

/// k · value + c, which has yet to be computed.
#[derive(Clone, Copy)]
struct Pending {
    k: f64,
    value: usize,
    c: f64,
}

impl From<usize> for Pending {
    fn from(value: usize) -> Self {
        Self { k: 1.0, value, c: 0.0 }
    }
}

impl Pending {
    fn times(self, factor: f64) -> Self {
        Self { k: self.k * factor, c: self.c * factor, ..self }
    }
}

struct Lowering<'a> {
    graph: &'a Graph,
    listing: Listing,
    known: HashMap<Operation, usize>,
    lowered: HashMap<Id, Pending>,
}

impl Lowering<'_> {
    fn emit(&mut self, opcode: Opcode, x: Pending, [b, d]: [usize; 2]) -> usize {
        let operation = Operation { opcode, k: Bits(x.k), c: Bits(x.c + 0.0), operands: [x.value, b, d] };
        let Listing { inputs, operations, .. } = &mut self.listing;
        *self.known.entry(operation).or_insert_with(|| {
            operations.push(operation);
            *inputs + operations.len() - 1
        })
    }

    fn computed(&mut self, x: Pending) -> usize {
        if x.k == 1.0 && x.c == 0.0 { x.value } else { self.emit(Opcode::Copy, x, [V; 2]) }
    }

    fn is_product(&self, value: usize) -> bool {
        let operation = value.checked_sub(self.listing.inputs).map(|index| &self.listing.operations[index]);
        operation.is_some_and(|operation| operation.opcode == Opcode::Multiply)
    }

    fn add(&mut self, a: Pending, b: Pending) -> Pending {
        // A product in the first place can later be fused with the sum.
        let (a, b) = if self.is_product(b.value) { (b, a) } else { (a, b) };
        let value = self.emit(Opcode::Add, Pending { k: a.k / b.k, c: 0.0, ..a }, [b.value, V]);
        Pending { k: b.k, value, c: a.c + b.c }
    }

    fn multiply(&mut self, a: Pending, b: Pending) -> Pending {
        let (a, b) = if a.c == 0.0 && (b.c != 0.0 || b.value < a.value) { (b, a) } else { (a, b) };
        let second = self.computed(Pending { k: 1.0, c: b.c / b.k, ..b });
        let value = self.emit(Opcode::Multiply, Pending { k: 1.0, c: a.c / a.k, ..a }, [second, V]);
        Pending { k: a.k * b.k, value, c: 0.0 }
    }

    fn power(&mut self, base: Pending, power: i32) -> Pending {
        match power {
            1 => base,
            _ if power < 0 => {
                let monic = Pending { k: 1.0, c: base.c / base.k, ..base };
                let reciprocal = self.emit(Opcode::Call(Function::Reciprocal), monic, [V; 2]);
                self.power(Pending::from(reciprocal).times(base.k.recip()), -power)
            }
            _ => {
                let root = self.power(base, power / 2);
                let square = self.multiply(root, root);
                if power % 2 == 0 { square } else { self.multiply(square, base) }
            }
        }
    }

    /// Combines first the parts that depend on v alone, so that a table can hold them as one.
    fn combine(
        &mut self,
        parts: Vec<(Id, Pending)>,
        join: fn(&mut Self, Pending, Pending) -> Pending,
    ) -> Pending {
        let (of_v, others): (Vec<_>, Vec<_>) =
            parts.into_iter().partition(|&(id, _)| self.graph.inputs(id).is_v_at_most());
        let of_v = of_v.into_iter().map(|part| part.1).reduce(|a, b| join(self, a, b));
        let all = others.into_iter().map(|part| part.1).chain(of_v);
        all.reduce(|a, b| join(self, a, b)).expect("sums and products are not empty")
    }

    fn lower(&mut self, id: Id) -> Pending {
        match *self.graph.node(id) {
            Node::Constant(Bits(c)) => Pending { k: 0.0, value: V, c },
            Node::Input(input) => input.into(),
            Node::Whole(inner) => self.lowered[&inner],
            Node::Scaled(Bits(factor), inner) => self.lowered[&inner].times(factor),
            Node::Sum(ref terms, Bits(constant)) => {
                let terms = terms.iter().map(|&(id, Bits(factor))| (id, self.lowered[&id].times(factor)));
                let sum = self.combine(terms.collect(), Self::add);
                Pending { c: sum.c + constant, ..sum }
            }
            Node::Product(ref factors) => {
                let powers =
                    factors.iter().map(|&(id, power)| (id, self.power(self.lowered[&id], power))).collect();
                self.combine(powers, Self::multiply)
            }
            Node::Call(function, x) => self.emit(Opcode::Call(function), self.lowered[&x], [V; 2]).into(),
            Node::Select([condition, yes, no]) => {
                let choices = [yes, no].map(|choice| self.computed(self.lowered[&choice]));
                self.emit(Opcode::Select, self.lowered[&condition], choices).into()
            }
        }
    }
}

impl Listing {
    pub fn new(graph: &Graph, inputs: usize, roots: &[Id]) -> Self {
        let listing = Self { inputs, operations: Vec::new(), outputs: Vec::new() };
        let mut lowering = Lowering { graph, listing, known: HashMap::new(), lowered: HashMap::new() };
        for id in graph.reachable(roots) {
            let pending = lowering.lower(id);
            lowering.lowered.insert(id, pending);
        }
        let outputs = roots.iter().map(|root| lowering.computed(lowering.lowered[root])).collect();
        Self { outputs, ..lowering.listing }
    }

    pub fn value_count(&self) -> usize {
        self.inputs + self.operations.len()
    }

    /// The operation that gives a value, unless it is an input.
    pub fn source(&self, value: usize) -> Option<&Operation> {
        value.checked_sub(self.inputs).map(|index| &self.operations[index])
    }

    /// How often each value is read on the way to the outputs. What `is_given` is not computed.
    pub fn uses(&self, is_given: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut uses = vec![0; self.value_count()];
        self.outputs.iter().for_each(|&output| uses[output] += 1);
        for (index, operation) in self.operations.iter().enumerate().rev() {
            if uses[self.inputs + index] > 0 && !is_given(self.inputs + index) {
                operation.operands.iter().for_each(|&operand| uses[operand] += 1);
            }
        }
        uses
    }
}
