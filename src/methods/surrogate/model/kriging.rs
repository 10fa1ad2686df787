//! Kriging with a linear trend: generalised least squares for Y = X G + E, where each column of E has the covariance K.
//!
//! With K = L L', the whitened design is L⁻¹X = Q R. One more sample borders L and adds a row to that design, which
//! Givens rotations take into R.

use nalgebra::DMatrix;

use crate::linalg::dense::{
    apply, column, column_mut, gram, inner, invert_factored, orthonormalise, push_column, solve_lower,
    solve_lower_transposed,
};
use crate::linalg::kernels::{dot, norm};
use crate::linalg::memory::OutOfMemory;
use crate::linalg::rotation::Rotation;
use crate::linalg::symmetric::Cholesky;

/// Relative nuggets, added to the diagonal of K against rounding. Each is tried in turn until K can be factored.
const JITTERS: [f64; 3] = [1e-13, 1e-9, 1e-4];
/// Tikhonov regularisation, relative to the longest whitened column of X: an undetermined slope stays at zero.
const RIDGE: f64 = 1e-11;

pub struct Kriging {
    cholesky: Cholesky,
    jitter: f64,
    /// (L⁻¹X)' and (L⁻¹Y)', with a column for each sample.
    design: DMatrix<f64>,
    data: DMatrix<f64>,
    /// R' and (Q'L⁻¹Y)'.
    triangle: DMatrix<f64>,
    rotated: DMatrix<f64>,
}

/// Each matrix has a column for each output.
pub struct Estimate {
    /// G = (X'K⁻¹X)⁻¹ X'K⁻¹Y.
    pub gradients: DMatrix<f64>,
    /// The whitened residuals L⁻¹(Y - X G).
    pub errors: DMatrix<f64>,
    /// K⁻¹(Y - X G) = P Y.
    pub weights: DMatrix<f64>,
}

impl Kriging {
    /// For samples at `positions`, one in each column. None if the covariance is not finite.
    pub fn new(
        positions: &DMatrix<f64>,
        covariance: &DMatrix<f64>,
        data: &DMatrix<f64>,
    ) -> Result<Option<Self>, OutOfMemory> {
        let (n, count) = positions.shape();
        let mut cholesky = Cholesky::new(count)?;
        let is_enough = |jitter: &f64| cholesky.factor_shifted(covariance, |i| jitter * covariance[(i, i)]);
        let Some(jitter) = JITTERS.into_iter().find(is_enough) else { return Ok(None) };
        let (tall, data) = (cholesky.whiten(positions.transpose()), cholesky.whiten(data.clone()));
        let (design, mut basis) = (tall.transpose(), tall.resize_vertically(count + n, 0.0));
        let ridge = RIDGE * (0..n).map(|k| norm(column(&basis, k))).fold(f64::MIN_POSITIVE.sqrt(), f64::max);
        (0..n).for_each(|k| basis[(count + k, k)] = ridge);
        let triangle = orthonormalise(&mut basis);
        let (data, rotated) = (data.transpose(), inner(&data.resize_vertically(count + n, 0.0), &basis));
        Ok(Some(Self { cholesky, jitter, design, data, triangle, rotated }))
    }

    /// Adds a sample, given its covariances with the others and then its variance. False if K would be singular.
    pub fn add(&mut self, position: &[f64], mut covariances: Vec<f64>, data: &[f64]) -> Result<bool, OutOfMemory> {
        let count = self.design.ncols();
        covariances[count] += self.jitter * covariances[count];
        if !self.cholesky.extend(&covariances)? {
            return Ok(false);
        }
        let row: Vec<f64> = self.cholesky.lower().row(count).iter().copied().collect();
        let [mut design, mut data] = [(&mut self.design, position), (&mut self.data, data)].map(|(known, given)| {
            let mut new = apply(known, &row[..count]);
            new.iter_mut().zip(given).for_each(|(new, given)| *new = (given - *new) / row[count]);
            push_column(known, &new);
            new
        });
        for k in 0..design.len() {
            let rotation = Rotation::onto(self.triangle[(k, k)], design[k]).0;
            rotation.apply_to(&mut column_mut(&mut self.triangle, k)[k..], &mut design[k..]);
            rotation.apply_to(column_mut(&mut self.rotated, k), &mut data);
        }
        Ok(true)
    }

    pub fn estimate(&self) -> Estimate {
        let gradients = solve_lower_transposed(&self.triangle, self.rotated.transpose());
        let errors = self.data.transpose() - inner(&self.design, &gradients);
        Estimate { weights: self.cholesky.whiten_transposed(errors.clone()), gradients, errors }
    }

    /// C'(X'K⁻¹X)⁻¹C: the covariance of the gradient by v, where u = C v.
    pub fn gradient_covariance(&self, change: &DMatrix<f64>) -> DMatrix<f64> {
        let root = solve_lower(&self.triangle, change.clone());
        inner(&root, &root)
    }

    /// The variance of a sample, given those before it.
    pub fn innovation(&self, sample: usize) -> f64 {
        self.cholesky.lower()[(sample, sample)].powi(2)
    }

    /// The lower triangle of P = K⁻¹ - K⁻¹X (X'K⁻¹X)⁻¹ X'K⁻¹.
    pub fn precision(&self) -> DMatrix<f64> {
        let basis = solve_lower(&self.triangle, self.design.clone());
        invert_factored(self.cholesky.lower()) - gram(&self.cholesky.whiten_transposed(basis.transpose()).transpose())
    }

    /// 1'P 1, without the cancellation in a sum of P's entries.
    pub fn precision_of_sum(&self) -> f64 {
        let ones = self.cholesky.whiten(DMatrix::repeat(self.design.ncols(), 1, 1.0));
        let along = DMatrix::from_vec(self.design.nrows(), 1, apply(&self.design, ones.as_slice()));
        let along = solve_lower(&self.triangle, along);
        (dot(ones.as_slice(), ones.as_slice()) - dot(along.as_slice(), along.as_slice())).max(0.0)
    }
}
