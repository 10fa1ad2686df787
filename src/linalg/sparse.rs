//! Sparse matrices, compressed by columns.

use std::ops::Range;
use std::sync::Arc;

use super::memory::{OutOfMemory, try_collect, try_filled, try_with_capacity, try_zeros};

/// Where a sparse matrix has entries. Within a column, rows rise and do not repeat.
#[derive(Debug, PartialEq, Eq)]
pub struct Pattern {
    rows: usize,
    column_starts: Vec<usize>,
    row_indices: Vec<usize>,
}

impl Pattern {
    /// The pattern of (row, column) positions in any order, and the slot that each has among the stored values.
    pub fn from_positions(
        rows: usize,
        columns: usize,
        positions: &[(usize, usize)],
    ) -> Result<(Self, Vec<usize>), OutOfMemory> {
        let mut order = try_collect(0..positions.len())?;
        order.sort_unstable_by_key(|&k| (positions[k].1, positions[k].0));
        let mut column_starts = try_filled(columns + 1, 0)?;
        let mut row_indices = try_with_capacity(positions.len())?;
        let mut slots = try_filled(positions.len(), 0)?;
        let mut last = None;
        for k in order {
            let (row, column) = positions[k];
            if last.replace(positions[k]) != Some(positions[k]) {
                row_indices.push(row);
                column_starts[column + 1] += 1;
            }
            slots[k] = row_indices.len() - 1;
        }
        for column in 0..columns {
            column_starts[column + 1] += column_starts[column];
        }
        Ok((Self { rows, column_starts, row_indices }, slots))
    }

    /// From the start of each column, and the end of the last, among row indices that are already in order.
    pub fn from_columns(rows: usize, column_starts: Vec<usize>, row_indices: Vec<usize>) -> Self {
        debug_assert!(column_starts.windows(2).all(|ends| row_indices[ends[0]..ends[1]].is_sorted_by(|a, b| a < b)));
        Self { rows, column_starts, row_indices }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.column_starts.len() - 1
    }

    /// The number of stored entries.
    pub fn count(&self) -> usize {
        self.row_indices.len()
    }

    pub fn column_starts(&self) -> &[usize] {
        &self.column_starts
    }

    pub fn row_indices(&self) -> &[usize] {
        &self.row_indices
    }

    /// Where a column lies among the stored values.
    #[inline]
    pub fn slots(&self, column: usize) -> Range<usize> {
        self.column_starts[column]..self.column_starts[column + 1]
    }

    #[inline]
    pub fn rows_of(&self, column: usize) -> &[usize] {
        &self.row_indices[self.slots(column)]
    }

    /// Every (row, column), in the order of the stored values.
    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.columns()).flat_map(|column| self.rows_of(column).iter().map(move |&row| (row, column)))
    }

    /// The transposed pattern, and the slot there of each entry here.
    pub fn transposed(&self) -> Result<(Self, Vec<usize>), OutOfMemory> {
        let mut positions = try_with_capacity(self.count())?;
        positions.extend(self.positions().map(|(row, column)| (column, row)));
        Self::from_positions(self.columns(), self.rows, &positions)
    }
}

/// Matrices of one solve share their pattern, so a symbolic factorisation made for the first serves them all.
#[derive(Clone, Debug)]
pub struct SparseMatrix {
    pub pattern: Arc<Pattern>,
    pub values: Vec<f64>,
}

impl SparseMatrix {
    pub fn zeros(pattern: Arc<Pattern>) -> Result<Self, OutOfMemory> {
        Ok(Self { values: try_zeros(pattern.count())?, pattern })
    }

    /// From (row, column, value) in any order; duplicates add.
    pub fn from_triplets(rows: usize, columns: usize, triplets: &[(usize, usize, f64)]) -> Result<Self, OutOfMemory> {
        let positions = try_collect(triplets.iter().map(|&(row, column, _)| (row, column)))?;
        let (pattern, slots) = Pattern::from_positions(rows, columns, &positions)?;
        let mut matrix = Self::zeros(Arc::new(pattern))?;
        for (slot, triplet) in slots.into_iter().zip(triplets) {
            matrix.values[slot] += triplet.2;
        }
        Ok(matrix)
    }

    /// The (row, value) entries of a column.
    #[inline]
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.pattern.rows_of(column).iter().copied().zip(self.values[self.pattern.slots(column)].iter().copied())
    }
}
