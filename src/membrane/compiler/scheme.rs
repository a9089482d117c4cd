//! One step of the states x with v fixed, for dx/dt = f(x) with the Jacobian J, as expressions for the increments.
//!
//! 1. A gate is linear in itself, and follows its exponential (Rush and Larsen).
//! 2. The states of a Markov chain take a backward Euler step together.
//! 3. The rest, with the new gates and chains, take a linearly implicit step (I − dt J̃) Δ = dt f. J̃ has the
//!    columns of J that belong to stiff states. Since columns are whole, whatever f conserves the step conserves too.
//!
//! A rapidly buffered concentration has f = β(x) F. Its step is first taken with β frozen, and then corrected to the β
//! of its middle, which conserves the total of free and bound to second order.

use std::collections::BTreeMap;

use super::calculus::{derivatives, substituted};
use super::graph::Graph;
use super::node::{DT, FIRST_STATE, Id, Inputs, Node, V};
use crate::membrane::GateScheme;
use crate::membrane::equations::Function;

/// Regenerative release can make a pivot vanish. With this floor it goes at most twice as far as by forward Euler.
const LEAST_PIVOT: f64 = 0.5;

/// The rates and their derivatives.
pub struct Dynamics {
    pub rates: Vec<Id>,
    /// The entries that are not zero, by row and column, with each β frozen.
    pub jacobian: BTreeMap<(usize, usize), Id>,
    /// The β of each state, which is 1 without a buffer.
    free_shares: Vec<Id>,
}

/// Which state is advanced how.
#[derive(Clone, Debug, Default)]
pub struct Scheme {
    /// Each with whether it always decays towards a steady value.
    pub gates: Vec<(usize, bool)>,
    pub chains: Vec<Vec<usize>>,
    pub rest: Vec<usize>,
    pub is_stiff: Vec<bool>,
}

/// The factors of a rate that depend on its own state alone and cannot vanish, if they divide a sum of fluxes.
fn free_share(graph: &mut Graph, rate: Id, state: usize) -> Option<Id> {
    let product = if let Node::Scaled(_, rest) = *graph.node(rate) { rest } else { rate };
    let Node::Product(factors) = graph.node(product) else { return None };
    let is_own = |&(factor, _): &(Id, i32)| {
        let is_positive = matches!(graph.node(factor), Node::Sum(terms, constant)
            if constant.0 >= 0.0 && terms.iter().all(|term| term.1.0 > 0.0));
        is_positive && graph.inputs(factor) == Inputs::only(FIRST_STATE + state)
    };
    let (own, fluxes): (Vec<_>, Vec<_>) = factors.iter().copied().partition(is_own);
    let is_sum = |&(factor, _): &(Id, i32)| matches!(graph.node(factor), Node::Sum(..));
    (own.iter().any(|&(_, power)| power < 0) && fluxes.iter().any(is_sum)).then(|| graph.product(&own))
}

impl Dynamics {
    pub fn new(graph: &mut Graph, rates: &[Id], is_concentration: &[bool]) -> Self {
        let (one, mut free_shares, mut fluxes) = (graph.constant(1.0), Vec::new(), Vec::new());
        for (state, &rate) in rates.iter().enumerate() {
            let share = if is_concentration[state] { free_share(graph, rate, state) } else { None };
            free_shares.push(share.unwrap_or(one));
            fluxes.push(share.map_or(rate, |share| graph.product(&[(rate, 1), (share, -1)])));
        }
        let mut jacobian = BTreeMap::new();
        for column in 0..rates.len() {
            for (row, slope) in derivatives(graph, &fluxes, FIRST_STATE + column).into_iter().enumerate() {
                if !graph.is_zero(slope) {
                    jacobian.insert((row, column), graph.times(slope, free_shares[row]));
                }
            }
        }
        Self { rates: rates.to_vec(), jacobian, free_shares }
    }

