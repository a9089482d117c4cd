//! Stimuli and grounds, on the nodes of the mesh.

use super::materials::Materials;
use super::selection::Entity;
use crate::case::{CaseError, Result, Spec, ensure};
use crate::mesh::Mesh;
use crate::model::{Stimulus, StimulusKind};

/// Whether each node touches muscle, or `None` if there is no bath.
pub(super) fn muscle_nodes(
    mesh: &Mesh,
    materials: &Materials,
    material_of_cell: &[u16],
) -> Option<Vec<bool>> {
    (0..materials.list.len() as u16).any(|material| materials.is_bath(material)).then(|| {
        let mut touches = vec![false; mesh.points.len()];
        for ((_, nodes), _) in
            mesh.cells.iter().zip(material_of_cell).filter(|(_, m)| !materials.is_bath(**m))
        {
            nodes.iter().for_each(|&node| touches[node as usize] = true);
        }
        touches
    })
}

pub(super) fn place_stimuli(spec: &Spec, mesh: &Mesh, muscle: Option<&[bool]>) -> Result<Vec<Stimulus>> {
    let mut stimuli = Vec::new();
    for (index, stimulus) in spec.stimuli.iter().enumerate() {
        let (path, shape_path) = (format!("stimuli[{index}]"), format!("stimuli[{index}].shape"));
        let (kind, amplitude) = (stimulus.kind, stimulus.amplitude);
        let mut nodes = stimulus.shape.select(Entity::Node, mesh, &shape_path)?;
        if let (StimulusKind::Transmembrane, Some(muscle)) = (kind, &muscle) {
            nodes.retain(|&node| muscle[node as usize]);
            ensure(
                !nodes.is_empty(),
                shape_path,
                "touches only bath; move it, or make its kind `extracellular`",
            )?;
        } else if kind == StimulusKind::Extracellular
            && spec.grounds.is_empty()
            && nodes.len() == mesh.points.len()
        {
            return Err(CaseError::new(
                shape_path,
                "covers the whole mesh, so no current flows; shrink it or add a ground",
            ));
        }
        let trains = stimulus.trains(&path, spec.time.end)?;
        stimuli.extend(trains.into_iter().map(|pulses| Stimulus {
            kind,
            nodes: nodes.clone(),
            amplitude,
            pulses,
        }));
    }
    Ok(stimuli)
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
