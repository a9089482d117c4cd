//! Which of a file's lines conduct.

use std::collections::{HashMap, HashSet};

use super::contents::{Contents, Element, Shape};
use super::{MeshError, Result};
use crate::mesh::{Mesh, Tag, TagName};

/// The tags of each entry of a case's `cables`. An entry without any takes all lines that do not merely mark an edge.
#[derive(Clone, Default)]
pub struct Cables(pub Vec<Vec<Tag>>);

fn ends(nodes: [u32; 2]) -> [u32; 2] {
    [nodes[0].min(nodes[1]), nodes[0].max(nodes[1])]
}

fn ends_of(line: &Element) -> [u32; 2] {
    ends([line.corners[0], line.corners[1]])
}

/// The lines that are meant to conduct. One along an edge only marks it, as on the rim of Gmsh's surfaces.
fn free_lines(contents: &Contents) -> HashSet<[u32; 2]> {
    let lines = contents.elements.iter().filter(|element| element.shape == Shape::LINE);
    let mut free: HashSet<_> = lines.map(ends_of).collect();
    if free.is_empty() || contents.lines_are_cables {
        return free;
    }
    let mut is_end = vec![false; contents.points.len()];
    free.iter().for_each(|&[first, _]| is_end[first as usize] = true);
    for element in contents.elements.iter().filter(|element| element.shape.dimension() > 1) {
        let nodes = element.nodes().iter().filter(|&&node| is_end[node as usize]);
        // The order of the corners is not yet known, so a diagonal passes for an edge, except in a flat cell.
        let is_edge = |a: u32, b: u32| {
            let corner = |node| element.nodes().iter().position(|&own| own == node).unwrap_or(0);
            element.shape != Shape::QUADRILATERAL || corner(a).abs_diff(corner(b)) != 2
        };
        for &first in nodes {
            for &other in element.nodes().iter().filter(|&&other| is_edge(first, other)) {
                free.remove(&ends([first, other]));
            }
        }
    }
    free
}

impl Cables {
    /// The last entry that names a tag.
    fn naming(&self, tag: Option<i32>, names: &[TagName]) -> Option<usize> {
        let tag = tag?;
        self.0.iter().rposition(|tags| tags.iter().any(|own| own.stands_for((1, tag), names)))
    }

    /// The last entry that names no tag.
    fn for_the_rest(&self) -> Option<usize> {
        self.0.iter().rposition(Vec::is_empty)
    }

    /// The entry of each cell that is a cable: the last that names any of its tags.
    pub fn entries(&self, mesh: &Mesh) -> HashMap<usize, usize> {
        let naming = |tag| self.naming(tag, &mesh.tag_names);
        let lines = (0..mesh.cells.len()).filter(|&cell| !self.0.is_empty() && mesh.is_line(cell));
        let mut named: HashMap<_, _> =
            lines.map(|cell| (cell, naming(mesh.tags.get(cell).copied()))).collect();
        for &(cell, tag) in &mesh.further_tags {
            named.entry(cell as usize).and_modify(|entry| *entry = naming(Some(tag)).max(*entry));
        }
        named.into_iter().filter_map(|(cell, entry)| Some((cell, entry.or(self.for_the_rest())?))).collect()
    }

    /// Whether each element is a line that conducts, and how many that are meant to are left out. In a file of lines
    /// alone, all conduct unless there are entries.
    pub(super) fn choose(&self, contents: &Contents) -> Result<(Vec<bool>, usize)> {
        let (mut free, takes_all) = (free_lines(contents), self.0.is_empty() && contents.dimension() == 1);
        let lines = || contents.elements.iter().filter(|element| element.shape == Shape::LINE);
        let has = |tag: &Tag| {
            lines().any(|line| line.tag.is_some_and(|own| tag.stands_for((1, own), &contents.tag_names)))
        };
        if let Some(tag) = self.0.iter().flatten().find(|tag| !has(tag)) {
            let known: std::collections::BTreeSet<i32> = lines().filter_map(|line| line.tag).collect();
            let known: Vec<i32> = known.into_iter().take(30).collect();
            return Err(MeshError::new(
                &contents.path,
                format!("no line has the tag {tag} that `cables` names; lines have {known:?}"),
            ));
        }
        if free.is_empty() && self.for_the_rest().is_some() {
            return Err(MeshError::new(
                &contents.path,
                "has no lines, or only along edges; remove `cables`, or give its `tags`",
            ));
        }
        let conducts = |element: &Element| {
            let is_named = || self.naming(element.tag, &contents.tag_names).is_some();
            let is_of_the_rest = || self.for_the_rest().is_some() && free.contains(&ends_of(element));
            element.shape == Shape::LINE && (takes_all || is_named() || is_of_the_rest())
        };
        let chosen: Vec<bool> = contents.elements.iter().map(conducts).collect();
        for (line, _) in contents.elements.iter().zip(&chosen).filter(|(_, chosen)| **chosen) {
            free.remove(&ends_of(line));
        }
        Ok((chosen, free.len()))
    }
}
