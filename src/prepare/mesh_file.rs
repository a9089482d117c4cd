//! A geometry from a file: its unit, its refinement and its fibres.

use std::path::Path;

use super::rule_fibres::Wall;
use crate::case::{Cable, CaseError, FileFibres, OF_CABLE, RuleFibres};
use crate::mesh::vector::{self, Vector};
use crate::mesh::{Cables, CellKind, Frame, Mesh, MeshFile, TagSource, Unit, across, rounded};

/// The longest side, in cm, of anything from a strip of tissue to a torso.
const PLAUSIBLE_SIZE: std::ops::RangeInclusive<f64> = 0.05..=65.0;
const FIBRE_CHOICES: &str = "give fibres.name (an array), fibres.path (a file), fibres.direction (a constant) or \
                             fibres.rule (a ventricle with tagged surfaces)";

/// A mesh that has been read but not yet refined, so that its memory can be checked first.
pub struct MeshSource {
    /// With its frames, unless they come from `rule`.
    file: MeshFile,
    unit: f64,
    rule: Option<RuleFibres>,
    pub has_bath: bool,
}

/// The size that a mesh will have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MeshSize {
    pub nodes: usize,
    pub cells: usize,
    /// The kind with the most corners.
    pub cell_kind: CellKind,
}

pub struct LoadedMesh {
    pub mesh: Mesh,
    pub notices: Vec<String>,
}

/// What a case says of a file's tags and lines.
#[derive(Default)]
pub struct Reading<'a> {
    pub tag_array: Option<&'a str>,
    pub tags: &'a [TagSource],
    pub cables: &'a [Cable],
}

pub(super) fn lines_of(cables: &[Cable]) -> Cables {
    Cables(cables.iter().map(|cable| cable.tags.clone().unwrap_or_default()).collect())
}

/// Reads a mesh whose unit is `unit` cm, or else that of its format.
pub fn read(
    path: &Path,
    unit: Option<f64>,
    Reading { tag_array, tags, cables }: Reading,
    fibres: FileFibres,
) -> Result<MeshSource, CaseError> {
    let lines = lines_of(cables);
    let mut file = MeshFile::with_cables(path, tag_array, &lines)
        .map_err(|error| CaseError::new("geometry.path", error))?;
    for (index, source) in tags.iter().enumerate() {
        file.add_tags(source).map_err(|error| CaseError::new(format!("geometry.tags[{index}]"), error))?;
    }
    if !cables.is_empty() {
        let section = |(index, cable): (usize, &Cable)| {
            cable.section(file.mesh.dimension(), &format!("cables[{index}]"))
        };
        let sections = cables.iter().enumerate().map(section).collect::<Result<Vec<_>, _>>()?;
        let entries = lines.entries(&file.mesh);
        let of_cell = |cell| entries.get(&cell).map_or(1.0, |&entry| sections[entry]);
        file.mesh.sections = (0..file.mesh.cells.len()).map(of_cell).collect();
    }
    let extent = vector::extent(&file.mesh.points);
    let sizes = Unit::USUAL
        .map(|unit| format!("{} cm with {:?}", rounded(extent * unit.in_cm), unit.name))
        .join(", ");
    let unit = match (unit, file.conventional_unit()) {
        (Some(unit), _) => unit,
        (None, Some(Unit { name, in_cm })) => {
            let (format, size) = (file.format(), rounded(extent * in_cm));
            file.notices.push(format!(
                "the mesh is taken to be in {name}, as is usual for {format}, and so {size} cm long"
            ));
            in_cm
        }
        (None, None) => {
            let message = format!(
                "{} states no unit, so the case must; the mesh would measure {sizes}",
                path.display()
            );
            return Err(CaseError::new("geometry.unit", message));
        }
    };
    if !PLAUSIBLE_SIZE.contains(&(extent * unit)) {
        file.notices.push(format!(
            "the mesh is {} cm long, an odd size for a heart; check geometry.unit: it would measure {sizes}",
            rounded(extent * unit)
        ));
    }
    MeshSource { file, unit, rule: None, has_bath: false }.with_fibres(fibres)
}

