//! The layers of a case: the healthy muscle, then each region after the grades of its border zone.
//!
//! They are known before the mesh is. What a layer becomes where it lies on another is up to `composition`.

use super::muscle::{Muscle, myocyte};
use super::velocity::Waves;
use crate::case::{Cable, CaseError, MembraneSpec, Region, Result, Setting, Spec, ensure};
use crate::membrane::{CellModel, Membrane, ModelName, Myocyte};
use crate::model::Material;

/// The number of layers between a region and what lies around it.
pub(super) const BORDER_GRADES: u16 = 4;

pub(super) struct Layers {
    pub healthy: Muscle,
    pub waves: Waves,
    /// Each as it is on healthy muscle. Myocytes are in their model's initial state.
    pub list: Vec<Material>,
    /// 0 is the healthy muscle, and the first region is 1.
    pub regions: Vec<u16>,
    pub file_bath: Option<u16>,
    /// The layer and the muscle of each entry of `cables`.
    pub cables: Vec<(u16, Muscle)>,
    /// The quantities that the case records.
    recorded: Vec<String>,
}

/// How far into a border zone a grade lies; 0 is the outermost.
fn share_of_grade(grade: u16) -> f64 {
    (f64::from(grade) + 0.5) / f64::from(BORDER_GRADES)
}

/// The velocity over √D of the muscle's wave, if it carries one along every axis. `path` is that of its membrane.
fn wave_speed(muscle: &Muscle, waves: &Waves, path: &str) -> Result<Option<f64>> {
    let mut membrane = muscle.membrane.clone();
    membrane.drop_foreign();
    Ok(waves.of(&membrane, path)?.filter(|_| !muscle.sigma_i.contains(&0.0)).map(|wave| wave.speed))
}

fn no_wave(path: &str) -> CaseError {
    let message = "cannot be reached, since this muscle carries no wave; check its membrane and that no sigma_i is 0, or \
                   remove the velocity";
    CaseError::new(format!("{path}.velocity"), message)
}

impl Layers {
    pub fn new(spec: &Spec, custom: Option<&Membrane>) -> Result<Self> {
        let single = custom.is_none() || spec.membrane.model.is_none();
        ensure(single, "membrane.model", "cannot go with a custom membrane; keep one of the two")?;
        let (mut healthy, waves) = (Muscle::healthy(spec)?, Waves::new(custom.cloned()));
        if let Some(velocity) = &spec.tissue.velocity {
            let wave = wave_speed(&healthy, &waves, "membrane")?;
            healthy.set_velocity(velocity, wave.ok_or_else(|| no_wave("tissue"))?);
        }
        let mut layers = Self {
            healthy,
            waves,
            list: Vec::new(),
            regions: Vec::new(),
            file_bath: None,
            cables: Vec::new(),
            recorded: spec.output.quantities(),
        };
        layers.add(layers.material(&layers.healthy, "membrane")?, 0);
        let mut models = vec![spec.membrane.model.clone()];
        for (index, region) in spec.regions.iter().enumerate() {
            layers.add_region(region, index, &models)?;
            let model = region.membrane.as_ref().and_then(|membrane| membrane.model.clone());
            models.extend(model.map(Some).filter(|model| !models.contains(model)));
        }
        Ok(layers)
    }

    /// [`Muscle::changed_by`], and then the region's velocity. A scar beneath a region that inherits stays one.
    pub fn changed(&self, beneath: &Muscle, region: &Region, inherits: bool, path: &str) -> Result<Muscle> {
        let mut muscle = beneath.changed_by(region, inherits, path)?;
        if let Some(velocity) = &region.velocity {
            match wave_speed(&muscle, &self.waves, &format!("{path}.membrane"))? {
                Some(speed) => muscle.set_velocity(velocity, speed),
                None if *beneath == self.healthy => return Err(no_wave(path)),
                None => {}
            }
        }
        Ok(muscle)
    }

    /// What a grade of a region's border zone makes of the muscle beneath.
    pub fn graded(&self, beneath: &Muscle, region: &Region, grade: u16, path: &str) -> Result<Muscle> {
        let inside =
            self.changed(if region.inherits() { beneath } else { &self.healthy }, region, false, path)?;
        beneath.in_border(region, share_of_grade(grade), [&self.healthy, &inside], path)
    }

