//! The `fibres` of a case.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::error::{CaseError, Result, ensure};
use super::quantity::{Angle, Component, PerAxis};
use crate::mesh::{FibreRotation, Frame, Grid, Tag, Vector, Ventricles, vector};

/// The direction of the fibres: give the two angles, or `direction`, or `name`, `path` or `rule`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Fibres {
    /// The angle at the inner wall of a built-in geometry. Default 75.
    #[schemars(with = "Option<Angle>")]
    endo_deg: Option<f64>,
    /// The angle at the outer wall. Default -45.
    #[schemars(with = "Option<Angle>")]
    epi_deg: Option<f64>,
    /// One direction everywhere.
    #[schemars(with = "Option<PerAxis<Component>>")]
    direction: Option<Vec<f64>>,
    /// With `direction`. Without a sheet, the tissue conducts alike in all directions across the fibre.
    #[schemars(with = "Option<PerAxis<Component>>")]
    sheet: Option<Vec<f64>>,
    /// The array of the mesh file that holds the fibres.
    name: Option<String>,
    /// A file of fibres.
    pub(super) path: Option<PathBuf>,
    rule: Option<RuleFibres>,
}

/// Fibres by the Laplace-Dirichlet rule, for one ventricle or two whose surfaces are tagged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RuleFibres {
    /// Tags of the endocardium of the left ventricle.
    pub endo: Vec<Tag>,
    /// Tags of the endocardium of the right ventricle, with its side of the septum.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rv_endo: Vec<Tag>,
    /// Tags of the epicardium.
    pub epi: Vec<Tag>,
    /// Tags of the base.
    pub base: Vec<Tag>,
    /// Tags of the apex. By default it is the part of the epicardium that is farthest from the base.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub apex: Vec<Tag>,
    /// Tags of the elements that are muscle, by default all. The others become bath.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub muscle: Vec<Tag>,
    /// The helix angle of the fibres at the endocardium, in degrees.
    #[serde(default = "default_endo_deg")]
    pub endo_deg: f64,
    /// The helix angle of the fibres at the epicardium, in degrees.
    #[serde(default = "default_epi_deg")]
    pub epi_deg: f64,
    /// The helix angle at the right ventricle's endocardium. By default `endo_deg`.
    pub rv_endo_deg: Option<f64>,
    /// The helix angle at the right ventricle's epicardium. By default `epi_deg`.
    pub rv_epi_deg: Option<f64>,
    /// The angle of the sheet axis to the transmural direction at the endocardium, in degrees.
    #[serde(default)]
    pub sheet_endo_deg: f64,
    /// The angle of the sheet axis to the transmural direction at the epicardium, in degrees.
    #[serde(default)]
    pub sheet_epi_deg: f64,
}

pub const OF_CABLE: &str = "the fibres of a cable run along it; remove this key";

fn default_endo_deg() -> f64 {
    75.0
}

fn default_epi_deg() -> f64 {
    -45.0
}

/// Where the fibres of a mesh from a file come from.
#[derive(Clone, Debug)]
pub enum FileFibres {
    /// The array `name` or one with a usual name, in the file `path` or else with the mesh.
    FromFile {
        name: Option<String>,
        path: Option<PathBuf>,
    },
    Constant {
        fibre: Vector,
        sheet: Option<Vector>,
    },
    Rule(RuleFibres),
}

