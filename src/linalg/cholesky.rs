//! A Cholesky factor repacked for solves with one right-hand side.
//!
//! Each supernode becomes a run of panels. A panel is the inverse of its small diagonal triangle,
//! then the rows below it. The forward sweep reads the factor once from front to back, and
//! the backward sweep finds it still in cache.

use super::panel::{self, ROWS, WIDTH, padded};
use super::vector::piece_add;
use super::{Factor, Real, simd};

struct Supernode {
    width: u32,
    /// The number of rows below its diagonal block.
    below: u32,
}

/// L of A = L Lᵀ, in the order of [`Factor::places`].
pub struct Cholesky<T> {
    size: usize,
    supernodes: Vec<Supernode>,
    rows: Vec<u32>,
    values: Vec<T>,
    tallest: usize,
}

/// The width of the panel that starts at `column`: full ones first, then 2 and 1 as needed.
#[inline(always)]
fn width_from(column: usize, width: usize) -> usize {
    match width - column {
        WIDTH.. => WIDTH,
        2 | 3 => 2,
        _ => 1,
    }
}

/// The width of the panel that ends at `end`.
#[inline(always)]
fn width_before(end: usize) -> usize {
    1 << end.trailing_zeros().min(WIDTH.trailing_zeros())
}

#[inline(always)]
fn panel_length(width: usize, rows_below: usize) -> usize {
    width * (width + padded(rows_below))
}

impl<T: Real> Cholesky<T> {
    pub fn new(factor: &Factor) -> Self {
        let mut packed = Self {
            size: factor.size(),
            supernodes: Vec::new(),
            rows: Vec::new(),
            values: Vec::new(),
            tallest: 0,
        };
        let bound =
            |block: faer::MatRef<f64>| block.ncols() * (block.nrows() - block.ncols() / 2 + ROWS + WIDTH);
        packed.values.reserve_exact(factor.supernodes().map(|supernode| bound(supernode.val())).sum());
        for supernode in factor.supernodes() {
            let block = supernode.val();
            let (height, width) = block.shape();
            packed.supernodes.push(Supernode { width: width as u32, below: (height - width) as u32 });
            packed.rows.extend(supernode.pattern().iter().map(|&row| row as u32));
            packed.tallest = packed.tallest.max(height);
            let mut first = 0;
            while first < width {
                let count = width_from(first, width);
                let mut inverse = [[0.0; WIDTH]; WIDTH];
                for i in 0..count {
                    let mut row: [f64; WIDTH] = std::array::from_fn(|j| f64::from(i == j));
                    (0..i).for_each(|k| piece_add(&mut row, -block[(first + i, first + k)], &inverse[k]));
                    inverse[i] = row.map(|entry| entry / block[(first + i, first + i)]);
                    packed.values.extend(inverse[i][..count].iter().map(|&value| T::of(value)));
                }
                let below = block.submatrix(first + count, first, height - first - count, count);
                panel::pack(below, count, &mut packed.values);
                first += count;
            }
        }
        packed.values.shrink_to_fit();
        packed.rows.shrink_to_fit();
        packed
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// The length of the work vector of [`Self::solve`].
    pub fn work_length(&self) -> usize {
        self.size + self.tallest + ROWS
    }

    /// The bytes that a solve reads.
    #[allow(dead_code, reason = "the benchmark of the kernels uses it")]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..]) + size_of_val(&self.rows[..]) + size_of_val(&self.supernodes[..])
    }

    /// Replaces the first [`Self::size`] entries of `work` by the solution. The rest is scratch.
    pub fn solve(&self, work: &mut [T]) {
        let (x, front) = work.split_at_mut(self.size);
        simd!({
            self.forward(x, front);
            self.backward(x, front);
        });
    }

    #[inline(always)]
    fn forward(&self, x: &mut [T], front: &mut [T]) {
        let (mut first, mut rows, mut values) = (0, &self.rows[..], &self.values[..]);
        for supernode in &self.supernodes {
            let (width, height) = (supernode.width as usize, (supernode.width + supernode.below) as usize);
            let (below, own);
            (below, rows) = rows.split_at(height - width);
            own = &mut x[first..first + width];
            // `front` gathers L x for the supernode's rows, which then leaves x in one pass.
            front[..height + ROWS].fill(T::ZERO);
            let mut column = 0;
            while column < width {
                let count = width_from(column, width);
                let panel;
                (panel, values) = values.split_at(panel_length(count, height - column - count));
                let (own, front) = (&mut own[column..], &mut front[column..]);
                match count {
                    WIDTH => forward_panel::<T, WIDTH>(panel, own, front),
                    2 => forward_panel::<T, 2>(panel, own, front),
                    _ => forward_panel::<T, 1>(panel, own, front),
                }
                column += count;
            }
            for (&row, &update) in below.iter().zip(&front[width..]) {
                x[row as usize] -= update;
            }
            first += width;
        }
    }

    #[inline(always)]
    fn backward(&self, x: &mut [T], front: &mut [T]) {
        let (mut end, mut rows, mut values) = (self.size, &self.rows[..], &self.values[..]);
        for supernode in self.supernodes.iter().rev() {
            let (width, height) = (supernode.width as usize, (supernode.width + supernode.below) as usize);
            let below;
            (rows, below) = rows.split_at(rows.len() - (height - width));
            front[height..height + ROWS].fill(T::ZERO);
            for (&row, known) in below.iter().zip(&mut front[width..]) {
                *known = x[row as usize];
            }
            let own = &mut x[end - width..end];
            let mut column = width;
            while column > 0 {
                let count = width_before(column);
                let panel;
                (values, panel) = values.split_at(values.len() - panel_length(count, height - column));
                column -= count;
                let (own, front) = (&mut own[column..], &mut front[column..]);
                match count {
                    WIDTH => backward_panel::<T, WIDTH>(panel, own, front),
                    2 => backward_panel::<T, 2>(panel, own, front),
                    _ => backward_panel::<T, 1>(panel, own, front),
                }
            }
            end -= width;
        }
    }
}

#[inline(always)]
fn forward_panel<T: Real, const W: usize>(panel: &[T], own: &mut [T], front: &mut [T]) {
    let ((inverse, below), (pending, rest)) = (panel.split_at(W * W), front.split_at_mut(W));
    let (own, mut solved) = (&mut own[..W], [T::ZERO; W]);
    for i in 0..W {
        for j in 0..=i {
            solved[i] += inverse[i * W + j] * (own[j] - pending[j]);
        }
    }
    own.copy_from_slice(&solved);
    panel::add_product(below, solved, rest);
}

#[inline(always)]
fn backward_panel<T: Real, const W: usize>(panel: &[T], own: &mut [T], front: &mut [T]) {
    let ((inverse, below), (known, rest)) = (panel.split_at(W * W), front.split_at_mut(W));
    let pending = panel::transposed_product::<T, W>(below, rest);
    let (own, mut solved) = (&mut own[..W], [T::ZERO; W]);
    for i in 0..W {
        for j in 0..=i {
            solved[j] += inverse[i * W + j] * (own[i] - pending[i]);
        }
    }
    own.copy_from_slice(&solved);
    known.copy_from_slice(&solved);
}
