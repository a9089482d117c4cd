//! The stimuli as right-hand sides.

use super::{Discrete, Stimulus, StimulusKind};
use crate::linalg::Matrix;

/// All stimuli, averaged over one step. A kind that is off has an empty vector.
#[derive(Default)]
pub struct Loads {
    /// s, by node.
    pub transmembrane: Vec<f64>,
    /// M e, which sums to zero on each floating piece.
    pub extracellular: Vec<f64>,
    /// Whether the last update changed the extracellular load.
    pub extracellular_changed: bool,
    strengths: Vec<f64>,
}

impl Loads {
    /// Averages the stimuli from `from` to `to`. Vectors are remade only when that changes them.
    pub fn update(&mut self, stimuli: &[Stimulus], discrete: &Discrete, from: f64, to: f64) {
        // Rounding in the times must not switch a stimulus on, or make a steady one flicker.
        let share = |stimulus: &Stimulus| (stimulus.pulses.fraction_on(from, to) * 1e10).round() / 1e10;
        let strengths: Vec<f64> =
            stimuli.iter().map(|stimulus| stimulus.amplitude * share(stimulus)).collect();
        self.strengths.resize(stimuli.len(), 0.0);
        let remade = |kind: StimulusKind| {
            let of_kind = || (0..stimuli.len()).filter(|&k| stimuli[k].kind == kind);
            of_kind().any(|k| strengths[k] != self.strengths[k]).then(|| {
                let mut values = Vec::new();
                for k in of_kind().filter(|&k| strengths[k] != 0.0) {
                    values.resize(discrete.node_count(), 0.0);
                    stimuli[k].nodes.iter().for_each(|&node| values[node as usize] += strengths[k]);
                }
                values
            })
        };
        let (transmembrane, extracellular) =
            (remade(StimulusKind::Transmembrane), remade(StimulusKind::Extracellular));
        if let Some(mut values) = transmembrane {
            values
                .iter_mut()
                .zip(&discrete.mass)
                .filter(|(_, mass)| **mass == 0.0)
                .for_each(|(value, _)| *value = 0.0);
            self.transmembrane = values;
        }
        self.extracellular_changed = extracellular.is_some();
        if let Some(mut values) = extracellular {
            self.extracellular = vec![0.0; values.len()];
            if !values.is_empty() {
                discrete.remove_mean(&mut values);
                discrete
                    .mass_coupling
                    .iter()
                    .for_each(|[_, all]| all.product(&values, &mut self.extracellular));
            }
            self.extracellular
                .iter_mut()
                .zip(&values)
                .zip(&discrete.volume)
                .for_each(|((load, e), volume)| *load += volume * e);
        }
        self.strengths = strengths;
    }
}