impl Fibres {
    fn constant(&self) -> Result<Option<Frame>> {
        let sources = [
            ("endo_deg and epi_deg", self.endo_deg.or(self.epi_deg).is_some()),
            ("direction", self.direction.is_some()),
            ("name or path", self.name.is_some() || self.path.is_some()),
            ("rule", self.rule.is_some()),
        ];
        let given: Vec<_> = sources.iter().filter(|source| source.1).map(|source| source.0).collect();
        ensure(given.len() <= 1, "fibres", format!("give only one of: {}", given.join("; ")))?;
        ensure(self.sheet.is_none() || self.direction.is_some(), "fibres.sheet", "needs fibres.direction")?;
        let Some(direction) = &self.direction else { return Ok(None) };
        let unit =
            |given: &[f64]| vector::unit(std::array::from_fn(|axis| given.get(axis).copied().unwrap_or(0.0)));
        let fibre = unit(direction);
        ensure(fibre != [0.0; 3], "fibres.direction", "must not be zero")?;
        let across = self.sheet.as_deref().map(|sheet| vector::reject(unit(sheet), fibre));
        let distinct = across.is_none_or(|across| vector::norm(across) > 1e-6);
        ensure(distinct, "fibres.sheet", "must be neither zero nor along the fibre")?;
        Ok(Some(Frame { fibre, sheet: across.map_or([0.0; 3], vector::unit) }))
    }

    /// The rotation through the wall, and the constant frame that replaces it if there is one.
    pub fn for_grid(&mut self, grid: Grid) -> Result<(FibreRotation, Option<Frame>)> {
        let mut constant = self.constant()?;
        let of_file = self.name.is_some() || self.path.is_some() || self.rule.is_some();
        ensure(
            !of_file,
            "fibres",
            "`name`, `path` and `rule` need a mesh from a file; use endo_deg and epi_deg",
        )?;
        let mut rotation = FibreRotation { endo_deg: 75.0, epi_deg: -45.0 };
        match &mut constant {
            None if grid.boxes[1] == 0 && self.endo_deg.or(self.epi_deg).is_none() => {
                constant = Some(Frame { fibre: [1.0, 0.0, 0.0], sheet: [0.0; 3] });
            }
            _ if grid.boxes[1] == 0 => return Err(CaseError::new("fibres", OF_CABLE)),
            // As with angles, the sheet axis of a 2D slab points out of its plane.
            Some(frame) if grid.boxes[2] == 0 => {
                ensure(frame.fibre[2] == 0.0, "fibres.direction", "must lie in the plane of a 2D slab")?;
                frame.sheet = if self.sheet.is_some() { frame.sheet } else { [0.0, 0.0, 1.0] };
            }
            Some(_) => {}
            None => {
                rotation.endo_deg = *self.endo_deg.get_or_insert(rotation.endo_deg);
                rotation.epi_deg = *self.epi_deg.get_or_insert(rotation.epi_deg);
            }
        }
        Ok((rotation, constant))
    }

    /// The rule on the built-in ventricles.
    pub fn for_ventricles(&mut self) -> Result<RuleFibres> {
        let has_angles_alone =
            self.constant()?.is_none() && self.rule.is_none() && self.name.is_none() && self.path.is_none();
        ensure(has_angles_alone, "fibres", "the ventricles take only endo_deg and epi_deg")?;
        let [endo, rv_endo, epi, base] = Ventricles::SURFACES.map(|name| vec![Tag::Name(name.into())]);
        Ok(RuleFibres {
            endo,
            rv_endo,
            epi,
            base,
            apex: Vec::new(),
            muscle: Vec::new(),
            endo_deg: *self.endo_deg.get_or_insert(default_endo_deg()),
            epi_deg: *self.epi_deg.get_or_insert(default_epi_deg()),
            rv_endo_deg: None,
            rv_epi_deg: None,
            sheet_endo_deg: 0.0,
            sheet_epi_deg: 0.0,
        })
    }

    pub fn for_file(&self) -> Result<FileFibres> {
        let constant = self.constant()?;
        let angles = "endo_deg and epi_deg need a slab or an ellipsoid; on a mesh from a file use `rule`";
        ensure(self.endo_deg.or(self.epi_deg).is_none(), "fibres", angles)?;
        Ok(match (constant, &self.rule) {
            (Some(Frame { fibre, sheet }), _) => {
                FileFibres::Constant { fibre, sheet: self.sheet.as_ref().map(|_| sheet) }
            }
            (_, Some(rule)) => FileFibres::Rule(rule.clone()),
            _ => FileFibres::FromFile { name: self.name.clone(), path: self.path.clone() },
        })
    }
}
