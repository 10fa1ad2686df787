//! The kriging fit of each output, and the estimate of its error. The trend is linear, plus a share of the last fit's
//! quadratic term. All outputs share one kernel and one factorisation.

use nalgebra::DMatrix;

use super::kernel::{Features, Kernel, Products};
use super::kriging::Kriging;
use super::observations::{Group, Observation, Observations, RelativeNoise};
use super::polynomials::Polynomials;
use super::predictor::{Predictor, Regression};
use super::region::Region;
use crate::linalg::dense::{apply, column, column_mut, leading_eigenpair, product, weighted_outer};
use crate::linalg::kernels::{dot, max_norm, norm, scale};
use crate::linalg::memory::OutOfMemory;

/// The kernel's length scale is the distance within which this many samples per variable lie, and at least 1.
const REACH: f64 = 3.0;
/// The share of the last Hessian that a fit starts from. It is small because the samples that gave that Hessian are
/// mostly still there, and would count twice.
const MEMORY: f64 = 0.4;
/// It is large once there are too few samples to fix a quadratic by themselves.
const MEMORY_OF_FEW: f64 = 0.9;
/// The most fits that are made while the ratio of noise to process variance is re-estimated.
const MOST_FITS: usize = 3;
/// Updating the kernel costs as much as the rest of a fit, and one new sample among many changes little. So it is done
/// at most every ⌈samples / this⌉ fits or updates.
const SAMPLES_PER_KERNEL_UPDATE: usize = 50;
/// A fit takes a further sample that is within the kernel's length scale of its centre, and within so many radii.
const FARTHEST_UPDATE: f64 = 10.0;
/// Below this, the degrees of freedom that the noise takes need not be exact.
const NEGLIGIBLE_FREEDOM: f64 = 1e-6;
/// The variance of the gradient where there is no model.
const UNKNOWN_VARIANCE: f64 = 1e8;

/// The lower triangle of P, if it has been formed.
type Precision = Option<DMatrix<f64>>;

pub struct Model {
    polynomials: Polynomials,
    groups: Vec<Group>,
    kernel: Kernel,
    /// The kernel's length scale.
    reach: f64,
    /// For each output, the process standard deviation σ: the size of its departure from the trend at that distance.
    deviations: Vec<f64>,
    /// In units of σ², as is the next.
    gradient_covariance: DMatrix<f64>,
    noise_variance: f64,
    /// The fits and updates since the kernel was updated.
    fits: usize,
    /// The last fit, while it may take more samples.
    predictor: Option<Predictor>,
}

impl Model {
    /// The first `leading` outputs make up the objective.
    pub fn new(n: usize, leading: usize, outputs: usize) -> Self {
        Self {
            polynomials: Polynomials::constant(n, vec![0.0; outputs]),
            groups: std::iter::once(0..leading).chain((leading..outputs).map(|j| j..j + 1)).collect(),
            kernel: Kernel::new(),
            reach: 1.0,
            deviations: vec![0.0; outputs],
            gradient_covariance: DMatrix::identity(n, n) * UNKNOWN_VARIANCE,
            noise_variance: 0.0,
            fits: 0,
            predictor: None,
        }
    }

    pub fn polynomials(&self) -> &Polynomials {
        &self.polynomials
    }

    /// The direction in which the gradient is least certain, and how many times larger its error is there than that
    /// of a difference across the region would be.
    pub fn least_known(&self) -> Result<(Vec<f64>, f64), OutOfMemory> {
        let (direction, variance) = leading_eigenpair(&self.gradient_covariance)?;
        Ok((direction, (variance / self.difference_variance()).sqrt()))
    }

    /// The error of a difference across the region, for a weighted sum of the outputs.
    pub fn difference_error(&self, weights: &[f64]) -> f64 {
        let terms: Vec<f64> = weights.iter().zip(&self.deviations).map(|(w, deviation)| w * deviation).collect();
        norm(&terms) * self.difference_variance().sqrt()
    }

    fn difference_variance(&self) -> f64 {
        self.kernel.variance_at(self.reach.recip()) + self.noise_variance
    }

