//! What is odd about a mesh that can be used all the same.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::contents::{Contents, Element, Shape, counted, place};
use crate::linalg::lists;
use crate::mesh::Mesh;

/// The notices on a mesh, given the file's elements of lower dimension, and how many lines should conduct and do not.
pub fn remarks(
    mesh: &Mesh,
    contents: &Contents,
    lower: &[Element],
    idle: usize,
) -> impl Iterator<Item = String> {
    let lines = counted(idle, "line element carries", "line elements carry");
    let idle = (idle > 0).then(|| format!("{lines} no current; the case's `cables` makes lines conduct"));
    let only_lines = (mesh.dimension() == 1 && contents.format.contains("Gmsh")).then(|| {
        "the mesh has only lines; if it should be solid, mesh with -3 and put the volumes in a physical group".into()
    });
    [
        idle,
        only_lines,
        detached(mesh, lower),
        curved(mesh, contents),
        pieces(mesh),
        coincident(mesh),
        shared_tag(mesh),
    ]
    .into_iter()
    .flatten()
}

fn detached(mesh: &Mesh, lower: &[Element]) -> Option<String> {
    let matters = |element: &&Element| match element.shape {
        // Gmsh saves even the centres of its circles.
        Shape::Point => element.tag.is_some(),
        // These count as cables.
        Shape::LINE => false,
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
    let mut places = lists::gather(mesh.points.len(), |node| [place(mesh.points[node])]);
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
             to tell them apart, give them different numbers or select by a physical name"
        )
    })
}
