//! B A⁻¹ Bᵀ for a sparse B, as Yᵀ Y with Y = D^(−½) L⁻¹ Bᵀ.
//!
//! A row of B reaches only the supernodes on its way to the root of the elimination tree. So Y is kept in strips of
//! eight columns, each with the runs of rows that it reaches, and two strips meet only where both have a run.

use std::ops::Range;

use faer::Mat;

use super::Cholesky;
use crate::linalg::lanes::{Instructions, LANES, Lanes, with_lanes};
use crate::linalg::{Csr, Real};

struct Strip<T> {
    /// Rows of Y, each run with its start among the values.
    runs: Vec<(Range<usize>, usize)>,
    values: Vec<Lanes<T>>,
}

impl<T: Real> Cholesky<T> {
    /// B A⁻¹ Bᵀ, where the columns of B are in the order of the factor.
    pub fn sandwich(&self, sparse: &Csr) -> Mat<f64> {
        // Rows that start in the same part of the tree share a strip.
        let mut order = Vec::from_iter(0..sparse.row_count());
        order.sort_by_key(|&row| sparse.columns(row).first());
        let roots: Vec<T> = self.inverse_pivots.iter().map(|inverse| T::of(inverse.wide().sqrt())).collect();
        let mut work = vec![[T::ZERO; LANES]; self.size() + 1];
        let strips: Vec<Strip<T>> =
            order.chunks(LANES).map(|rows| self.strip(sparse, rows, &roots, &mut work)).collect();

        let mut product = Mat::zeros(order.len(), order.len());
        for (number, (left, rows)) in strips.iter().zip(order.chunks(LANES)).enumerate() {
            for (right, columns) in strips[..=number].iter().zip(order.chunks(LANES)) {
                for (sums, &column) in with_lanes!(|unit| left.overlap(unit, right)).iter().zip(columns) {
                    for (sum, &row) in sums.iter().zip(rows) {
                        (product[(row, column)], product[(column, row)]) = (sum.wide(), sum.wide());
                    }
                }
            }
        }
        product
    }

    /// The columns of Y for these rows of B. `work` is zero before and after.
    fn strip(&self, sparse: &Csr, rows: &[usize], roots: &[T], work: &mut [Lanes<T>]) -> Strip<T> {
        for (lane, &row) in rows.iter().enumerate() {
            sparse.row(row).for_each(|(column, value)| work[column][lane] = T::of(value));
        }
        let (mut runs, mut length) = (Vec::<(Range<usize>, usize)>::new(), 0);
        self.forward_batch(work, &mut |reached| {
            match runs.last_mut() {
                Some((run, _)) if run.end == reached.start => run.end = reached.end,
                _ => runs.push((reached.clone(), length)),
            }
            length += reached.len();
        });
        let mut values = Vec::with_capacity(length);
        for (run, _) in &runs {
            let scaled = work[run.clone()].iter().zip(&roots[run.clone()]);
            values.extend(scaled.map(|(lanes, &root)| lanes.map(|y| y * root)));
            work[run.clone()].fill([T::ZERO; LANES]);
        }
        Strip { runs, values }
    }
}

impl<T: Real> Strip<T> {
    /// The dot products of its columns, in the lanes, with each column of `other`.
    #[inline(always)]
    fn overlap(&self, unit: impl Instructions, other: &Self) -> [Lanes<T>; LANES] {
        let mut sums = [[T::ZERO; LANES]; LANES];
        // In double precision only half of the sums fit the registers.
        if size_of::<T>() == size_of::<f32>() {
            sums = self.products::<0, LANES>(unit, other);
        } else {
            sums[..4].copy_from_slice(&self.products::<0, 4>(unit, other));
            sums[4..].copy_from_slice(&self.products::<4, 4>(unit, other));
        }
        sums
    }

    #[inline(always)]
    fn products<const FIRST: usize, const COUNT: usize>(
        &self,
        unit: impl Instructions,
        other: &Self,
    ) -> [Lanes<T>; COUNT] {
        let (mut sums, mut i, mut j) = ([[T::ZERO; LANES]; COUNT], 0, 0);
        while let (Some((own_run, own_start)), Some((run, start))) = (self.runs.get(i), other.runs.get(j)) {
            let common = own_run.start.max(run.start)..own_run.end.min(run.end);
            if !common.is_empty() {
                let own = &self.values[own_start + common.start - own_run.start..][..common.len()];
                for (&own, others) in own.iter().zip(&other.values[start + common.start - run.start..]) {
                    for k in 0..COUNT {
                        sums[k] = unit.mul_add(own, [others[FIRST + k]; LANES], sums[k]);
                    }
                }
            }
            if own_run.end <= run.end { i += 1 } else { j += 1 }
        }
        sums
    }
}
