//! A muscle as a case describes it, and what a region or its border zone makes of the muscle beneath.

use super::conditioning::PACING_STEP;
use crate::case::{
    CaseError, MembraneSpec, Profile, Region, Result, Setting, Settings, Spec, child, ensure, limit_steps,
};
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

/// The myocyte that a `membrane` describes, in its model's initial state and without pores. What varies in space has
/// its published value.
pub fn myocyte(spec: &MembraneSpec, custom: Option<&Membrane>, path: &str) -> Result<Myocyte> {
    if let Some(pacing) = spec.prepace {
        limit_steps(&format!("{path}.prepace"), pacing.period * pacing.count as f64, PACING_STEP)?;
        ensure(
            pacing.duration < pacing.period,
            format!("{path}.prepace.period"),
            "must exceed the duration",
        )?;
    }
    let numbers = |settings: &Settings, default: &dyn Fn(&str) -> f64| {
        settings.iter().map(|(name, setting)| (name.clone(), value_of(setting, &|_| default(name)))).collect()
    };
    let (parameters, scale) =
        (numbers(&spec.parameters, &|name| spec.default_of(name)), numbers(&spec.scale, &|_| 1.0));
    let membrane = match (&spec.model, custom) {
        (Some(model), _) => model.membrane(&parameters, &scale).map_err(|error| {
            CaseError::new(child(path, &format!("{}.{}", error.table, error.key)), error.message)
        })?,
        (None, Some(custom)) => {
            let plain = spec.parameters.is_empty() && spec.scale.is_empty();
            ensure(plain, path, "`parameters` and `scale` apply only to built-in models and files")?;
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

/// A setting at a place where the profiles have these values.
pub(super) fn value_of(setting: &Setting, profiles: &dyn Fn(&Profile) -> f64) -> f64 {
    match setting {
        Setting::Number(value) => *value,
        Setting::Varying(profile) => profiles(profile),
        Setting::Graded(settings, share) => {
            graded(settings.each_ref().map(|own| value_of(own, profiles)), *share)
        }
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
        self.membrane.is(ModelName::Passive) && self.sigma_i[0] <= SCAR * SCAR * healthy.sigma_i[0]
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
            beneath.switch_to(own.model.as_ref());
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
        let mut own = region.membrane.clone().unwrap_or_default();
        let mut target = match own.model.take() {
            Some(model) if model.is(ModelName::Passive) => self.membrane.clone(),
            _ => own.over(&self.membrane, &format!("{path}.membrane"))?,
        };
        target.drop_foreign();

        let mix = |value: &dyn Fn(&Self) -> f64| graded([healthy, self, inside].map(value), share);
        let mix_named = |table: fn(&MembraneSpec) -> &Settings, default: &dyn Fn(&str) -> f64| -> Settings {
            let mixed = table(&target).keys().map(|name| {
                let setting = |membrane: &MembraneSpec| {
                    let named = table(membrane).get(name).filter(|_| membrane.model == target.model);
                    named.cloned().unwrap_or_else(|| Setting::Number(default(name)))
                };
                let graded =
                    Setting::Graded([&healthy.membrane, &self.membrane, &target].map(setting).into(), share);
                let is_plain = graded.profiles().is_empty();
                (
                    name.clone(),
                    if is_plain { Setting::Number(value_of(&graded, &|_| f64::NAN)) } else { graded },
                )
            });
            mixed.collect()
        };
        let parameters = mix_named(|membrane| &membrane.parameters, &|name| target.default_of(name));
        (target.parameters, target.scale) = (parameters, mix_named(|membrane| &membrane.scale, &|_| 1.0));
        Ok(Self {
            sigma_i: [0, 1, 2].map(|axis| mix(&|muscle| muscle.sigma_i[axis])),
            sigma_e: [0, 1, 2].map(|axis| mix(&|muscle| muscle.sigma_e[axis])),
            chi: mix(&|muscle| muscle.chi),
            cm: mix(&|muscle| muscle.cm),
            membrane: target,
        })
    }
}
