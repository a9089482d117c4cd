//! A Cholesky factor repacked for solves with one right-hand side.
//!
//! With A = L D Lᵀ, the inverse of L is a product of matrices I + P, where each panel P holds a few columns.
//! A solve is then nothing but products with panels: the forward sweep reads them once from front to back,
//! and the backward sweep finds them still in cache.

use faer::MatRef;

use super::lanes::{Instructions, Lanes, with_lanes};
use super::panel::{self, Column, ROWS, Sums, WIDTH};
use super::vector::piece_add;
use super::{Factor, Real};

/// Columns with the same rows. Those rows include its own, and spare ones come first to make whole blocks.
#[derive(Clone, Copy)]
struct Supernode {
    first: u32,
    width: u32,
    blocks: u32,
    spare: u32,
}

/// The rows of one block. None is beyond [`Cholesky::size`], which is the spare row.
#[derive(Clone, Copy)]
struct Rows([u32; ROWS]);

/// L and D of A = L D Lᵀ, in the order of [`Factor::places`].
pub struct Cholesky<T> {
    supernodes: Vec<Supernode>,
    rows: Vec<Rows>,
    panels: Vec<Column<T>>,
    inverse_pivots: Vec<T>,
    most_blocks: usize,
}

/// Calls a function that is generic over `T` and the width of a panel.
macro_rules! by_width {
    ($width:expr, $function:ident($($argument:expr),*)) => {
        match $width {
            1 => $function::<T, 1>($($argument),*),
            2 => $function::<T, 2>($($argument),*),
            3 => $function::<T, 3>($($argument),*),
            _ => $function::<T, WIDTH>($($argument),*),
        }
    };
}

impl Supernode {
    /// The panel that starts at one of its columns: its width, and the row of its first column.
    #[inline(always)]
    fn panel(self, column: usize) -> (usize, usize) {
        (WIDTH.min(self.width as usize - column), self.spare as usize + column)
    }
}

impl<T: Real> Cholesky<T> {
    pub fn new(factor: &Factor) -> Self {
        let mut packed = Self {
            supernodes: Vec::new(),
            rows: Vec::new(),
            panels: Vec::new(),
            inverse_pivots: Vec::with_capacity(factor.size()),
            most_blocks: 0,
        };
        let bound = |block: MatRef<f64>| block.ncols() * ((block.nrows() - block.ncols() / 2) / ROWS + 2);
        packed.panels.reserve_exact(factor.supernodes().map(|supernode| bound(supernode.val())).sum());
        let (mut rows, mut entries) = (Vec::new(), Vec::new());
        for columns in factor.supernodes() {
            let (values, own) = (columns.val(), columns.start()..columns.start() + columns.val().ncols());
            let (height, blocks) = (values.nrows(), values.nrows().div_ceil(ROWS));
            let spare = blocks * ROWS - height;
            let supernode = Supernode {
                first: own.start as u32,
                width: own.len() as u32,
                blocks: blocks as u32,
                spare: spare as u32,
            };
            rows.clear();
            rows.extend(
                std::iter::repeat_n(factor.size(), spare)
                    .chain(own.clone())
                    .chain(columns.pattern().iter().copied())
                    .map(|row| row as u32),
            );
            assert!(rows.iter().all(|&row| row as usize <= factor.size()));
            packed.rows.extend(rows.as_chunks().0.iter().copied().map(Rows));
            packed.inverse_pivots.extend((0..own.len()).map(|k| T::of(values[(k, k)].powi(-2))));
            for column in (0..own.len()).step_by(WIDTH) {
                let (width, row) = supernode.panel(column);
                let length = (blocks - row / ROWS) * ROWS;
                invert(values.submatrix(column, column, height - column, width), length, &mut entries);
                let column = |k: usize| entries.get(k * length..(k + 1) * length).unwrap_or_default();
                panel::pack(&std::array::from_fn::<_, WIDTH, _>(column)[..width], &mut packed.panels);
            }
            packed.supernodes.push(supernode);
            packed.most_blocks = packed.most_blocks.max(blocks);
        }

        packed.panels.shrink_to_fit();
        packed.rows.shrink_to_fit();
        packed
    }

