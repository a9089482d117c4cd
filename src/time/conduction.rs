//! The Purkinje trees in time, and their junctions with the muscle.
//!
//! A junction passes on the time of a wave and no current of its own. Its delay is longer than a step, so the trees can
//! follow the muscle after each step that stands, and no solver needs to know of them.

use std::sync::Arc;

use super::exciter::{Exciter, firing};
use super::tree_cable::TreeCable;
use super::{Mismatch, Snapshot};
use crate::linalg::lists;
use crate::model::{Bundle, Purkinje, Site};

/// The longest adaptive step, in ms, so that no junction is late.
const LONGEST_STEP: f64 = 0.5;

const PULSES: &str = "purkinje.pulses";

pub struct Conduction {
    purkinje: Arc<Purkinje>,
    cables: Vec<TreeCable>,
    muscle: Exciter,
}

impl Conduction {
    pub(super) fn new(purkinje: Arc<Purkinje>, sleeps: bool) -> Self {
        let cables = purkinje.bundles.iter().map(|bundle| TreeCable::new(bundle, sleeps)).collect();
        let mut conduction = Self { purkinje, cables, muscle: Exciter::default() };
        conduction.schedule_pacing(0.0, 0.0);
        conduction
    }

    /// Schedules the beat between `from` and one step beyond `time`, so that the next step can be cut short for it.
    fn schedule_pacing(&mut self, from: f64, time: f64) {
        let ahead = [from, time + LONGEST_STEP];
        if let Some(onset) = self.purkinje.pacing.and_then(|beats| beats.onset_within(ahead)) {
            self.muscle.schedule(onset, self.purkinje.muscle_sites.len() - 1);
        }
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
    pub(super) fn follow(&mut self, [old_v, v]: [&[f64]; 2], times: [f64; 2]) -> Result<(), usize> {
        let Purkinje { bundles, muscle_sites, anterograde_delay, retrograde_delay, .. } = &*self.purkinje;
        let advance = |(cable, bundle): (&mut TreeCable, &Bundle)| {
            for (junction, site) in muscle_sites[bundle.junctions.clone()].iter().enumerate() {
                let node = site.nodes[0] as usize;
                if let Some(time) = firing(site, [old_v[node], v[node]], times) {
                    cable.exciter.schedule(time + retrograde_delay - Site::LATENCY, 1 + junction);
                }
            }
            cable.advance(bundle, times[1])
        };
        let fired = lists::map(self.cables.iter_mut().zip(bundles), advance);
        for (bundle, fired) in bundles.iter().zip(fired) {
            for (junction, time) in fired {
                self.muscle
                    .schedule(time + anterograde_delay - Site::LATENCY, bundle.junctions.start + junction);
            }
        }
        self.schedule_pacing(times[0] + LONGEST_STEP, times[1]);
        self.cables.iter().position(|cable| !cable.is_finite()).map_or(Ok(()), Err)
    }

    /// For each tree, when its nodes first fired, or NaN.
    pub fn activations(&self) -> impl Iterator<Item = &Arc<Vec<f64>>> {
        self.cables.iter().map(|cable| &cable.activation)
    }

    pub(super) fn save(&self, snapshot: &mut Snapshot) {
        self.muscle.save(PULSES, snapshot);
        self.cables
            .iter()
            .enumerate()
            .for_each(|(index, cable)| cable.save(&format!("purkinje.{index}"), snapshot));
    }

    pub(super) fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Mismatch> {
        // The case may have changed, so the paced beats from now on are scheduled anew.
        let now = snapshot.time * (1.0 - 1e-12);
        let junctions = self.purkinje.bundles.last().map_or(0, |bundle| bundle.junctions.end);
        let still_holds = |onset: f64, site: usize| site < junctions || onset < now;
        self.muscle = Exciter::restored(PULSES, snapshot, &self.purkinje.muscle_sites, still_holds)?;
        self.schedule_pacing(now, snapshot.time);
        let mut trees = self.cables.iter_mut().zip(&self.purkinje.bundles).enumerate();
        trees.try_for_each(|(index, (cable, bundle))| {
            cable.restore(&format!("purkinje.{index}"), snapshot, bundle)
        })
    }
}