impl MeshSource {
    /// The file's unit in cm.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// An array of numbers, by the file's nodes.
    pub fn node_array(&self, name: &str) -> Result<Vec<f64>, String> {
        self.file.node_array(name).map_err(|error| error.to_string())
    }

    /// The size after `refine` refinements, which saturates. The number of nodes is an estimate.
    pub fn size(&self, refine: usize) -> MeshSize {
        let mesh = &self.file.mesh;
        let kinds = || mesh.cells.iter().map(|(kind, _)| kind);
        // Nodes in the bulk multiply like the cells, and the excess at the boundary like the sides.
        let nodes_per_cell = |kind| match kind {
            CellKind::Tetrahedron => 1.0 / 6.0,
            CellKind::Triangle | CellKind::Prism => 0.5,
            CellKind::Line | CellKind::Quadrilateral | CellKind::Hexahedron => 1.0,
        };
        let growth = |dimension: usize| 2f64.powi((dimension * refine.min(64)) as i32);
        let grown = |weight: &dyn Fn(CellKind) -> f64| {
            kinds().map(|kind| weight(kind) * growth(kind.dimension())).sum::<f64>()
        };
        let is_bulk = |kind: CellKind| f64::from(kind.dimension() == mesh.dimension());
        let bulk = grown(&|kind| is_bulk(kind) * nodes_per_cell(kind));
        let excess =
            (mesh.points.len() as f64 - bulk / growth(mesh.dimension())) * growth(mesh.dimension() - 1);
        MeshSize {
            nodes: (bulk + excess).round() as usize,
            cells: grown(&|_| 1.0) as usize,
            cell_kind: kinds().max().expect("a mesh has cells"),
        }
    }

    /// The mean length of an edge after `refine` refinements, in cm.
    pub fn spacing(&self, refine: usize) -> f64 {
        self.file.mesh.spacing() * self.unit / 2f64.powi(refine as i32)
    }

    /// The mesh in cm: refined, with its frames, and numbered for speed.
    pub fn build(self, refine: usize) -> Result<LoadedMesh, CaseError> {
        if self.size(refine).cells > u32::MAX as usize {
            return Err(CaseError::new("geometry.refine", "this makes over 4 billion elements; refine less"));
        }
        let MeshFile { mut mesh, notices, .. } = self.file;
        mesh.points.iter_mut().for_each(|point| *point = vector::scale(*point, self.unit));
        let mut mesh = (0..refine).fold(mesh, |mesh, _| mesh.refined()).renumbered();
        if let Some(rule) = self.rule {
            Wall { frames: mesh.frames, depths: mesh.depths } = rule.wall(&mesh)?;
        }
        Ok(LoadedMesh { mesh, notices })
    }

    fn with_fibres(mut self, fibres: FileFibres) -> Result<Self, CaseError> {
        let mesh = &self.file.mesh;
        let (frames, notices) = match fibres {
            FileFibres::FromFile { name: None, path: None } if mesh.dimension() == 1 => {
                ((0..mesh.cells.len()).filter_map(|cell| mesh.frame_of_line(cell)).collect(), Vec::new())
            }
            _ if mesh.dimension() == 1 => return Err(CaseError::new("fibres", OF_CABLE)),
            FileFibres::FromFile { name, path } => self.frames_from_file(name.as_deref(), path.as_deref())?,
            FileFibres::Constant { fibre, sheet } => self.constant_frames(fibre, sheet)?,
            FileFibres::Rule(rule) => {
                return Ok(Self { has_bath: rule.leaves_bath(&self.file.mesh)?, rule: Some(rule), ..self });
            }
        };
        self.has_bath = frames.iter().any(|frame| frame.fibre == [0.0; 3]);
        self.file.mesh.frames = frames;
        self.file.notices.extend(notices);
        Ok(self)
    }

