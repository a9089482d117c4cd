//! A Cholesky factor repacked for solves.
//!
//! With A = L D Lᵀ, the inverse of L is a product of matrices I + P, where each panel P holds a few columns.
//! A solve is then nothing but products with panels: the forward sweep reads them once from front to back,
//! and the backward sweep finds them still in cache. `single` does that for one right-hand side, `batch` for eight.

/// Calls a function that is generic over the width of a panel, and over the types in the brackets.
macro_rules! by_width {
    ($width:expr, $function:ident[$($type:ty),*]($($argument:expr),*)) => {
        match $width {
            1 => $function::<$($type,)* 1>($($argument),*),
            2 => $function::<$($type,)* 2>($($argument),*),
            3 => $function::<$($type,)* 3>($($argument),*),
            _ => $function::<$($type,)* WIDTH>($($argument),*),
        }
    };
}

mod batch;
mod sandwich;
mod single;

use faer::MatRef;

use super::panel::{self, Panels, ROWS, WIDTH};
use super::vector::piece_add;
use super::{Factor, Real, simd};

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
struct Rows<I = u32>([I; ROWS]);

/// L and D of A = L D Lᵀ, in the order of [`Factor::places`].
pub struct Cholesky<T> {
    supernodes: Vec<Supernode>,
    rows: Vec<Rows>,
    /// A compact factor has these in place of `rows`, if it is small enough.
    short_rows: Vec<Rows<u16>>,
    panels: Panels<T>,
    inverse_pivots: Vec<T>,
    most_blocks: usize,
}

impl Supernode {
    /// The panel that starts at one of its columns: its width, and the row of its first column.
    #[inline(always)]
    fn panel(self, column: usize) -> (usize, usize) {
        (WIDTH.min(self.width as usize - column), self.spare as usize + column)
    }

    /// The width of each panel, and its number of blocks.
    #[inline(always)]
    fn shapes(self) -> impl Iterator<Item = (usize, usize)> {
        let panels = (0..self.width as usize).step_by(WIDTH).map(move |column| self.panel(column));
        panels.map(move |(width, row)| (width, self.blocks as usize - row / ROWS))
    }

    /// Its length among the panels.
    #[inline(always)]
    fn stored(self) -> usize {
        self.shapes().map(|(width, blocks)| width * blocks).sum()
    }
}

impl<T: Real> Cholesky<T> {
    pub fn new(factor: &Factor) -> Self {
        let supernodes = factor.supernodes().map(|columns| {
            let (height, width) = columns.val().shape();
            let (blocks, spare) = (height.div_ceil(ROWS), height.next_multiple_of(ROWS) - height);
            let [first, width, blocks, spare] =
                [columns.start(), width, blocks, spare].map(|count| count as u32);
            Supernode { first, width, blocks, spare }
        });
        let supernodes: Vec<Supernode> = supernodes.collect();
        let blocks = || supernodes.iter().map(|supernode| supernode.blocks as usize);
        let mut all_rows = Vec::with_capacity(blocks().sum());
        let mut panels = Vec::with_capacity(supernodes.iter().map(|supernode| supernode.stored()).sum());
        let (mut inverse_pivots, mut rows, mut entries) =
            (Vec::with_capacity(factor.size()), Vec::new(), Vec::new());
        simd!(for (columns, supernode) in factor.supernodes().zip(&supernodes) {
            let (values, own) = (columns.val(), columns.start()..columns.start() + columns.val().ncols());
            rows.clear();
            rows.resize(supernode.spare as usize, factor.size() as u32);
            rows.extend(own.clone().map(|row| row as u32));
            rows.extend(columns.pattern().iter().map(|&row| row as u32));
            assert!(rows.iter().all(|&row| row as usize <= factor.size()));
            all_rows.extend(rows.as_chunks().0.iter().copied().map(Rows));
            inverse_pivots.extend((0..own.len()).map(|k| T::of(values[(k, k)].powi(-2))));
            for (column, (width, blocks)) in (0..).step_by(WIDTH).zip(supernode.shapes()) {
                let length = blocks * ROWS;
                invert(
                    values.submatrix(column, column, values.nrows() - column, width),
                    length,
                    &mut entries,
                );
                let column = |k: usize| entries.get(k * length..(k + 1) * length).unwrap_or_default();
                panel::pack(&std::array::from_fn::<_, WIDTH, _>(column)[..width], &mut panels);
            }
        });
        let most_blocks = blocks().max().unwrap_or(0);
        Self {
            supernodes,
            rows: all_rows,
            short_rows: Vec::new(),
            panels: Panels::Full(panels),
            inverse_pivots,
            most_blocks,
        }
    }

    pub fn size(&self) -> usize {
        self.inverse_pivots.len()
    }

    /// The entries, of one lane or of eight, that a solve needs in its work vector.
    pub fn work_length(&self) -> usize {
        self.size() + 1 + (self.most_blocks + 1) * ROWS
    }

    /// Replaces the first [`Self::size`] entries of `work` by the solution. The rest is scratch. `B` is 1, or 8 unless
    /// the factor is compact.
    pub fn solve_lanes<const B: usize>(&self, work: &mut [[T; B]]) {
        match B {
            1 => self.solve(work.as_flattened_mut()),
            _ => self.solve_batch(work.as_flattened_mut().as_chunks_mut().0),
        }
    }

    /// The bytes that a solve reads.
    #[allow(dead_code, reason = "the benchmark of the kernels uses it")]
    pub fn bytes(&self) -> usize {
        self.panels.bytes()
            + size_of_val(&self.rows[..])
            + size_of_val(&self.short_rows[..])
            + size_of_val(&self.supernodes[..])
            + size_of_val(&self.inverse_pivots[..])
    }

    fn full_panels(&self) -> &[panel::Column<T>] {
        match &self.panels {
            Panels::Full(columns) => columns,
            Panels::Compact { .. } => unreachable!("a compact factor serves one right-hand side at a time"),
        }
    }
}

impl Cholesky<f32> {
    /// The factor with its panels rounded to 16 bits. It is still symmetric and definite.
    pub fn compact<T: Real>(&self) -> Cholesky<T> {
        let shapes = self.supernodes.iter().flat_map(|supernode| supernode.shapes());
        let (rows, short_rows) = match u16::try_from(self.size()) {
            Ok(_) => (Vec::new(), self.rows.iter().map(|rows| Rows(rows.0.map(|row| row as u16))).collect()),
            Err(_) => (self.rows.clone(), Vec::new()),
        };
        Cholesky {
            supernodes: self.supernodes.clone(),
            rows,
            short_rows,
            panels: Panels::compact(self.full_panels(), shapes),
            inverse_pivots: self.inverse_pivots.iter().map(|&inverse| T::of(inverse.into())).collect(),
            most_blocks: self.most_blocks,
        }
    }
}

/// The columns of P = L_k⁻¹ − I, where L_k is the identity but for these columns of L. Leading zeros pad them
/// to `length` rows.
#[inline(always)]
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