    pub fn size(&self) -> usize {
        self.inverse_pivots.len()
    }

    /// The length of the work vector of [`Self::solve`].
    pub fn work_length(&self) -> usize {
        self.size() + 1 + (self.most_blocks + 1) * ROWS
    }

    /// The bytes that a solve reads.
    #[allow(dead_code, reason = "the benchmark of the kernels uses it")]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.panels[..])
            + size_of_val(&self.rows[..])
            + size_of_val(&self.supernodes[..])
            + size_of_val(&self.inverse_pivots[..])
    }

    /// Replaces the first [`Self::size`] entries of `work` by the solution. The rest is scratch.
    pub fn solve(&self, work: &mut [T]) {
        let (x, front) = work.split_at_mut(self.size() + 1);
        let aligned = front.as_ptr().align_offset(size_of::<Lanes<T>>()).min(ROWS);
        let front = front[aligned..].as_chunks_mut().0;
        x[self.size()] = T::ZERO;
        with_lanes!(|unit| {
            self.forward(unit, x, front);
            x.iter_mut().zip(&self.inverse_pivots).for_each(|(x, &inverse)| *x *= inverse);
            self.backward(unit, x, front);
        });
    }

    /// x = L⁻¹ x. A supernode of several panels works on `front`, a dense copy of its rows of x.
    #[inline(always)]
    fn forward(&self, unit: impl Instructions, x: &mut [T], front: &mut [Lanes<T>]) {
        let (mut all_rows, mut panels) = (&self.rows[..], &self.panels[..]);
        for supernode in &self.supernodes {
            let (first, width) = (supernode.first as usize, supernode.width as usize);
            let rows = take_first(&mut all_rows, supernode.blocks as usize);
            if width <= WIDTH {
                by_width!(
                    width,
                    forward_scattered(unit, take_first(&mut panels, width * rows.len()), rows, first, x)
                );
            } else {
                let front = &mut front[..rows.len()];
                front.iter_mut().zip(rows).for_each(|(front, rows)| *front = rows.gather(x));
                for column in (0..width).step_by(WIDTH) {
                    let (width, row) = supernode.panel(column);
                    let front = &mut front[row / ROWS..];
                    by_width!(
                        width,
                        forward_dense(unit, take_first(&mut panels, width * front.len()), row % ROWS, front)
                    );
                }
                front.iter().zip(rows).for_each(|(&front, rows)| rows.scatter(front, x));
            }
        }
    }

    /// x = L⁻ᵀ x
    #[inline(always)]
    fn backward(&self, unit: impl Instructions, x: &mut [T], front: &mut [Lanes<T>]) {
        let (mut all_rows, mut panels) = (&self.rows[..], &self.panels[..]);
        for supernode in self.supernodes.iter().rev() {
            let (first, width) = (supernode.first as usize, supernode.width as usize);
            let rows = take_last(&mut all_rows, supernode.blocks as usize);

            if width <= WIDTH {
                by_width!(
                    width,
                    backward_scattered(unit, take_last(&mut panels, width * rows.len()), rows, first, x)
                );
            } else {
                let front = &mut front[..rows.len()];
                front.iter_mut().zip(rows).for_each(|(front, rows)| *front = rows.gather(x));
                for panel in (0..width.div_ceil(WIDTH)).rev() {
                    let (width, row) = supernode.panel(panel * WIDTH);
                    let front = &mut front[row / ROWS..];
                    by_width!(
                        width,
                        backward_dense(unit, take_last(&mut panels, width * front.len()), row % ROWS, front)
                    );
                }
                x[first..first + width]
                    .copy_from_slice(&front.as_flattened()[supernode.spare as usize..][..width]);
            }
        }
    }
}

