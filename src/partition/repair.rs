//! Makes every part connected and not empty.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::linalg::{Graph, NONE, grouped};

/// Gives each piece of each part its own number, keeping the parts' order.
pub fn split(graph: &Graph, parts: &[u32]) -> Vec<u32> {
    let (pieces, count) = graph.pieces(parts);
    let mut order = vec![(0, 0); count];
    pieces.iter().zip(parts).for_each(|(&piece, &part)| order[piece as usize] = (part, piece));
    order.sort_unstable();
    let mut numbers = vec![0; count];
    order.iter().zip(0..).for_each(|(&(_, piece), number)| numbers[piece as usize] = number);
    pieces.into_iter().map(|piece| numbers[piece as usize]).collect()
}

/// Turns what METIS gave into `count` connected parts without spikes, or more if the graph itself
/// is in pieces.
pub fn mend(graph: &Graph, mut parts: Vec<u32>, count: usize) -> Vec<u32> {
    smooth(graph, &mut parts);
    absorb_fragments(graph, &mut parts, count);
    let mut members = grouped(&parts, count);
    while let Some(empty) = members.iter().position(Vec::is_empty) {
        let largest = (0..count).max_by_key(|&part| members[part].len()).unwrap_or(empty);
        let order = breadth_first(graph, &parts, &members[largest]);
        // The last vertex that a search reaches is a leaf of its tree, so the rest stays connected.
        let Some((&leaf, rest)) = order.split_last() else { break };
        (members[largest], members[empty], parts[leaf as usize]) = (rest.to_vec(), vec![leaf], empty as u32);
    }
    split(graph, &parts)
}

/// The part that the `vertices` touch most, among those that `eligible` neighbours are in, with the
/// weight of that contact.
fn closest_part(
    graph: &Graph,
    parts: &[u32],
    vertices: &[u32],
    eligible: impl Fn(usize) -> bool,
) -> Option<(u32, usize)> {
    let mut contact = BTreeMap::new();
    for (neighbour, weight) in vertices.iter().flat_map(|&vertex| graph.neighbours(vertex as usize)) {
        if eligible(neighbour) {
            *contact.entry(parts[neighbour]).or_default() += weight;
        }
    }
    contact.into_iter().max_by_key(|&(part, weight)| (weight, Reverse(part)))
}

/// Moves each vertex that is more attached to another part than to its own.
fn smooth(graph: &Graph, parts: &mut [u32]) {
    for vertex in 0..parts.len() {
        let own = parts[vertex];
        let attached: usize =
            graph.neighbours(vertex).filter(|&(other, _)| parts[other] == own).map(|edge| edge.1).sum();
        let closest = closest_part(graph, parts, &[vertex as u32], |other| parts[other] != own);
        if let Some((part, _)) = closest.filter(|&(_, contact)| attached > 0 && contact > attached) {
            parts[vertex] = part;
        }
    }
}

/// Keeps the largest piece of each part, and hands the others to their neighbours.
fn absorb_fragments(graph: &Graph, parts: &mut [u32], count: usize) {
    let (labels, piece_count) = graph.pieces(parts);
    let mut pieces = grouped(&labels, piece_count);
    pieces.sort_by_key(|piece| Reverse(piece.len()));
    let (mut seen, mut settled) = (vec![false; count], vec![NONE; parts.len()]);
    let settle = |settled: &mut [u32], piece: &[u32], part: u32| {
        piece.iter().for_each(|&v| settled[v as usize] = part)
    };
    pieces.retain(|piece| {
        let part = parts[piece[0] as usize];
        let fragment = std::mem::replace(&mut seen[part as usize], true);
        if !fragment {
            settle(&mut settled, piece, part);
        }
        fragment
    });
    while !pieces.is_empty() {
        let before = pieces.len();
        pieces.retain(|piece| {
            let closest = closest_part(graph, &settled, piece, |other| settled[other] != NONE);
            closest.map(|(part, _)| settle(&mut settled, piece, part)).is_none()
        });
        if pieces.len() == before {
            // These lie on an island, whose largest piece will become a subdomain.
            let piece = pieces.remove(0);
            settle(&mut settled, &piece, parts[piece[0] as usize]);
        }
    }
    parts.copy_from_slice(&settled);
}

/// The `members` of a part, each piece in breadth-first order.
fn breadth_first(graph: &Graph, parts: &[u32], members: &[u32]) -> Vec<u32> {
    let (mut order, mut seen, mut next) = (Vec::new(), std::collections::BTreeSet::new(), 0);
    for &start in members {
        order.extend(seen.insert(start).then_some(start));
        while let Some(&vertex) = order.get(next) {
            let same_part =
                graph.neighbours(vertex as usize).filter(|&(other, _)| parts[other] == parts[start as usize]);
            order.extend(same_part.map(|(other, _)| other as u32).filter(|&other| seen.insert(other)));
            next += 1;
        }
    }
    order
}
