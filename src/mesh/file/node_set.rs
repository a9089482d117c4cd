//! openCARP's `.vtx` lists of nodes.

use std::collections::HashSet;
use std::path::Path;

use super::Result;
use super::scanner::Source;
use crate::mesh::Mesh;
use crate::mesh::original::StandIn;

/// The nodes of `mesh` that a list names by their positions in the mesh's file, in ascending order.
/// A node made by refinement is among them if all its parents are.
pub fn read_node_set(path: &Path, mesh: &Mesh) -> Result<Vec<u32>> {
    let source = Source::open(path)?;
    let mut file = source.commented();
    let has_count = !(file.accept("intra") || file.accept("extra"));
    let announced = has_count.then(|| file.integer::<usize>("the number of nodes")).transpose()?;
    let header = file;
    let _domain = file.accept("intra") || file.accept("extra");

    let file_node = |node: usize| mesh.file_node(node as u32);
    let (spare_nodes, highest) = (&mesh.spare_nodes.nodes, mesh.last_file_node());
    let (mut listed, mut count) = (HashSet::new(), 0);
    while !file.is_done() {
        match file.integer::<u32>("a node number")? {
            node if node > highest => {
                return Err(
                    file.error(format!("the mesh has no node {node}: its nodes go from 0 to {highest}"))
                );
            }
            node => listed.insert(node),
        };
        count += 1;
    }
    if let Some(announced) = announced.filter(|&announced| announced != count) {
        let message =
            format!("the first number should count the nodes, but it is {announced} and {count} follow");
        return Err(header.error(message));
    }

    for spare in spare_nodes {
        if let Some(StandIn::Node(twin)) = spare.stand_in
            && listed.contains(&spare.position)
        {
            listed.insert(twin);
        }
    }
    let marked = (0..mesh.points.len()).map(|node| listed.contains(&file_node(node))).collect();
    let finest = mesh.inherited(marked, |parents: &[bool]| parents.iter().all(|&marked| marked));
    Ok((0..).zip(finest).filter_map(|(node, marked)| marked.then_some(node)).collect())
}
