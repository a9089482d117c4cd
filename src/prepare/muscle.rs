//! A muscle as a case describes it, and what a region or its border zone makes of the muscle beneath.

use std::collections::BTreeMap;

use super::conditioning::PACING_STEP;
use crate::case::{CaseError, MembraneSpec, Region, Result, Spec, child, ensure, limit_steps};
use crate::membrane::{Membrane, ModelName, Myocyte};

/// What has fallen to this share of its healthy value is a scar.
const SCAR: f64 = 0.1;

#[derive(Clone, PartialEq)]
pub(super) struct Muscle {
    pub sigma_i: [f64; 3],
    pub sigma_e: [f64; 3],
    pub chi: f64,
    pub cm: f64,
    pub membrane: MembraneSpec,
}

/// Two entries are along and across the fibre.
fn tensor(values: &[f64]) -> [f64; 3] {
    [values[0], values[1], values[values.len() - 1]]
}

/// The myocyte that a `membrane` describes, in its model's initial state and without pores.
pub fn myocyte(spec: &MembraneSpec, custom: Option<&Membrane>, path: &str) -> Result<Myocyte> {
    if let Some(pacing) = spec.prepace {
        limit_steps(&format!("{path}.prepace"), pacing.period * pacing.count as f64, PACING_STEP)?;
        ensure(
            pacing.duration < pacing.period,
            format!("{path}.prepace.period"),
            "must exceed the duration",
        )?;
    }
    let membrane = match (spec.model, custom) {
        (Some(model), _) => Membrane::builtin(model, &spec.parameters, &spec.scale).map_err(|error| {
            CaseError::new(child(path, &format!("{}.{}", error.table, error.key)), error.message)
        })?,
        (None, Some(custom)) => {
            let plain = spec.parameters.is_empty() && spec.scale.is_empty();
            ensure(plain, path, "`parameters` and `scale` apply only to the built-in models")?;
            custom.clone()
        }
        (None, None) => {
            return Err(CaseError::new(format!("{path}.model"), "is missing, and has no default"));
        }
    };
    Ok(Myocyte::new(membrane))
}

/// The value a share of the way from what lies beneath to the region's, unless that way leads back to health.
fn graded([healthy, beneath, region]: [f64; 3], share: f64) -> f64 {
    let is_milder = (region - beneath) * (region - healthy) <= 0.0;
    let heals_a_scar = (0.0..SCAR * healthy).contains(&beneath) && region > beneath;
    if beneath != healthy && (is_milder || heals_a_scar) {
        beneath
    } else {
        beneath + share * (region - beneath)
    }
}

impl Muscle {
    pub fn healthy(Spec { tissue, membrane, .. }: &Spec) -> Result<Self> {
        Ok(Self {
            sigma_i: tensor(&tissue.sigma_i),
            sigma_e: tensor(&tissue.sigma_e),
            chi: tissue.chi,
            cm: tissue.cm,
            membrane: membrane.clone().over(&MembraneSpec::default(), "membrane")?,
        })
    }

    /// Scales σ_i and σ_e alike until a wave has these velocities in m/s, if its velocity is `speed` √D.
    pub fn set_velocity(&mut self, velocity: &[f64], speed: f64) {
        const CM_PER_MS: f64 = 0.1;
        for (axis, velocity) in tensor(velocity).into_iter().enumerate() {
            let sigma = self.chi * self.cm / 1000.0 * (CM_PER_MS * velocity / speed).powi(2);
            let factor = sigma * (1.0 / self.sigma_i[axis] + 1.0 / self.sigma_e[axis]);
            (self.sigma_i[axis], self.sigma_e[axis]) =
                (factor * self.sigma_i[axis], factor * self.sigma_e[axis]);
        }
    }

    /// Whether it neither fires nor conducts.
    pub fn is_inert(&self, healthy: &Self) -> bool {
        self.membrane.model == Some(ModelName::Passive) && self.sigma_i[0] <= SCAR * SCAR * healthy.sigma_i[0]
    }

    /// This muscle with what a region names. Only if the region `inherits` does another model keep the parameters,
    /// and some may then be foreign to it.
    pub fn changed_by(&self, region: &Region, inherits: bool, path: &str) -> Result<Self> {
        let divisors = region.conductivity_divisor.as_deref().unwrap_or_default();
        let conductivity = |own: &Option<Vec<f64>>, beneath: [f64; 3], field: usize| {
            own.as_deref().map_or(beneath, tensor).map(|sigma| sigma / divisors.get(field).unwrap_or(&1.0))
        };
        let (own, mut beneath) = (region.membrane.clone().unwrap_or_default(), self.membrane.clone());
        if inherits {
            beneath.model = own.model.or(beneath.model);
        }
        Ok(Self {
            sigma_i: conductivity(&region.sigma_i, self.sigma_i, 0),
            sigma_e: conductivity(&region.sigma_e, self.sigma_e, 1),
            chi: region.chi.unwrap_or(self.chi),
            cm: region.cm.unwrap_or(self.cm),
            membrane: own.over(&beneath, &format!("{path}.membrane"))?,
        })
    }

    /// This muscle in a region's border zone, a share of the way to the muscle `inside`. It keeps its membrane model.
    pub fn in_border(
        &self,
        region: &Region,
        share: f64,
        [healthy, inside]: [&Self; 2],
        path: &str,
    ) -> Result<Self> {
        let own = region.membrane.clone().unwrap_or_default();
        let mut target = match own.model {
            Some(ModelName::Passive) => self.membrane.clone(),
            _ => MembraneSpec { model: None, ..own }.over(&self.membrane, &format!("{path}.membrane"))?,
        };
        target.drop_foreign();

        let mix = |value: &dyn Fn(&Self) -> f64| graded([healthy, self, inside].map(value), share);
        let published = |name: &str| {
            let mut parameters = target.model.into_iter().flat_map(ModelName::parameters);
            parameters.find(|parameter| parameter.0 == name).map_or(f64::NAN, |parameter| parameter.1)
        };
        let mix_named = |table: fn(&MembraneSpec) -> &BTreeMap<String, f64>,
                         default: &dyn Fn(&str) -> f64| {
            let mixed = table(&target).keys().map(|name| {
                let value = |membrane: &MembraneSpec| {
                    let named = table(membrane).get(name).filter(|_| membrane.model == target.model);
                    named.copied().unwrap_or_else(|| default(name))
                };
                (name.clone(), graded([&healthy.membrane, &self.membrane, &target].map(value), share))
            });
            mixed.collect()
        };
        Ok(Self {
            sigma_i: [0, 1, 2].map(|axis| mix(&|muscle| muscle.sigma_i[axis])),
            sigma_e: [0, 1, 2].map(|axis| mix(&|muscle| muscle.sigma_e[axis])),
            chi: mix(&|muscle| muscle.chi),
            cm: mix(&|muscle| muscle.cm),
            membrane: MembraneSpec {
                parameters: mix_named(|membrane| &membrane.parameters, &published),
                scale: mix_named(|membrane| &membrane.scale, &|_| 1.0),
                ..target.clone()
            },
        })
    }
}
