//! The trust region: an ellipsoid whose shape follows the curvature.

use nalgebra::{DMatrix, DVector};

use crate::linalg::dense::{
    apply, apply_transposed, column, column_mut, inner, median, outer, product, weighted_outer,
};
use crate::linalg::kernels::{axpy, norm};
use crate::linalg::memory::OutOfMemory;
use crate::linalg::symmetric::Eigen;

/// Curvatures are clamped to within this factor of their median, which limits one change of shape.
const CURVATURE_RANGE: f64 = 1e3;

/// The offsets B u from the centre, for all u in the unit ball.
pub struct Region {
    /// B', whose columns are the variables' gradients by the coordinates.
    variables: DMatrix<f64>,
    inverse: DMatrix<f64>,
    /// The old coordinates of each present axis, since they were last asked for.
    change: DMatrix<f64>,
}

impl Region {
    /// The axis-aligned ellipsoid with these semi-axes.
    pub fn new(widths: &[f64]) -> Self {
        let diagonal = DVector::from_column_slice(widths);
        Self {
            variables: DMatrix::from_diagonal(&diagonal),
            inverse: DMatrix::from_diagonal(&diagonal.map(f64::recip)),
            change: DMatrix::identity(widths.len(), widths.len()),
        }
    }

    pub fn dimension(&self) -> usize {
        self.variables.nrows()
    }

    /// The coordinates of offsets from the centre, one in each column.
    pub fn coordinates(&self, offsets: &DMatrix<f64>) -> DMatrix<f64> {
        product(&self.inverse, offsets)
    }

    /// The offset from the centre that has these coordinates.
    pub fn offset(&self, coordinates: &[f64]) -> Vec<f64> {
        apply_transposed(&self.variables, coordinates)
    }

    /// The gradient of the i-th variable with respect to the coordinates.
    pub fn variable(&self, i: usize) -> &[f64] {
        column(&self.variables, i)
    }

    /// In each column, the unit vector along which one variable changes fastest.
    pub(super) fn variable_directions(&self) -> DMatrix<f64> {
        let mut directions = self.variables.clone();
        (0..self.dimension()).for_each(|i| directions.column_mut(i).unscale_mut(self.width(i)));
        directions
    }

    /// How far the i-th variable ranges from the centre.
    pub fn width(&self, i: usize) -> f64 {
        norm(self.variable(i))
    }

    /// The same, with the other variables fixed.
    pub fn width_alone(&self, i: usize) -> f64 {
        norm(column(&self.inverse, i)).recip()
    }

    /// W H W and W, for a Hessian H by the variables, given by the coordinates, and weights that give a unit diagonal.
    pub fn equilibrated(&self, hessian: &DMatrix<f64>) -> (DMatrix<f64>, Vec<f64>) {
        let (n, hessian) = (self.dimension(), inner(&self.inverse, &product(hessian, &self.inverse)));
        let weight = |i: usize| Some(hessian[(i, i)].abs().sqrt().recip()).filter(|it| it.is_normal());
        let weights: Vec<f64> = (0..n).map(|i| weight(i).unwrap_or(self.width_alone(i))).collect();
        (DMatrix::from_fn(n, n, |i, j| weights[i] * hessian[(i, j)] * weights[j]), weights)
    }

    pub fn scale(&mut self, factor: f64) {
        self.variables *= factor;
        self.change *= factor;
        self.inverse /= factor;
    }

    /// B ← B M^(-share / 2), where M is |H| + floor I scaled to determinant 1. This keeps the volume, and with share =
    /// 1 makes M the identity in the new coordinates.
    pub fn reshape(&mut self, hessian: &DMatrix<f64>, floor: f64, share: f64) -> Result<(), OutOfMemory> {
        let n = self.dimension();
        let mut eigen = Eigen::new(n)?;
        if !eigen.decompose(hessian)? {
            return Ok(());
        }
        let curvatures = || eigen.values().iter().map(|value| value.abs() + floor);
        let middle = median(curvatures());
        if !(middle > 0.0 && middle.is_finite()) {
            return Ok(());
        }
        let logs: Vec<f64> =
            curvatures().map(|c| (c / middle).clamp(CURVATURE_RANGE.recip(), CURVATURE_RANGE).ln()).collect();
        let mean = logs.iter().sum::<f64>() / n as f64;
        let vectors = DMatrix::from_fn(n, n, |i, k| eigen.vector(k)[i]);
        let power = |sign: f64| weighted_outer(&vectors, |k| (sign * share * (mean - logs[k]) / 2.0).exp());
        self.transform(&power(1.0), &power(-1.0));
        Ok(())
    }

    /// Squeezes the region, if need be, until the i-th variable ranges no further than `limit`.
    pub fn confine(&mut self, i: usize, limit: f64) {
        let width = self.width(i);
        if width > limit {
            let direction = self.variable(i).to_vec();
            self.stretch(&direction, limit / width);
        }
    }

    /// Scales the region along one direction.
    pub fn stretch(&mut self, direction: &[f64], factor: f64) {
        let length = norm(direction);
        if length > 0.0 && factor > 0.0 && factor != 1.0 {
            let direction: Vec<f64> = direction.iter().map(|entry| entry / length).collect();
            for (matrix, factor) in [(&mut self.variables, factor), (&mut self.inverse, factor.recip())] {
                for (k, along) in apply_transposed(matrix, &direction).into_iter().enumerate() {
                    axpy((factor - 1.0) * along, &direction, column_mut(matrix, k));
                }
            }
            let image = apply(&self.change, &direction);
            for (k, along) in direction.iter().enumerate() {
                axpy((factor - 1.0) * along, &image, column_mut(&mut self.change, k));
            }
        }
    }

    /// The matrix that takes the present coordinates to those at the last call of `take_change`.
    pub(super) fn change(&self) -> &DMatrix<f64> {
        &self.change
    }

    pub(super) fn take_change(&mut self) -> DMatrix<f64> {
        let n = self.dimension();
        std::mem::replace(&mut self.change, DMatrix::identity(n, n))
    }

    fn transform(&mut self, forward: &DMatrix<f64>, backward: &DMatrix<f64>) {
        self.variables = inner(forward, &self.variables);
        self.change = product(&self.change, forward);
        self.inverse = product(backward, &self.inverse);
        // One Newton-Schulz step, X ← X + (I - X B) X, so that rounding errors in the inverse do not accumulate.
        let mut defect = -outer(&self.inverse, &self.variables);
        (0..self.dimension()).for_each(|i| defect[(i, i)] += 1.0);
        if defect.amax() < 0.1 {
            self.inverse += product(&defect, &self.inverse);
        }
    }
}
