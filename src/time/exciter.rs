//! Excites sites at given times, as a Purkinje junction does.
//!
//! A current raises each node that has recovered until it fires. So a site captures on any mesh, a refractory one does
//! not, and neither overshoots.

use std::collections::BTreeMap;

use super::{Mismatch, Snapshot};
use crate::model::Site;

/// As shares of the way from rest to activation: a node has recovered below the first, and fires at the second.
const RECOVERED: f64 = 0.3;
const FIRED: f64 = 0.75;

/// The share of that way by which the current raises v in a ms.
const RATE: f64 = 0.7;

/// The ms after which the current gives up.
const LONGEST: f64 = 3.0;

#[derive(Default)]
pub(super) struct Exciter {
    /// Onsets, each with its site.
    pending: Vec<(f64, usize)>,
    /// For each node that is being raised, the onset and the site.
    raised: BTreeMap<u32, (f64, usize)>,
}

/// When a step from `old` to `new` made a node of this site fire.
pub(super) fn firing(site: &Site, [old, new]: [f64; 2], [from, to]: [f64; 2]) -> Option<f64> {
    let level = site.level(FIRED);
    (old < level && new >= level).then(|| from + (to - from) * (level - old) / (new - old))
}

impl Exciter {
    pub fn schedule(&mut self, onset: f64, site: usize) {
        self.pending.push((onset, site));
    }

    pub fn is_busy_before(&self, time: f64) -> bool {
        !self.raised.is_empty() || self.pending.iter().any(|pending| pending.0 < time)
    }

    /// The nodes to raise in the step that starts at `time`, each with its mV/ms.
    pub fn rates(&mut self, sites: &[Site], v: &[f64], time: f64) -> Vec<(u32, f64)> {
        for (onset, site) in self.pending.extract_if(.., |pending| pending.0 <= time) {
            for &node in
                sites[site].nodes.iter().filter(|&&node| v[node as usize] < sites[site].level(RECOVERED))
            {
                self.raised.entry(node).or_insert((onset, site));
            }
        }
        self.raised.retain(|&node, &mut (onset, site)| {
            time < onset + LONGEST && v[node as usize] < sites[site].level(FIRED)
        });
        self.raised
            .iter()
            .map(|(&node, &(_, site))| (node, sites[site].level(RATE) - sites[site].level(0.0)))
            .collect()
    }

    pub fn save(&self, name: &str, snapshot: &mut Snapshot) {
        let pending = self.pending.iter().map(|&(onset, site)| [-1.0, onset, site as f64]);
        let raised = self.raised.iter().map(|(&node, &(onset, site))| [node.into(), onset, site as f64]);
        snapshot.insert(name, pending.chain(raised).flatten().collect());
    }

    /// Of the onsets to come it keeps those that `still_holds`, given each with its site.
    pub fn restored(
        name: &str,
        snapshot: &Snapshot,
        sites: &[Site],
        still_holds: impl Fn(f64, usize) -> bool,
    ) -> Result<Self, Mismatch> {
        let (mut exciter, unfit) = (Self::default(), || Mismatch { array: name.to_owned() });
        for &[node, onset, site] in snapshot.find(name).ok_or_else(unfit)?.as_chunks().0 {
            match sites.get(site as usize) {
                _ if node < 0.0 && !still_holds(onset, site as usize) => {}
                Some(_) if node < 0.0 => exciter.schedule(onset, site as usize),
                Some(own) if own.nodes.contains(&(node as u32)) => {
                    exciter.raised.insert(node as u32, (onset, site as usize));
                }
                _ => return Err(unfit()),
            }
        }
        Ok(exciter)
    }
}