    /// Fits the model. If that overflows, or there is no sample, it is left constant and wholly uncertain.
    pub fn fit(&mut self, region: &mut Region, samples: &Observations) -> Result<(), OutOfMemory> {
        let change = region.take_change();
        if samples.positions.is_empty() || !self.try_fit(region, &change, samples)? {
            *self = Self::new(region.dimension(), self.groups[0].end, samples.centre.len());
            self.polynomials.values.clone_from(&samples.centre);
        }
        Ok(())
    }

    /// Adds a sample to the last fit. False if that would not serve, and then the model must be fitted afresh.
    pub fn update(&mut self, region: &mut Region, sample: &Observation) -> Result<bool, OutOfMemory> {
        let Some(mut predictor) = self.predictor.take() else { return Ok(false) };
        predictor.change = product(&predictor.change, region.change());
        let position = apply(&predictor.change, &sample.position);
        let reach = mean_square_stretch(&predictor.change).sqrt().recip();
        let is_near = norm(&position) <= 1.0 && norm(&sample.position) <= FARTHEST_UPDATE;
        if !is_near || !predictor.add(&position, sample)? {
            return Ok(false);
        }
        let mut polynomials = predictor.polynomials();
        polynomials.restate(&predictor.change);
        if !polynomials.is_finite() {
            return Ok(false);
        }
        region.take_change();
        for (j, deviation) in self.deviations.iter_mut().enumerate() {
            *deviation = predictor.regression.deviation(j).unwrap_or(*deviation);
        }
        self.gradient_covariance = predictor.regression.kriging.gradient_covariance(&predictor.change);
        (self.polynomials, self.reach, self.predictor) = (polynomials, reach, Some(predictor));
        self.fits += 1;
        Ok(true)
    }

    fn try_fit(&mut self, region: &Region, change: &DMatrix<f64>, samples: &Observations) -> Result<bool, OutOfMemory> {
        let (n, count) = samples.positions.shape();
        let reach = samples.distance(((REACH * n as f64) as usize).min(count) - 1).max(1.0);
        self.restate(change, reach);
        let memory = if samples.is_partial { MEMORY_OF_FEW } else { MEMORY };
        self.polynomials.hessians.iter_mut().for_each(|hessian| *hessian *= memory);
        let variations: Vec<f64> = (0..self.deviations.len()).map(|j| self.polynomials.variation(j)).collect();
        let departures = self.departures(samples);
        let mut hessians = std::mem::take(&mut self.polynomials.hessians);
        hessians.iter_mut().for_each(|hessian| *hessian *= reach.powi(2));

        let features = Features::new(&samples.positions / reach, region.variable_directions());
        let products = Products::new(&features);
        let Some((regression, precision)) = self.regress(samples, &variations, &features, &products, &departures)?
        else {
            return Ok(false);
        };
        let change = DMatrix::from_diagonal_element(n, n, reach.recip());
        self.gradient_covariance = regression.kriging.gradient_covariance(&change);
        let (kernel, at_origin) = (self.kernel, samples.centre.clone());
        let predictor = Predictor { kernel, features, regression, at_origin, hessians, change, centre: None };
        self.polynomials = predictor.polynomials().within(reach.recip());
        self.fits += 1;
        if self.fits >= count.div_ceil(SAMPLES_PER_KERNEL_UPDATE) {
            self.fits = 0;
            self.learn(samples, &predictor.regression, precision, &products);
        }
        self.predictor = Some(predictor);
        Ok(self.polynomials.is_finite())
    }

    /// Transforms the last fit's quadratic part to the present coordinates and length scale.
    fn restate(&mut self, change: &DMatrix<f64>, reach: f64) {
        scale(mean_square_stretch(change) * (reach / self.reach).powi(2), &mut self.deviations);
        (self.reach, self.predictor) = (reach, None);
        self.polynomials.ridges = DMatrix::zeros(change.nrows(), 0);
        self.polynomials.restate(change);
    }

