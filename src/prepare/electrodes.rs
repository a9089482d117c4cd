//! Stimuli and grounds, on the nodes of the mesh.

use super::nearest::PointTree;
use super::selection::Entity;
use crate::case::{CaseError, Result, Spec, ensure, slips};
use crate::linalg::lists;
use crate::measure::Pacemaker;
use crate::membrane::Pulses;
use crate::mesh::{Mesh, Vector, vector};
use crate::model::{Drive, Problem, Stimulus, StimulusKind};

/// A pulse has captured once a wave is this many cm from its electrode.
const CLEARANCE: f64 = 0.1;

type Placed = (Vec<Stimulus>, Vec<Pacemaker>);

/// The excitable nodes in a shell around an electrode. Where the tissue ends before that, the farthest there are.
fn witnesses(mesh: &Mesh, electrode: &[u32], can_fire: &[bool]) -> Vec<u32> {
    let points: Vec<Vector> = electrode.iter().map(|&node| mesh.points[node as usize]).collect();
    let ([low, high], reach) = (vector::bounds(&points), CLEARANCE + CLEARANCE.max(2.0 * mesh.spacing()));
    let tree = PointTree::new(points);
    let near = lists::gather(mesh.points.len(), |node| {
        let point = mesh.points[node];
        let in_box = (0..3).all(|axis| (low[axis] - reach..high[axis] + reach).contains(&point[axis]));
        let is_beyond = in_box && can_fire[node] && electrode.binary_search(&(node as u32)).is_err();
        is_beyond.then(|| (node as u32, tree.distance(point, reach))).filter(|near| near.1 < reach)
    });
    let least = near.iter().map(|near| near.1).fold(0.0, f64::max).min(CLEARANCE);
    let shell: Vec<u32> = near.into_iter().filter(|near| near.1 >= least).map(|near| near.0).collect();
    if shell.is_empty() { electrode.to_vec() } else { shell }
}

/// The case's stimuli from `first` on, and those among them that should start waves. The problem has its grounds and the
/// earlier ones.
fn place_from(first: usize, spec: &Spec, problem: &Problem, warnings: &mut Vec<String>) -> Result<Placed> {
    let (mesh, muscle_of_node) = (&problem.mesh, problem.muscle_of_nodes());
    let fires = |muscle: &Option<u16>| {
        muscle.and_then(|muscle| problem.myocyte(muscle)).is_some_and(|cell| cell.membrane.can_fire())
    };
    let can_fire: Vec<bool> = muscle_of_node.iter().map(fires).collect();
    let (mut stimuli, mut pacemakers) = (Vec::new(), Vec::new());
    for (index, stimulus) in spec.stimuli.iter().enumerate().skip(first) {
        let (path, shape_path) = (format!("stimuli[{index}]"), format!("stimuli[{index}].shape"));
        let (kind, (drive, amplitude)) = (stimulus.kind(), stimulus.drive());
        let mut nodes = stimulus.shape.select(Entity::Node, mesh, &shape_path)?;
        if kind == StimulusKind::Transmembrane {
            nodes.retain(|&node| muscle_of_node[node as usize].is_some());
            ensure(
                !nodes.is_empty(),
                &shape_path,
                "touches only bath; move it, or make its kind `extracellular`",
            )?;
        } else if spec.grounds.is_empty() && nodes.len() == mesh.points.len() {
            return Err(CaseError::new(
                shape_path,
                "covers the whole mesh, so no current flows; shrink it or add a ground",
            ));
        } else {
            warnings.extend(on_ground(&nodes, &problem.grounded, &shape_path));
        }
        let mut shares = Vec::new();
        if spec.corrects_velocity() && drive == Drive::Density {
            let counts =
                |cell| kind == StimulusKind::Extracellular || problem.material(cell).myocyte().is_some();
            (nodes, shares) = stimulus.shape.coverage(&nodes, counts, mesh, &shape_path)?.into_iter().unzip();
        }
        let trains = stimulus.trains(&path, spec.time.end)?;
        stimuli.extend(trains.iter().map(|&pulses| Stimulus {
            kind,
            nodes: nodes.clone(),
            shares: shares.clone(),
            drive,
            amplitude,
            pulses,
        }));
        if kind == StimulusKind::Transmembrane && amplitude > 0.0 {
            pacemakers.push(Pacemaker { index, trains, witnesses: Some(witnesses(mesh, &nodes, &can_fire)) });
        } else if kind == StimulusKind::Extracellular && amplitude != 0.0 {
            // A field excites wherever it meets a boundary.
            pacemakers.push(Pacemaker { index, trains, witnesses: None });
        }
    }
    check_voltages(problem.stimuli.iter().chain(&stimuli), spec)?;
    Ok((stimuli, pacemakers))
}

