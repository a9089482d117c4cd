//! One-level domain decomposition: block Jacobi, and additive Schwarz with an overlap of one element.
//!
//! With overlap, plain additive Schwarz counts shared nodes twice and overshoots. So `solve` keeps each
//! subdomain's result on its own nodes only (Cai and Sarkis, 1999), and `correct` is the transpose
//! of that. A cycle that uses one on the way down and the other on the way up is symmetric.

use rayon::prelude::*;

use super::System;
use crate::linalg::parallel::{self, Scratch};
use crate::linalg::{Cholesky, Csr, Factor, Ilu, NotDefinite, Real, Smoother, grouped};

/// The share by which an exact local solve raises the diagonal, as a subdomain may be the whole mesh.
const ANCHOR: f64 = 1e-6;

/// How each subdomain is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocalSolver {
    Incomplete,
    Exact,
}

enum Solver<T> {
    Incomplete(Ilu<T>),
    Exact(Cholesky<T>),
}

struct Block<T> {
    /// In the order of the solver.
    dofs: Vec<u32>,
    solver: Solver<T>,
}

pub struct Blocks<T> {
    blocks: Vec<Block<T>>,
    /// The blocks' results, one after the other.
    results: Vec<T>,
    starts: Vec<usize>,
    /// Where each unknown is among the results of its owner.
    owned: Vec<u32>,
    /// Sums all the results for each unknown.
    copies: Csr<T>,
    scratch: Scratch<T>,
}

impl<T: Real> Block<T> {
    fn new(matrix: &Csr, dofs: Vec<u32>, solver: LocalSolver) -> Result<Self, NotDefinite> {
        let local = matrix.principal(&dofs);
        if solver == LocalSolver::Incomplete {
            return Ok(Self { dofs, solver: Solver::Incomplete(Ilu::new(&local)) });
        }
        let factor = Factor::new(&local.with_raised_diagonal(ANCHOR))?;
        let mut ordered = dofs.clone();
        factor.places().iter().zip(dofs).for_each(|(&place, dof)| ordered[place as usize] = dof);
        Ok(Self { dofs: ordered, solver: Solver::Exact(Cholesky::new(&factor)) })
    }
}

impl<T: Real> Blocks<T> {
    /// A block for the nodes of each owner, which with `overlap` takes in their neighbours too.
    pub fn new(
        system: &System,
        owners: &[u32],
        overlap: bool,
        solver: LocalSolver,
    ) -> Result<Self, NotDefinite> {
        let (matrix, fields) = (&system.matrix, system.fields as u32);
        let mut groups = grouped(owners, owners.iter().max().map_or(0, |&last| last as usize + 1));
        groups.retain(|nodes| !nodes.is_empty());
        let block = |nodes: &Vec<u32>| {
            let mut dofs: Vec<u32> =
                nodes.iter().flat_map(|node| node * fields..(node + 1) * fields).collect();
            if overlap {
                dofs = dofs.iter().flat_map(|&dof| matrix.columns(dof as usize)).copied().collect();
                dofs.sort_unstable();
                dofs.dedup();
            }
            Block::<T>::new(matrix, dofs, solver)
        };
        let blocks: Vec<Block<T>> = groups.par_iter().map(block).collect::<Result<_, _>>()?;

        let (mut owned, mut places) = (vec![0; matrix.row_count()], Csr::empty(matrix.row_count()));
        for (block, nodes) in blocks.iter().zip(&groups) {
            for &dof in &block.dofs {
                if owners[(dof / fields) as usize] == owners[nodes[0] as usize] {
                    owned[dof as usize] = places.row_count() as u32;
                }
                places.push_row([(dof, T::ONE)]);
            }
        }
        let work = blocks.iter().map(|block| match &block.solver {
            Solver::Incomplete(_) => 0,
            Solver::Exact(factor) => factor.work_length(),
        });
        Ok(Self {
            results: vec![T::ZERO; places.row_count()],
            starts: parallel::starts_of(blocks.iter().map(|block| block.dofs.len())),
            scratch: Scratch::new(work.max().unwrap_or(0)),
            copies: places.transposed(),
            owned,
            blocks,
        })
    }

    /// Solves on every block, for the right-hand side `load(place among the results, unknown)`.
    fn solve_blocks(&mut self, load: impl Fn(&[u32], usize, usize) -> T + Sync) {
        let (blocks, starts, owned, scratch) = (&self.blocks, &self.starts, &self.owned, &self.scratch);
        parallel::segments(&mut self.results, starts, 0, |k, x| {
            for ((x, &dof), place) in x.iter_mut().zip(&blocks[k].dofs).zip(starts[k]..) {
                *x = load(owned, place, dof as usize);
            }
            match &blocks[k].solver {
                Solver::Incomplete(ilu) => ilu.solve_in_place(x),
                Solver::Exact(factor) => {
                    let work = &mut scratch.take()[..];
                    work[..x.len()].copy_from_slice(x);
                    factor.solve(work);
                    x.copy_from_slice(&work[..x.len()]);
                }
            }
        });
    }
}

impl<T: Real> Smoother<T> for Blocks<T> {
    fn solve(&mut self, b: &[T], x: &mut [T]) {
        self.solve_blocks(|_, _, dof| b[dof]);
        let (results, owned) = (&self.results, &self.owned);
        parallel::chunks(x, |first, x| {
            x.iter_mut().zip(&owned[first..]).for_each(|(x, &place)| *x = results[place as usize])
        });
    }

    fn correct(&mut self, r: &[T], x: &mut [T]) {
        self.solve_blocks(|owned, place, dof| if owned[dof] as usize == place { r[dof] } else { T::ZERO });
        let (results, copies) = (&self.results, &self.copies);
        parallel::chunks(x, |first, x| {
            (first..).zip(x).for_each(|(dof, x)| *x += copies.row_product(dof, results))
        });
    }
}
