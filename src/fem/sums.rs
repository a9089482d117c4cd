//! Sums up elements in a run of rows, whose pattern is not known beforehand.

use std::ops::Range;

use super::element::{Contribution, PAIRS, pair};
use super::pack::Pack;
use crate::linalg::{Csr, NONE, simd};

/// An entry this small beside its element's largest is a zero that rounding has blurred.
const BLURRED_ZERO: f64 = 1e-12;

/// Two symmetric matrices in difference form.
pub struct Assembled {
    /// The nonzero entries above the diagonal.
    pub upper: [Csr; 2],
    /// ∫ φ_a, weighted by a density and unweighted.
    pub volumes: [Vec<f64>; 2],
}

#[derive(Default)]
pub struct RowSums {
    rows: Range<usize>,
    /// One for each row, and then those that the rows have overflowed into.
    buckets: Vec<Bucket>,
    volumes: [Vec<f64>; 2],
}

/// Some entries of a row; a full bucket goes on in another.
#[derive(Clone)]
struct Bucket {
    columns: [u32; 8],
    next: u32,
    values: [[f64; 2]; 8],
}

const EMPTY: Bucket = Bucket { columns: [NONE; 8], next: NONE, values: [[0.0; 2]; 8] };

#[inline(always)]
fn add_entry(buckets: &mut Vec<Bucket>, row: usize, column: u32, values: [f64; 2]) {
    let mut index = row;
    loop {
        let (count, bucket) = (buckets.len(), &mut buckets[index]);
        // Free slots come last, so the first hit is the column's own slot if it has one.
        let hits = (0..8).fold(0u32, |hits, k| {
            hits | u32::from((bucket.columns[k] == column) | (bucket.columns[k] == NONE)) << k
        });
        if hits != 0 {
            let slot = hits.trailing_zeros() as usize % 8;
            bucket.columns[slot] = column;
            bucket.values[slot] = [bucket.values[slot][0] + values[0], bucket.values[slot][1] + values[1]];
            return;
        }
        if bucket.next == NONE {
            bucket.next = count as u32;
            buckets.push(EMPTY);
        }
        index = buckets[index].next as usize;
    }
}

impl RowSums {
    pub fn restart(&mut self, rows: Range<usize>) {
        self.buckets.clear();
        self.buckets.resize(rows.len(), EMPTY);
        self.volumes = [vec![0.0; rows.len()], vec![0.0; rows.len()]];
        self.rows = rows;
    }

    /// Adds what falls in these rows of a pack of elements with these nodes. `densities` weigh the
    /// first volume.
    pub fn add(&mut self, nodes: &[&[u32]], elements: &mut Contribution, densities: Pack) {
        let corners = nodes[0].len();
        simd!({
            let pairs = &mut elements.pairs[..pair(0, corners)];
            for matrix in 0..2 {
                let mut largest = Pack::default();
                for entries in &*pairs {
                    largest = largest.with(entries[matrix], |largest, entry| {
                        if entry.abs() > largest { entry.abs() } else { largest }
                    });
                }
                for entries in &mut *pairs {
                    entries[matrix] = entries[matrix].with(largest * BLURRED_ZERO, |entry, blur| {
                        if entry.abs() > blur { entry } else { 0.0 }
                    });
                }
            }
            // With nodal quadrature, many pairs of corners are coupled in none of the cells.
            let (mut coupled, mut count) = ([(0, 0); PAIRS], 0);
            for b in 1..corners {
                for a in 0..b {
                    let [first, second] = pairs[pair(a, b)];
                    coupled[count] = (a, b);
                    count += usize::from(
                        first
                            .0
                            .iter()
                            .zip(second.0)
                            .fold(false, |any, (&x, y)| any | (x != 0.0) | (y != 0.0)),
                    );
                }
            }
            for (cell, nodes) in nodes.iter().enumerate() {
                for &(a, b) in &coupled[..count] {
                    let [first, second] = &pairs[pair(a, b)];
                    let (values, row) = ([first.0[cell], second.0[cell]], nodes[a].min(nodes[b]) as usize);
                    if self.rows.contains(&row) && values != [0.0; 2] && nodes[a] != nodes[b] {
                        add_entry(&mut self.buckets, row - self.rows.start, nodes[a].max(nodes[b]), values);
                    }
                }
                for (&node, volume) in nodes.iter().zip(&elements.volumes) {
                    if self.rows.contains(&(node as usize)) {
                        self.volumes[0][node as usize - self.rows.start] +=
                            densities.0[cell] * volume.0[cell];
                        self.volumes[1][node as usize - self.rows.start] += volume.0[cell];
                    }
                }
            }
        });
    }

    /// The rows, in matrices with this many columns.
    pub fn finish(&mut self, column_count: usize) -> Assembled {
        let (mut upper, mut entries) = ([0; 2].map(|_| Csr::empty(column_count)), Vec::new());
        upper.iter_mut().for_each(|matrix| matrix.reserve(self.rows.len(), 8 * self.buckets.len()));
        for first in &self.buckets[..self.rows.len()] {
            entries.clear();
            for bucket in std::iter::successors(Some(first), |bucket| self.buckets.get(bucket.next as usize))
            {
                entries.extend(
                    bucket.columns.into_iter().zip(bucket.values).take_while(|entry| entry.0 != NONE),
                );
            }
            entries.sort_unstable_by_key(|entry| entry.0);
            for (k, matrix) in upper.iter_mut().enumerate() {
                matrix.push_row(
                    entries.iter().map(|entry| (entry.0, entry.1[k])).filter(|entry| entry.1 != 0.0),
                );
            }
        }
        Assembled { upper, volumes: std::mem::take(&mut self.volumes) }
    }
}