/// The columns of P = L_k⁻¹ − I, where L_k is the identity but for these columns of L. Leading zeros pad them
/// to `length` rows.
fn invert(columns: MatRef<f64>, length: usize, entries: &mut Vec<f64>) {
    let (height, width) = columns.shape();
    entries.clear();
    entries.resize(length * width, 0.0);
    // P_k = −Σ_{j ≥ k} (I + P)_jk L_j, where L_j is what lies below the unit diagonal.
    for (k, inverse) in entries.chunks_exact_mut(length).enumerate() {
        let inverse = &mut inverse[length - height..];
        for j in k..width {
            let factor = -if j == k { 1.0 } else { inverse[j] } / columns[(j, j)];
            let column = columns.col(j).try_as_col_major().expect("faer stores supernodes by columns");
            piece_add(&mut inverse[j + 1..], factor, &column.as_slice()[j + 1..]);
        }
    }
}

#[inline(always)]
fn take_first<'a, T>(items: &mut &'a [T], count: usize) -> &'a [T] {
    let first;
    (first, *items) = items.split_at(count);
    first
}

#[inline(always)]
fn take_last<'a, T>(items: &mut &'a [T], count: usize) -> &'a [T] {
    let last;
    (*items, last) = items.split_at(items.len() - count);
    last
}

impl Rows {
    #[inline(always)]
    fn gather<T: Real>(self, x: &[T]) -> Lanes<T> {
        let mut lanes = [T::ZERO; ROWS];
        for (lane, row) in lanes.iter_mut().zip(self.0) {
            // SAFETY: `Cholesky::new` has checked the rows against the length that `solve` gives to x.
            *lane = unsafe { *x.get_unchecked(row as usize) };
        }
        lanes
    }

    #[inline(always)]
    fn scatter<T: Real>(self, lanes: Lanes<T>, x: &mut [T]) {
        for (lane, row) in lanes.into_iter().zip(self.0) {
            // SAFETY: as in `gather`.
            unsafe { *x.get_unchecked_mut(row as usize) = lane };
        }
    }
}

/// x += P x, for a panel with these rows whose columns start at `first`.
#[inline(always)]
fn forward_scattered<T: Real, const W: usize>(
    unit: impl Instructions,
    panel: &[Column<T>],
    rows: &[Rows],
    first: usize,
    x: &mut [T],
) {
    let mut own = [T::ZERO; W];
    own.copy_from_slice(&x[first..first + W]);
    for (block, rows) in panel.as_chunks::<W>().0.iter().zip(rows) {
        rows.scatter(panel::added(unit, rows.gather(x), block, own), x);
    }
}

/// The same for a panel whose rows are all of `front`.
#[inline(always)]
fn forward_dense<T: Real, const W: usize>(
    unit: impl Instructions,
    panel: &[Column<T>],
    first: usize,
    front: &mut [Lanes<T>],
) {
    let mut own = [T::ZERO; W];
    own.copy_from_slice(&front.as_flattened()[first..first + W]);
    for (block, front) in panel.as_chunks::<W>().0.iter().zip(front) {
        *front = panel::added(unit, *front, block, own);
    }
}

/// x += Pᵀ x
#[inline(always)]
fn backward_scattered<T: Real, const W: usize>(
    unit: impl Instructions,
    panel: &[Column<T>],
    rows: &[Rows],
    first: usize,
    x: &mut [T],
) {
    let mut sums = Sums::ZERO;
    for (block, rows) in panel.as_chunks::<W>().0.iter().zip(rows).rev() {
        sums.add(unit, block, rows.gather(x));
    }
    sums.add_to(unit, T::ONE, &mut x[first..first + W]);
}

#[inline(always)]
fn backward_dense<T: Real, const W: usize>(
    unit: impl Instructions,
    panel: &[Column<T>],
    first: usize,
    front: &mut [Lanes<T>],
) {
    let mut sums = Sums::ZERO;
    // The first rows hold the previous panel's result. Summing them last hides its latency.
    for (block, &front) in panel.as_chunks::<W>().0.iter().zip(&*front).rev() {
        sums.add(unit, block, front);
    }
    sums.add_to(unit, T::ONE, &mut front.as_flattened_mut()[first..first + W]);
}
