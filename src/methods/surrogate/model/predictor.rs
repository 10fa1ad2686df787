//! The kriging predictor of one fit, which takes further samples for a fraction of the cost of another fit.
//!
//! Its kernel, trend and coordinates stay those of the fit: the origin is the centre of that time, and the unit is the
//! kernel's length scale. Only the polynomials follow the centre and the region.

use nalgebra::DMatrix;

use super::kernel::{CUBIC, Features, Kernel, QUADRATIC, QUARTIC, ROUND, SEPARABLE_CUBIC, SEPARABLE_QUADRATIC};
use super::kriging::{Estimate, Kriging};
use super::observations::{Observation, RelativeNoise};
use super::polynomials::Polynomials;
use crate::linalg::dense::{apply, apply_transposed, column, column_mut, product, weighted_outer};
use crate::linalg::kernels::{axpy, dot, max_norm, norm};
use crate::linalg::memory::OutOfMemory;

/// Kriging on samples with this noise.
pub struct Regression {
    pub kriging: Kriging,
    pub noise: RelativeNoise,
    /// tr(P N), where N is the noise's part of the covariance: the degrees of freedom that the noise takes.
    pub noise_freedom: f64,
    pub estimate: Estimate,
}

impl Regression {
    /// σ of an output, if there are samples to spare: σ² = (y'Py - w'Nw) / (samples - n - tr(P N)).
    pub fn deviation(&self, output: usize) -> Option<f64> {
        let (errors, weights) = (column(&self.estimate.errors, output), column(&self.estimate.weights, output));
        let freedom = errors.len() as f64 - self.estimate.gradients.nrows() as f64 - self.noise_freedom;
        let unit = max_norm(errors).max(f64::MIN_POSITIVE);
        let from_noise = self.noise.at_centre * (weights.iter().sum::<f64>() / unit).powi(2)
            + weights.iter().zip(&self.noise.at_samples).map(|(w, noise)| noise * (w / unit).powi(2)).sum::<f64>();
        let from_signal = ((norm(errors) / unit).powi(2) - from_noise).max(0.0);
        (freedom > 1e-3).then(|| unit * (from_signal / freedom).sqrt())
    }
}

pub struct Predictor {
    pub kernel: Kernel,
    pub features: Features,
    pub regression: Regression,
    /// The outputs at the origin, and the Hessians of their trends.
    pub at_origin: Vec<f64>,
    pub hessians: Vec<DMatrix<f64>>,
    /// The matrix that takes the region's coordinates to these.
    pub change: DMatrix<f64>,
    /// The sample that has become the centre, if one has, and its outputs.
    pub centre: Option<(usize, Vec<f64>)>,
}

impl Predictor {
    /// Adds a sample at a position in these coordinates. False if it cannot, and then the predictor is of no more use.
    pub fn add(&mut self, position: &[f64], sample: &Observation) -> Result<bool, OutOfMemory> {
        let (last, Regression { kriging, noise, estimate, .. }) = (self.features.distances.len(), &mut self.regression);
        self.features.push(position);
        noise.push(|j| sample.noise[j]);
        let covariances = self.kernel.last_covariances(&self.features, noise);
        let departure =
            |j: usize| sample.outputs[j] - self.at_origin[j] - dot(&apply(&self.hessians[j], position), position) / 2.0;
        if !kriging.add(position, covariances, &(0..self.hessians.len()).map(departure).collect::<Vec<_>>())? {
            return Ok(false);
        }
        *estimate = kriging.estimate();
        if sample.is_centre {
            self.centre = Some((last, sample.outputs.clone()));
        }
        Ok(true)
    }

    /// The trend plus Σ w_i k(u_i, u), expanded about the centre. The ridges are along the samples, and then along the
    /// variables.
    pub fn polynomials(&self) -> Polynomials {
        let (features, variances) = (&self.features, self.kernel.variances);
        let Estimate { gradients, weights, .. } = &self.regression.estimate;
        let (n, count) = features.positions.shape();
        let ridges =
            DMatrix::from_vec(n, count + n, [features.positions.as_slice(), features.variables.as_slice()].concat());
        let stack = |of_samples: f64, of_variables: DMatrix<f64>| {
            let mut stacked = (weights * of_samples).resize_vertically(count + n, 0.0);
            stacked.rows_mut(count, n).copy_from(&of_variables);
            stacked
        };
        let mut quadratic =
            stack(variances[QUADRATIC], product(&features.squares, weights) * variances[SEPARABLE_QUADRATIC]);
        let mut cubic = stack(variances[CUBIC], product(&features.cubes, weights) * variances[SEPARABLE_CUBIC]);
        let quartic = stack(variances[QUARTIC], DMatrix::zeros(n, weights.ncols()));
        let (mut gradients, mut hessians) = (gradients.clone(), self.hessians.clone());
        let centre = self.centre.as_ref().map(|centre| column(&features.positions, centre.0));
        let along = centre.map(|centre| apply_transposed(&ridges, centre));
        for (j, hessian) in hessians.iter_mut().enumerate() {
            let round = 2.0 * variances[ROUND] * dot(column(weights, j), &features.distances);
            (0..n).for_each(|i| hessian[(i, i)] += round);
            let quadratic = column_mut(&mut quadratic, j);
            if let Some((centre, along)) = centre.zip(along.as_ref()) {
                let slopes = shift(quadratic, column_mut(&mut cubic, j), column(&quartic, j), along);
                axpy(1.0, &apply(&ridges, &slopes), column_mut(&mut gradients, j));
                axpy(1.0, &apply(hessian, centre), column_mut(&mut gradients, j));
            }
            *hessian += weighted_outer(&ridges, |r| 2.0 * quadratic[r]);
        }
        let values = (0..hessians.len()).map(|j| self.smoothed(j)).collect();
        Polynomials { values, gradients, hessians, ridges, cubic, quartic }
    }

    /// An output at the centre, less the estimate of its noise there.
    fn smoothed(&self, output: usize) -> f64 {
        let (noise, weights) = (&self.regression.noise, column(&self.regression.estimate.weights, output));
        match &self.centre {
            Some((i, outputs)) => outputs[output] - noise.at_samples[*i] * weights[*i],
            // Every change has the origin's error with a minus sign, so that error is about -σ₀² Σ w.
            None => self.at_origin[output] + noise.at_centre * weights.iter().sum::<f64>(),
        }
    }
}

/// Expands each a t² + b t³ + c t⁴ about t = `along`, and returns the slopes there.
fn shift(quadratic: &mut [f64], cubic: &mut [f64], quartic: &[f64], along: &[f64]) -> Vec<f64> {
    let expand = |(r, &t): (usize, &f64)| {
        let (a, b, c) = (quadratic[r], cubic[r], quartic[r]);
        (quadratic[r], cubic[r]) = (a + (3.0 * b + 6.0 * c * t) * t, b + 4.0 * c * t);
        (2.0 * a + (3.0 * b + 4.0 * c * t) * t) * t
    };
    along.iter().enumerate().map(expand).collect()
}
