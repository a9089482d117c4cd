//! The measures that a case asks for, in their places on the mesh.

use super::lead_fields;
use super::selection::{locate_near, point, touches_muscle};
use crate::case::{CaseError, Output, Result, ensure};
use crate::linalg::lists;
use crate::measure::{
    BeatMaps, Ecg, Excursion, Lead, LeadFields, Leads, Measure, Pacemaker, Probe, Probes, Singularities,
    Trees,
};
use crate::mesh::Mesh;
use crate::model::Problem;

/// Where the measures are.
pub struct Sites {
    pub probes: Vec<Probe>,
    pub leads: Vec<Lead>,
    /// The name and the unit of each of the membrane's quantities that is recorded.
    pub quantities: Vec<(String, String)>,
    ecg: Option<LeadFields>,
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
        warnings.extend(lists::map(&leads, |lead| in_tissue(lead, problem)).into_iter().flatten());
        let is_tracked = output.singularities().is_some();
        ensure(
            !is_tracked || problem.mesh.dimension() > 1,
            "output.singularities",
            "a cable has none; remove it",
        )?;
        let ecg = lead_fields::place(output, problem, warnings)?;
        let describe = |name: String| Ok((name.clone(), unit_of(&name, output, problem, warnings)?));
        let quantities = output.quantities().into_iter().map(describe).collect::<Result<_>>()?;
        Ok(Self { probes: place_probes(output, &problem.mesh)?, leads, quantities, ecg, pacemakers })
    }

    /// Every measure of a run, in the order of their columns and maps.
    pub fn measures(&self, problem: &Problem, output: &Output) -> Vec<Box<dyn Measure>> {
        let (activation, beats) = (output.activation(), output.beats.as_deref().unwrap_or_default());
        let mut measures: Vec<Box<dyn Measure>> = vec![
            Box::new(BeatMaps::new(problem, activation, beats, self.pacemakers.clone())),
            Box::new(Probes::new(&self.probes, problem, activation, output.probed_quantities())),
            Box::new(Leads::new(&self.leads, problem)),
            Box::new(Excursion::new(problem)),
        ];
        measures.extend(self.ecg.clone().map(|fields| Box::new(Ecg::new(fields)) as _));
        let tracker = output
            .singularities()
            .map(|tracking| Singularities::new(problem, tracking.every, tracking.level));
        measures.extend(tracker.map(|tracker| Box::new(tracker) as _));
        measures.extend(problem.purkinje.clone().map(|purkinje| Box::new(Trees::new(purkinje)) as _));
        measures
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

fn in_tissue(lead: &Lead, problem: &Problem) -> Option<String> {
    touches_muscle(lead.point, problem).then(|| {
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

fn place_probes(output: &Output, mesh: &Mesh) -> Result<Vec<Probe>> {
    let place = |(name, at): &(String, Vec<f64>)| {
        let path = format!("output.probes.{name}");
        let weights = locate_near(mesh, point(at, mesh, &path)?, &path, "`output.leads` may lie anywhere")?;
        Ok(Probe { name: name.clone(), weights })
    };
    lists::map(&output.probes.0, place).into_iter().collect()
}
