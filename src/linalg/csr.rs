//! Sparse matrices by compressed rows, and their algebra.

use rayon::prelude::*;

use super::{Matrix, NONE, Real, parallel, vector};

/// A sparse matrix. Each row's columns are distinct and ascending.
#[derive(Clone, Debug)]
pub struct Csr<T = f64> {
    column_count: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
}

/// A row being built. Entries may come in any order, and repeated ones are added.
pub struct Row {
    /// For each column, one more than its place in `entries`, or 0.
    places: Vec<u32>,
    entries: Vec<(u32, f64)>,
}

impl Row {
    #[inline]
    pub fn add(&mut self, column: usize, value: f64) {
        match self.places[column] {
            0 => {
                self.entries.push((column as u32, value));
                self.places[column] = self.entries.len() as u32;
            }
            place => self.entries[place as usize - 1].1 += value,
        }
    }

    fn move_to(&mut self, matrix: &mut Csr) {
        self.entries.sort_unstable_by_key(|entry| entry.0);
        self.entries.iter().for_each(|entry| self.places[entry.0 as usize] = 0);
        matrix.push_row(self.entries.drain(..));
    }
}

impl<T: Real> Csr<T> {
    /// A matrix with no rows yet.
    pub fn empty(column_count: usize) -> Self {
        Self { column_count, starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    pub fn reserve(&mut self, rows: usize, entries: usize) {
        self.starts.reserve(rows);
        self.columns.reserve(entries);
        self.values.reserve(entries);
    }

    /// Appends a row whose columns are distinct and ascending.
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (u32, T)>) {
        for (column, value) in entries {
            self.columns.push(column);
            self.values.push(value);
        }
        self.starts.push(self.columns.len());
    }

    pub fn row_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn column_count(&self) -> usize {
        self.column_count
    }

    pub fn entry_count(&self) -> usize {
        self.columns.len()
    }

    /// The row starts, columns and values.
    pub(super) fn parts(&self) -> (&[usize], &[u32], &[T]) {
        (&self.starts, &self.columns, &self.values)
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, T)> + Clone + '_ {
        let range = self.starts[row]..self.starts[row + 1];
        self.columns[range.clone()]
            .iter()
            .zip(&self.values[range])
            .map(|(&column, &value)| (column as usize, value))
    }

    pub fn columns(&self, row: usize) -> &[u32] {
        &self.columns[self.starts[row]..self.starts[row + 1]]
    }

    /// One entry of A x.
    #[inline(always)]
    pub fn row_product(&self, row: usize, x: &[T]) -> T {
        let range = self.starts[row]..self.starts[row + 1];
        let (columns, last_columns) = self.columns[range.clone()].as_chunks::<4>();
        let (values, last_values) = self.values[range].as_chunks::<4>();
        let mut sum = T::ZERO;
        // Four terms at a time shorten the chain of dependent additions.
        for (columns, values) in columns.iter().zip(values) {
            let term = |k: usize| values[k] * x[columns[k] as usize];
            sum += (term(0) + term(1)) + (term(2) + term(3));
        }
        last_columns
            .iter()
            .zip(last_values)
            .fold(sum, |sum, (&column, &value)| sum + value * x[column as usize])
    }

    /// One row of A X, for as many vectors as an entry of `x` has lanes.
    #[inline(always)]
    pub fn row_products<const B: usize>(&self, row: usize, x: &[[T; B]]) -> [T; B] {
        if B == 1 {
            return [self.row_product(row, x.as_flattened()); B];
        }
        let mut sums = [T::ZERO; B];
        self.row(row).for_each(|(column, value)| vector::piece_add(&mut sums, value, &x[column]));
        sums
    }

    /// Subtracts from `y` one row's part of Aᵀ X.
    #[inline(always)]
    pub fn subtract_transposed_row<const B: usize>(&self, row: usize, x: [T; B], y: &mut [[T; B]]) {
        self.row(row).for_each(|(column, value)| vector::piece_add(&mut y[column], -value, &x));
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn has_pattern_of(&self, other: &Self) -> bool {
        self.starts == other.starts && self.columns == other.columns
    }

    /// Adds to an entry of the pattern.
    pub fn add_to(&mut self, row: usize, column: usize, value: T) {
        let place = self.columns(row).binary_search(&(column as u32)).expect("the entry is in the pattern");
        self.values[self.starts[row] + place] += value;
    }

    pub fn shrink_to_fit(&mut self) {
        self.starts.shrink_to_fit();
        self.columns.shrink_to_fit();
        self.values.shrink_to_fit();
    }

    /// The rows of `blocks`, one below the other.
    pub fn stacked(column_count: usize, mut blocks: Vec<Self>) -> Self {
        if blocks.len() == 1 {
            return blocks.swap_remove(0);
        }
        let offsets = parallel::starts_of(blocks.iter().map(Self::entry_count));
        let rows = parallel::starts_of(blocks.iter().map(Self::row_count));
        let mut starts = vec![0; rows[blocks.len()] + 1];
        parallel::segments(&mut starts[1..], &rows, 0, |k, ends| {
            ends.iter_mut().zip(&blocks[k].starts[1..]).for_each(|(end, own)| *end = offsets[k] + own);
        });
        let (mut columns, mut values) =
            (vec![0; offsets[blocks.len()]], vec![T::ZERO; offsets[blocks.len()]]);
        parallel::segments(&mut columns, &offsets, 0, |k, part| part.copy_from_slice(&blocks[k].columns));
        parallel::segments(&mut values, &offsets, 0, |k, part| part.copy_from_slice(&blocks[k].values));
        Self { column_count, starts, columns, values }
    }

    pub fn transposed(&self) -> Self {
        let mut counts = vec![0; self.column_count];
        self.columns.iter().for_each(|&column| counts[column as usize] += 1);
        let starts = parallel::starts_of(counts);
        let mut next = starts.clone();
        let (mut columns, mut values) = (vec![0; self.entry_count()], vec![T::ZERO; self.entry_count()]);
        for row in 0..self.row_count() {
            for (column, value) in self.row(row) {
                (columns[next[column]], values[next[column]]) = (row as u32, value);
                next[column] += 1;
            }
        }
        Self { column_count: self.row_count(), starts, columns, values }
    }

    /// The same pattern with other values.
    pub(super) fn with_values<U>(self, values: Vec<U>) -> Csr<U> {
        Csr { column_count: self.column_count, starts: self.starts, columns: self.columns, values }
    }
}

impl Csr {
    /// Builds the rows in parallel.
    pub fn from_rows(row_count: usize, column_count: usize, fill: impl Fn(usize, &mut Row) + Sync) -> Self {
        Self::in_blocks(row_count, column_count, &fill)
    }

