//! The cable equation on one Purkinje tree, in steps of its own:
//!
//! ```text
//! (M + dt A) Δv = −dt (M (I − s) + A v)
//! ```
//!
//! M is halfway between lumped and consistent, which makes it of fourth order. Eliminating the nodes from the terminals
//! to the root fills nothing in (Hines, Int J Biomed Comput 15:69–76, 1984).

use std::sync::Arc;

use super::exciter::{Exciter, firing};
use super::{Mismatch, Snapshot};
use crate::membrane::{GateScheme, Population};
use crate::model::Bundle;

/// A node's segment to its parent, and its row of the factor.
#[derive(Clone, Copy)]
struct Row {
    parent: usize,
    /// dt times the off-diagonal entries of M and of −A.
    mass: f64,
    conductance: f64,
    multiplier: f64,
    inverse_pivot: f64,
}

pub(super) struct TreeCable {
    rows: Vec<Row>,
    membrane: Population,
    v: Vec<f64>,
    current: Vec<f64>,
    change: Vec<f64>,
    steps: f64,
    pub exciter: Exciter,
    /// When each node first fired, or NaN. Those who watch share it until it changes.
    pub activation: Arc<Vec<f64>>,
    /// The nodes that have yet to fire.
    waiting: Vec<u32>,
}

impl TreeCable {
    pub fn new(Bundle { tree, myocyte, diffusivity, dt, .. }: &Bundle, sleeps: bool) -> Self {
        let size = tree.points.len();
        let root = Row { parent: 0, mass: 0.0, conductance: 0.0, multiplier: 0.0, inverse_pivot: 0.0 };
        let (mut rows, mut pivots) = (vec![root; size], vec![0.0; size]);
        for node in (1..size).rev() {
            let (parent, length) = (tree.parents[node] as usize, tree.segment(node));
            let (mass, conductance) = (length / 12.0, dt * diffusivity / length);
            let (diagonal, coupling) = (5.0 * mass + conductance, mass - conductance);
            let inverse_pivot = 1.0 / (pivots[node] + diagonal);
            pivots[parent] += diagonal - coupling * coupling * inverse_pivot;
            rows[node] = Row {
                parent,
                mass: dt * mass,
                conductance,
                multiplier: coupling * inverse_pivot,
                inverse_pivot,
            };
        }
        rows[0].inverse_pivot = 1.0 / pivots[0];
        let mut membrane = Population::new(std::slice::from_ref(myocyte), &vec![Some(0); size]);
        if sleeps {
            membrane.allow_sleep();
        }
        let [v, current, change, activation] = [myocyte.v, 0.0, 0.0, f64::NAN].map(|value| vec![value; size]);
        Self {
            rows,
            membrane,
            v,
            current,
            change,
            steps: 0.0,
            exciter: Exciter::default(),
            activation: activation.into(),
            waiting: (0..size as u32).collect(),
        }
    }

    /// Takes the steps that end by `until`. Gives the junctions that fired, each with its time.
    pub fn advance(&mut self, bundle: &Bundle, until: f64) -> Vec<(usize, f64)> {
        let mut fired = Vec::new();
        while (self.steps + 1.0) * bundle.dt <= until {
            let times = [self.steps, self.steps + 1.0].map(|steps| steps * bundle.dt);
            if bundle.beats.is_some_and(|beats| beats.onset_within(times).is_some()) {
                self.exciter.schedule(times[0], 0);
            }
            self.membrane.advance(&self.v, bundle.dt, GateScheme::RushLarsen, &mut self.current, None);
            self.solve(bundle, times[0]);
            let firing = |node: usize| {
                firing(&bundle.sites[0], [self.v[node], self.v[node] + self.change[node]], times)
            };
            let terminals = bundle.sites[1..].iter().map(|site| site.nodes[0] as usize).enumerate();
            fired.extend(terminals.filter_map(|(junction, node)| Some((junction, firing(node)?))));
            self.waiting.retain(|&node| {
                let time = firing(node as usize);
                time.inspect(|&time| Arc::make_mut(&mut self.activation)[node as usize] = time).is_none()
            });
            self.v.iter_mut().zip(&self.change).for_each(|(v, change)| *v += change);
            self.steps += 1.0;
        }
        fired
    }

    fn solve(&mut self, bundle: &Bundle, time: f64) {
        let Self { rows, v, current, change, exciter, .. } = self;
        for (node, rate) in exciter.rates(&bundle.sites, v, time) {
            current[node as usize] -= rate;
        }
        change.fill(0.0);
        for (node, row) in rows.iter().enumerate().skip(1).rev() {
            let (own, above) = (current[node], current[row.parent]);
            let inflow = row.conductance * (v[row.parent] - v[node]);
            change[node] += inflow - row.mass * (5.0 * own + above);
            change[row.parent] -= inflow + row.mass * (5.0 * above + own) + row.multiplier * change[node];
        }
        for (node, row) in rows.iter().enumerate() {
            change[node] = change[node] * row.inverse_pivot - row.multiplier * change[row.parent];
        }
    }

    /// What is not finite anywhere reaches the root in one step.
    pub fn is_finite(&self) -> bool {
        self.v[0].is_finite()
    }

    pub fn save(&self, name: &str, snapshot: &mut Snapshot) {
        let own =
            [("v", self.v.clone()), ("activation", self.activation.to_vec()), ("steps", vec![self.steps])];
        own.into_iter().for_each(|(key, values)| snapshot.insert(&format!("{name}.{key}"), values));
        for (state, values) in self.membrane.named_states(self.v.len()) {
            snapshot.insert(&format!("{name}.state.{state}"), values);
        }
        self.exciter.save(&format!("{name}.pulses"), snapshot);
    }

    pub fn restore(&mut self, name: &str, snapshot: &Snapshot, bundle: &Bundle) -> Result<(), Mismatch> {
        let size = self.v.len();
        let array = |key: &str| snapshot.require(&format!("{name}.{key}"), size);
        let state = |state: &str| array(&format!("state.{state}"));
        bundle.myocyte.membrane.state_names().iter().try_for_each(|own| state(own).map(drop))?;
        self.membrane.set_named_states(|own| state(own).ok());
        (self.v, self.activation) = (array("v")?.to_vec(), array("activation")?.to_vec().into());
        self.waiting = (0..size as u32).filter(|&node| self.activation[node as usize].is_nan()).collect();
        self.steps = snapshot.require(&format!("{name}.steps"), 1)?[0];
        self.exciter = Exciter::restored(&format!("{name}.pulses"), snapshot, &bundle.sites, |_, _| true)?;
        Ok(())
    }
}
