//! The Purkinje trees of a case: their course, their cells, and their junctions with the muscle.

mod growth;
mod shapes;

use super::selection::point;
use super::velocity::Waves;
use crate::case::{CaseError, Geometry, MembraneSpec, PurkinjeSpec, Result, TreeSpec, ensure};
use crate::linalg::lists;
use crate::membrane::{Membrane, Pulses};
use crate::mesh::{Buckets, Tree, Vector, vector};
use crate::model::{Bundle, Problem, Purkinje, Site};

/// The elements across the front of a tree's wave, and the steps in its rise time.
const ELEMENTS: usize = 6;
const STEPS: f64 = 8.0;

/// A junction excites the muscle within so many cm, or so many elements if that is more.
const RADIUS: (f64, f64) = (0.15, 1.5);

/// A terminal joins muscle that is within that radius and so many cm more.
const GAP: f64 = 0.3;

const MOST_NODES: f64 = 1e6;

/// The nodes that can fire.
struct Muscle<'a> {
    membranes: Vec<Option<&'a Membrane>>,
    nodes: Buckets,
    radius: f64,
}

impl<'a> Muscle<'a> {
    fn new(problem: &'a Problem) -> Self {
        let membrane =
            |muscle: Option<u16>| Some(&problem.myocyte(muscle?)?.membrane).filter(|own| own.can_fire());
        let membranes: Vec<_> = problem.muscle_of_nodes().into_iter().map(membrane).collect();
        let radius = RADIUS
            .0
            .max(RADIUS.1 * problem.mesh.mean_edge(|cell| problem.material(cell).myocyte().is_some()));
        let nodes = (0..)
            .zip(problem.mesh.points.iter().copied())
            .filter(|&(node, _)| membranes[node as usize].is_some());
        Self { nodes: Buckets::new(radius + GAP, nodes), membranes, radius }
    }

    fn site(&self, near: Vector) -> Option<Site> {
        let (first, centre) = self.nodes.nearest(near, |_| true)?;
        let others = self
            .nodes
            .around(centre)
            .filter(|&(node, point)| node != first && vector::distance(point, centre) <= self.radius);
        Some(Site::new(
            [first].into_iter().chain(others.map(|other| other.0)).collect(),
            self.membranes[first as usize]?,
        ))
    }
}

/// A tree with its cells and its root, but as yet without junctions, and the width of its front.
fn bundle(spec: &TreeSpec, tree: &Tree, waves: &Waves, sleeps: bool, key: &str) -> Result<(Bundle, f64)> {
    let path = format!("{key}.membrane");
    let no_wave = || CaseError::new(&path, "carries no wave; choose another model, or milder parameters");
    let wave = waves
        .of(&spec.membrane.clone().over(&MembraneSpec::default(), &path)?, &path)?
        .ok_or_else(no_wave)?;
    let (dt, velocity) = (wave.rise_time / STEPS, 0.1 * spec.velocity);
    let diffusivity = (velocity / wave.speed_on_cable(ELEMENTS, dt, sleeps).ok_or_else(no_wave)?).powi(2);
    let (width, length) = (wave.width(diffusivity), tree.length());
    let spacing = width / ELEMENTS as f64;
    let size = format!(
        "is {length:.3e} cm long, which makes no sense at {} m/s; check its unit and its velocity",
        spec.velocity
    );
    ensure((1.0..MOST_NODES).contains(&(length / spacing)), key, size)?;
    let tree = tree.subdivided(spacing);
    let near_root = (0..).zip(tree.distances()).filter(|node| node.1 <= width).map(|node| node.0);
    let sites = vec![Site::new(near_root.collect(), &wave.myocyte.membrane)];
    Ok((
        Bundle {
            tree,
            myocyte: wave.myocyte,
            diffusivity,
            velocity,
            dt,
            sites,
            junctions: 0..0,
            beats: None,
        },
        width,
    ))
}

/// Joins the terminals to the muscle, and gives its side of each junction. A wave in the tree needs a `width` to start.
fn join(bundle: &mut Bundle, width: f64, muscle: &Muscle) -> Vec<Site> {
    let (tree, distances) = (&bundle.tree, bundle.tree.distances());
    let junction = |&terminal: &u32| {
        let path =
            std::iter::successors(Some(terminal), |&node| (node > 0).then(|| tree.parents[node as usize]));
        let twig = path.take_while(|&node| distances[terminal as usize] - distances[node as usize] <= width);
        Some((
            Site::new(twig.collect(), &bundle.myocyte.membrane),
            muscle.site(tree.points[terminal as usize])?,
        ))
    };
    let (twigs, sites): (Vec<_>, Vec<_>) =
        lists::map(&tree.terminals, junction).into_iter().flatten().unzip();
    bundle.sites.extend(twigs);
    sites
}

/// `sleeps` says whether the membranes take their shortcuts.
pub(super) fn place(
    (spec, geometry): (&PurkinjeSpec, &Geometry),
    problem: &Problem,
    waves: &Waves,
    sleeps: bool,
    warnings: &mut Vec<String>,
) -> Result<Purkinje> {
    let (muscle, mut bundles, mut muscle_sites) = (Muscle::new(problem), Vec::new(), Vec::new());
    let reach = format!("{:.2} cm of excitable muscle", muscle.nodes.reach);
    for (index, own) in spec.trees.iter().enumerate() {
        let key = format!("purkinje.trees[{index}]");
        let (mut bundle, width) =
            bundle(own, &shapes::tree(own, geometry, &problem.mesh, &key, warnings)?, waves, sleeps, &key)?;
        let (first, terminals) = (muscle_sites.len(), bundle.tree.terminals.len());
        ensure(
            terminals > 0,
            &key,
            "has no free end, and only those join the muscle; add some, or use `cables`",
        )?;
        muscle_sites.extend(join(&mut bundle, width, &muscle));
        let (junctions, remedy) = (first..muscle_sites.len(), "check its unit and its place");
        ensure(!junctions.is_empty(), &key, format!("has no terminal within {reach}; {remedy}"))?;
        warnings.extend((junctions.len() < terminals).then(|| {
            format!("{key}: {} of its {terminals} terminals are not within {reach}, and join nothing; unless they lie in a scar, {remedy}", terminals - junctions.len())
        }));
        // The first `width` fires at once, so it waits until a wave from the root would have reached its end.
        let wait = (width / bundle.velocity - Site::LATENCY).max(0.0);
        let beats = spec.beats_of(own).map(|beats| Pulses { start: beats.start + wait, ..beats });
        bundles.push(Bundle { junctions, beats, ..bundle });
    }
    if let Some(place) = &spec.pace {
        let site = muscle.site(point(place, &problem.mesh, "purkinje.pace")?);
        muscle_sites.push(
            site.ok_or_else(|| CaseError::new("purkinje.pace", format!("is not within {reach}; move it")))?,
        );
    }
    let &PurkinjeSpec { anterograde_delay, retrograde_delay, .. } = spec;
    let pacing = spec.pace.as_ref().map(|_| spec.beats(0.0));
    Ok(Purkinje { bundles, muscle_sites, pacing, anterograde_delay, retrograde_delay })
}
