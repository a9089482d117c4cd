//! Smoothed aggregation (Vaněk, Mandel and Brezina, 1996).
//!
//! Nodes gather around roots along strong couplings of the elliptic field. One damped Jacobi step on
//! those couplings smooths the aggregates' indicator functions. Rows of the interpolation sum to one
//! away from a ground, so each field's constants, and with them the kernel, reach every level.

use crate::linalg::{Csr, NONE};

/// A coupling is strong if it has at least this share of the strongest at its node.
const STRONG: f64 = 0.25;

/// 4/3 over the bound 2 on the eigenvalues of the Jacobi-scaled strong couplings.
const DAMPING: f64 = 2.0 / 3.0;

/// A node's entries in the last field, each with the other node.
pub fn last_field(matrix: &Csr, fields: usize, node: usize) -> impl Iterator<Item = (usize, f64)> {
    let own_field = matrix.row((node + 1) * fields - 1).filter(move |entry| entry.0 % fields == fields - 1);
    own_field.map(move |(column, value)| (column / fields, value))
}

/// The interpolation from aggregates to nodes, and each aggregate's root.
pub fn interpolation(matrix: &Csr, fields: usize) -> (Csr, Vec<u32>) {
    let nodes = matrix.row_count() / fields;
    let entries = |node: usize| last_field(matrix, fields, node);
    let strong = Csr::from_rows(nodes, nodes, |node, row| {
        let weights = || {
            entries(node)
                .filter(|entry| entry.0 != node && entry.1 < 0.0)
                .map(|(other, value)| (other, -value))
        };
        let strongest = weights().fold(0.0, |strongest, entry| entry.1.max(strongest));
        weights()
            .filter(|entry| entry.1 >= STRONG * strongest)
            .for_each(|(other, weight)| row.add(other, weight));
    });
    let (aggregates, roots) = aggregate(&strong);
    let smoothed = Csr::from_rows(nodes, roots.len(), |node, row| {
        if aggregates[node] == NONE {
            return;
        }
        let leak = entries(node).map(|entry| entry.1).sum::<f64>().max(0.0);
        let diagonal = leak + strong.row(node).map(|entry| entry.1).sum::<f64>();
        row.add(aggregates[node] as usize, 1.0 - DAMPING);
        for (other, weight) in strong.row(node).filter(|entry| aggregates[entry.0] != NONE) {
            row.add(aggregates[other] as usize, DAMPING * weight / diagonal);
        }
    });
    (smoothed, roots)
}

/// Each node's aggregate, or [`NONE`] if it is coupled to nothing, and the roots.
fn aggregate(strong: &Csr) -> (Vec<u32>, Vec<u32>) {
    let (mut aggregates, mut roots) = (vec![NONE; strong.row_count()], Vec::new());
    for node in 0..strong.row_count() {
        let family = || strong.columns(node).iter().map(|&other| other as usize).chain([node]);
        if !strong.columns(node).is_empty() && family().all(|member| aggregates[member] == NONE) {
            family().for_each(|member| aggregates[member] = roots.len() as u32);
            roots.push(node as u32);
        }
    }
    // Each node that is left has a neighbour in an aggregate, and joins that of the strongest one.
    let founded = aggregates.clone();
    for node in (0..strong.row_count()).filter(|&node| founded[node] == NONE) {
        let taken = strong.row(node).filter(|entry| founded[entry.0] != NONE);
        aggregates[node] = taken.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(NONE, |entry| founded[entry.0]);
    }
    (aggregates, roots)
}
