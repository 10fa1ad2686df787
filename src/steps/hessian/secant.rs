//! The symmetric rank-one and Powell symmetric Broyden updates.

use super::Pair;
use crate::linalg::kernels::{axpy, dot};
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{OutOfMemory, try_matrix, try_zeros};
use crate::oracle::Point;

/// A rank-one update is skipped below this cosine between the step and the model's error, where it would explode.
const LEAST_COSINE: f64 = 1e-8;

#[derive(Clone, Copy)]
pub enum Formula {
    SymmetricRankOne,
    PowellSymmetricBroyden,
}

/// Zero until the first update, which begins from a multiple of the identity in the variables' sizes.
pub struct SecantHessian {
    formula: Formula,
    matrix: Matrix,
    is_fresh: bool,
    pair: Pair,
    error: Vec<f64>,
}

impl SecantHessian {
    pub fn new(formula: Formula, n: usize) -> Result<Self, OutOfMemory> {
        let matrix = Matrix::Dense(try_matrix(n, n)?);
        Ok(Self { formula, matrix, is_fresh: true, pair: Pair::new(n)?, error: try_zeros(n)? })
    }

    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    pub fn update(&mut self, from: &Point, to: &Point, sizes: &[f64]) {
        self.pair.measure(from, to);
        let n = sizes.len();
        let squares = |vector: &[f64], power| (0..n).map(|i| (vector[i] * sizes[i].powi(power)).powi(2)).sum::<f64>();
        let step_squares = squares(&self.pair.step, -1);
        if !step_squares.is_normal() {
            return;
        }
        if std::mem::take(&mut self.is_fresh) {
            let curvature = (squares(&self.pair.change, 1) / step_squares).sqrt();
            (0..n).for_each(|i| self.matrix.values_mut()[i * n + i] = curvature / (sizes[i] * sizes[i]));
        }
        let Self { matrix, pair: Pair { step, change }, error, .. } = self;
        matrix.multiply(step, error);
        error.iter_mut().zip(&*change).for_each(|(error, change)| *error = change - *error);
        let along = dot(error, step);
        let columns = matrix.values_mut().chunks_exact_mut(n).enumerate();
        match self.formula {
            Formula::SymmetricRankOne
                if along.abs() > LEAST_COSINE * step_squares.sqrt() * squares(error, 1).sqrt() =>
            {
                columns.for_each(|(j, column)| axpy(error[j] / along, error, column));
            }
            Formula::SymmetricRankOne => {}
            Formula::PowellSymmetricBroyden => {
                step.iter_mut().zip(sizes).for_each(|(entry, size)| *entry /= size * size * step_squares);
                for (j, column) in columns {
                    axpy(step[j], error, column);
                    axpy(error[j] - along * step[j], step, column);
                }
            }
        }
    }
}
