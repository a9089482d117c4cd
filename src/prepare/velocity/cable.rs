//! A plane wave on a cable, for any symmetric stencil of the mass M and the stiffness A:
//!
//! ```text
//! M (v̇ + I(v, w)) + A v = 0
//! ```
//!
//! It takes the steps of the tissue's schemes, with one Newton iteration for `implicit`. Its ends are mirrors.

use crate::membrane::{Myocyte, Population};
use crate::time::Stepping;

/// In strides: the part that is held depolarised, the two places between which the wave is timed, and the whole.
const SOURCE: usize = 3;
const TIMED: [usize; 2] = [9, 14];
const LENGTH: usize = 18;

/// The wave is timed at this share of the way from rest to the level of activation, which a weak one passes too.
const TIMING_LEVEL: f64 = 0.4;

/// The entries of M and of A at each distance from the diagonal, on nodes that are `spacing` apart.
pub(super) struct Cable {
    pub mass: Vec<f64>,
    pub stiffness: Vec<f64>,
    pub spacing: f64,
    /// Nodes in a stride, which is at least one element and half the width of a front.
    pub stride: usize,
    /// Whether the membrane takes its shortcuts.
    pub sleeps: bool,
}

impl Cable {
    /// The velocity of a wave, unless it blocks or stays below `slowest`.
    pub fn velocity(&self, myocyte: &Myocyte, stepping: Stepping, slowest: f64) -> Option<f64> {
        let (size, stride, dt) = (LENGTH * self.stride, self.stride as f64 * self.spacing, stepping.dt);
        let mut membrane = Population::new(std::slice::from_ref(myocyte), &vec![Some(0); size]);
        if self.sleeps {
            membrane.allow_sleep();
        }
        let excited = myocyte.membrane.activation_threshold();
        let level = myocyte.v + TIMING_LEVEL * (excited - myocyte.v);
        let (mut v, mut current, mut slope) = (vec![myocyte.v; size], vec![0.0; size], vec![0.0; size]);
        let (mut system, mut arrivals) = (Band::new(size, self.mass.len() - 1), [None; 2]);
        for step in 0..(LENGTH as f64 * stride / slowest / dt).ceil() as usize {
            v[..SOURCE * self.stride].iter_mut().for_each(|v| *v = v.max(excited));
            let wants_slope = stepping.scheme.is_nonlinear().then_some(&mut slope[..]);
            membrane.advance(&v, dt, stepping.gates, &mut current, wants_slope);
            if step == 0 || stepping.scheme.is_nonlinear() {
                self.assemble(&slope, dt, &mut system);
                system.factor();
            }
            self.load(&v, &current, dt, &mut system.load);
            let change = system.solve();
            for (arrival, node) in arrivals.iter_mut().zip(TIMED.map(|place| place * self.stride)) {
                if v[node] + change[node] >= level {
                    arrival.get_or_insert(dt * (step as f64 + (level - v[node]) / change[node]));
                }
            }
            if let [Some(first), Some(last)] = arrivals {
                return (last > first).then(|| (TIMED[1] - TIMED[0]) as f64 * stride / (last - first));
            }
            v.iter_mut().zip(change).for_each(|(v, change)| *v += change);
        }
        None
    }

    /// Each column of a row, as the mirrors make it, with its entries of M and A.
    fn entries(&self, row: usize, size: usize) -> impl Iterator<Item = (usize, f64, f64)> {
        let (reach, size) = (self.mass.len() as isize - 1, size as isize);
        (-reach..=reach).map(move |offset| {
            let (place, distance) = (row as isize + offset, offset.unsigned_abs());
            (
                place.max(-1 - place).min(2 * size - 1 - place) as usize,
                self.mass[distance],
                self.stiffness[distance],
            )
        })
    }

    /// The matrix of (M (1 + dt I′) + dt A) Δv = −dt (M I + A v).
    fn assemble(&self, slope: &[f64], dt: f64, system: &mut Band) {
        /// A steeply negative slope must not make the matrix singular.
        const LOWEST_GAIN: f64 = 0.1;
        system.entries.fill(0.0);
        for (row, entries) in system.entries.chunks_mut(2 * system.reach + 1).enumerate() {
            for (node, mass, stiffness) in self.entries(row, slope.len()) {
                entries[node + system.reach - row] +=
                    mass * (1.0 + dt * slope[node]).max(LOWEST_GAIN) + dt * stiffness;
            }
        }
    }

    /// Its right-hand side, by diagonals, which vectorises.
    fn load(&self, v: &[f64], current: &[f64], dt: f64, load: &mut [f64]) {
        let reach = self.mass.len() - 1;
        let [v, current] = [v, current].map(|field| {
            let mirrored = field[..reach].iter().rev().chain(field).chain(field.iter().rev().take(reach));
            Vec::from_iter(mirrored.copied())
        });
        load.fill(0.0);
        for shift in 0..=2 * reach {
            let (mass, stiffness) = (self.mass[shift.abs_diff(reach)], self.stiffness[shift.abs_diff(reach)]);
            for ((load, current), v) in load.iter_mut().zip(&current[shift..]).zip(&v[shift..]) {
                *load -= dt * (mass * current + stiffness * v);
            }
        }
    }
}

/// A linear system with `reach` diagonals on either side, by rows.
struct Band {
    reach: usize,
    entries: Vec<f64>,
    load: Vec<f64>,
}

impl Band {
    fn new(size: usize, reach: usize) -> Self {
        Self { reach, entries: vec![0.0; size * (2 * reach + 1)], load: vec![0.0; size] }
    }

    /// Gaussian elimination in place. The matrix is close to a definite one, so it needs no pivoting.
    fn factor(&mut self) {
        let Self { reach, entries, load } = self;
        let (size, width) = (load.len(), 2 * *reach + 1);
        for pivot in 0..size {
            let (done, below) = entries.split_at_mut((pivot + 1) * width);
            let upper = &done[pivot * width + *reach..];
            let inverse = 1.0 / upper[0];
            for (distance, row) in (1..=*reach).zip(below.chunks_mut(width)) {
                let row = &mut row[*reach - distance..];
                let factor = row[0] * inverse;
                row.iter_mut().zip(upper).for_each(|(entry, above)| *entry -= factor * above);
                row[0] = factor;
            }
        }
    }

    fn solve(&mut self) -> &[f64] {
        let Self { reach, entries, load } = self;
        let width = 2 * *reach + 1;
        for (row, entries) in entries.chunks(width).enumerate() {
            let count = row.min(*reach);
            let factors = entries[*reach - count..*reach].iter().zip(&load[row - count..]);
            load[row] = factors.fold(load[row], |rest, (factor, known)| rest - factor * known);
        }
        for (row, entries) in entries.chunks(width).enumerate().rev() {
            let known: f64 =
                entries[*reach + 1..].iter().zip(&load[row + 1..]).map(|(entry, x)| entry * x).sum();
            load[row] = (load[row] - known) / entries[*reach];
        }
        load
    }
}
