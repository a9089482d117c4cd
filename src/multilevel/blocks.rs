//! One-level domain decomposition: block Jacobi, and additive Schwarz with an overlap of one element.
//!
//! With R_i the restriction to a block and B_i its ILU(0), additive Schwarz is Σ R_iᵀ B_i R_i. With overlap that
//! counts shared nodes twice and overshoots. So `solve` is Σ R̃_iᵀ B_i R_i, where R̃_i keeps only the nodes that a
//! subdomain owns (Cai and Sarkis, 1999), and `correct` is its transpose. A cycle that uses one on the way down
//! and the other on the way up is symmetric.

use super::System;
use crate::linalg::{Csr, Ilu, Real, Smoother, grouped, lists, parallel};

struct Block<T> {
    dofs: Vec<u32>,
    factor: Ilu<T>,
}

/// ILU(0) on each of a set of blocks.
pub struct Blocks<T> {
    blocks: Vec<Block<T>>,
    /// The blocks' results, one after the other.
    results: Vec<T>,
    starts: Vec<usize>,
    /// Where each unknown is among the results of its owner.
    owned: Vec<u32>,
    /// Sums all the results for each unknown.
    copies: Csr<T>,
}

impl<T: Real> Blocks<T> {
    /// A block for the nodes of each owner, which with `overlap` takes in their neighbours too.
    pub fn new(system: &System, owners: &[u32], overlap: bool) -> Self {
        let (matrix, fields) = (&system.matrix, system.fields as u32);
        let groups = grouped(owners, owners.iter().max().map_or(0, |&last| last as usize + 1));
        let block = |nodes: &Vec<u32>| {
            let mut dofs: Vec<u32> =
                nodes.iter().flat_map(|node| node * fields..(node + 1) * fields).collect();
            if overlap {
                dofs = dofs.iter().flat_map(|&dof| matrix.columns(dof as usize)).copied().collect();
                dofs.sort_unstable();
                dofs.dedup();
            }
            Block { factor: Ilu::new(&matrix.principal(&dofs)), dofs }
        };
        let blocks: Vec<Block<T>> = lists::map(groups.iter(), block);

        let (mut owned, mut places) = (vec![0; matrix.row_count()], Csr::empty(matrix.row_count()));
        for (block, owner) in blocks.iter().zip(0..) {
            for &dof in &block.dofs {
                if owners[(dof / fields) as usize] == owner {
                    owned[dof as usize] = places.row_count() as u32;
                }
                places.push_row([(dof, T::ONE)]);
            }
        }
        Self {
            results: vec![T::ZERO; places.row_count()],
            starts: parallel::starts_of(blocks.iter().map(|block| block.dofs.len())),
            copies: places.transposed(),
            owned,
            blocks,
        }
    }

    /// Solves on every block. With `owned_only`, a block sees `b` at its own nodes and zeros elsewhere.
    fn solve_blocks(&mut self, b: &[T], owned_only: bool) {
        let (blocks, starts, owned) = (&self.blocks, &self.starts, &self.owned);
        parallel::segments(&mut self.results, starts, 0, |k, x| {
            for ((x, &dof), place) in x.iter_mut().zip(&blocks[k].dofs).zip(starts[k] as u32..) {
                *x = if owned_only && owned[dof as usize] != place { T::ZERO } else { b[dof as usize] };
            }
            blocks[k].factor.solve_in_place(x);
        });
    }
}

impl<T: Real> Smoother<T> for Blocks<T> {
    fn solve(&mut self, b: &[T], x: &mut [T]) {
        self.solve_blocks(b, false);
        let (results, owned) = (&self.results, &self.owned);
        parallel::chunks(x, |first, x| {
            x.iter_mut().zip(&owned[first..]).for_each(|(x, &place)| *x = results[place as usize])
        });
    }

    fn correct(&mut self, r: &[T], x: &mut [T]) {
        self.solve_blocks(r, true);
        let (results, copies) = (&self.results, &self.copies);
        parallel::chunks(x, |first, x| {
            (first..).zip(x).for_each(|(dof, x)| *x += copies.row_product(dof, results))
        });
    }
}