    /// `models` are those that may lie beneath.
    fn add_region(&mut self, region: &Region, index: usize, models: &[Option<CellModel>]) -> Result<()> {
        let (path, number) = (format!("regions[{index}]"), index as u16 + 1);
        if let Some(sigma) = region.bath {
            let is_plain = !region.changes_muscle() && region.initial.is_none();
            ensure(is_plain, path, "a bath takes only `shape`, `bath` and `fibrosis`")?;
            self.add(Material::Bath { sigma }, number);
            return Ok(());
        }
        let (membrane_path, own) =
            (format!("{path}.membrane"), region.membrane.as_ref().and_then(|own| own.model.as_ref()));
        // What an inheriting region names may suit only a model that lies beneath it.
        let on_model = |model: &Option<CellModel>| {
            let mut beneath = self.healthy.clone();
            if region.inherits() {
                beneath.membrane.switch_to(own.or(model.as_ref()));
                beneath.membrane.drop_foreign();
            }
            self.material(&self.changed(&beneath, region, false, &path)?, &membrane_path)
        };
        let material = on_model(&models[0])
            .or_else(|error| models.iter().find_map(|model| on_model(model).ok()).ok_or(error))?;
        if region.border.is_some() {
            let can_fade = own.is_none_or(|own| {
                own.is(ModelName::Passive) || Some(own) == self.healthy.membrane.model.as_ref()
            });
            ensure(can_fade, format!("{path}.border"), "cannot grade from one membrane model into another")?;
            for grade in 0..BORDER_GRADES {
                let graded = self.graded(&self.healthy, region, grade, &path)?;
                self.add(self.material(&graded, &membrane_path)?, number);
            }
        }
        self.add(material, number);
        Ok(())
    }

    fn add(&mut self, material: Material, region: u16) {
        self.list.push(material);
        self.regions.push(region);
    }

    /// The myocyte of the membrane at `path`, in muscle with the capacitance `cm`.
    pub fn myocyte(&self, mut spec: MembraneSpec, cm: f64, path: &str) -> Result<Myocyte> {
        // A scar at another rest than the muscle's would draw a current for ever.
        if let Some(healthy) =
            self.list.first().and_then(Material::myocyte).filter(|_| spec.is(ModelName::Passive))
        {
            spec.parameters.entry("v_rest".to_owned()).or_insert(Setting::Number(healthy.v));
        }
        let mut membrane = myocyte(&spec, self.waves.custom.as_ref(), path)?.membrane;
        if spec.electroporation == Some(true) {
            membrane = membrane.with_pores(cm);
        }
        Ok(Myocyte::new(membrane.recording(&self.recorded)))
    }

    /// `path` is that of the membrane.
    pub fn material(&self, muscle: &Muscle, path: &str) -> Result<Material> {
        Ok(Material::Muscle {
            sigma_i: muscle.sigma_i,
            sigma_e: muscle.sigma_e,
            relative_capacitance: (muscle.chi * muscle.cm) / (self.healthy.chi * self.healthy.cm),
            myocyte: self.myocyte(muscle.membrane.clone(), muscle.cm, path)?,
        })
    }

    /// Adds the layer of the cells that a mesh file marks as bath, as one more region.
    pub fn add_file_bath(&mut self, sigma: f64) {
        self.file_bath = Some(self.list.len() as u16);
        self.add(Material::Bath { sigma }, self.regions[self.regions.len() - 1] + 1);
    }

    /// Adds a layer for each, as one more region.
    pub fn add_cables(&mut self, cables: &[Cable]) -> Result<()> {
        for (index, cable) in cables.iter().enumerate() {
            let path = format!("cables[{index}]");
            let muscle = self.changed(&self.healthy, &cable.as_region(), false, &path)?;
            let (layer, region) = (self.list.len() as u16, self.regions[self.regions.len() - 1] + 1);
            self.add(self.material(&muscle, &format!("{path}.membrane"))?, region);
            self.cables.push((layer, muscle));
        }
        Ok(())
    }

    /// The layer inside the shape of `regions[index]`. Its border's grades come just before it.
    pub fn of_region(&self, index: usize) -> u16 {
        self.regions.partition_point(|&region| usize::from(region) <= index + 1) as u16 - 1
    }

    pub fn most_states(&self) -> usize {
        self.list.iter().filter_map(Material::myocyte).map(|myocyte| myocyte.states.len()).max().unwrap_or(0)
    }
}
