//! Whether the mesh and the time step are fine enough for a wave.
//!
//! A membrane with the rise time τ, in muscle of diffusivity D, makes a front about 5 √(D τ) wide. With one element
//! across that, a wave has under half its speed, and with fewer it soon blocks.

use super::composition::Origin;
use super::muscle::{Muscle, myocyte};
use super::velocity::{Calibration, FRONT_WIDTH};
use crate::case::Spec;
use crate::fem::Mass;
use crate::linalg::lists;
use crate::mesh::{Frame, Mesh, Vector, rounded, vector};
use crate::model::{Material, Model, Problem, StimulusKind};
use crate::time::Stepping;

/// The fewest elements across a front, with lumped and with consistent mass.
const FEWEST_ELEMENTS: [f64; 2] = [1.0, 0.75];

/// The number that the remedy aims for, which leaves an error of about 15 %.
const ADVISED_ELEMENTS: f64 = 3.0;

/// A step of this share of the rise time changes a wave's speed by about 10 %.
const LONGEST_STEP: f64 = 0.4;

/// Muscle that conducts this much worse than the healthy one is meant to block.
const SCAR: f64 = 1.001e-3;

/// A corrected velocity may be off by this share, or by more in this share of a region's cells.
const CORRECTED: (f64, f64) = (0.15, 0.2);

/// A conductivity may be corrected by this factor, up or down, where currents enter or leave the muscle.
const LARGEST_FACTOR: f64 = 1.25;

/// A region is judged by the coarsest fifth of this many cells.
const SAMPLE: usize = 20_000;

/// How well a region's elements resolve a front in one direction. Lengths are in cm.
#[derive(Clone, Copy)]
struct Front {
    region: u16,
    axis: usize,
    width: f64,
    element: f64,
}

impl Front {
    fn elements(&self) -> f64 {
        self.width / self.element
    }
}

pub(super) struct Resolution<'a> {
    problem: &'a Problem,
    origins: &'a [Origin],
    /// By material. Sick cells rise more slowly than healthy ones but need no less care, so they count as those.
    rise_times: Vec<Option<f64>>,
    coarsest: Option<Front>,
}

/// The size of a cell along the fibre, the sheet and their normal, from the spread of its corners. Along an axis on
/// which the cell spans the whole mesh no wave travels, so that is left out.
fn cell_sizes(mesh: &Mesh, cell: usize, extent: Vector) -> [f64; 3] {
    let (kind, Frame { fibre, sheet }, centre) =
        (mesh.cells.kind(cell), mesh.frames[cell], mesh.centre(cell));
    let corners = &mesh.corners(cell)[..kind.corner_count()];
    if let [from, to] = *corners {
        return [vector::distance(to, from), 0.0, 0.0];
    }
    let [low, high] = vector::bounds(corners);
    let spans = [0, 1, 2].map(|axis| extent[axis] > 0.0 && high[axis] - low[axis] > 0.999 * extent[axis]);
    let offset =
        |corner: &Vector| [0, 1, 2].map(|axis| if spans[axis] { 0.0 } else { corner[axis] - centre[axis] });
    // The corners of a box of side h have the variance h²/4, and those of its simplices a little less.
    let factor = if corners.len() == kind.dimension() + 1 { 5.0 } else { 4.0 } / corners.len() as f64;
    let square = |part: &dyn Fn(Vector) -> f64| {
        factor * corners.iter().map(|corner| part(offset(corner)).powi(2)).sum::<f64>()
    };
    let [along, across] = [fibre, sheet].map(|axis| square(&|offset| vector::dot(offset, axis)));
    let rest = (square(&vector::norm) - along - across).max(0.0);
    let directions = kind.dimension().saturating_sub(1 + spans.iter().filter(|&&spans| spans).count()).max(1);
    if sheet == [0.0; 3] { [along, rest / directions as f64, 0.0] } else { [along, across, rest] }
        .map(f64::sqrt)
}

/// Whether a material is muscle that is meant to conduct.
pub(super) fn conducts(material: &Material, healthy: &Muscle) -> bool {
    let [[sigma, ..], _] = material.conductivities(Model::Monodomain);
    sigma > SCAR / (1.0 / healthy.sigma_i[0] + 1.0 / healthy.sigma_e[0])
}

