//! A = L L', for a dense A.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatMut, Par};
use nalgebra::DMatrix;

use crate::linalg::dense::{self, column_mut};
use crate::linalg::kernels::{axpy, dot, fill, scale};
use crate::linalg::memory::{OutOfMemory, try_copy, try_matrix, try_with_capacity};
use crate::linalg::tiny::with_constant;

/// Up to this order, plain loops beat a blocked factorisation.
const SMALL: usize = 24;
/// Up to this many right-hand sides, plain loops beat a blocked solve.
const FEW: usize = 3;

/// A Cholesky factor and its storage, which serves any number of matrices of one order.
#[derive(Clone, Debug)]
pub struct Cholesky {
    lower: DMatrix<f64>,
}

impl Cholesky {
    pub fn new(order: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { lower: try_matrix(order, order)? })
    }

    /// Factors the matrix, and says whether it is positive definite. If not, the factor means nothing.
    #[must_use]
    pub fn factor(&mut self, matrix: &DMatrix<f64>) -> bool {
        self.factor_shifted(matrix, |_| 0.0)
    }

    /// The same, with `shift(i)` added to the i-th diagonal entry.
    #[must_use]
    pub fn factor_shifted(&mut self, matrix: &DMatrix<f64>, shift: impl Fn(usize) -> f64) -> bool {
        self.lower.as_mut_slice().copy_from_slice(matrix.as_slice());
        for i in 0..matrix.nrows() {
            self.lower[(i, i)] += shift(i);
        }
        self.factor_in_place()
    }

    /// Borders A with a last row, which has one entry more than its order. Says whether the result is positive definite,
    /// and if not, changes nothing.
    pub fn extend(&mut self, row: &[f64]) -> Result<bool, OutOfMemory> {
        let (order, mut row) = (self.lower.nrows(), try_copy(row)?);
        self.solve_lower(&mut row[..order]);
        row[order] = (row[order] - dot(&row[..order], &row[..order])).sqrt();
        if !row[order].is_normal() {
            return Ok(false);
        }
        let mut entries = try_with_capacity((order + 1).pow(2))?;
        for (j, last) in row.into_iter().enumerate() {
            entries.resize(entries.len() + j, 0.0);
            entries.extend_from_slice(if j < order { self.column_from_diagonal(j) } else { &[] });
            entries.push(last);
        }
        self.lower = DMatrix::from_vec(order + 1, order + 1, entries);
        Ok(true)
    }

    /// L, with zeros above the diagonal.
    pub fn lower(&self) -> &DMatrix<f64> {
        &self.lower
    }

    /// Overwrites b with the solution of A x = b.
    pub fn solve(&self, b: &mut [f64]) {
        self.solve_lower(b);
        self.solve_upper(b);
    }

    /// Overwrites b with the solution of L x = b.
    pub fn solve_lower(&self, b: &mut [f64]) {
        let (lower, stride) = (self.lower.as_slice(), self.lower.nrows());
        with_constant(
            b.len(),
            #[inline(always)]
            |order| {
                for j in 0..order {
                    let column = &lower[j * stride..][j..order];
                    b[j] /= column[0];
                    axpy(-b[j], &column[1..], &mut b[j + 1..order]);
                }
            },
        );
    }

    /// Overwrites b with the solution of L' x = b.
    pub fn solve_upper(&self, b: &mut [f64]) {
        let (lower, stride) = (self.lower.as_slice(), self.lower.nrows());
        with_constant(
            b.len(),
            #[inline(always)]
            |order| {
                for j in (0..order).rev() {
                    let column = &lower[j * stride..][j..order];
                    b[j] = (b[j] - dot(&column[1..], &b[j + 1..order])) / column[0];
                }
            },
        );
    }

    /// L⁻¹ B.
    pub fn whiten(&self, mut b: DMatrix<f64>) -> DMatrix<f64> {
        if b.ncols() > FEW {
            return dense::solve_lower(&self.lower, b);
        }
        (0..b.ncols()).for_each(|k| self.solve_lower(column_mut(&mut b, k)));
        b
    }

    /// L⁻ᵀ B.
    pub fn whiten_transposed(&self, mut b: DMatrix<f64>) -> DMatrix<f64> {
        if b.ncols() > FEW {
            return dense::solve_lower_transposed(&self.lower, b);
        }
        (0..b.ncols()).for_each(|k| self.solve_upper(column_mut(&mut b, k)));
        b
    }

    fn column_from_diagonal(&self, j: usize) -> &[f64] {
        let order = self.lower.nrows();
        &self.lower.as_slice()[j * order + j..(j + 1) * order]
    }

    fn factor_in_place(&mut self) -> bool {
        with_constant(
            self.lower.nrows(),
            #[inline(always)]
            |order| {
                let values = &mut self.lower.as_mut_slice()[..order * order];
                let factored =
                    if order <= SMALL { factor_by_columns(values, order) } else { factor_by_blocks(values, order) };
                for j in 1..order {
                    fill(0.0, &mut values[j * order..][..j]);
                }
                factored && (0..order).map(|j| values[j * order + j]).all(|pivot| pivot > 0.0 && pivot.is_finite())
            },
        )
    }
}

#[inline(always)]
fn factor_by_columns(values: &mut [f64], order: usize) -> bool {
    for j in 0..order {
        let (done, rest) = values.split_at_mut(j * order);
        let column = &mut rest[j..order];
        for k in 0..j {
            let earlier = &done[k * order..][j..order];
            column.iter_mut().zip(earlier).for_each(|(entry, known)| *entry -= earlier[0] * known);
        }
        if !(column[0] > 0.0) {
            return false;
        }
        scale(column[0].sqrt().recip(), column);
    }
    true
}

fn factor_by_blocks(values: &mut [f64], order: usize) -> bool {
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(order, Par::Seq, Default::default()));
    let matrix = MatMut::from_column_major_slice_mut(values, order, order);
    cholesky_in_place(matrix, Default::default(), Par::Seq, MemStack::new(&mut scratch), Default::default()).is_ok()
}
