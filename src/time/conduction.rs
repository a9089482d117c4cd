//! The Purkinje trees in time, and their junctions with the muscle.
//!
//! A junction passes on the time of a wave and no current of its own. Its delay is longer than a step, so the trees can
//! follow the muscle after each step that stands, and no solver needs to know of them.

use std::sync::Arc;

use rayon::prelude::*;

use super::exciter::{Exciter, LATENCY, firing};
use super::tree_cable::TreeCable;
use super::{Mismatch, Snapshot};
use crate::model::{Bundle, Fields, Purkinje};

/// The longest adaptive step, in ms, so that no junction is late.
const LONGEST_STEP: f64 = 0.5;

const TREES: &str = "purkinje.trees";
const PULSES: &str = "purkinje.pulses";

pub struct Conduction {
    purkinje: Arc<Purkinje>,
    cables: Vec<TreeCable>,
    muscle: Exciter,
}

impl Conduction {
    pub(super) fn new(purkinje: Arc<Purkinje>, sleeps: bool) -> Self {
        let cables = purkinje.bundles.iter().map(|bundle| TreeCable::new(bundle, sleeps)).collect();
        let mut muscle = Exciter::default();
        purkinje
            .pacing
            .iter()
            .for_each(|beats| muscle.schedule(beats.start, purkinje.muscle_sites.len() - 1));
        Self { purkinje, cables, muscle }
    }

    /// The nodes of the muscle to raise in the step that starts at `time`, each with its mV/ms.
    pub(super) fn rates(&mut self, v: &[f64], time: f64) -> Vec<(u32, f64)> {
        self.muscle.rates(&self.purkinje.muscle_sites, v, time)
    }

    /// The limit on an adaptive step from `time`, given the step for a stimulus.
    pub(super) fn longest_step(&self, time: f64, dt: f64) -> f64 {
        if self.muscle.is_busy_before(time + LONGEST_STEP) { dt } else { LONGEST_STEP }
    }

    /// Follows a step of the muscle. The error is the index of a tree that has diverged.
    pub(super) fn follow(&mut self, fields: &Fields, times: [f64; 2]) -> Result<(), usize> {
        let Purkinje { bundles, muscle_sites, pacing, anterograde_delay, retrograde_delay } = &*self.purkinje;
        let advance = |(cable, bundle): (&mut TreeCable, &Bundle)| {
            for (junction, site) in muscle_sites[bundle.junctions.clone()].iter().enumerate() {
                let node = site.nodes[0] as usize;
                if let Some(time) = firing(site, [fields.old_v[node], fields.v[node]], times) {
                    cable.exciter.schedule(time + retrograde_delay - LATENCY, 1 + junction);
                }
            }
            cable.advance(bundle, times[1])
        };
        let fired: Vec<_> = self.cables.par_iter_mut().zip(bundles).map(advance).collect();
        for (bundle, fired) in bundles.iter().zip(fired) {
            for (junction, time) in fired {
                self.muscle.schedule(time + anterograde_delay - LATENCY, bundle.junctions.start + junction);
            }
        }
        let paced =
            pacing.and_then(|beats| beats.last_onset_before(times[1]).filter(|&onset| onset > beats.start));
        if let Some(onset) = paced.filter(|&onset| onset >= times[0]) {
            self.muscle.schedule(onset, muscle_sites.len() - 1);
        }
        self.cables.iter().position(|cable| !cable.is_finite()).map_or(Ok(()), Err)
    }

    /// For each tree, when its nodes first fired, or NaN.
    pub fn activations(&self) -> impl Iterator<Item = &[f64]> {
        self.cables.iter().map(|cable| &cable.activation[..])
    }

    /// Of the course and the model of each tree, whose files may change under a run.
    fn checksum(&self) -> Vec<f64> {
        let mut sum = crc32fast::Hasher::new();
        for Bundle { tree, myocyte, .. } in &self.purkinje.bundles {
            sum.update(myocyte.membrane.identity().as_bytes());
            // Whole micrometres, since the last bits of a sine differ between systems.
            tree.points
                .as_flattened()
                .iter()
                .for_each(|x| sum.update(&((x * 1e4 + 0.37) as i64).to_le_bytes()));
        }
        vec![sum.finalize().into()]
    }

    pub(super) fn save(&self, snapshot: &mut Snapshot) {
        snapshot.insert(TREES, self.checksum());
        self.muscle.save(PULSES, snapshot);
        self.cables
            .iter()
            .enumerate()
            .for_each(|(index, cable)| cable.save(&format!("purkinje.{index}"), snapshot));
    }

    pub(super) fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Mismatch> {
        if snapshot.require(TREES, 1)? != self.checksum() {
            return Err(Mismatch { array: TREES.to_owned() });
        }
        self.muscle = Exciter::restored(PULSES, snapshot, &self.purkinje.muscle_sites)?;
        let mut trees = self.cables.iter_mut().zip(&self.purkinje.bundles).enumerate();
        trees.try_for_each(|(index, (cable, bundle))| {
            cable.restore(&format!("purkinje.{index}"), snapshot, bundle)
        })
    }
}
