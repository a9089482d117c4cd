//! Expressions in a normal form, in which equal ones are the same node and constants are folded.
//!
//! Every constant factor moves to the front, and products of products merge. So (v + 47) / (1 − e^{−(v + 47)/10})
//! shows both its factors wherever they were written, and its 0/0 can be replaced.

use std::collections::{BTreeMap, HashMap};

use super::node::{Bits, Id, Inputs, Node};
use crate::membrane::equations::Function;

/// Larger products stay whole, which bounds the size of a derivative.
const MOST_FACTORS: usize = 16;
const HIGHEST_POWER: i32 = 32;

#[derive(Clone, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    /// All that a node depends on, and what it depends on apart from jumps.
    inputs: Vec<[Inputs; 2]>,
    known: HashMap<Node, Id>,
}

fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-13 * a.abs()
}

impl Graph {
    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id.0]
    }

    pub fn inputs(&self, id: Id) -> Inputs {
        self.inputs[id.0][0]
    }

    pub fn smooth_inputs(&self, id: Id) -> Inputs {
        self.inputs[id.0][1]
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        if let Node::Constant(Bits(value)) = *self.node(id) { Some(value) } else { None }
    }

    pub fn is_zero(&self, id: Id) -> bool {
        self.value(id) == Some(0.0)
    }

    /// The roots and all that they are made of, in ascending order.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        let (mut is_seen, mut waiting) = (vec![false; self.nodes.len()], roots.to_vec());
        while let Some(id) = waiting.pop() {
            if !std::mem::replace(&mut is_seen[id.0], true) {
                waiting.extend(self.node(id).operands());
            }
        }
        (0..is_seen.len()).filter(|&index| is_seen[index]).map(Id).collect()
    }

    pub fn conditions(&self, roots: &[Id]) -> impl Iterator<Item = Id> + use<'_> {
        let is_jump = |&id: &Id| matches!(self.node(id), Node::Call(function, _) if function.is_stepped());
        self.reachable(roots).into_iter().filter(is_jump)
    }

    /// What each condition within the roots depends on.
    pub fn jumps(&self, roots: &[Id]) -> impl Iterator<Item = Inputs> + use<'_> {
        self.conditions(roots).map(|id| self.inputs(id))
    }

    fn add(&mut self, node: Node) -> Id {
        if let Some(&id) = self.known.get(&node) {
            return id;
        }
        let operands = node.operands();
        let union = |operands: &[Id], kind: usize| {
            operands.iter().fold(Inputs::default(), |set, id| set.with(self.inputs[id.0][kind]))
        };
        self.inputs.push(match node {
            Node::Input(input) => [Inputs::only(input); 2],
            Node::Call(function, _) if function.is_stepped() => [union(&operands, 0), Inputs::default()],
            Node::Select(_) => [union(&operands, 0), union(&operands[1..], 1)],
            _ => [union(&operands, 0), union(&operands, 1)],
        });
        self.nodes.push(node.clone());
        *self.known.entry(node).or_insert(Id(self.nodes.len() - 1))
    }

    pub fn constant(&mut self, value: f64) -> Id {
        // The sum turns −0 into 0.
        self.add(Node::Constant(Bits(value + 0.0)))
    }

    pub fn input(&mut self, input: usize) -> Id {
        self.add(Node::Input(input))
    }

    pub fn whole(&mut self, id: Id) -> Id {
        if self.value(id).is_some() { id } else { self.add(Node::Whole(id)) }
    }

    /// As [`Self::whole`], but a constant factor stays in front. Only products need it.
    pub fn whole_but_factor(&mut self, id: Id) -> Id {
        match self.split(id) {
            (factor, Some(rest)) if matches!(self.node(rest), Node::Product(_)) => {
                let rest = self.add(Node::Whole(rest));
                self.scaled(factor, rest)
            }
            _ => id,
        }
    }

    /// The constant factor, and the rest unless that is all.
    fn split(&self, id: Id) -> (f64, Option<Id>) {
        match *self.node(id) {
            Node::Constant(Bits(value)) => (value, None),
            Node::Scaled(Bits(factor), rest) => (factor, Some(rest)),
            _ => (1.0, Some(id)),
        }
    }

    pub fn scaled(&mut self, factor: f64, id: Id) -> Id {
        match self.split(id) {
            (own, Some(rest)) if own * factor == 1.0 => rest,
            (own, Some(rest)) if own * factor != 0.0 => self.add(Node::Scaled(Bits(own * factor), rest)),
            _ if factor == 0.0 => self.constant(0.0),
            (own, _) => self.constant(own * factor),
        }
    }

    pub fn sum(&mut self, terms: &[(Id, f64)], mut constant: f64) -> Id {
        let mut merged = BTreeMap::<Id, f64>::new();
        for &(id, coefficient) in terms {
            let (own, rest) = self.split(id);
            match rest.map(|rest| (rest, self.node(rest))) {
                None => constant += coefficient * own,
                Some((_, Node::Sum(inner, Bits(offset)))) if inner.len() == 1 => {
                    constant += coefficient * own * offset;
                    *merged.entry(inner[0].0).or_default() += coefficient * own;
                }
                Some((rest, _)) => *merged.entry(rest).or_default() += coefficient * own,
            }
        }
        merged.retain(|_, coefficient| *coefficient != 0.0);
        let Some((&first, &lead)) = merged.first_key_value() else { return self.constant(constant) };
        if merged.len() == 1 && constant == 0.0 {
            return self.scaled(lead, first);
        }
        let terms = merged.into_iter().map(|(id, coefficient)| (id, Bits(coefficient / lead))).collect();
        let monic = self.add(Node::Sum(terms, Bits(constant / lead + 0.0)));
        self.scaled(lead, monic)
    }

    pub fn times(&mut self, a: Id, b: Id) -> Id {
        self.product(&[(a, 1), (b, 1)])
    }

    pub fn minus(&mut self, a: Id, b: Id) -> Id {
        self.sum(&[(a, 1.0), (b, -1.0)], 0.0)
    }

    pub fn product(&mut self, factors: &[(Id, i32)]) -> Id {
        if factors.iter().any(|&(id, power)| power > 0 && self.is_zero(id)) {
            return self.constant(0.0);
        }
        let (mut coefficient, mut merged) = (1.0, BTreeMap::<Id, i32>::new());
        for &(id, power) in factors {
            let (own, rest) = self.split(id);
            coefficient = if power == -1 { coefficient / own } else { coefficient * own.powi(power) };
            match rest.map(|rest| (rest, self.node(rest))) {
                None => {}
                Some((_, Node::Product(inner)))
                    if inner.len() <= MOST_FACTORS
                        && inner.iter().all(|(_, own)| own.saturating_mul(power).unsigned_abs() <= 64) =>
                {
                    inner.iter().for_each(|&(id, own)| *merged.entry(id).or_default() += own * power);
                }
                Some((rest, _)) => *merged.entry(rest).or_default() += power,
            }
        }
        coefficient *= self.remove_singularities(&mut merged);
        let factors: Vec<_> = merged.into_iter().filter(|&(_, power)| power != 0).collect();
        let rest = match factors[..] {
            [] => self.constant(1.0),
            [(id, 1)] => id,
            _ => self.add(Node::Product(factors)),
        };
        self.scaled(coefficient, rest)
    }

    /// The x of eˣ − 1.
    fn exponent_in(&self, id: Id) -> Option<Id> {
        match self.node(id) {
            Node::Sum(terms, Bits(constant)) if terms.len() == 1 && is_near(*constant, -1.0) => {
                if let Node::Call(Function::Exp, x) = *self.node(terms[0].0) {
                    Some(x)
                } else {
                    None
                }
            }
            _ => None,
        }
    }

    /// Equal, apart from the rounding of coefficients.
    fn is_alike(&self, a: Id, b: Id) -> bool {
        let (Node::Sum(mine, own), Node::Sum(theirs, other)) = (self.node(a), self.node(b)) else {
            return a == b;
        };
        let terms_agree = mine.iter().zip(theirs).all(|(a, b)| a.0 == b.0 && is_near(a.1.0, b.1.0));
        mine.len() == theirs.len() && terms_agree && is_near(own.0, other.0)
    }

    /// Replaces (e^{k u} − 1) / u by k exprel(k u), either way up, and returns the factor that the k make.
    fn remove_singularities(&mut self, factors: &mut BTreeMap<Id, i32>) -> f64 {
        let mut coefficient = 1.0;
        for (difference, power) in factors.clone() {
            let Some(x) = self.exponent_in(difference) else { continue };
            let (k, Some(u)) = self.split(x) else { continue };
            let cancels =
                |&(&id, &own): &(&Id, &i32)| own.signum() * power.signum() < 0 && self.is_alike(id, u);
            let Some((&partner, own)) = factors.iter().find(cancels) else { continue };
            let shared = power.signum() * power.abs().min(own.abs());
            let exprel = self.call(Function::Exprel, x);
            for (id, change) in [(difference, -shared), (partner, shared), (exprel, shared)] {
                *factors.entry(id).or_default() += change;
            }
            coefficient *= k.powi(shared);
        }
        coefficient
    }

    pub fn power(&mut self, base: Id, exponent: Id) -> Id {
        match (self.value(base), self.value(exponent)) {
            (Some(base), Some(exponent)) => self.constant(base.powf(exponent)),
            (_, Some(power)) if (2.0 * power).fract() == 0.0 && power.abs() <= HIGHEST_POWER.into() => {
                if power.fract() == 0.0 {
                    return self.product(&[(base, power as i32)]);
                }
                let root = self.call(Function::Sqrt, base);
                self.product(&[(root, (2.0 * power) as i32)])
            }
            _ => {
                let positive = self.call(Function::Positive, base);
                let logarithm = self.call(Function::Ln, positive);
                let product = self.times(exponent, logarithm);
                self.call(Function::Exp, product)
            }
        }
    }

    pub fn call(&mut self, function: Function, argument: Id) -> Id {
        match self.value(argument) {
            Some(value) => self.constant(function.of(value)),
            None => self.add(Node::Call(function, argument)),
        }
    }

    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        match self.value(condition) {
            Some(value) if value > 0.5 => yes,
            Some(_) => no,
            None if yes == no => yes,
            None => self.add(Node::Select([condition, yes, no])),
        }
    }

    /// The larger of a value and a constant.
    pub fn at_least(&mut self, id: Id, floor: f64) -> Id {
        let (excess, floor) = (self.sum(&[(id, 1.0)], -floor), self.constant(floor));
        let is_below = self.call(Function::IsNegative, excess);
        self.select(is_below, floor, id)
    }
}
