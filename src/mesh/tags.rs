//! Selecting cells and nodes by the tags of a mesh file.

use std::collections::BTreeSet;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Cells, Mesh};

/// A tag of a mesh file, by its number or by the name of a Gmsh physical group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a whole number or the name of a physical group")]
pub enum Tag {
    /// Stands for this number in every dimension.
    Number(i32),
    /// Stands for one group. Letter case does not matter.
    Name(String),
}

/// The name of a tag among the elements of one dimension.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct TagName {
    pub name: String,
    pub tag: i32,
    pub dimension: usize,
}

/// A tagged point, line, triangle or quadrilateral that is not a cell of the mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facet {
    pub tag: i32,
    nodes: [u32; 4],
    count: u8,
}

/// A tag that selects nothing.
#[derive(Debug, thiserror::Error)]
#[error("no {what} has the tag {tag}; {known}")]
pub struct TagError {
    what: &'static str,
    tag: Tag,
    known: String,
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Name(name) => write!(f, "{name:?}"),
        }
    }
}

impl Tag {
    pub(super) fn stands_for(&self, (dimension, tag): Group, names: &[TagName]) -> bool {
        match self {
            Self::Number(number) => tag == *number,
            Self::Name(name) => {
                let is_it = |known: &TagName| {
                    (known.dimension, known.tag) == (dimension, tag)
                        && known.name.eq_ignore_ascii_case(name.trim())
                };
                name.trim().parse() == Ok(tag) || names.iter().any(is_it)
            }
        }
    }
}

impl Facet {
    pub fn new(tag: i32, nodes: impl IntoIterator<Item = u32>) -> Self {
        let mut facet = Self { tag, nodes: [0; 4], count: 0 };
        for node in nodes {
            facet.nodes[facet.count as usize] = node;
            facet.count += 1;
        }
        facet
    }

    pub fn nodes(&self) -> &[u32] {
        &self.nodes[..self.count as usize]
    }

    pub fn dimension(&self) -> usize {
        (self.count as usize - 1).min(2)
    }
}

/// A tag among the elements of one dimension: (dimension, tag).
type Group = (usize, i32);

impl Mesh {
    /// The cells that have any of these tags, in ascending order.
    pub fn cells_with_tags(&self, tags: &[Tag]) -> Result<Vec<u32>, TagError> {
        let groups = self.resolve(tags, "element of the mesh's own dimension", |d| d == self.dimension())?;
        Ok(self.cells_in(&groups))
    }

    /// The nodes of the cells, surfaces, lines and points that have any of these tags, in ascending order.
    pub fn nodes_with_tags(&self, tags: &[Tag]) -> Result<Vec<u32>, TagError> {
        Ok(self.nodes_in(&self.resolve(tags, "element", |_| true)?))
    }

    /// As [`Self::nodes_with_tags`], but blind to cells that share a number with a surface.
    pub fn facet_nodes_with_tags(&self, tags: &[Tag]) -> Result<Vec<u32>, TagError> {
        Ok(self.nodes_in(&self.resolve(tags, "surface, line or point", |d| d < self.dimension())?))
    }

    /// The mesh of some cells alone, in the order given, with the facets that lie on them.
    pub fn part(&self, cells: &[u32]) -> Mesh {
        let nodes_of = |&cell: &u32| self.cells.nodes(cell as usize);
        let nodes = ascending(self.points.len(), cells.iter().flat_map(nodes_of).copied());
        let mut number = vec![None; self.points.len()];
        (0..).zip(&nodes).for_each(|(new, &old)| number[old as usize] = Some(new));
        let moved = |facet: &Facet| {
            let nodes: Option<Vec<u32>> = facet.nodes().iter().map(|&node| number[node as usize]).collect();
            Some(Facet::new(facet.tag, nodes?))
        };
        let kinds = cells.iter().map(|&cell| self.cells.kind(cell as usize)).collect();
        let corners = cells.iter().flat_map(nodes_of).filter_map(|&node| number[node as usize]).collect();
        Mesh {
            points: nodes.iter().map(|&node| self.points[node as usize]).collect(),
            cells: Cells::mixed(kinds, corners),
            facets: self.facets.iter().filter_map(moved).collect(),
            tag_names: self.tag_names.clone(),
            ..Mesh::default()
        }
    }

    /// The group of each tagged cell and facet.
    pub(super) fn memberships(&self) -> impl Iterator<Item = Group> {
        let of_cells = self.tagged_cells().map(|(_, group)| group);
        of_cells.chain(self.facets.iter().map(|facet| (facet.dimension(), facet.tag)))
    }

    pub(super) fn name_of(&self, group: Group) -> Option<&str> {
        self.tag_names.iter().find(|named| (named.dimension, named.tag) == group).map(|named| &*named.name)
    }

    fn tagged_cells(&self) -> impl Iterator<Item = (u32, Group)> {
        let tags = (0..).zip(self.tags.iter().copied()).chain(self.further_tags.iter().copied());
        tags.map(|(cell, tag)| (cell, (self.cells.kind(cell as usize).dimension(), tag)))
    }

    fn cells_in(&self, groups: &BTreeSet<Group>) -> Vec<u32> {
        let chosen = self.tagged_cells().filter(|(_, group)| groups.contains(group));
        ascending(self.cells.len(), chosen.map(|(cell, _)| cell))
    }

    fn nodes_in(&self, groups: &BTreeSet<Group>) -> Vec<u32> {
        let of_cells = self.cells_in(groups).into_iter().flat_map(|cell| self.cells.nodes(cell as usize));
        let facets = self.facets.iter().filter(|facet| groups.contains(&(facet.dimension(), facet.tag)));
        ascending(self.points.len(), of_cells.chain(facets.flat_map(Facet::nodes)).copied())
    }

    fn resolve(
        &self,
        tags: &[Tag],
        what: &'static str,
        in_dimension: impl Fn(usize) -> bool,
    ) -> Result<BTreeSet<Group>, TagError> {
        let mut present = BTreeSet::new();
        present.extend(self.memberships());
        let mut groups = BTreeSet::new();
        for tag in tags {
            let is_meant = |group: Group| tag.stands_for(group, &self.tag_names);
            let mut meant =
                present.iter().filter(|&&group| in_dimension(group.0) && is_meant(group)).peekable();
            if meant.peek().is_none() {
                return Err(TagError { what, tag: tag.clone(), known: self.list(&present) });
            }
            groups.extend(meant);
        }
        Ok(groups)
    }

    fn list(&self, groups: &BTreeSet<Group>) -> String {
        const SHOWN: usize = 30;
        if groups.is_empty() {
            return "the mesh has no tags".into();
        }
        let entries = groups.iter().rev().take(SHOWN).map(|&(dimension, tag)| {
            let name = self.name_of((dimension, tag)).map(|name| format!(" {name:?}")).unwrap_or_default();
            format!("{} {tag}{name}", DIMENSION_NAMES[dimension])
        });
        let more = if groups.len() > SHOWN { " and more" } else { "" };
        format!("the mesh has {}{more}", entries.collect::<Vec<_>>().join(", "))
    }
}

pub(super) const DIMENSION_NAMES: [&str; 4] = ["point", "line", "surface", "volume"];

/// The distinct numbers among `chosen`, all below `count`.
fn ascending(count: usize, chosen: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut marked = vec![false; count];
    chosen.for_each(|index| marked[index as usize] = true);
    (0..count as u32).filter(|&index| marked[index as usize]).collect()
}
