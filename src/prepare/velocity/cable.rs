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
            self.linearise(&v, [&current, &slope], dt, &mut system);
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

    /// Sets up (M (1 + dt I′) + dt A) Δv = −dt (M I + A v).
    fn linearise(&self, v: &[f64], [current, slope]: [&[f64]; 2], dt: f64, system: &mut Band) {
        /// A steeply negative slope must not make the matrix singular.
        const LOWEST_GAIN: f64 = 0.1;
        let (size, reach) = (v.len() as isize, system.reach as isize);
        system.entries.fill(0.0);
        for (row, (entries, load)) in
            (0..).zip(system.entries.chunks_mut(2 * system.reach + 1).zip(&mut system.load))
        {
            *load = 0.0;
            for offset in -reach..=reach {
                let (place, distance) = (row + offset, offset.unsigned_abs());
                let column = place.max(-1 - place).min(2 * size - 1 - place);
                let (node, mass, stiffness) =
                    (column as usize, self.mass[distance], self.stiffness[distance]);
                entries[(column - row + reach) as usize] +=
                    mass * (1.0 + dt * slope[node]).max(LOWEST_GAIN) + dt * stiffness;
                *load -= dt * (mass * current[node] + stiffness * v[node]);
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
    fn solve(&mut self) -> &[f64] {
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
                load[pivot + distance] -= factor * load[pivot];
            }
        }
        for (row, entries) in entries.chunks(width).enumerate().rev() {
            let known: f64 =
                entries[*reach + 1..].iter().zip(&load[row + 1..]).map(|(entry, x)| entry * x).sum();
            load[row] = (load[row] - known) / entries[*reach];
        }
        load
    }
}
