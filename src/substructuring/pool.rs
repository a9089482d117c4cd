//! Finds the subdomains whose matrices are equal, so that they can share their memory and their factors.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::memo::equal_keys;
use super::problem::Subdomain;
use crate::linalg::{Csr, parallel};

/// Entries count as equal within this share of their size. Rotated copies of a subdomain differ by less.
const TOLERANCE: f64 = 1e-11;

/// An entry below this share of its diagonal is a remainder of cancellation, and is judged as if it were that large.
const SMALLEST: f64 = 1e-2;

/// Names a matrix in a pool. It starts with the bits of a weighted sum of the entries, in which equal matrices are close.
pub type MatrixId = (u64, usize);

#[derive(Default)]
pub(crate) struct MatrixPool {
    matrices: BTreeMap<MatrixId, Arc<Csr>>,
    added: usize,
}

impl MatrixPool {
    /// The subdomains that `make` gives for each number below `count`. Only a few duplicates exist at any time.
    pub fn collect(count: usize, make: &(dyn Fn(usize) -> Subdomain + Sync)) -> Vec<Subdomain> {
        let (mut pool, round, mut subdomains) =
            (Self::default(), 16 * rayon::current_num_threads(), Vec::new());
        for first in (0..count).step_by(round) {
            subdomains.append(&mut parallel::map(round.min(count - first), &|k| make(first + k)));
            pool.share(&mut subdomains[first..]);
        }
        subdomains
    }

    /// Replaces each matrix by the first equal one that the pool has seen, and names them.
    pub(super) fn share(&mut self, subdomains: &mut [Subdomain]) -> Vec<MatrixId> {
        let addresses: Vec<_> = subdomains.iter().map(|subdomain| Arc::as_ptr(&subdomain.matrix)).collect();
        let (groups, mut ids) = (equal_keys(&addresses), vec![(0, 0); subdomains.len()]);
        let sums = parallel::map(groups.len(), &|group| weighted_sum(&subdomains[groups[group][0]].matrix));
        for (group, sum) in groups.iter().zip(sums) {
            let id = self.find_or_add(&subdomains[group[0]].matrix, sum);
            for &k in group {
                (ids[k], subdomains[k].matrix) = (id, Arc::clone(&self.matrices[&id]));
            }
        }
        ids
    }

    fn find_or_add(&mut self, matrix: &Arc<Csr>, sum: f64) -> MatrixId {
        let [low, high] = [-4.0, 4.0].map(|side| (sum * (1.0 + side * TOLERANCE)).to_bits());
        let mut near = self.matrices.range((low, 0)..=(high, usize::MAX));
        if let Some((&id, _)) = near.find(|(_, other)| Arc::ptr_eq(matrix, other) || are_equal(matrix, other))
        {
            return id;
        }
        self.added += 1;
        self.matrices.insert((sum.to_bits(), self.added), Arc::clone(matrix));
        (sum.to_bits(), self.added)
    }

    /// Forgets all other matrices.
    pub(super) fn retain(&mut self, ids: &[MatrixId]) {
        let ids = BTreeSet::from_iter(ids);
        self.matrices.retain(|id, _| ids.contains(id));
    }
}

fn weighted_sum(matrix: &Csr) -> f64 {
    let runs = matrix.values().chunks(16).enumerate();
    runs.fold(0.0, |sum, (k, run)| {
        sum + (1.0 + (k % 61) as f64 / 61.0) * run.iter().map(|entry| entry.abs()).sum::<f64>()
    })
}

fn are_equal(a: &Csr, b: &Csr) -> bool {
    let rows_agree = |row: usize| {
        let floor = SMALLEST * a.diagonal_entry(row);
        a.row(row).zip(b.row(row)).all(|((_, a), (_, b))| (a - b).abs() <= TOLERANCE * a.abs().max(floor))
    };
    a.has_pattern_of(b) && (0..a.row_count()).all(rows_agree)
}
