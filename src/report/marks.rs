//! The probes and the stimuli, as they are marked on the pictures.

use serde::Serialize;

use crate::mesh::{Vector, vector};
use crate::prepare::Setup;

/// More of a kind would hide the tissue.
const MOST: usize = 24;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum MarkKind {
    Probe,
    Stimulus,
}

#[derive(Serialize)]
pub struct Mark {
    pub kind: MarkKind,
    pub name: String,
    pub point: Vector,
}

impl Mark {
    pub fn all(Setup { problem, sites, .. }: &Setup) -> Vec<Self> {
        let point = |node: u32| problem.mesh.points[node as usize];
        // An S2 at the place of its S1 needs no mark of its own.
        let electrodes = problem.stimuli.chunk_by(|a, b| a.nodes == b.nodes).map(|trains| &trains[0].nodes);
        let stimuli = electrodes.take(MOST).filter_map(|nodes| {
            let centre = vector::mean(nodes.iter().map(|&node| point(node)));
            let nearest = point(*vector::nearest(nodes.iter(), |&&node| point(node), centre)?);
            Some(Self { kind: MarkKind::Stimulus, name: "stimulus".into(), point: nearest })
        });
        let probes = sites.probes.iter().take(MOST).map(|probe| {
            let parts = probe.weights.iter().map(|&(node, weight)| vector::scale(point(node), weight));
            Self { kind: MarkKind::Probe, name: probe.name.clone(), point: parts.fold([0.0; 3], vector::add) }
        });
        stimuli.chain(probes).collect()
    }
}
