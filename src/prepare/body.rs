//! From the geometry and the fibres of a case to its mesh, with the size known before it is built.

use std::collections::HashMap;

use super::machine::available_bytes;
use super::mesh_file::{self, MeshSize, MeshSource, Reading};
use super::rule_fibres::Wall;
use crate::case::{
    Cable, CaseError, CellShape, Fibres, Geometry, LengthUnit, Profile, Result, RuleFibres, Spec, ensure,
};
use crate::mesh::{CellKind, Ellipsoid, FibreRotation, Frame, Grid, Mesh, Solid, Vector, Ventricles};

/// Nodes, cells and unknowns are numbered in 32 bits.
const MAX_NODES: f64 = 1e9;
const MAX_CELLS: f64 = 2e9;

/// A mesh whose size is known but which is not built yet.
pub(super) enum Body {
    Grid { grid: Grid, solid: Solid, rotation: FibreRotation, constant: Option<Frame> },
    File { source: Box<MeshSource>, refine: usize },
    Ventricles { shape: Ventricles, size: MeshSize, rule: Box<RuleFibres> },
}

fn limit_size(nodes: f64, cells: f64) -> Result<()> {
    if nodes <= MAX_NODES && cells <= MAX_CELLS {
        return Ok(());
    }
    // The leanest solver takes about a kilobyte a node.
    let fitting = available_bytes().map(|bytes| bytes / 1000);
    let hint = fitting
        .map_or(String::new(), |nodes| format!("; about {nodes} nodes would fit in this machine's memory"));
    let message = format!(
        "makes {nodes:.1e} nodes and {cells:.1e} elements, above the limits of {MAX_NODES:e} and {MAX_CELLS:e}{hint}"
    );
    Err(CaseError::new("geometry", message))
}

/// The elements along each axis, if `elements` or `elements_per_subdomain` gives them.
fn element_counts(
    elements: Option<&[usize]>,
    per_subdomain: Option<&[usize]>,
    subdomains: Option<&[usize]>,
) -> Result<Option<Vec<f64>>> {
    let Some(each) = per_subdomain else {
        return Ok(elements.map(|counts| counts.iter().map(|&count| count as f64).collect()));
    };
    let path = "geometry.elements_per_subdomain";
    ensure(elements.is_none(), path, "cannot go with `elements`; remove one or set it to null")?;
    let grid = subdomains.ok_or_else(|| {
        CaseError::new(path, "needs a cartesian partition, or a count of METIS parts that is a cube")
    })?;
    ensure([1, grid.len()].contains(&each.len()), path, "needs one entry, or as many as partition.grid")?;
    Ok(Some(grid.iter().zip(each.iter().cycle()).map(|(&parts, &each)| parts as f64 * each as f64).collect()))
}

/// A slab's size and elements, from two of size, spacing and elements.
fn slab_extent(
    size: Option<&[f64]>,
    spacing: Option<f64>,
    counts: Option<Vec<f64>>,
) -> Result<(Vector, Vec<f64>)> {
    let (size, counts): (Vec<f64>, _) = match (size, spacing, counts) {
        (Some(size), None, Some(counts)) => (size.to_vec(), counts),
        (None, Some(spacing), Some(counts)) => (counts.iter().map(|count| count * spacing).collect(), counts),
        (Some(size), Some(spacing), None) => {
            (size.to_vec(), size.iter().map(|side| (side / spacing).round().max(1.0)).collect())
        }
        (size, spacing, _) => {
            let key = if size.is_none() {
                "size"
            } else if spacing.is_none() {
                "elements"
            } else {
                "spacing"
            };
            let rule = "a slab needs exactly two of `size`, `elements` and `spacing`";
            return Err(CaseError::new(format!("geometry.{key}"), rule));
        }
    };
    let unequal = format!("has {} entries, but geometry.size has {}", counts.len(), size.len());
    ensure(size.len() == counts.len(), "geometry.elements", unequal)?;
    Ok((std::array::from_fn(|axis| size.get(axis).copied().unwrap_or(0.0)), counts))
}

fn grid(counts: &[f64], ring: bool, cells: CellShape, refine: usize) -> Result<Grid> {
    let counts: Vec<f64> = counts.iter().map(|count| count * 2f64.powi(refine as i32)).collect();
    let boxes = std::array::from_fn(|axis| counts.get(axis).map_or(0, |&count| count as usize));
    let grid = Grid { boxes, ring, simplices: cells == CellShape::Simplex };
    let nodes = counts.iter().map(|count| count + 1.0).product();
    limit_size(nodes, counts.iter().product::<f64>() * grid.cells_per_box() as f64)?;
    Ok(grid)
}

/// Whether the ellipsoid closes into a ring.
fn check_ellipsoid(ellipsoid: &Ellipsoid, along_phi: f64) -> Result<bool> {
    for (name, [endo, epi]) in ["a", "b", "c"].into_iter().zip(ellipsoid.semi_axes) {
        ensure(endo < epi, format!("geometry.{name}"), "is [endo, epi], and endo must be the smaller")?;
    }
    let ([first, last], [lowest, highest]) = (ellipsoid.phi_deg, ellipsoid.theta_deg);
    let span = last - first;
    ensure(span > 0.0 && span < 360.0 + 1e-9, "geometry.phi_deg", "is [min, max], and spans up to 360°")?;
    let between_poles = -90.0 < lowest && lowest < highest && highest < 90.0;
    ensure(
        between_poles,
        "geometry.theta_deg",
        "is [min, max], and stays clear of the poles at -90° and 90°",
    )?;
    ensure(
        span / along_phi < 180.0,
        "geometry.elements",
        "an element must span less than 180°; use more along phi",
    )?;
    Ok(span > 360.0 - 1e-9)
}