impl<'a> Resolution<'a> {
    pub fn new(healthy: &Muscle, problem: &'a Problem, origins: &'a [Origin]) -> Self {
        let rise_time = |(material, origin): (&Material, &Origin)| {
            let own = material.myocyte().filter(|myocyte| myocyte.membrane.can_fire())?.rise_time()?;
            let published = origin.membrane.as_ref()?.published();
            Some(
                myocyte(&published, None, "")
                    .ok()
                    .and_then(|cell| cell.rise_time())
                    .map_or(own, |time| time.min(own)),
            )
        };
        let rise_times = lists::map(problem.materials.iter().zip(origins), rise_time);
        let resolution = Self { problem, origins, rise_times, coarsest: None };
        Self { coarsest: resolution.find_coarsest(healthy), ..resolution }
    }

    fn place(&self, region: u16) -> String {
        let origin = self.origins.iter().find(|origin| origin.region == region && region > 0);
        origin.map_or_else(String::new, |origin| format!(" of {}", origin.key))
    }

    /// The worst resolved front of any region.
    fn find_coarsest(&self, healthy: &Muscle) -> Option<Front> {
        let (problem, mesh) = (self.problem, &self.problem.mesh);
        let [low, high] = mesh.bounds();
        let mut fronts = Vec::new();
        // An odd stride, so that it does not keep step with a grid's rows.
        for cell in (0..mesh.cells.len()).step_by((mesh.cells.len() / SAMPLE) | 1) {
            let (index, material) = (usize::from(problem.material_of_cell[cell]), problem.material(cell));
            let [sigma, _] = material.conductivities(Model::Monodomain);
            let Some(rise_time) = self.rise_times[index].filter(|_| conducts(material, healthy)) else {
                continue;
            };
            let capacitance = problem.capacitance() * material.relative_capacitance();
            let sizes = cell_sizes(mesh, cell, vector::sub(high, low));
            fronts.extend((0..3).filter(|&axis| sigma[axis] > 0.0 && sizes[axis] > 0.0).map(|axis| {
                let width = FRONT_WIDTH * (sigma[axis] / capacitance * rise_time).sqrt();
                Front { region: self.origins[index].region, axis, width, element: sizes[axis] }
            }));
        }
        let by_elements = |a: &Front, b: &Front| a.elements().total_cmp(&b.elements());
        fronts.sort_unstable_by(|a, b| (a.region, a.axis).cmp(&(b.region, b.axis)).then(by_elements(a, b)));
        let groups = fronts.chunk_by(|a, b| (a.region, a.axis) == (b.region, b.axis));
        groups.map(|group| group[group.len() / 5]).min_by(by_elements)
    }

    /// The elements across the worst resolved front.
    pub fn elements_per_front(&self) -> Option<f64> {
        self.coarsest.map(|front| front.elements())
    }

    /// `calibrations` are those of `correct_velocity`, if the case has it.
    pub fn warnings(
        &self,
        spec: &Spec,
        stepping: &Stepping,
        calibrations: &[Calibration],
    ) -> impl Iterator<Item = String> + use<> {
        let has_waves = spec.first_excitation().is_some() && !spec.is_solver_test();
        let (of_mesh, of_step) = match spec.corrects_velocity() {
            true => (self.of_correction(calibrations).or_else(|| self.of_currents(calibrations)), None),
            false => (self.of_mesh(), self.of_step(stepping)),
        };
        let of_mesh = of_mesh.filter(|_| has_waves && spec.discretization.allow_coarse != Some(true));
        self.of_size().or(of_mesh).into_iter().chain(of_step.filter(|_| has_waves))
    }

