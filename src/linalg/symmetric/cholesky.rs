//! A = L L', with a shift of the diagonal where A is not positive definite.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatMut, Par};
use nalgebra::DMatrix;

use crate::linalg::kernels::{axpy, dot, larger, scale};
use crate::linalg::memory::{OutOfMemory, try_matrix};

/// Up to this order, plain loops beat a blocked factorisation.
const SMALL: usize = 24;
/// The least shift worth trying, as a share of the diagonal: a smaller one leaves the factor nearly singular.
const FIRST_SHIFT: f64 = 1e-8;
/// The ratio between successive trial shifts.
const SHIFT_GROWTH: f64 = 8.0;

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

    /// Factors A + t D, where D holds the sizes of A's diagonal entries, so that the units of the variables do not
    /// matter. Returns t: zero if A is positive definite, and otherwise enough to make it safely so. None if A is
    /// not finite.
    pub fn factor_modified(&mut self, matrix: &DMatrix<f64>) -> Option<f64> {
        if self.factor(matrix) {
            return Some(0.0);
        }
        let sizes = diagonal_sizes(matrix);
        let has_negative_diagonal = (0..sizes.len()).any(|i| matrix[(i, i)] < 0.0);
        let mut shift = if has_negative_diagonal { 1.0 } else { FIRST_SHIFT };
        while !self.factor_shifted(matrix, |i| shift * sizes[i]) {
            shift *= SHIFT_GROWTH;
            if !shift.is_finite() {
                return None;
            }
        }
        // A shift that only just suffices would give an enormous step.
        self.factor_shifted(matrix, |i| 2.0 * shift * sizes[i]).then_some(2.0 * shift)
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
        for j in 0..b.len() {
            let column = self.column_from_diagonal(j);
            b[j] /= column[0];
            axpy(-b[j], &column[1..], &mut b[j + 1..]);
        }
    }

    /// Overwrites b with the solution of L' x = b.
    pub fn solve_upper(&self, b: &mut [f64]) {
        for j in (0..b.len()).rev() {
            let column = self.column_from_diagonal(j);
            b[j] = (b[j] - dot(&column[1..], &b[j + 1..])) / column[0];
        }
    }

    fn column_from_diagonal(&self, j: usize) -> &[f64] {
        let order = self.lower.nrows();
        &self.lower.as_slice()[j * order + j..(j + 1) * order]
    }

    fn factor_in_place(&mut self) -> bool {
        let order = self.lower.nrows();
        let values = self.lower.as_mut_slice();
        let factored = if order <= SMALL { factor_by_columns(values, order) } else { factor_by_blocks(values, order) };
        for j in 1..order {
            values[j * order..j * order + j].fill(0.0);
        }
        factored && values.iter().step_by(order + 1).all(|pivot| *pivot > 0.0 && pivot.is_finite())
    }
}

/// The magnitudes of the diagonal. A zero takes the least value that the other entries of its column call for.
fn diagonal_sizes(matrix: &DMatrix<f64>) -> Vec<f64> {
    let order = matrix.nrows();
    let largest = (0..order).fold(0.0, |most, j| (j..order).fold(most, |most, i| larger(most, matrix[(i, j)].abs())));
    let implied = |i: usize| {
        let coupled = (0..order).filter(|&j| matrix[(j, j)] != 0.0);
        coupled.fold(0.0, |most, j| larger(most, matrix[(i.max(j), i.min(j))].powi(2) / matrix[(j, j)].abs()))
    };
    let size = |i: usize| match matrix[(i, i)].abs() {
        0.0 => [implied(i), largest].into_iter().find(|&size| size > 0.0).unwrap_or(1.0),
        size => size,
    };
    (0..order).map(size).collect()
}

fn factor_by_columns(values: &mut [f64], order: usize) -> bool {
    for j in 0..order {
        let (done, rest) = values.split_at_mut(j * order);
        let column = &mut rest[j..order];
        for earlier in done.chunks_exact(order) {
            axpy(-earlier[j], &earlier[j..], column);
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
