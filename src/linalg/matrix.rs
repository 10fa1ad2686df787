//! A Jacobian or a Hessian, dense or sparse as the user gave it. A symmetric one holds both triangles.

use super::columns::dots;
use super::kernels::{axpy, dot, norm};
use super::memory::{OutOfMemory, try_copy};
use super::sparse::SparseMatrix;
use std::ops::Range;

use nalgebra::DMatrix;

#[derive(Clone, Debug)]
pub enum Matrix {
    Dense(DMatrix<f64>),
    Sparse(SparseMatrix),
}

impl Default for Matrix {
    fn default() -> Self {
        Self::Dense(DMatrix::zeros(0, 0))
    }
}

impl Matrix {
    pub fn rows(&self) -> usize {
        match self {
            Self::Dense(matrix) => matrix.nrows(),
            Self::Sparse(matrix) => matrix.pattern.rows(),
        }
    }

    pub fn columns(&self) -> usize {
        match self {
            Self::Dense(matrix) => matrix.ncols(),
            Self::Sparse(matrix) => matrix.pattern.columns(),
        }
    }

    /// The stored values, column after column.
    #[inline]
    pub fn values(&self) -> &[f64] {
        match self {
            Self::Dense(matrix) => matrix.as_slice(),
            Self::Sparse(matrix) => &matrix.values,
        }
    }

    #[inline]
    pub fn values_mut(&mut self) -> &mut [f64] {
        match self {
            Self::Dense(matrix) => matrix.as_mut_slice(),
            Self::Sparse(matrix) => &mut matrix.values,
        }
    }

    /// Where a column lies among the stored values.
    #[inline]
    pub fn slots(&self, column: usize) -> Range<usize> {
        match self {
            Self::Dense(matrix) => column * matrix.nrows()..(column + 1) * matrix.nrows(),
            Self::Sparse(matrix) => matrix.pattern.slots(column),
        }
    }

    pub fn column_norm(&self, column: usize) -> f64 {
        norm(&self.values()[self.slots(column)])
    }

    /// The stored (row, value) entries of a column.
    #[inline]
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let rows = match self {
            Self::Dense(_) => None,
            Self::Sparse(matrix) => Some(matrix.pattern.rows_of(column)),
        };
        self.values()[self.slots(column)].iter().enumerate().map(move |(k, &value)| (rows.map_or(k, |r| r[k]), value))
    }

    /// Every stored (row, column, value).
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.columns()).flat_map(|column| self.column(column).map(move |(row, value)| (row, column, value)))
    }

    /// The same as a loop, which asks whether the matrix is sparse once for a column and not for each entry.
    #[inline]
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for column in 0..self.columns() {
            match self {
                Self::Dense(_) => self.column(column).for_each(|(row, value)| visit(row, column, value)),
                Self::Sparse(matrix) => matrix.column(column).for_each(|(row, value)| visit(row, column, value)),
            }
        }
    }

    /// product = A x.
    pub fn multiply(&self, x: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        for (column, &x) in x.iter().enumerate().filter(|(_, x)| **x != 0.0) {
            match self {
                Self::Dense(matrix) => axpy(x, &matrix.as_slice()[self.slots(column)], product),
                Self::Sparse(matrix) => matrix.column(column).for_each(|(row, value)| product[row] += value * x),
            }
        }
    }

    /// The product of one column with y.
    #[inline]
    pub fn column_dot(&self, column: usize, y: &[f64]) -> f64 {
        match self {
            Self::Dense(matrix) => dot(&matrix.as_slice()[self.slots(column)], y),
            Self::Sparse(matrix) => matrix.column(column).fold(0.0, |sum, (row, value)| sum + value * y[row]),
        }
    }

    /// product = A' y.
    pub fn multiply_transposed(&self, y: &[f64], product: &mut [f64]) {
        if let Self::Dense(matrix) = self {
            return dots(matrix.as_slice(), y, product);
        }
        for (column, product) in product.iter_mut().enumerate() {
            *product = self.column_dot(column, y);
        }
    }

    pub fn try_clone(&self) -> Result<Self, OutOfMemory> {
        let values = try_copy(self.values())?;
        Ok(match self {
            Self::Dense(matrix) => Self::Dense(DMatrix::from_vec(matrix.nrows(), matrix.ncols(), values)),
            Self::Sparse(matrix) => Self::Sparse(SparseMatrix { pattern: matrix.pattern.clone(), values }),
        })
    }
}
