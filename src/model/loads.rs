//! The stimuli as right-hand sides.

use super::{Discrete, Drive, Stimulus, StimulusKind};
use crate::linalg::Matrix;

/// All stimuli, averaged over one step. A kind that is off has an empty vector.
#[derive(Default)]
pub struct Loads {
    /// s by node, scaled so that the weighted mass gives the plain M s.
    pub transmembrane: Vec<f64>,
    /// M e, which sums to zero on each floating piece.
    pub extracellular: Vec<f64>,
    /// Whether the last update changed the extracellular load.
    pub extracellular_changed: bool,
    strengths: Vec<f64>,
    /// The nodes that Purkinje junctions raise, each with its mV/ms, and whether `transmembrane` has yet to follow.
    raised: Vec<(u32, f64)>,
    raised_changed: bool,
}

impl Loads {
    /// From the next update on, raises v at these nodes by so many mV/ms.
    pub fn raise(&mut self, nodes: Vec<(u32, f64)>) {
        self.raised_changed |= nodes != self.raised;
        self.raised = nodes;
    }

    /// Averages the stimuli from `from` to `to`. Vectors are remade only when that changes them.
    pub fn update(&mut self, stimuli: &[Stimulus], discrete: &Discrete, from: f64, to: f64) {
        let strength = |stimulus: &Stimulus| match stimulus.drive {
            Drive::Voltage => 0.0,
            Drive::Density | Drive::Current => stimulus.amplitude * stimulus.share(from, to),
        };
        let strengths: Vec<f64> = stimuli.iter().map(strength).collect();
        self.strengths.resize(stimuli.len(), 0.0);
        let remade = |kind: StimulusKind, anyway: bool| {
            let of_kind = || (0..stimuli.len()).filter(|&k| stimuli[k].kind == kind);
            (anyway || of_kind().any(|k| strengths[k] != self.strengths[k])).then(|| {
                let mut values = Vec::new();
                for k in of_kind().filter(|&k| strengths[k] != 0.0) {
                    values.resize(discrete.node_count(), 0.0);
                    let nodes = || stimuli[k].nodes.iter().map(|&node| node as usize);
                    let density = match stimuli[k].drive {
                        Drive::Current => {
                            strengths[k] / nodes().map(|node| discrete.volume[node]).sum::<f64>()
                        }
                        Drive::Density | Drive::Voltage => strengths[k],
                    };
                    let shares = stimuli[k].shares.iter().chain(std::iter::repeat(&1.0));
                    nodes().zip(shares).for_each(|(node, share)| values[node] += share * density);
                }
                values
            })
        };
        let (transmembrane, extracellular) = (
            remade(StimulusKind::Transmembrane, self.raised_changed),
            remade(StimulusKind::Extracellular, false),
        );
        if let Some(mut values) = transmembrane {
            values
                .iter_mut()
                .zip(&discrete.mass)
                .filter(|(_, mass)| **mass == 0.0)
                .for_each(|(value, _)| *value = 0.0);
            values.iter_mut().zip(&discrete.unweighted_share).for_each(|(value, share)| *value *= share);
            for &(node, rate) in &self.raised {
                values.resize(discrete.node_count(), 0.0);
                values[node as usize] += rate * discrete.problem.capacitance();
            }
            (self.transmembrane, self.raised_changed) = (values, false);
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
