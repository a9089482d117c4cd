//! What is odd about a mesh that can be used all the same.

use std::collections::{BTreeSet, HashSet};

use rayon::prelude::*;

use super::contents::{Contents, Element, Shape, counted, place};
use crate::mesh::Mesh;

/// The notices on a mesh, given the file's elements of lower dimension.
pub fn remarks(mesh: &Mesh, contents: &Contents, lower: &[Element]) -> impl Iterator<Item = String> {
    let cables = cables(mesh, contents, lower);
    [cables, detached(mesh, lower), curved(mesh, contents), pieces(mesh), coincident(mesh), shared_tag(mesh)]
        .into_iter()
        .flatten()
}

/// A line along an edge only marks it, as on the rim of Gmsh's surfaces. Any other is meant to conduct.
fn cables(mesh: &Mesh, contents: &Contents, lower: &[Element]) -> Option<String> {
    let ends = |a: u32, b: u32| (a.min(b), a.max(b));
    let lines = lower.iter().filter(|element| element.shape == Shape::Line);
    let mut cables: HashSet<_> = lines.map(|line| ends(line.corners[0], line.corners[1])).collect();
    if !cables.is_empty() && !contents.lines_are_cables {
        let mut is_end = vec![false; contents.points.len()];
        cables.iter().for_each(|&(first, _)| is_end[first as usize] = true);
        for (kind, nodes) in mesh.cells.iter() {
            let node = |corner: usize| mesh.file_nodes[nodes[corner] as usize];
            for side in kind.sides() {
                let edges = side.iter().zip(side.iter().cycle().skip(1));
                for edge in edges.map(|(&from, &to)| ends(node(from), node(to))) {
                    if is_end[edge.0 as usize] {
                        cables.remove(&edge);
                    }
                }
            }
        }
    }
    let lines = counted(cables.len(), "line element carries", "line elements carry");
    (!cables.is_empty()).then(|| {
        format!(
            "{lines} no current, as septum has no cables; in place of a Purkinje tree, stimulate where it \
             meets the muscle, and mesh a bundle as a strip of elements"
        )
    })
}

fn detached(mesh: &Mesh, lower: &[Element]) -> Option<String> {
    let matters = |element: &&Element| match element.shape {
        // Gmsh saves even the centres of its circles.
        Shape::Point => element.tag.is_some(),
        // These count as cables.
        Shape::Line => false,
        _ => true,
    };
    let is_off = |node: &u32| mesh.file_nodes.binary_search(node).is_err();
    let count = lower.iter().filter(matters).filter(|element| element.nodes().iter().any(is_off)).count();
    let elements = counted(count, "element of lower dimension is", "elements of lower dimension are");
    (count > 0).then(|| {
        format!(
            "{elements} not on the mesh's nodes, and left out; to select by such a tag, \
             embed its elements in the mesh"
        )
    })
}

fn curved(mesh: &Mesh, contents: &Contents) -> Option<String> {
    let mut kinds = contents.census.keys();
    kinds.any(|&(shape, nodes)| shape.dimension() == mesh.dimension() && nodes > shape.corner_count()).then(
        || {
            "quadratic and higher elements are taken by their corners, with straight edges; \
         set geometry.refine to make up for the lost nodes"
                .into()
        },
    )
}

fn pieces(mesh: &Mesh) -> Option<String> {
    let count = mesh.component_count();
    (count > 1).then(|| {
        format!(
            "the mesh is in {count} pieces that share no node; no wave passes between them, \
             so join them or give each a stimulus"
        )
    })
}

fn coincident(mesh: &Mesh) -> Option<String> {
    let mut places: Vec<_> = mesh.points.par_iter().map(|&point| place(point)).collect();
    places.par_sort_unstable();
    let count = places.windows(2).filter(|pair| pair[0] == pair[1]).count();
    (count > 0).then(|| {
        format!(
            "{} on top of others, and no current passes there; unless the cut is meant, merge them \
             (Coherence in Gmsh, Clean to Grid in ParaView)",
            counted(count, "node lies", "nodes lie")
        )
    })
}

fn shared_tag(mesh: &Mesh) -> Option<String> {
    let mut groups = BTreeSet::new();
    groups.extend(mesh.memberships());
    let is_shared = |&&(dimension, tag): &&(usize, i32)| {
        dimension < mesh.dimension() && groups.contains(&(mesh.dimension(), tag))
    };
    groups.iter().find(is_shared).map(|(_, tag)| {
        format!(
            "tag {tag} marks both elements and a boundary, so a stimulus on it takes in both; \
             select by a physical name to tell them apart"
        )
    })
}
