//! What there is to know about a mesh file before writing a case for it.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use serde::Serialize;

use super::contents::Site;
use super::fibres::FibreOrigin;
use super::{MeshFile, Result};
use crate::mesh::tags::DIMENSION_NAMES;
use crate::mesh::vector::{self, Vector};

/// Lengths are in the file's unit. `nodes`, `bbox` and `element_types` cover the whole file, and
/// the other counts the elements of the highest dimension.
#[derive(Debug, Serialize)]
pub struct Description {
    format: String,
    dimension: usize,
    nodes: usize,
    used_nodes: usize,
    corner_nodes: usize,
    elements: usize,
    element_types: BTreeMap<String, usize>,
    measure: f64,
    bbox: [Vector; 2],
    mean_edge: f64,
    /// By the format's convention.
    unit: Option<&'static str>,
    components: usize,
    inverted: Option<usize>,
    regions: BTreeMap<i32, usize>,
    region_array: Option<String>,
    /// The tags of every dimension.
    groups: Vec<Group>,
    fibres: Option<FibreOrigin>,
    vector_arrays: Vec<String>,
    notices: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Group {
    dimension: usize,
    tag: i32,
    name: Option<String>,
    elements: usize,
}

/// Reads a mesh with its fibres, and sums it up.
pub fn describe(path: &Path) -> Result<Description> {
    let file = MeshFile::read(path, None)?;
    let (mesh, contents) = (&file.mesh, &file.contents);
    let mut counts = BTreeMap::new();
    mesh.memberships().for_each(|group| *counts.entry(group).or_insert(0) += 1);
    let group = |((dimension, tag), elements)| Group {
        dimension,
        tag,
        name: mesh.name_of((dimension, tag)).map(str::to_owned),
        elements,
    };
    let mut groups: Vec<Group> = counts.into_iter().map(group).collect();
    groups.sort_by_key(|group| std::cmp::Reverse(group.dimension));
    let element_types = contents.census.iter().map(|(&(shape, nodes), &count)| {
        let order = if nodes == shape.corner_count() { String::new() } else { nodes.to_string() };
        (format!("{}{order}", shape.name()), count)
    });
    let fibres = file.has_fibres().then(|| file.fibres(None, None)).transpose()?;
    let fibre_notices = fibres.iter().flat_map(|fibres| &fibres.notices);
    Ok(Description {
        format: contents.format.clone(),
        dimension: mesh.dimension(),
        nodes: contents.points.len(),
        used_nodes: contents.reach.iter().filter(|&&reach| usize::from(reach) == mesh.dimension()).count(),
        corner_nodes: mesh.points.len(),
        elements: mesh.cells.len(),
        element_types: element_types.collect(),
        measure: mesh.measure(),
        bbox: vector::bounds(&contents.points),
        mean_edge: mesh.mean_edge(|_| true),
        unit: contents.unit.map(|unit| unit.name),
        components: mesh.component_count(),
        inverted: file.inverted,
        regions: groups
            .iter()
            .filter(|g| g.dimension == mesh.dimension())
            .map(|g| (g.tag, g.elements))
            .collect(),
        region_array: file.tag_array.clone(),
        groups,
        vector_arrays: file.vector_fields().map(|field| field.name.clone()).collect(),
        notices: file.notices.iter().chain(fibre_notices).cloned().collect(),
        fibres: fibres.map(|fibres| fibres.origin),
    })
}

/// A number to four significant digits.
pub fn rounded(value: f64) -> String {
    let short: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if short == 0.0 || (1e-3..1e7).contains(&short) { short.to_string() } else { format!("{short:e}") }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const MOST_GROUPS: usize = 40;
        let types: Vec<String> =
            self.element_types.iter().map(|(name, count)| format!("{count} {name}")).collect();
        let sides = vector::sub(self.bbox[1], self.bbox[0]).map(rounded).join(" x ");
        let [low, high] = self.bbox.map(|corner| corner.map(|x| (x as f32).to_string()).join(", "));
        let mut rows = vec![
            ("nodes", format!("{} ({} are corners of elements)", self.nodes, self.corner_nodes)),
            ("elements", format!("{} (the file has {})", self.elements, types.join(", "))),
            ("size", format!("{sides}, from ({low}) to ({high})")),
            (["length", "area", "volume"][self.dimension - 1], rounded(self.measure)),
            ("mean edge", rounded(self.mean_edge)),
            (
                "unit",
                self.unit.map_or("not stated; set geometry.unit".into(), |u| format!("{u}, by convention")),
            ),
            ("components", self.components.to_string()),
        ];
        if let Some(inverted @ 1..) = self.inverted {
            rows.push(("inverted", format!("{inverted}, turned over on reading")));
        }
        rows.extend(self.region_array.iter().map(|name| ("tag array", format!("{name:?}"))));
        for (index, group) in self.groups.iter().take(MOST_GROUPS).enumerate() {
            let name = group.name.as_ref().map(|name| format!(" {name:?}")).unwrap_or_default();
            let entry =
                format!("{} {}{name}: {}", DIMENSION_NAMES[group.dimension], group.tag, group.elements);
            rows.push((if index == 0 { "tags" } else { "" }, entry));
        }
        match self.groups.len() {
            0 => rows.push(("tags", "none".into())),
            count if count > MOST_GROUPS => rows.push(("", format!("and {} more", count - MOST_GROUPS))),
            _ => {}
        }
        let fibres = match &self.fibres {
            Some(FibreOrigin { uniform: true, first, names, .. }) => {
                format!("{first:?} everywhere, from {names:?}")
            }
            Some(FibreOrigin { location: Site::Point, names, .. }) => format!("per node, from {names:?}"),
            Some(FibreOrigin { location: Site::Cell, names, .. }) => format!("per element, from {names:?}"),
            None if self.vector_arrays.is_empty() => "none".into(),
            None => format!("none under a usual name; fibres.name can choose among {:?}", self.vector_arrays),
        };
        rows.push(("fibres", fibres));
        rows.extend(self.notices.iter().map(|notice| ("note", notice.clone())));
        write!(f, "{:12}{}", "format", self.format)?;
        rows.iter().try_for_each(|(label, value)| write!(f, "\n{label:12}{value}"))
    }
}
