//! What each myocyte goes through alone, before t = 0: `settle`, and then `prepace`.

use rayon::prelude::*;

use crate::case::MembraneSpec;
use crate::membrane::{GateScheme, Myocyte, Pulses};
use crate::model::Material;

/// The step of a myocyte that is paced alone, in ms.
pub const PACING_STEP: f64 = 0.02;

/// The settling and pacing of each material's myocyte.
#[derive(Default)]
pub struct Conditioning(pub(super) Vec<Option<MembraneSpec>>);

impl Conditioning {
    /// Takes each distinct myocyte through its protocol, once.
    pub fn apply(&self, materials: &mut [Material], gates: GateScheme) -> Result<(), String> {
        let first_alike =
            |index: usize| self.0.iter().position(|other| *other == self.0[index]).unwrap_or(index);
        let conditioned = materials.par_iter_mut().zip(&self.0).enumerate().map(|(index, pair)| match pair {
            (Material::Muscle { myocyte, .. }, Some(protocol)) if first_alike(index) == index => {
                condition(myocyte, protocol, gates)
            }
            _ => Ok(()),
        });
        conditioned.collect::<Vec<_>>().into_iter().collect::<Result<(), _>>()?;
        for index in 0..materials.len() {
            let pair = materials.get_disjoint_mut([first_alike(index), index]);
            if let Ok([Material::Muscle { myocyte: first, .. }, Material::Muscle { myocyte, .. }]) = pair {
                myocyte.clone_from(first);
            }
        }
        Ok(())
    }
}

fn condition(myocyte: &mut Myocyte, protocol: &MembraneSpec, gates: GateScheme) -> Result<(), String> {
    if let Some(duration) = protocol.settle.filter(|&duration| duration > 0.0) {
        myocyte.settle(duration).map_err(|error| format!("membrane.settle: {error}"))?;
    }
    if let Some(pacing) = protocol.prepace {
        let pulses =
            Pulses { start: 0.0, duration: pacing.duration, period: pacing.period, count: pacing.count };
        myocyte
            .pace(
                pacing.amplitude,
                &pulses,
                pacing.period * pacing.count as f64,
                PACING_STEP,
                gates,
                |_, _| {},
            )
            .map_err(|error| format!("membrane.prepace: {error}"))?;
    }
    Ok(())
}
