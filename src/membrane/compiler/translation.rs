//! A system with its parameters, as a graph in mV and ms.

use std::collections::BTreeMap;

use super::calculus::{derivatives, substituted};
use super::graph::Graph;
use super::node::{FIRST_STATE, Id, V};
use super::routine::{Routine, Source};
use crate::membrane::equations::{Definition, Dimension, Formula, Operation, System};

/// Two potentials that even out at more than this rate, in 1/ms, count as one.
const TIGHT: f64 = 20.0;

/// What a case does to a variable: it replaces it, and then multiplies it.
#[derive(Clone, Copy)]
pub struct Change {
    pub value: Option<f64>,
    pub factor: f64,
}

impl Default for Change {
    fn default() -> Self {
        Self { value: None, factor: 1.0 }
    }
}

pub struct Translation {
    pub(super) graph: Graph,
    /// Of each variable that can be computed.
    pub(super) values: Vec<Id>,
    /// Of each state, per ms.
    pub(super) rates: Vec<Id>,
    /// In µA/µF.
    pub(super) current: Id,
    pub(super) is_concentration: Vec<bool>,
    /// The share of the capacitance that the file's own potential has, which its stimulus refers to.
    pub surface_share: f64,
    changes: BTreeMap<usize, Change>,
    pub initial_v: f64,
    pub initial_states: Vec<f64>,
}

fn translate(graph: &mut Graph, formula: &Formula, values: &[Id], rates: &[Id]) -> Id {
    let mut ids: Vec<Id> = Vec::with_capacity(formula.0.len());
    for operation in &formula.0 {
        ids.push(match operation {
            Operation::Number(value) => graph.constant(*value),
            Operation::Variable(variable) => values[*variable],
            Operation::Rate(variable) => rates[*variable],
            Operation::Sum(terms) => {
                graph.sum(&terms.iter().map(|&(term, factor)| (ids[term.0], factor)).collect::<Vec<_>>(), 0.0)
            }
            Operation::Product(factors) => {
                let one = graph.constant(1.0);
                factors.iter().fold(one, |product, factor| graph.times(product, ids[factor.0]))
            }
            Operation::Power(base, exponent) => graph.power(ids[base.0], ids[exponent.0]),
            Operation::Call(function, argument) => graph.call(*function, ids[argument.0]),
            Operation::Select([condition, yes, no]) => graph.select(ids[condition.0], ids[yes.0], ids[no.0]),
        });
    }
    ids[ids.len() - 1]
}

fn at_start(graph: &Graph, roots: &[Id], v: f64, states: &[f64]) -> Vec<f64> {
    let (routine, mut values) = (
        Routine::new(graph, states.len(), roots, Source::Formulas, pulp::Arch::Scalar),
        vec![0.0; roots.len()],
    );
    routine.evaluate(Source::Formulas, &[v], states.as_chunks().0, values.as_chunks_mut().0);
    values
}

impl Translation {
    /// `scale` is a factor on the whole current.
    pub fn new(system: &System, changes: &BTreeMap<usize, Change>, scale: f64) -> Self {
        let (mut graph, [gain, offset]) = (Graph::default(), system.millivolts);
        let mut values = vec![graph.constant(f64::NAN); system.variables.len()];
        let (mut rates, v) = (values.clone(), graph.input(V));
        values[system.voltage] = graph.sum(&[(v, gain.recip())], -offset / gain);
        for (index, &state) in system.states.iter().enumerate() {
            values[state] = graph.input(FIRST_STATE + index);
        }
        for &index in &system.order {
            let (variable, change) =
                (&system.variables[index], changes.get(&index).copied().unwrap_or_default());
            let value = match (change.value, variable.formula()) {
                (Some(value), _) => graph.constant(value),
                (None, Some(formula)) => translate(&mut graph, formula, &values, &rates),
                (None, None) => continue,
            };
            (if variable.is_state() { &mut rates } else { &mut values })[index] =
                graph.scaled(change.factor, value);
        }
        let mut initial = |&state: &usize| {
            let Definition::State { initial, .. } = &system.variables[state].definition else {
                return f64::NAN;
            };
            let value = translate(&mut graph, initial, &values, &rates);
            graph.value(value).unwrap_or(f64::NAN)
        };
        let is_concentration =
            |&state: &usize| matches!(system.variables[state].dimension, Dimension::Concentration(_));
        let mut translation = Self {
            surface_share: 1.0,
            changes: changes.clone(),
            initial_v: gain * initial(&system.voltage) + offset,
            initial_states: system.states.iter().map(initial).collect(),
            is_concentration: system.states.iter().map(is_concentration).collect(),
            current: graph.scaled(-gain, rates[system.voltage]),
            rates: system.states.iter().map(|&state| rates[state]).collect(),
            values,
            graph,
        };
        for (index, &state) in system.states.iter().enumerate() {
            if let Dimension::Voltage(millivolts) = system.variables[state].dimension {
                translation.merge_if_tight(index, millivolts);
            }
        }
        translation.current = translation.graph.scaled(scale, translation.current);
        translation
    }

    /// A second potential x, as of the T-tubules, has x′ = k (v − x) + …, and adds g (x − v) to v′. No step with v fixed
    /// can follow a tight pair. So its membrane, with g/k of the capacitance, joins that of v, and x merely follows.
    fn merge_if_tight(&mut self, state: usize, millivolts: f64) {
        let (graph, input, rate) = (&mut self.graph, FIRST_STATE + state, self.rates[state]);
        let slopes = [(rate, V), (self.current, input)].map(|(root, by)| derivatives(graph, &[root], by)[0]);
        let [k, g] = at_start(graph, &slopes, self.initial_v, &self.initial_states)[..] else { return };
        let (k, g) = (k * millivolts, -g / millivolts);
        if !(k > 0.0 && g > 0.0 && k + g > TIGHT) {
            return;
        }
        let share = k / (k + g);
        self.surface_share *= share;
        let joint = graph.sum(&[(self.current, share), (rate, (share - 1.0) * millivolts)], 0.0);
        let (v, x) = (graph.input(V), graph.input(input));
        let same = graph.scaled(millivolts.recip(), v);
        self.current = substituted(graph, &[joint], &[(input, same)])[0];
        for roots in [&mut self.rates, &mut self.values] {
            *roots = substituted(graph, roots, &[(input, same)]);
        }
        self.rates[state] = graph.sum(&[(same, k), (x, -k)], 0.0);
    }

    /// The first state, which may be the potential, that has no finite value or rate at the start.
    pub fn undefined_state(&self, system: &System) -> Option<usize> {
        let (roots, states) = ([&self.rates[..], &[self.current]].concat(), &self.initial_states);
        let rates = at_start(&self.graph, &roots, self.initial_v, states);
        let values = states.iter().chain([&self.initial_v]).chain(&rates);
        let variables = system.states.iter().chain([&system.voltage]).cycle();
        values.zip(variables).find(|(value, _)| !value.is_finite()).map(|(_, &variable)| variable)
    }

    /// The µA/µF that one unit of a variable adds to the whole current.
    pub fn weight_in_current(&self, system: &System, variable: usize) -> f64 {
        let [without, with] = [0.0, 1.0].map(|value| {
            let mut changes = self.changes.clone();
            changes.insert(variable, Change { value: Some(value), factor: 1.0 });
            let own = Self::new(system, &changes, 1.0);
            at_start(&own.graph, &[own.current], own.initial_v, &own.initial_states)[0]
        });
        with - without
    }

    /// The value of a variable that is constant.
    pub fn constant(&self, variable: usize) -> Option<f64> {
        self.graph.value(self.values[variable])
    }
}
