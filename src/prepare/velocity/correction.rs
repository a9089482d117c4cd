//! `correct_velocity`: the factors on the conductivities with which a wave has its converged velocity.
//!
//! Each class of cells gets a symmetric F, which turns its diffusivity D into D^½ F D^½. It is fitted to plane waves
//! along the axes of the muscle, along their diagonals, and through the rows of the mesh.

use super::classes::{Class, classify};
use super::fit::{Factors, Fit};
use super::stencil::{Direction, Element, Stencil, drop_slivers};
use super::wave::{Wave, Waves};
use crate::case::Result;
use crate::fem::{AXIS_PAIRS, Mass};
use crate::linalg::lists;
use crate::model::{Correction, Model, Problem};
use crate::prepare::composition::Origin;
use crate::time::Stepping;

/// The weight of a wave along a diagonal, with lumped and with consistent mass, against 1 for an axis or a row. Lumped
/// mass leaves the diagonals faster, and curved fronts with them, so there the axes give up a per cent or two.
const DIAGONAL_WEIGHTS: [f64; 2] = [0.25, 0.0625];

/// Adaptive steps are as good as fixed ones of this share of the rise time.
const ADAPTIVE_STEP: f64 = 0.08;

/// The outcome for one class.
pub(in crate::prepare) struct Calibration {
    pub material: u16,
    pub cell_count: usize,
    /// The least and the largest corrected velocity in any direction, over the converged one. 0 is a block.
    pub ratios: [f64; 2],
}

fn calibrate(problem: &Problem, class: &Class, wave: &Wave, stepping: Stepping) -> (Factors, [f64; 2]) {
    let (mesh, cell) = (&*problem.mesh, class.cells[0] as usize);
    let mut elements: Vec<Element> =
        class.sample(mesh).map(|cell| Element::new(mesh, cell, problem.discretization)).collect();
    if mesh.grid.is_none() {
        drop_slivers(&mut elements);
    }
    let material = problem.material(cell);
    let capacitance = problem.capacitance() * material.relative_capacitance();
    let sigma = mesh.frames[cell].by_axis(material.conductivities(Model::Monodomain)[0]);
    let dt = stepping.adaptive.map_or(stepping.dt, |_| ADAPTIVE_STEP * wave.rise_time);
    let mut fit = Fit::new(sigma.map(|sigma| sigma / capacitance), wave, Stepping { dt, ..stepping });
    let mut add = |direction: Direction, weight: f64| {
        Stencil::new(&elements, direction).into_iter().for_each(|stencil| fit.add(stencil, weight))
    };
    for axis in 0..3 {
        add(Direction::Rows(axis), 1.0);
        add(Direction::InFrame([0, 1, 2].map(|other| f64::from(other == axis))), 1.0);
    }
    // These lie at 45° once the anisotropy is scaled away.
    for ([a, b], sign) in AXIS_PAIRS.into_iter().flat_map(|pair| [(pair, 1.0), (pair, -1.0)]) {
        let mut normal = [0.0; 3];
        (normal[a], normal[b]) = (sigma[b].sqrt(), sign * sigma[a].sqrt());
        add(
            Direction::InFrame(normal),
            DIAGONAL_WEIGHTS[usize::from(problem.discretization.mass == Mass::Consistent)],
        );
    }
    fit.solve()
}

/// Corrects the materials that `conducts` picks and that carry a wave. The others keep their conductivities.
pub(in crate::prepare) fn correct(
    problem: &Problem,
    origins: &[Origin],
    waves: &Waves,
    stepping: Stepping,
    conducts: impl Fn(usize) -> bool + Sync,
) -> Result<(Correction, Vec<Calibration>)> {
    let wave_of = |(material, origin): (usize, &Origin)| match &origin.membrane {
        Some(membrane) if conducts(material) => waves.of(membrane, &origin.path("membrane")),
        _ => Ok(None),
    };
    let waves = lists::map(origins.iter().enumerate(), wave_of).into_iter().collect::<Result<Vec<_>>>()?;
    let classes = classify(problem, |material| waves[usize::from(material)].is_some());
    let solved = lists::map(&classes, |class| {
        let wave = waves[usize::from(class.material)].as_ref().expect("only such materials have classes");
        calibrate(problem, class, wave, stepping)
    });
    let (factors, ratios): (Vec<_>, Vec<_>) = solved.into_iter().unzip();

    let mut class_of_cell = vec![u32::MAX; problem.mesh.cells.len()];
    for (class, number) in classes.iter().zip(0..) {
        class.cells.iter().for_each(|&cell| class_of_cell[cell as usize] = number);
    }
    let calibrations = classes.iter().zip(ratios).map(|(Class { material, cells }, ratios)| Calibration {
        material: *material,
        cell_count: cells.len(),
        ratios,
    });
    Ok((Correction { class_of_cell, factors }, calibrations.collect()))
}