    fn with_share_of_middle(&self, graph: &mut Graph, state: usize, increment: Id) -> Id {
        let share = self.free_shares[state];
        if graph.value(share).is_some() {
            return increment;
        }
        let (x, increment) = (graph.input(FIRST_STATE + state), graph.whole(increment));
        let middle = graph.sum(&[(x, 1.0), (increment, 0.5)], 0.0);
        let middle = graph.call(Function::Positive, middle);
        let halfway = substituted(graph, &[share], &[(FIRST_STATE + state, middle)])[0];
        graph.product(&[(increment, 1), (halfway, 1), (share, -1)])
    }

    pub fn is_linear_in_itself(&self, graph: &Graph, state: usize) -> bool {
        let diagonal = self.jacobian.get(&(state, state));
        diagonal.is_some_and(|&entry| !graph.smooth_inputs(entry).has(FIRST_STATE + state))
    }

    /// Whether its rate is a(v) − b(v) x.
    pub fn is_gated_by_v(&self, graph: &Graph, state: usize) -> bool {
        let own = Inputs::only(V).with(Inputs::only(FIRST_STATE + state));
        self.is_linear_in_itself(graph, state) && graph.inputs(self.rates[state]).with(own) == own
    }

    fn gate_increment(&self, graph: &mut Graph, (state, decays): (usize, bool), gates: GateScheme) -> Id {
        let (rate, slope, input) = (self.rates[state], self.jacobian[&(state, state)], FIRST_STATE + state);
        let (x, dt) = (graph.input(input), graph.input(DT));
        let exponent = graph.times(slope, dt);
        if gates == GateScheme::BackwardEuler {
            let divisor = graph.sum(&[(exponent, -1.0)], 1.0);
            let divisor = if decays { divisor } else { graph.at_least(divisor, LEAST_PIVOT) };
            return graph.product(&[(rate, 1), (dt, 1), (divisor, -1)]);
        }
        let zero = graph.constant(0.0);
        let source = substituted(graph, &[rate], &[(input, zero)])[0];
        if decays && self.is_gated_by_v(graph, state) && is_jump_free(graph, rate, input) {
            // (x − steady)(e^{−dt/τ} − 1), whose steady value and rate a table can hold.
            let steady = graph.product(&[(source, 1), (slope, -1)]);
            let (distance, decay) =
                (graph.sum(&[(x, 1.0), (steady, 1.0)], 0.0), graph.call(Function::ExpMinusOne, exponent));
            return graph.times(distance, decay);
        }
        let share = graph.call(Function::Exprel, exponent);
        graph.product(&[(rate, 1), (dt, 1), (share, 1)])
    }

    /// The rows of a step of `states` together: the entries of I − dt J̃ by column, and dt f.
    fn system(
        &self,
        graph: &mut Graph,
        states: &[usize],
        is_implicit: impl Fn(usize) -> bool,
        new: &[(usize, Id)],
    ) -> BTreeMap<usize, Row> {
        let is_kept = |&(&(row, column), _): &(&(usize, usize), &Id)| {
            states.contains(&row) && states.contains(&column) && is_implicit(column)
        };
        let (places, entries): (Vec<(usize, usize)>, Vec<Id>) = self.jacobian.iter().filter(is_kept).unzip();
        let roots: Vec<Id> = states.iter().map(|&state| self.rates[state]).chain(entries).collect();
        let (values, dt, one) = (substituted(graph, &roots, new), graph.input(DT), graph.constant(1.0));
        let mut rows = BTreeMap::new();
        let step_of = |graph: &mut Graph, value: Id| {
            let value = graph.whole_but_factor(value);
            graph.times(value, dt)
        };
        for (&state, &rate) in states.iter().zip(&values) {
            rows.insert(state, Row { entries: [(state, one)].into(), right: step_of(graph, rate) });
        }
        for (&(row, column), &entry) in places.iter().zip(&values[states.len()..]) {
            let step = step_of(graph, entry);
            let entry = graph.sum(&[(step, -1.0)], f64::from(row == column));
            rows.entry(row).and_modify(|row| _ = row.entries.insert(column, entry));
        }
        rows
    }

