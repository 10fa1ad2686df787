//! The model of each output: m(u) = value + g'u + u'Hu / 2 + Σ cubic_r t_r³ + quartic_r t_r⁴, with t_r = ridge_r'u.

use nalgebra::DMatrix;

use crate::linalg::dense::{apply, apply_transposed, column, column_mut, inner, product, weighted_outer};
use crate::linalg::kernels::{all_finite, axpy, dot, max_norm, norm};

/// Each matrix but the ridges has a column for each output.
#[derive(Clone)]
pub struct Polynomials {
    /// The outputs at the centre, with the noise smoothed out.
    pub values: Vec<f64>,
    pub(super) gradients: DMatrix<f64>,
    pub(super) hessians: Vec<DMatrix<f64>>,
    /// The direction of each ridge function, and the coefficients of its third and fourth powers.
    pub(super) ridges: DMatrix<f64>,
    pub(super) cubic: DMatrix<f64>,
    pub(super) quartic: DMatrix<f64>,
}

impl Polynomials {
    pub(super) fn constant(n: usize, values: Vec<f64>) -> Self {
        let outputs = values.len();
        Self {
            values,
            gradients: DMatrix::zeros(n, outputs),
            hessians: vec![DMatrix::zeros(n, n); outputs],
            ridges: DMatrix::zeros(n, 0),
            cubic: DMatrix::zeros(0, outputs),
            quartic: DMatrix::zeros(0, outputs),
        }
    }

    /// The same models, in coordinates in which the ball of this radius is the unit ball.
    pub fn within(mut self, radius: f64) -> Self {
        self.gradients *= radius;
        self.hessians.iter_mut().for_each(|hessian| *hessian *= radius.powi(2));
        self.ridges *= radius;
        self
    }

    /// Changes to the coordinates v, where u = C v.
    pub(super) fn restate(&mut self, change: &DMatrix<f64>) {
        (self.gradients, self.ridges) = (inner(change, &self.gradients), inner(change, &self.ridges));
        for hessian in &mut self.hessians {
            *hessian = inner(change, &product(hessian, change));
            hessian.fill_upper_triangle_with_lower_triangle();
        }
    }

    pub(super) fn dimension(&self) -> usize {
        self.gradients.nrows()
    }

    pub(super) fn is_finite(&self) -> bool {
        let mut matrices = self.hessians.iter().chain([&self.gradients, &self.cubic, &self.quartic]);
        all_finite(&self.values) && matrices.all(|matrix| all_finite(matrix.as_slice()))
    }

    /// |g| + |H|_F / (2 √n): roughly how much an output changes over the region.
    pub(super) fn variation(&self, output: usize) -> f64 {
        let curvature = norm(self.hessians[output].as_slice()) / (self.dimension() as f64).sqrt();
        norm(column(&self.gradients, output)) + curvature / 2.0
    }

    /// The outputs at a point, and their gradients in columns.
    pub fn evaluate(&self, u: &[f64]) -> (Vec<f64>, DMatrix<f64>) {
        let (mut values, mut gradients) = (self.values.clone(), self.gradients.clone());
        if max_norm(u) == 0.0 {
            return (values, gradients);
        }
        let along = apply_transposed(&self.ridges, u);
        let mut slopes = DMatrix::zeros(along.len(), values.len());
        for (j, value) in values.iter_mut().enumerate() {
            let hessian_u = apply(&self.hessians[j], u);
            *value += dot(column(&gradients, j), u) + dot(&hessian_u, u) / 2.0;
            axpy(1.0, &hessian_u, column_mut(&mut gradients, j));
            let (cubic, quartic) = (column(&self.cubic, j), column(&self.quartic, j));
            for (r, (slope, &t)) in column_mut(&mut slopes, j).iter_mut().zip(&along).enumerate() {
                *value += (cubic[r] + quartic[r] * t) * t * t * t;
                *slope = (3.0 * cubic[r] + 4.0 * quartic[r] * t) * t * t;
            }
        }
        (values, gradients + product(&self.ridges, &slopes))
    }

    /// The Hessian at a point of a weighted sum of the outputs.
    pub(super) fn hessian(&self, u: &[f64], weights: &[f64]) -> DMatrix<f64> {
        let mut sum = if max_norm(u) == 0.0 {
            DMatrix::zeros(u.len(), u.len())
        } else {
            let along = apply_transposed(&self.ridges, u);
            let (cubic, quartic) = (apply(&self.cubic, weights), apply(&self.quartic, weights));
            weighted_outer(&self.ridges, |r| (6.0 * cubic[r] + 12.0 * quartic[r] * along[r]) * along[r])
        };
        for (hessian, &weight) in self.hessians.iter().zip(weights) {
            axpy(weight, hessian.as_slice(), sum.as_mut_slice());
        }
        sum
    }
}
