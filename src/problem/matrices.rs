//! Matrices and patterns as the user gives them, checked and brought into our own form.

use std::fmt::Display;
use std::sync::Arc;

use super::error::{Error, invalid, require_length};
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_matrix, try_with_capacity};
use crate::linalg::sparse::{Pattern, SparseMatrix};

/// The entries of a constant matrix.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Entries<'a> {
    /// Every entry, row after row. A symmetric matrix fills both triangles.
    Dense(&'a [f64]),
    /// Rows, columns and values, in any order; duplicates add. A symmetric matrix gives each off-diagonal entry
    /// once, in either triangle.
    Triplets(&'a [usize], &'a [usize], &'a [f64]),
}

/// The user's list of positions, and where each lies in our pattern.
pub struct Sparsity {
    pub pattern: Arc<Pattern>,
    slots: Vec<usize>,
    /// In a symmetric matrix, the slot of each entry's mirror image.
    mirrors: Vec<usize>,
}

impl Sparsity {
    pub fn general(
        what: impl Display,
        m: usize,
        n: usize,
        rows: &[usize],
        columns: &[usize],
        first: usize,
    ) -> Result<Self, Error> {
        let (pattern, slots) = Pattern::from_positions(m, n, &positions(what, m, n, rows, columns, 1, first)?)?;
        Ok(Self { pattern: Arc::new(pattern), slots, mirrors: Vec::new() })
    }

    pub fn symmetric(
        what: impl Display,
        n: usize,
        rows: &[usize],
        columns: &[usize],
        first: usize,
    ) -> Result<Self, Error> {
        let mut positions = positions(what, n, n, rows, columns, 2, first)?;
        positions.extend(columns.iter().copied().zip(rows.iter().copied()));
        let (pattern, mut slots) = Pattern::from_positions(n, n, &positions)?;
        let mirrors = crate::linalg::memory::try_copy(&slots[rows.len()..])?;
        slots.truncate(rows.len());
        Ok(Self { pattern: Arc::new(pattern), slots, mirrors })
    }

    /// How many values the user gives.
    pub fn count(&self) -> usize {
        self.slots.len()
    }

    /// Each (row, column), in the user's order.
    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> {
        let (rows, starts) = (self.pattern.row_indices(), self.pattern.column_starts());
        self.slots.iter().map(|&slot| (rows[slot], starts.partition_point(|&start| start <= slot) - 1))
    }

    /// The stored values in the user's order. A position that is listed twice has its whole value at the first.
    pub fn gather(&self, stored: &[f64], given: &mut [f64]) -> Result<(), OutOfMemory> {
        let mut left = crate::linalg::memory::try_copy(stored)?;
        given.iter_mut().zip(&self.slots).for_each(|(value, &slot)| *value = std::mem::take(&mut left[slot]));
        Ok(())
    }

    /// Moves the user's values to their slots.
    pub fn scatter(&self, given: &[f64], stored: &mut [f64]) {
        stored.fill(0.0);
        for (&slot, value) in self.slots.iter().zip(given) {
            stored[slot] += value;
        }
        for ((&mirror, &slot), value) in self.mirrors.iter().zip(&self.slots).zip(given) {
            if mirror != slot {
                stored[mirror] += value;
            }
        }
    }

    pub fn matrix(&self, given: &[f64]) -> Result<Matrix, OutOfMemory> {
        let mut matrix = SparseMatrix::zeros(self.pattern.clone())?;
        self.scatter(given, &mut matrix.values);
        Ok(Matrix::Sparse(matrix))
    }
}

fn positions(
    what: impl Display,
    m: usize,
    n: usize,
    rows: &[usize],
    columns: &[usize],
    copies: usize,
    first: usize,
) -> Result<Vec<(usize, usize)>, Error> {
    require_length(format_args!("the list of columns of {what}"), columns.len(), rows.len())?;
    let mut positions = try_with_capacity(rows.len().saturating_mul(copies))?;
    for (entry, (&row, &column)) in rows.iter().zip(columns).enumerate() {
        if row >= m || column >= n {
            // Shown as signed, since a negative index from C arrives here wrapped around.
            let [entry, row, column] = [entry, row, column].map(|index| index.wrapping_add(first) as isize);
            return Err(invalid!(
                "entry {entry} of {what} is at row {row}, column {column}, out of range for a {m} by {n} matrix, \
                 counting from {first}"
            ));
        }
        positions.push((row, column));
    }
    Ok(positions)
}

impl Entries<'_> {
    pub(crate) fn general(self, what: &str, m: usize, n: usize, first: usize) -> Result<Matrix, Error> {
        self.check_values(what, m, n, first)?;
        match self {
            Self::Triplets(rows, columns, values) => {
                Ok(Sparsity::general(what, m, n, rows, columns, first)?.matrix(values)?)
            }
            Self::Dense(values) => {
                let mut matrix = try_matrix(m, n)?;
                transpose_into(values, m, n, matrix.as_mut_slice());
                Ok(Matrix::Dense(matrix))
            }
        }
    }

    pub(crate) fn symmetric(self, what: &str, n: usize, first: usize) -> Result<Matrix, Error> {
        /// More than the rounding of a matrix formed in single precision.
        const ASYMMETRY: f64 = 1e-6;
        self.check_values(what, n, n, first)?;
        let values = match self {
            Self::Triplets(rows, columns, values) => {
                return Ok(Sparsity::symmetric(what, n, rows, columns, first)?.matrix(values)?);
            }
            Self::Dense(values) => values,
        };
        let mut matrix = try_matrix(n, n)?;
        for (row, column) in (0..n).flat_map(|row| (0..n).map(move |column| (row, column))) {
            let (entry, mirror) = (values[row * n + column], values[column * n + row]);
            let diagonal = values[row * n + row].abs().max(values[column * n + column].abs());
            if (entry - mirror).abs() > ASYMMETRY * entry.abs().max(diagonal) {
                let (row, column) = (first + row, first + column);
                return Err(invalid!(
                    "{what} is not symmetric: row {row}, column {column} has {entry:?} and its mirror image \
                     {mirror:?}; a dense matrix fills both triangles"
                ));
            }
            matrix[(row, column)] = entry.midpoint(mirror);
        }
        Ok(Matrix::Dense(matrix))
    }

    fn check_values(self, what: &str, m: usize, n: usize, first: usize) -> Result<(), Error> {
        let (values, expected) = match self {
            Self::Dense(values) => (values, m.saturating_mul(n)),
            Self::Triplets(rows, columns, values) => (values, rows.len().min(columns.len())),
        };
        require_length(what, values.len(), expected)?;
        let Some(entry) = values.iter().position(|value| !value.is_finite()) else { return Ok(()) };
        let (row, column) = match self {
            Self::Dense(_) => (entry / n, entry % n),
            Self::Triplets(rows, columns, _) => (rows[entry], columns[entry]),
        };
        let [number, row, column] = [entry, row, column].map(|index| index.wrapping_add(first) as isize);
        Err(invalid!("entry {number} of {what}, at row {row}, column {column}, is {}", values[entry]))
    }
}

/// Rewrites an m by n matrix that is stored by rows as one stored by columns.
pub fn transpose_into(by_rows: &[f64], m: usize, n: usize, by_columns: &mut [f64]) {
    /// So many rows stay in the cache while each of their columns is copied.
    const BAND: usize = 64;
    for first in (0..m.div_ceil(BAND)).map(|band| band * BAND) {
        let count = BAND.min(m - first);
        for column in 0..n {
            let target = &mut by_columns[column * m + first..][..count];
            target.iter_mut().zip(first..).for_each(|(target, row)| *target = by_rows[row * n + column]);
        }
    }
}