    pub fn increments(&self, graph: &mut Graph, scheme: &Scheme, gates: GateScheme) -> Vec<Id> {
        let mut increments: BTreeMap<usize, Id> =
            scheme.gates.iter().map(|&gate| (gate.0, self.gate_increment(graph, gate, gates))).collect();
        for chain in &scheme.chains {
            let rows = self.system(graph, chain, |_| true, &[]);
            increments.extend(solve(graph, rows, false));
        }
        let advanced = |(&state, increment): (&usize, &mut Id)| {
            let old = graph.input(FIRST_STATE + state);
            *increment = graph.whole(*increment);
            let new = graph.sum(&[(old, 1.0), (*increment, 1.0)], 0.0);
            (FIRST_STATE + state, graph.whole(new))
        };
        let new: Vec<_> = increments.iter_mut().map(advanced).collect();
        let rows = self.system(graph, &scheme.rest, |state| scheme.is_stiff[state], &new);
        for (state, increment) in solve(graph, rows, true) {
            increments.insert(state, self.with_share_of_middle(graph, state, increment));
        }
        increments.into_values().collect()
    }

    /// How many thresholds on single states these increments cross, if the rates have any.
    pub fn crossings(&self, graph: &mut Graph, increments: &[Id]) -> Option<Id> {
        let (conditions, mut changes): (Vec<Id>, Vec<_>) =
            (graph.conditions(&self.rates).collect(), Vec::new());
        for (input, &increment) in (FIRST_STATE..).zip(increments) {
            for &condition in &conditions {
                if graph.inputs(condition) == Inputs::only(input) {
                    let (x, increment) = (graph.input(input), graph.whole(increment));
                    let new = graph.sum(&[(x, 1.0), (increment, 1.0)], 0.0);
                    let after = substituted(graph, &[condition], &[(input, new)])[0];
                    let change = graph.minus(after, condition);
                    changes.push((graph.call(Function::Abs, change), 1.0));
                }
            }
        }
        (!changes.is_empty()).then(|| graph.sum(&changes, 0.0))
    }
}

/// Whether no condition in an expression depends on this input.
fn is_jump_free(graph: &Graph, root: Id, input: usize) -> bool {
    graph.jumps(&[root]).all(|inputs| !inputs.has(input))
}

struct Row {
    entries: BTreeMap<usize, Id>,
    right: Id,
}

/// Gaussian elimination on the diagonal, in the order that makes the least fill (Markowitz).
fn solve(graph: &mut Graph, mut rows: BTreeMap<usize, Row>, guards_pivots: bool) -> BTreeMap<usize, Id> {
    let less_product = |graph: &mut Graph, from: Id, a: Id, b: Id| {
        let [a, b] = [a, b].map(|factor| graph.whole_but_factor(factor));
        let product = graph.times(a, b);
        graph.minus(from, product)
    };
    let (mut eliminated, zero) = (Vec::new(), graph.constant(0.0));
    loop {
        let fill = |(&state, row): (&usize, &Row)| {
            let in_column = rows.values().filter(|other| other.entries.contains_key(&state)).count();
            ((row.entries.len() - 1) * (in_column - 1), state)
        };
        let Some((state, mut row)) =
            rows.iter().map(fill).min().and_then(|(_, state)| rows.remove_entry(&state))
        else {
            break;
        };
        let pivot = row.entries.remove(&state).expect("every row has its diagonal");
        let pivot = if guards_pivots { graph.at_least(pivot, LEAST_PIVOT) } else { pivot };
        for other in rows.values_mut() {
            let Some(entry) = other.entries.remove(&state) else { continue };
            let entry = graph.whole_but_factor(entry);
            let multiplier = graph.product(&[(entry, 1), (pivot, -1)]);
            for (&column, &own) in &row.entries {
                let updated =
                    less_product(graph, other.entries.get(&column).copied().unwrap_or(zero), multiplier, own);
                other.entries.insert(column, updated);
            }
            other.right = less_product(graph, other.right, multiplier, row.right);
        }
        eliminated.push((state, pivot, row));
    }
    let mut solution = BTreeMap::new();
    for (state, pivot, Row { entries, right }) in eliminated.into_iter().rev() {
        let rest = entries
            .iter()
            .fold(right, |rest, (column, &entry)| less_product(graph, rest, entry, solution[column]));
        let rest = graph.whole_but_factor(rest);
        solution.insert(state, graph.product(&[(rest, 1), (pivot, -1)]));
    }
    solution
}