    /// Not generic, so that rayon's machinery is compiled once.
    fn in_blocks(row_count: usize, column_count: usize, fill: &(dyn Fn(usize, &mut Row) + Sync)) -> Self {
        const BLOCK: usize = 4096;
        let new_row = || Row { places: vec![0; column_count], entries: Vec::new() };
        let blocks = (0..row_count.div_ceil(BLOCK)).into_par_iter().map_init(new_row, |row, block| {
            let mut matrix = Self::empty(column_count);
            for index in block * BLOCK..row_count.min((block + 1) * BLOCK) {
                fill(index, row);
                row.move_to(&mut matrix);
            }
            matrix
        });
        Self::stacked(column_count, blocks.collect())
    }

    /// The pattern whose rows have these columns, with zeros for values.
    pub fn incidence<'a>(
        row_count: usize,
        column_count: usize,
        columns: &(dyn Fn(usize) -> &'a [u32] + Sync),
    ) -> Self {
        Self::from_rows(row_count, column_count, |index, row| {
            columns(index).iter().for_each(|&column| row.add(column as usize, 0.0))
        })
    }

    /// The sum of square matrices, each with the global numbers of its rows.
    pub fn assembled(size: usize, parts: &[(&Self, &[u32])]) -> Self {
        let mut sources = Csr::<f64>::empty(size);
        let offsets = parallel::starts_of(parts.iter().map(|(_, rows)| rows.len()));
        parts.iter().flat_map(|(_, rows)| *rows).for_each(|&row| sources.push_row([(row, 0.0)]));
        let sources = sources.transposed();
        Self::from_rows(size, size, |index, row| {
            for (source, _) in sources.row(index) {
                let part = offsets.partition_point(|&offset| offset <= source) - 1;
                let (matrix, numbers) = parts[part];
                matrix.row(source - offsets[part]).for_each(|(j, value)| row.add(numbers[j] as usize, value));
            }
        })
    }

    pub fn diagonal_entry(&self, row: usize) -> f64 {
        self.row(row).find(|entry| entry.0 == row).map_or(0.0, |entry| entry.1)
    }

    pub fn diagonal(&self) -> Vec<f64> {
        vector::from_fn(self.row_count(), |row| self.diagonal_entry(row))
    }

    /// The matrix with each diagonal entry raised by this share of itself.
    pub fn with_raised_diagonal(&self, share: f64) -> Self {
        Self::from_rows(self.row_count(), self.column_count, |i, row| {
            self.row(i).for_each(|(j, value)| row.add(j, if i == j { value * (1.0 + share) } else { value }));
        })
    }

    pub fn without_zeros(&self) -> Self {
        Self::from_rows(self.row_count(), self.column_count, |i, row| {
            self.row(i).filter(|entry| entry.1 != 0.0).for_each(|(j, value)| row.add(j, value));
        })
    }

    /// The matrix product.
    pub fn times(&self, right: &Self) -> Self {
        Self::from_rows(self.row_count(), right.column_count, |index, row| {
            for (middle, factor) in self.row(index) {
                right.row(middle).for_each(|(column, value)| row.add(column, factor * value));
            }
        })
    }

    /// The rows `rows`, with each column moved to `place(column)`, or dropped if that is [`NONE`].
    pub fn select(&self, rows: &[u32], column_count: usize, place: impl Fn(usize) -> u32 + Sync) -> Self {
        Self::from_rows(rows.len(), column_count, |index, row| {
            for (column, value) in self.row(rows[index] as usize) {
                let place = place(column);
                if place != NONE {
                    row.add(place as usize, value);
                }
            }
        })
    }

    /// The principal submatrix on `indices`, in their order.
    pub fn principal(&self, indices: &[u32]) -> Self {
        // Zeroed memory costs nothing until touched, so this suits a small part of a large matrix.
        let mut places = vec![0u32; self.column_count];
        indices.iter().zip(1..).for_each(|(&index, place)| places[index as usize] = place);
        self.select(indices, indices.len(), |column| places[column].wrapping_sub(1))
    }

    /// The matrix in another precision.
    pub fn converted<T: Real>(mut self) -> Csr<T> {
        self.shrink_to_fit();
        let values = vector::converted(&self.values);
        self.with_values(values)
    }
}

impl<T: Real> Matrix<T> for Csr<T> {
    fn product_rows(&self, x: &[T], first: usize, out: &mut [T]) {
        for (row, out) in (first..).zip(out) {
            *out = self.row_product(row, x);
        }
    }
}
