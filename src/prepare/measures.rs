//! The measures that a case asks for, in their places on the mesh.

use rayon::prelude::*;

use super::resolution::spacing;
use super::selection::{describe_extent, point};
use crate::case::{Output, Result, ensure};
use crate::measure::{BeatMaps, Lead, Leads, Measure, Probe, Probes};
use crate::mesh::{Mesh, vector};
use crate::model::Problem;

/// Where the measures are.
pub struct Sites {
    pub probes: Vec<Probe>,
    pub leads: Vec<Lead>,
}

impl Sites {
    pub fn new(output: &Output, mesh: &Mesh) -> Result<Self> {
        Ok(Self { probes: place_probes(output, mesh)?, leads: place_leads(output, mesh)? })
    }

    /// Every measure of a run, in the order of their columns and maps.
    pub fn measures(&self, problem: &Problem) -> Vec<Box<dyn Measure>> {
        vec![
            Box::new(BeatMaps::new(problem)),
            Box::new(Probes::new(&self.probes, problem)),
            Box::new(Leads::new(&self.leads, problem)),
        ]
    }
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
            let reach = (0.1 * vector::norm(vector::sub(bounds[1], bounds[0]))).max(spacing(mesh));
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