    fn frames_from_file(&self, name: Option<&str>, path: Option<&Path>) -> Result<Framing, CaseError> {
        let key = match (name, path) {
            (_, Some(_)) => "fibres.path",
            (Some(_), None) => "fibres.name",
            (None, None) => "fibres",
        };
        let fibres = self.file.fibres(name, path).map_err(|error| match key {
            "fibres" if !self.file.has_fibres() => CaseError::new(key, format!("{error}; {FIBRE_CHOICES}")),
            _ => CaseError::new(key, error),
        })?;
        if fibres.frames.iter().all(|frame| frame.fibre == [0.0; 3]) {
            let message = format!(
                "every fibre in {:?} is zero, which leaves no muscle; {FIBRE_CHOICES}",
                fibres.origin.names
            );
            return Err(CaseError::new(key, message));
        }
        Ok((fibres.frames, fibres.notices))
    }

    fn constant_frames(&self, fibre: Vector, sheet: Option<Vector>) -> Result<Framing, CaseError> {
        let fibre = vector::unit(fibre);
        if !vector::norm(fibre).is_normal() {
            return Err(CaseError::new("fibres.direction", "this vector has no direction"));
        }
        let parallel = || CaseError::new("fibres.sheet", "the sheet must point across the fibre");
        let sheet = sheet.map(|sheet| across(sheet, fibre).ok_or_else(parallel)).transpose()?;
        let mut frames = vec![Frame { fibre, sheet: sheet.unwrap_or_default() }; self.file.mesh.cells.len()];
        let notice =
            self.file.mesh.fit_frames(&mut frames).map_err(|m| CaseError::new("fibres.direction", m))?;
        Ok((frames, Vec::from_iter(notice)))
    }
}

/// A frame for each cell, and notices.
type Framing = (Vec<Frame>, Vec<String>);

#[cfg(test)]
mod tests {
    use super::*;

    const ALONG_X: FileFibres = FileFibres::Constant { fibre: [2.0, 0.0, 0.0], sheet: None };

    /// A cube of 4 × 4 × 4 hexahedra and side 2, without a unit or fibres.
    fn cube(unit: Option<f64>, fibres: FileFibres) -> Result<MeshSource, CaseError> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("cube.vtk");
        std::fs::write(&path, "ASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 5 5 5\nSPACING .5 .5 .5")
            .unwrap();
        read(&path, unit, Reading::default(), fibres)
    }

    fn notices(unit: f64, refine: usize) -> String {
        cube(Some(unit), ALONG_X).unwrap().build(refine).unwrap().notices.join("\n")
    }

    #[test]
    fn a_unit_is_never_guessed() {
        let error = cube(None, ALONG_X).err().unwrap();
        assert_eq!(error.path(), "geometry.unit");
        assert!(error.to_string().contains("0.2 cm with \"mm\", 2 cm with \"cm\""), "{error}");
        assert_eq!(notices(0.1, 0), "");
        assert!(notices(100.0, 0).contains("200 cm long, an odd size"));
        assert!(notices(1e-4, 0).contains("an odd size"));
        assert_eq!(notices(0.4, 2), "");
    }

    #[test]
    fn the_size_is_known_before_refining() {
        let source = cube(Some(0.1), ALONG_X).unwrap();
        let size = source.size(2);
        assert_eq!(source.size(usize::MAX).cells, usize::MAX);
        let mesh = source.build(2).unwrap().mesh;
        assert_eq!((mesh.cells.len(), mesh.frames.len()), (size.cells, size.cells));
        assert!((size.nodes as f64 / mesh.points.len() as f64 - 1.0).abs() < 0.05);
        assert!((mesh.measure() - 0.008).abs() < 4e-15);
        assert_eq!(mesh.frames[0].fibre, [1.0, 0.0, 0.0]);
    }

    #[test]
    fn fibres_are_never_guessed() {
        let refusal = |fibres| cube(Some(0.1), fibres).err().unwrap();
        let error = refusal(FileFibres::FromFile { name: None, path: None });
        assert!(
            error.to_string().contains("has no fibres") && error.to_string().contains("fibres.rule"),
            "{error}"
        );
        assert_eq!(refusal(FileFibres::Constant { fibre: [0.0; 3], sheet: None }).path(), "fibres.direction");
        assert_eq!(
            refusal(FileFibres::Constant { fibre: [1.0; 3], sheet: Some([-2.0; 3]) }).path(),
            "fibres.sheet"
        );
    }
}