    /// y = f(u) - f(0) - u'Hu / 2, where H is the Hessian kept from the last fit.
    fn departures(&self, samples: &Observations) -> DMatrix<f64> {
        let mut departures = samples.changes.clone();
        for (j, hessian) in self.polynomials.hessians.iter().enumerate() {
            let hessian_u = product(hessian, &samples.positions);
            for (i, departure) in column_mut(&mut departures, j).iter_mut().enumerate() {
                *departure -= dot(column(&hessian_u, i), column(&samples.positions, i)) / 2.0;
            }
        }
        departures
    }

    /// Fits y and estimates σ, on which the relative noise depends in turn.
    fn regress(
        &mut self,
        samples: &Observations,
        variations: &[f64],
        features: &Features,
        products: &Products,
        departures: &DMatrix<f64>,
    ) -> Result<Option<(Regression, Precision)>, OutOfMemory> {
        let mut noise = samples.relative_noise(&self.groups, &self.deviations, variations);
        let mut fits = 0;
        loop {
            let covariance = self.kernel.covariance(products, &noise);
            let Some(kriging) = Kriging::new(&features.positions, &covariance, departures)? else { return Ok(None) };
            let (noise_freedom, precision) = noise_freedom(&kriging, &noise);
            self.noise_variance = noise.at_centre;
            let regression = Regression { estimate: kriging.estimate(), kriging, noise, noise_freedom };
            for (j, deviation) in self.deviations.iter_mut().enumerate() {
                let known = if *deviation == 0.0 { max_norm(column(departures, j)) } else { *deviation };
                *deviation = regression.deviation(j).unwrap_or(known);
            }
            noise = samples.relative_noise(&self.groups, &self.deviations, variations);
            let factor = noise.at_centre / self.noise_variance;
            fits += 1;
            if fits == MOST_FITS || noise_freedom * factor.max(1.0) <= 0.1 || (0.25..4.0).contains(&factor) {
                return Ok(Some((regression, precision)));
            }
        }
    }

    /// Updates the kernel's variances. Each group of outputs has equal weight, unless it is linear to within its noise.
    fn learn(&mut self, samples: &Observations, regression: &Regression, precision: Precision, products: &Products) {
        let (mut weights, mut curved_groups) = (regression.estimate.weights.clone(), 0.0);
        for group in &self.groups {
            let deviation = norm(&self.deviations[group.clone()]);
            let variation = group.clone().map(|j| self.polynomials.variation(j)).fold(0.0, f64::max);
            let is_curved =
                deviation > 1e-6 * variation && deviation > 0.1 * norm(&samples.centre_noise[group.clone()]);
            curved_groups += f64::from(is_curved);
            group
                .clone()
                .for_each(|j| scale(if is_curved { deviation.recip() } else { 0.0 }, column_mut(&mut weights, j)));
        }
        if curved_groups > 0.0 && samples.positions.ncols() > samples.positions.nrows() {
            let observed = weighted_outer(&weights, |_| 1.0 / curved_groups);
            self.kernel.learn(products, &observed, &precision.unwrap_or_else(|| regression.kriging.precision()));
        }
    }
}

/// |C|² / n, in the Frobenius norm.
fn mean_square_stretch(change: &DMatrix<f64>) -> f64 {
    norm(change.as_slice()).powi(2) / change.nrows() as f64
}

/// tr(P N). Forming P costs more than the fit, so an estimate from the pivots serves if it is tiny.
fn noise_freedom(kriging: &Kriging, noise: &RelativeNoise) -> (f64, Precision) {
    let samples = noise.at_samples.iter().enumerate();
    let estimate: f64 = samples.clone().map(|(i, own)| (own + noise.at_centre) / kriging.innovation(i)).sum();
    if estimate <= NEGLIGIBLE_FREEDOM {
        return (estimate, None);
    }
    let precision = kriging.precision();
    let of_samples: f64 = samples.map(|(i, own)| own * precision[(i, i)].max(0.0)).sum();
    (noise.at_centre * kriging.precision_of_sum() + of_samples, Some(precision))
}