pub(super) fn place_stimuli(spec: &Spec, problem: &Problem, warnings: &mut Vec<String>) -> Result<Placed> {
    place_from(0, spec, problem, warnings)
}

/// Adds a stimulus to a case whose run is at `time`, unless it is refused.
pub fn add_stimulus(
    (spec, problem): (&mut Spec, &Problem),
    stimulus: serde_json::Value,
    time: f64,
    warnings: &mut Vec<String>,
) -> Result<Placed> {
    let extended = spec.with_stimulus(stimulus, time)?;
    let (known, mut new) = (slips(spec), slips(&extended));
    new.retain(|slip| !known.contains(slip));
    let placed = place_from(spec.stimuli.len(), &extended, problem, &mut new)?;
    warnings.extend(new);
    *spec = extended;
    Ok(placed)
}

/// Refuses a voltage with no way back for its current, or at odds with another.
fn check_voltages<'a>(stimuli: impl Iterator<Item = &'a Stimulus> + Clone, spec: &Spec) -> Result<()> {
    const PULSES_CHECKED: usize = 1000;
    let trains =
        spec.stimuli.iter().map(|own| own.trains("", spec.time.end).map_or(0, |trains| trains.len()));
    let owners = trains.enumerate().flat_map(|(index, trains)| std::iter::repeat_n(index, trains));
    let electrodes =
        || stimuli.clone().zip(owners.clone()).filter(|(other, _)| other.kind == StimulusKind::Extracellular);
    for (held, index) in electrodes().filter(|(stimulus, _)| stimulus.drive == Drive::Voltage) {
        let (Pulses { start, duration, period, count }, path) =
            (held.pulses, format!("stimuli[{index}].voltage"));
        let touches =
            |other: &Stimulus| other.nodes.iter().any(|node| held.nodes.binary_search(node).is_ok());
        let others: Vec<_> = electrodes().map(|(other, index)| (other, index, touches(other))).collect();
        let onsets = (0..count.min(PULSES_CHECKED)).map(|pulse| start + pulse as f64 * period);
        for onset in onsets.take_while(|&onset| onset < spec.time.end) {
            let on = || others.iter().filter(|(other, ..)| other.share(onset, onset + duration) > 0.0);
            let no_return = format!(
                "has nothing to be measured against at {onset} ms, so no current flows; add `grounds`, or a second \
                 electrode that is on with it"
            );
            ensure(!spec.grounds.is_empty() || on().any(|&(.., touches)| !touches), &path, no_return)?;
            let rival = on().find(|&&(other, _, touches)| {
                touches && other.drive == Drive::Voltage && other.amplitude != held.amplitude
            });
            if let Some((_, rival, _)) = rival {
                let message = format!(
                    "holds nodes that stimuli[{rival}] holds at another voltage; part them in place or in time"
                );
                return Err(CaseError::new(path, message));
            }
        }
    }
    Ok(())
}

fn on_ground(nodes: &[u32], grounded: &[u32], path: &str) -> Option<String> {
    let lost = nodes.iter().filter(|node| grounded.binary_search(node).is_ok()).count();
    (lost > 0).then(|| {
        format!(
            "{path}: {lost} of its {} nodes lie on a ground, where it has no effect; move it or the ground",
            nodes.len()
        )
    })
}

pub(super) fn place_grounds(spec: &Spec, mesh: &Mesh) -> Result<Vec<u32>> {
    let mut grounded = Vec::new();
    for (index, shape) in spec.grounds.iter().enumerate() {
        grounded.extend(shape.select(Entity::Node, mesh, &format!("grounds[{index}]"))?);
    }
    grounded.sort_unstable();
    grounded.dedup();
    Ok(grounded)
}