    /// Warns of a region in which much is left wrong, with the velocities in its largest such class.
    fn of_correction(&self, calibrations: &[Calibration]) -> Option<String> {
        let region = |class: &Calibration| self.origins[usize::from(class.material)].region;
        let miss = |class: &Calibration| (1.0 - class.ratios[0]).max(class.ratios[1] - 1.0);
        let share_missed = |of: u16| {
            let classes = || calibrations.iter().filter(|class| region(class) == of);
            let missed: usize =
                classes().filter(|class| miss(class) > CORRECTED.0).map(|class| class.cell_count).sum();
            missed as f64 / classes().map(|class| class.cell_count).sum::<usize>() as f64
        };
        let missed = calibrations.iter().filter(|class| miss(class) > CORRECTED.0);
        let largest = missed
            .filter(|class| share_missed(region(class)) > CORRECTED.1)
            .max_by_key(|class| class.cell_count)?;
        let outcome = match largest.ratios {
            [0.0, _] => "is far too slow or blocks".to_owned(),
            [least, most] => format!("has {:.0} to {:.0} % of its velocity", 100.0 * least, 100.0 * most),
        };
        Some(format!(
            "discretization.correct_velocity: cannot make all directions right in {:.0} % of the elements{}, where \
             a wave {outcome}; check the unit of length, and use finer elements or a shorter time.dt",
            100.0 * share_missed(region(largest)),
            self.place(region(largest)),
        ))
    }

    /// Corrected conductivities also change the currents between the muscle and a bath or an electrode.
    fn of_currents(&self, calibrations: &[Calibration]) -> Option<String> {
        let Problem { materials, material_of_cell, stimuli, correction, .. } = self.problem;
        let is_bath = |&material: &u16| materials[usize::from(material)].myocyte().is_none();
        let has_electrode = stimuli.iter().any(|stimulus| stimulus.kind == StimulusKind::Extracellular);
        if self.problem.model == Model::Monodomain || !has_electrode && !material_of_cell.iter().any(is_bath)
        {
            return None;
        }
        let change = |factors: &[f64; 6]| factors[..3].iter().map(|f| f.max(1.0 / f)).fold(1.0, f64::max);
        let classes = || correction.factors.iter().map(change).zip(calibrations);
        let cells_from = |least: f64| -> usize {
            classes().filter(|&(factor, _)| factor >= least).map(|(_, class)| class.cell_count).sum()
        };
        let fifth = cells_from(1.0) / 5;
        let factor = classes()
            .map(|(factor, _)| factor)
            .filter(|&factor| factor > LARGEST_FACTOR && cells_from(factor) > fifth)
            .reduce(f64::max)?;
        Some(format!(
            "discretization.correct_velocity: changes conductivities by a factor of {factor:.1}, so the u_e in a bath \
             and the effect of an electrode may be off by as much; use finer elements where those matter"
        ))
    }

    /// Meshes from files get such a notice when they are read.
    fn of_size(&self) -> Option<String> {
        let size = self.problem.mesh.grid.map(|_| vector::extent(&self.problem.mesh.points))?;
        (size > 50.0).then(|| {
            format!("geometry: is {size:.0} cm across, larger than any heart; plain lengths are in cm, and \"20 mm\" names its unit")
        })
    }

    fn of_mesh(&self) -> Option<String> {
        let fewest = FEWEST_ELEMENTS[usize::from(self.problem.discretization.mass == Mass::Consistent)];
        let front = self.coarsest.filter(|front| front.elements() < fewest)?;
        let direction = format!(
            "{} the fibres{}",
            if front.axis == 0 { "along" } else { "across" },
            self.place(front.region)
        );
        let [element, width, advised] =
            [front.element, front.width, front.width / ADVISED_ELEMENTS].map(|cm| rounded(10.0 * cm));
        let refinements = (ADVISED_ELEMENTS / front.elements()).log2().ceil();
        Some(format!(
            "geometry: elements of {element} mm are too coarse {direction}, where a front is {width} mm \
             wide, so a wave will be far too slow or block; check the unit of length, and set \
             discretization.correct_velocity to true, use elements of {advised} mm, or add {refinements} to geometry.refine"
        ))
    }

    fn of_step(&self, stepping: &Stepping) -> Option<String> {
        let rise_time = self.rise_times.iter().flatten().copied().reduce(f64::min)?;
        let (key, dt) = stepping
            .adaptive
            .map_or(("time.dt", stepping.dt), |control| ("time.adaptive.dt_min", control.dt_min));
        let advice = if stepping.adaptive.is_none() { ", or set time.adaptive" } else { "" };
        (dt > LONGEST_STEP * rise_time).then(|| {
            format!(
                "{key}: {dt} ms is too long for an upstroke of {rise_time:.2} ms, so waves will have the wrong speed; use \
                 {:.2} ms or less{advice}",
                rise_time / 8.0
            )
        })
    }
}