impl Body {
    /// Checks the settings and fills in their defaults. `subdomains` has their count along each axis.
    pub fn new(
        geometry: &mut Geometry,
        fibres: &mut Fibres,
        cables: &[Cable],
        subdomains: Option<&[usize]>,
    ) -> Result<Self> {
        let has_lines = cables.is_empty() || matches!(geometry, Geometry::File { .. });
        ensure(
            has_lines,
            "cables",
            "needs a mesh file with lines; a slab with one entry in `size` is a cable by itself",
        )?;
        match geometry {
            Geometry::Slab { size, spacing, elements, elements_per_subdomain, cells, refine } => {
                let counts =
                    element_counts(elements.as_deref(), elements_per_subdomain.as_deref(), subdomains)?;
                let (size, counts) = slab_extent(size.as_deref(), *spacing, counts)?;
                Self::on_grid(grid(&counts, false, *cells, *refine)?, Solid::Slab(size), fibres)
            }
            Geometry::Ellipsoid {
                a,
                b,
                c,
                phi_deg,
                theta_deg,
                elements,
                elements_per_subdomain,
                cells,
                refine,
            } => {
                let counts =
                    element_counts(elements.as_deref(), elements_per_subdomain.as_deref(), subdomains)?
                        .filter(|counts| counts.len() == 3)
                        .ok_or_else(|| {
                            CaseError::new("geometry.elements", "needs counts along phi, theta and the depth")
                        })?;
                let ellipsoid =
                    Ellipsoid { semi_axes: [*a, *b, *c], phi_deg: *phi_deg, theta_deg: *theta_deg };
                let ring = check_ellipsoid(&ellipsoid, counts[0])?;
                Self::on_grid(grid(&counts, ring, *cells, *refine)?, Solid::Ellipsoid(ellipsoid), fibres)
            }
            &mut Geometry::Ventricles { spacing } => {
                let (shape, rule) = (Ventricles { spacing }, Box::new(fibres.for_ventricles()?));
                let [nodes, cells] = shape.size();
                Ok(Self::Ventricles {
                    shape,
                    size: MeshSize { nodes, cells, cell_kind: CellKind::Hexahedron },
                    rule,
                })
            }
            Geometry::File { path, unit, tag_array, tags, refine } => {
                let fibres = fibres.for_file()?;
                let given = unit.as_ref().map(|unit| unit.centimetres("geometry.unit")).transpose()?;
                let source = Box::new(mesh_file::read(
                    path,
                    given,
                    Reading {
                        tag_array: tag_array.as_deref(),
                        tags: tags.as_deref().unwrap_or_default(),
                        cables,
                    },
                    fibres,
                )?);
                unit.get_or_insert(LengthUnit::Centimetres(source.unit()));
                let size = source.size(*refine);
                limit_size(size.nodes as f64, size.cells as f64)?;
                Ok(Self::File { source, refine: *refine })
            }
        }
    }

    fn on_grid(grid: Grid, solid: Solid, fibres: &mut Fibres) -> Result<Self> {
        let (rotation, constant) = fibres.for_grid(grid)?;
        Ok(Self::Grid { grid, solid, rotation, constant })
    }

    pub fn size(&self) -> MeshSize {
        match self {
            Self::Grid { grid, .. } => {
                MeshSize { nodes: grid.node_count(), cells: grid.cell_count(), cell_kind: grid.cell_kind() }
            }
            Self::File { source, refine, .. } => source.size(*refine),
            Self::Ventricles { size, .. } => *size,
        }
    }

    /// The typical length of an edge, in cm.
    pub fn spacing(&self) -> f64 {
        match self {
            Self::Grid { grid, solid, .. } => grid.spacing(solid),
            Self::File { source, refine } => source.spacing(*refine),
            Self::Ventricles { shape, .. } => shape.spacing,
        }
    }

    pub fn grid(&self) -> Option<Grid> {
        match self {
            Self::Grid { grid, .. } => Some(*grid),
            Self::File { .. } | Self::Ventricles { .. } => None,
        }
    }

    /// Whether some cells have no fibre.
    pub fn has_bath(&self) -> bool {
        matches!(self, Self::File { source, .. } if source.has_bath)
    }

    /// A grid needs no record of its refinements.
    pub fn refinements(&self) -> usize {
        match self {
            Self::Grid { .. } | Self::Ventricles { .. } => 0,
            Self::File { refine, .. } => *refine,
        }
    }

    /// The arrays that the case's parameters follow.
    pub fn arrays(&self, spec: &Spec) -> Result<HashMap<String, Vec<f64>>> {
        let named = spec.profiles().into_iter().filter_map(|(path, profile)| {
            let Profile::Array(name) = profile else { return None };
            let values = match self {
                Self::Grid { .. } | Self::Ventricles { .. } => {
                    Err("only a mesh from a file has arrays; use `depth` or `table`".to_owned())
                }
                Self::File { source, .. } => source.node_array(name),
            };
            Some(values.map(|values| (name.clone(), values)).map_err(|message| CaseError::new(path, message)))
        });
        named.collect()
    }

    pub fn build(self, notices: &mut Vec<String>) -> Result<Mesh> {
        match self {
            Self::Grid { grid, solid, rotation, constant } => {
                let mut mesh = grid.mesh(&solid, rotation);
                if let Some(frame) = constant {
                    mesh.frames.fill(frame);
                }
                Ok(mesh)
            }
            Self::File { source, refine } => {
                let loaded = source.build(refine)?;
                notices.extend(loaded.notices);
                Ok(loaded.mesh)
            }
            Self::Ventricles { shape, rule, .. } => {
                let mesh = shape.mesh();
                let Wall { frames, depths } = rule.wall(&mesh)?;
                Ok(Mesh { frames, depths, ..mesh })
            }
        }
    }
}
