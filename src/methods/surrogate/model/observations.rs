//! The samples that a model is fitted to, and how far each is to be trusted.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::linalg::dense::{column, median, root_mean_square};
use crate::linalg::kernels::norm;

/// When samples are weighed against noise, the model's error counts as at least this share of the usual change.
const LEAST_DEVIATION: f64 = 1e-3;
/// Nor as less than this share of the noise.
const LEAST_DEVIATION_IN_NOISE: f64 = 0.3;

pub struct Observations {
    /// The coordinates of each sample but the centre, in columns.
    pub positions: DMatrix<f64>,
    /// The outputs at the centre.
    pub centre: Vec<f64>,
    /// For each output, in a column, its change from the centre to each sample.
    pub changes: DMatrix<f64>,
    /// The standard deviation of each output's noise at the centre.
    pub centre_noise: Vec<f64>,
    /// The same at each sample, laid out as `changes`.
    pub noise: DMatrix<f64>,
    /// Whether samples had to be left out although these are too few to fix a quadratic.
    pub is_partial: bool,
}

/// One sample more than a model was fitted to.
pub struct Observation {
    /// Its offset from the centre of that fit, in the present coordinates.
    pub position: Vec<f64>,
    pub outputs: Vec<f64>,
    pub noise: Vec<f64>,
    /// Whether it has become the centre.
    pub is_centre: bool,
}

/// Variances of the noise, relative to the process variance σ².
pub(super) struct RelativeNoise {
    pub at_centre: f64,
    pub at_samples: Vec<f64>,
    /// The σ of each group whose outputs vary.
    deviations: Vec<(Group, f64)>,
}

impl RelativeNoise {
    /// Adds a sample, given the standard deviation of each output's noise there.
    pub fn push(&mut self, noise: impl Fn(usize) -> f64) {
        let relative = |(group, deviation): &(Group, f64)| root_mean_square(group.clone().map(&noise)) / deviation;
        self.at_samples.push(self.deviations.iter().map(relative).fold(0.0, f64::max).min(1e100).powi(2));
    }
}

/// A set of outputs that share their units: those of the objective, or one constraint.
pub(super) type Group = Range<usize>;

impl Observations {
    pub(super) fn distance(&self, sample: usize) -> f64 {
        norm(column(&self.positions, sample))
    }

    /// All outputs share one factorisation, so the group with the largest ratio of noise to σ decides.
    pub(super) fn relative_noise(&self, groups: &[Group], deviations: &[f64], variations: &[f64]) -> RelativeNoise {
        let mut relative = RelativeNoise {
            at_centre: 0.0,
            at_samples: Vec::with_capacity(self.noise.nrows()),
            deviations: Vec::new(),
        };
        for group in groups {
            let over_group = |value: &dyn Fn(usize) -> f64| root_mean_square(group.clone().map(value));
            let usual_change = over_group(&|j| median(column(&self.changes, j).iter().map(|change| change.abs())));
            // Most samples may lie along a constraint, and so show nothing of its slope.
            let usual_change = usual_change.max(over_group(&|j| variations[j]));
            if usual_change == 0.0 {
                continue;
            }
            let noise = over_group(&|j| self.centre_noise[j]);
            let deviation = match over_group(&|j| deviations[j]) {
                0.0 => usual_change,
                deviation => deviation.max(LEAST_DEVIATION * usual_change),
            };
            let deviation = deviation.max(LEAST_DEVIATION_IN_NOISE * noise);
            relative.at_centre = relative.at_centre.max((noise / deviation).powi(2));
            relative.deviations.push((group.clone(), deviation));
        }
        (0..self.noise.nrows()).for_each(|i| relative.push(|j| self.noise[(i, j)]));
        relative
    }
}
