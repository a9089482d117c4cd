//! The weights that give each lead of the ECG.
//!
//! In a torso, (A_i + A_e) u_e = −A_i v, and a lead is cᵀ u_e for the weights c of its electrodes. So it is −(A_i z)ᵀ v
//! with the lead field z = (A_i + A_e)⁻¹ c, as in Potse, Front Physiol 9:370 (2018).

use super::harmonic::Elliptic;
use super::selection::{locate_near, touches_muscle};
use crate::case::{CaseError, ELECTRODES, Output, Placement, Result, ensure};
use crate::fem::{Patch, Tensor};
use crate::linalg::{Laplacian, Matrix};
use crate::measure::{INDEPENDENT_LEADS, Lead, LeadFields};
use crate::mesh::{Mesh, Vector, vector};
use crate::model::{Model, Problem};

/// Towards the left, the back and the head, from the middle of the muscle's box, in tenths of its longest side.
const CONVENTION: [Vector; 9] = [
    [-22.0, 3.0, 20.0],
    [14.0, 3.0, 20.0],
    [8.0, 4.0, -35.0],
    [-6.0, -7.5, 3.0],
    [-1.5, -8.0, 3.0],
    [2.0, -8.5, 0.5],
    [5.5, -8.0, -1.5],
    [9.5, -4.5, -1.5],
    [11.0, 1.0, -1.5],
];

fn conventional(problem: &Problem, axes: [Vector; 3]) -> [Vector; 9] {
    let muscle = problem
        .muscle_of_nodes()
        .into_iter()
        .zip(&problem.mesh.points)
        .filter(|(muscle, _)| muscle.is_some());
    let turned: Vec<Vector> = muscle.map(|(_, &point)| axes.map(|axis| vector::dot(axis, point))).collect();
    let ([low, high], tenth) = (vector::bounds(&turned), vector::extent(&turned) / 10.0);
    let along =
        |offset: Vector, k: usize| vector::scale(axes[k], low[k].midpoint(high[k]) + tenth * offset[k]);
    CONVENTION.map(|offset| (0..3).map(|k| along(offset, k)).fold([0.0; 3], vector::add))
}

/// The node of the outer surface that is nearest to each point.
fn on_skin(mesh: &Mesh, points: [Vector; 9]) -> [Vector; 9] {
    let sides = mesh.boundary().into_iter().filter(|&(cell, _)| !mesh.is_line(cell));
    let corners = sides.flat_map(|(cell, side)| {
        mesh.cells.kind(cell).sides()[side].iter().map(move |&corner| mesh.corners(cell)[corner])
    });
    let skin: Vec<Vector> = corners.collect();
    points.map(|point| vector::nearest(skin.iter().copied(), |&node| node, point).unwrap_or(point))
}

/// The weights of the independent leads, from those of the electrodes.
fn combined(electrodes: &[Vec<f64>]) -> [Vec<f64>; 8] {
    INDEPENDENT_LEADS.map(|shares| {
        let at =
            |node: usize| shares.iter().zip(electrodes).map(|(share, weights)| share * weights[node]).sum();
        (0..electrodes[0].len()).map(at).collect()
    })
}

/// Turns weights on u_e into weights on v, with the true conductivities.
fn through_torso(problem: &Problem, mut leads: [Vec<f64>; 8]) -> Result<[Vec<f64>; 8]> {
    let tensors = |cell: usize| {
        let [intra, extra] = problem.material(cell).conductivities(Model::Bidomain);
        [intra, vector::add(intra, extra)].map(|values| Tensor::oriented(&problem.mesh.frames[cell], values))
    };
    let stiffness =
        Patch::whole(&problem.mesh).stiffness(problem.discretization.quadrature, tensors, |_| 1.0);
    let [intra, bulk] = stiffness.upper.map(|upper| Laplacian::from_upper(&upper, None));
    let failed = |error| CaseError::new("output.ecg", error);
    // The weights of a lead sum to zero, so any node may be the ground.
    let mut conductor = Elliptic::new(&bulk, [0].into_iter()).map_err(failed)?;
    for weights in &mut leads {
        let field = conductor.solve(weights.iter().map(|weight| -weight).collect()).map_err(failed)?;
        intra.product(&field, weights);
    }
    Ok(leads)
}

pub(super) fn place(
    output: &Output,
    problem: &Problem,
    warnings: &mut Vec<String>,
) -> Result<Option<LeadFields>> {
    let Some(placement) = output.ecg().map(|ecg| ecg.placement()).transpose()? else { return Ok(None) };
    let (mesh, has_torso) =
        (&*problem.mesh, problem.materials.iter().any(|material| material.myocyte().is_none()));
    let electrodes = match placement {
        Placement::Given(points) => points,
        Placement::Conventional(axes) if has_torso => on_skin(mesh, conventional(problem, axes)),
        Placement::Conventional(axes) => conventional(problem, axes),
    };
    let named = ELECTRODES.into_iter().zip(electrodes);
    warnings.extend(named.clone().find(|&(_, point)| touches_muscle(point, problem)).map(|(name, _)| {
        format!("output.ecg: {name} lies in the muscle or on it, where its reading depends on the mesh; check the electrodes' places and their unit")
    }));
    if !has_torso {
        let sigma = output.lead_conductivity();
        let weights: Vec<_> =
            named.map(|(name, point)| Lead { name: name.into(), point, sigma }.weights(problem)).collect();
        return Ok(Some(LeadFields { electrodes, weights: combined(&weights).into(), of_ue: false }));
    }
    let unused =
        "applies to an unbounded conductor, and the ECG has the mesh's bath for its torso; remove it";
    ensure(output.lead_sigma.is_none() || !output.leads.0.is_empty(), "output.lead_sigma", unused)?;
    ensure(
        mesh.component_count() == 1,
        "output.ecg",
        "needs the heart and the torso in one piece; merge the nodes between them",
    )?;
    let at = |(name, point)| {
        let mut weights = vec![0.0; mesh.points.len()];
        let location = locate_near(mesh, point, &format!("output.ecg.{name}"), "check its unit")?;
        location.into_iter().for_each(|(node, weight)| weights[node as usize] = weight);
        Ok(weights)
    };
    let (leads, of_ue) =
        (combined(&named.map(at).collect::<Result<Vec<_>>>()?), problem.model == Model::Bidomain);
    Ok(Some(LeadFields {
        electrodes,
        weights: if of_ue { leads } else { through_torso(problem, leads)? }.into(),
        of_ue,
    }))
}
