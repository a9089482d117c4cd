//! The measures that a case asks for, in their places on the mesh.

use rayon::prelude::*;

use super::selection::{describe_extent, point};
use crate::case::{CaseError, Output, Result, ensure};
use crate::measure::{BeatMaps, Excursion, Lead, Leads, Measure, Pacemaker, Probe, Probes};
use crate::mesh::{Mesh, Vector, vector};
use crate::model::Problem;

/// Where the measures are.
pub struct Sites {
    pub probes: Vec<Probe>,
    pub leads: Vec<Lead>,
    /// The name and the unit of each of the membrane's quantities that is recorded.
    pub quantities: Vec<(String, String)>,
    pacemakers: Vec<Pacemaker>,
}

impl Sites {
    pub fn new(
        output: &Output,
        problem: &Problem,
        pacemakers: Vec<Pacemaker>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let leads = place_leads(output, &problem.mesh)?;
        warnings.extend(leads.par_iter().filter_map(|lead| in_tissue(lead, problem)).collect::<Vec<_>>());
        let describe = |name: String| Ok((name.clone(), unit_of(&name, output, problem, warnings)?));
        let quantities = output.quantities().into_iter().map(describe).collect::<Result<_>>()?;
        Ok(Self { probes: place_probes(output, &problem.mesh)?, leads, quantities, pacemakers })
    }

    /// Every measure of a run, in the order of their columns and maps.
    pub fn measures(&self, problem: &Problem, output: &Output) -> Vec<Box<dyn Measure>> {
        let (activation, beats) = (output.activation(), output.beats.as_deref().unwrap_or_default());
        vec![
            Box::new(BeatMaps::new(problem, activation, beats, self.pacemakers.clone())),
            Box::new(Probes::new(&self.probes, problem, activation, output.probed_quantities())),
            Box::new(Leads::new(&self.leads, problem)),
            Box::new(Excursion::new(problem)),
        ]
    }
}

/// The unit of a quantity, which some membrane must have. It warns of those that differ.
fn unit_of(name: &str, output: &Output, problem: &Problem, warnings: &mut Vec<String>) -> Result<String> {
    let key = if output.fields().iter().any(|field| field.name() == name) {
        "output.fields"
    } else {
        "output.probe_fields"
    };
    let mut membranes: Vec<_> = problem.myocytes().map(|myocyte| &myocyte.membrane).collect();
    membranes.sort_by_key(|membrane| (!membrane.can_fire(), membrane.identity(), !membrane.has_pores()));
    membranes.dedup_by_key(|membrane| membrane.identity());
    let units: Vec<_> =
        membranes.iter().map(|membrane| membrane.quantity(name).map(|quantity| quantity.unit)).collect();
    let unit = units.iter().find(|unit| unit.is_ok()).unwrap_or(&units[0]).clone();
    let unit = unit.map_err(|message| CaseError::new(key, message))?;
    for (membrane, own) in membranes.iter().zip(units).filter(|(membrane, _)| membrane.can_fire()) {
        let model = membrane.name();
        match own {
            Ok(own) if own == unit => {}
            Ok(own) => warnings.push(format!("{key}: {model} gives {name} in `{own}`, and another model in `{unit}`; read each region in its own unit")),
            Err(_) => warnings.push(format!("{key}: {model} has no {name}, so its cells record NaN; add its own name for that")),
        }
    }
    Ok(unit)
}

/// Within about an element of the muscle, quadrature cannot follow the lead's 1/r.
fn in_tissue(lead: &Lead, problem: &Problem) -> Option<String> {
    let mesh = &problem.mesh;
    let is_near = |cell: usize| {
        let centre = mesh.centre(cell);
        let distance = |point: Vector| vector::norm(vector::sub(point, centre));
        mesh.cells
            .nodes(cell)
            .iter()
            .any(|&node| distance(lead.point) < 1.5 * distance(mesh.points[node as usize]))
    };
    (0..mesh.cells.len()).into_par_iter().any(|cell| problem.material(cell).myocyte().is_some() && is_near(cell)).then(|| {
        format!(
            "output.leads.{}: the lead lies in the muscle or on it, where its reading depends on the mesh; move it a \
             few elements away, or use a probe's `ue`",
            lead.name
        )
    })
}

fn place_leads(output: &Output, mesh: &Mesh) -> Result<Vec<Lead>> {
    let place = |(name, at): &(String, Vec<f64>)| {
        let point = point(at, mesh, &format!("output.leads.{name}"))?;
        Ok(Lead { name: name.clone(), point, sigma: output.lead_conductivity() })
    };
    output.leads.0.iter().map(place).collect()
}

/// Probes within a tenth of the mesh's size, or within an element's, move to its surface.
fn place_probes(output: &Output, mesh: &Mesh) -> Result<Vec<Probe>> {
    let place = |(name, at): &(String, Vec<f64>)| {
        let path = format!("output.probes.{name}");
        let location = mesh.locate(point(at, mesh, &path)?);
        if location.distance > 1e-9 {
            let bounds = mesh.bounds();
            let reach = (0.1 * vector::norm(vector::sub(bounds[1], bounds[0]))).max(mesh.spacing());
            let (distance, extent) = (location.distance, describe_extent(mesh));
            let message = format!(
                "lies {distance:.3} cm outside the mesh, which {extent}; `output.leads` may lie anywhere"
            );
            ensure(distance <= reach, path, message)?;
        }
        Ok(Probe { name: name.clone(), weights: location.weights })
    };
    output.probes.0.par_iter().map(place).collect::<Vec<_>>().into_iter().collect()
}
