//! The materials of a case: the healthy muscle, then each region after the grades of its border zone.

use std::collections::BTreeMap;

use super::conditioning::{Conditioning, PACING_STEP};
use crate::case::{CaseError, MembraneSpec, Region, Result, Spec, child, ensure, limit_steps};
use crate::membrane::{Membrane, ModelName, Myocyte};
use crate::model::Material;

/// The number of materials between a region and the healthy muscle.
pub(super) const BORDER_GRADES: u16 = 4;

/// A muscle as the case describes it.
#[derive(Clone)]
struct Muscle {
    sigma_i: [f64; 3],
    sigma_e: [f64; 3],
    membrane: MembraneSpec,
}

#[derive(Default)]
pub(super) struct Materials {
    /// Myocytes are in their model's initial state.
    pub list: Vec<Material>,
    /// What each material's myocyte goes through before time zero.
    pub conditioning: Conditioning,
    /// 0 is the healthy muscle, and the first region is 1.
    pub regions: Vec<u16>,
    file_bath: Option<u16>,
}

/// Two entries are along and across the fibre.
fn tensor(values: &[f64]) -> [f64; 3] {
    [values[0], values[1], values[values.len() - 1]]
}

/// The myocyte that a `membrane` describes, in its model's initial state.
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

impl Muscle {
    fn in_region(&self, region: &Region, path: &str) -> Result<Self> {
        let divisors = region.conductivity_divisor.as_deref().unwrap_or_default();
        let conductivity = |own: &Option<Vec<f64>>, base: [f64; 3], field: usize| {
            own.as_deref().map_or(base, tensor).map(|sigma| sigma / divisors.get(field).unwrap_or(&1.0))
        };
        Ok(Self {
            sigma_i: conductivity(&region.sigma_i, self.sigma_i, 0),
            sigma_e: conductivity(&region.sigma_e, self.sigma_e, 1),
            membrane: region
                .membrane
                .clone()
                .unwrap_or_default()
                .over(&self.membrane, &format!("{path}.membrane"))?,
        })
    }

    /// The muscle a share of the way from this one to `other`, which has the same model.
    fn towards(&self, other: &Self, share: f64) -> Self {
        let mix = |from: f64, to: f64| from + share * (to - from);
        let mix_tensors =
            |from: [f64; 3], to: [f64; 3]| std::array::from_fn(|axis| mix(from[axis], to[axis]));
        let mix_named =
            |from: &BTreeMap<String, f64>, to: &BTreeMap<String, f64>, default: &dyn Fn(&str) -> f64| {
                let start = |name: &String| from.get(name).copied().unwrap_or_else(|| default(name));
                to.iter().map(|(name, &to)| (name.clone(), mix(start(name), to))).collect()
            };
        let published = |name: &str| {
            let mut parameters = self.membrane.model.into_iter().flat_map(ModelName::parameters);
            parameters.find(|parameter| parameter.0 == name).map_or(f64::NAN, |parameter| parameter.1)
        };
        Self {
            sigma_i: mix_tensors(self.sigma_i, other.sigma_i),
            sigma_e: mix_tensors(self.sigma_e, other.sigma_e),
            membrane: MembraneSpec {
                parameters: mix_named(&self.membrane.parameters, &other.membrane.parameters, &published),
                scale: mix_named(&self.membrane.scale, &other.membrane.scale, &|_| 1.0),
                ..other.membrane.clone()
            },
        }
    }
}

impl Materials {
    pub fn new(spec: &Spec, custom: Option<&Membrane>) -> Result<Self> {
        let single = custom.is_none() || spec.membrane.model.is_none();
        ensure(single, "membrane.model", "cannot go with a custom membrane; keep one of the two")?;
        let membrane = spec.membrane.clone().over(&MembraneSpec::default(), "membrane")?;
        let base =
            Muscle { sigma_i: tensor(&spec.tissue.sigma_i), sigma_e: tensor(&spec.tissue.sigma_e), membrane };
        let mut materials = Self::default();
        materials.add_muscle(&base, myocyte(&base.membrane, custom, "membrane")?, 0);
        for (index, region) in spec.regions.iter().enumerate() {
            let (path, number) = (format!("regions[{index}]"), index as u16 + 1);
            if let Some(sigma) = region.bath {
                let Region {
                    sigma_i: None,
                    sigma_e: None,
                    conductivity_divisor: None,
                    membrane: None,
                    border: None,
                    ..
                } = region
                else {
                    return Err(CaseError::new(path, "a bath takes only `shape`, `bath` and `fibrosis`"));
                };
                materials.add(Material::Bath { sigma }, None, number);
                continue;
            }
            let (muscle, membrane_path) = (base.in_region(region, &path)?, format!("{path}.membrane"));
            let own = myocyte(&muscle.membrane, custom, &membrane_path)?;
            if region.border.is_some() {
                let same = muscle.membrane.model == base.membrane.model;
                ensure(same, format!("{path}.border"), "cannot grade from one membrane model into another")?;
                for grade in 0..BORDER_GRADES {
                    let graded = base.towards(&muscle, (f64::from(grade) + 0.5) / f64::from(BORDER_GRADES));
                    materials.add_muscle(&graded, myocyte(&graded.membrane, custom, &membrane_path)?, number);
                }
            }
            materials.add_muscle(&muscle, own, number);
        }
        Ok(materials)
    }

    fn add(&mut self, material: Material, history: Option<MembraneSpec>, region: u16) {
        self.list.push(material);
        self.conditioning.0.push(history);
        self.regions.push(region);
    }

    fn add_muscle(&mut self, muscle: &Muscle, myocyte: Myocyte, region: u16) {
        let material = Material::Muscle { sigma_i: muscle.sigma_i, sigma_e: muscle.sigma_e, myocyte };
        self.add(material, Some(muscle.membrane.clone()), region);
    }

    /// Adds the material of the cells that a mesh file marks as bath, as one more region.
    pub fn add_file_bath(&mut self, sigma: f64) {
        self.file_bath = Some(self.list.len() as u16);
        self.add(Material::Bath { sigma }, None, self.regions[self.regions.len() - 1] + 1);
    }

    pub fn file_bath(&self) -> Option<u16> {
        self.file_bath
    }

    /// The material inside the shape of `regions[index]`. Its border's grades come just before it.
    pub fn of_region(&self, index: usize) -> u16 {
        self.regions.partition_point(|&region| usize::from(region) <= index + 1) as u16 - 1
    }

    pub fn is_bath(&self, material: u16) -> bool {
        matches!(self.list[usize::from(material)], Material::Bath { .. })
    }

    pub fn most_states(&self) -> usize {
        let states = |material: &Material| match material {
            Material::Muscle { myocyte, .. } => myocyte.membrane.state_count(),
            Material::Bath { .. } => 0,
        };
        self.list.iter().map(states).max().unwrap_or(0)
    }
}
