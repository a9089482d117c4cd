//! Derivatives of the expressions in a graph, and substitution.

use std::collections::HashMap;

use super::graph::Graph;
use super::node::{Bits, Id, Inputs, Node};
use crate::membrane::equations::Function;

/// The derivative of `value` = function(x) by x.
fn outer_derivative(graph: &mut Graph, function: Function, x: Id, value: Id) -> Id {
    match function {
        Function::Exp => value,
        Function::Exprel => graph.call(Function::ExprelSlope, x),
        Function::Ln => graph.product(&[(x, -1)]),
        Function::Sqrt => {
            let twice = graph.scaled(2.0, value);
            graph.product(&[(twice, -1)])
        }
        Function::Abs => {
            let is_negative = graph.call(Function::IsNegative, x);
            graph.sum(&[(is_negative, -2.0)], 1.0)
        }
        Function::Positive => graph.constant(1.0),
        Function::Sin => graph.call(Function::Cos, x),
        Function::Cos => {
            let sine = graph.call(Function::Sin, x);
            graph.scaled(-1.0, sine)
        }
        Function::Asin | Function::Atan => {
            let (square, is_sine) = (graph.product(&[(x, 2)]), function == Function::Asin);
            let divisor = graph.sum(&[(square, if is_sine { -1.0 } else { 1.0 })], 1.0);
            let exponent = graph.constant(if is_sine { -0.5 } else { -1.0 });
            graph.power(divisor, exponent)
        }
        Function::IsNegative | Function::IsZero | Function::Floor => graph.constant(0.0),
        Function::ExpMinusOne | Function::ExprelSlope | Function::Reciprocal => {
            unreachable!("{function:?} arises only after the derivatives are taken")
        }
    }
}

/// The derivative of each root by an input, away from jumps.
pub fn derivatives(graph: &mut Graph, roots: &[Id], input: usize) -> Vec<Id> {
    let (zero, mut slopes) = (graph.constant(0.0), HashMap::new());
    for id in graph.reachable(roots) {
        if !graph.smooth_inputs(id).has(input) {
            continue;
        }
        let of = |operand: Id| slopes.get(&operand).copied().unwrap_or(zero);
        let slope = match graph.node(id).clone() {
            Node::Constant(_) => zero,
            Node::Input(_) => graph.constant(1.0),
            Node::Whole(inner) => of(inner),
            Node::Scaled(Bits(factor), inner) => graph.scaled(factor, of(inner)),
            Node::Sum(terms, _) => {
                let terms: Vec<_> = terms.iter().map(|&(term, Bits(factor))| (of(term), factor)).collect();
                graph.sum(&terms, 0.0)
            }
            Node::Product(factors) => {
                let (varying, fixed): (Vec<_>, Vec<_>) =
                    factors.into_iter().partition(|&(id, _)| of(id) != zero);
                let term = |&(factor, power): &(Id, i32)| {
                    let rest = [&varying[..], &[(factor, -1), (of(factor), 1)]].concat();
                    (graph.product(&rest), f64::from(power))
                };
                let terms: Vec<_> = varying.iter().map(term).collect();
                let sum = graph.sum(&terms, 0.0);
                graph.product(&[&fixed[..], &[(sum, 1)]].concat())
            }
            Node::Call(function, x) => {
                let outer = outer_derivative(graph, function, x, id);
                graph.times(outer, of(x))
            }
            Node::Select([condition, yes, no]) => graph.select(condition, of(yes), of(no)),
        };
        slopes.insert(id, slope);
    }
    roots.iter().map(|root| slopes.get(root).copied().unwrap_or(zero)).collect()
}

/// The roots with some inputs replaced.
pub fn substituted(graph: &mut Graph, roots: &[Id], replacements: &[(usize, Id)]) -> Vec<Id> {
    let mut images: HashMap<Id, Id> =
        replacements.iter().map(|&(input, id)| (graph.input(input), id)).collect();
    let is_affected = |inputs: Inputs| replacements.iter().any(|&(input, _)| inputs.has(input));
    for id in graph.reachable(roots) {
        if images.contains_key(&id) || !is_affected(graph.inputs(id)) {
            continue;
        }
        let of = |operand: Id| images.get(&operand).copied().unwrap_or(operand);
        let image = match graph.node(id).clone() {
            Node::Constant(_) | Node::Input(_) => id,
            Node::Whole(inner) => graph.whole(of(inner)),
            Node::Scaled(Bits(factor), inner) => graph.scaled(factor, of(inner)),
            Node::Sum(terms, Bits(constant)) => {
                let terms: Vec<_> = terms.iter().map(|&(term, Bits(factor))| (of(term), factor)).collect();
                graph.sum(&terms, constant)
            }
            Node::Product(factors) => {
                graph.product(&factors.iter().map(|&(factor, power)| (of(factor), power)).collect::<Vec<_>>())
            }
            Node::Call(function, x) => graph.call(function, of(x)),
            Node::Select([condition, yes, no]) => graph.select(of(condition), of(yes), of(no)),
        };
        images.insert(id, image);
    }
    roots.iter().map(|root| images.get(root).copied().unwrap_or(*root)).collect()
}
