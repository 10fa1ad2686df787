//! The step of a model that is brought up to date, with estimates of the model's error.

use std::fmt;

use super::archive::Archive;
use super::hidden_constraint;
use super::model::{Model, ModelMerit, Region, Rows, Step, trust_region_step};
use crate::linalg::kernels::{dot, norm};
use crate::oracle::{Oracle, Stop};

/// The samples are poorly poised if the gradient's error is this many times that from samples on the region's boundary.
const POOR_SPREAD: f64 = 10.0;
/// Beyond this, the model's estimate of its own error is not believed either.
const WORST_SPREAD: f64 = 100.0;
/// An error in the gradient matters if it is this many times the predicted fall, and this share of the curvature.
const DOUBT: f64 = 2.0;
const DOUBT_IN_CURVATURE: f64 = 0.05;
/// A region is too small to learn from if the merit varies over it by less than this many times its noise.
const NOISE_FLOOR: f64 = 100.0;
/// A step of less than this share of the radius is short: the model's minimum is near.
pub const SHORT: f64 = 0.3;
/// The position of a hidden constraint's plane, from the last good point (0) to the first failed one (1).
const PLANE_POSITION: f64 = 0.5;

/// Lengths are in radii, and errors, slopes and curvatures are changes in the merit across one radius.
pub struct ModelStep {
    /// The bounds, and the plane of a hidden constraint if there is one.
    pub linear_limits: Rows,
    pub step: Step,
    pub length: f64,
    /// Whether the step ends on that plane.
    pub is_at_hidden_constraint: bool,
    /// The direction in which the gradient is least certain.
    pub least_known: Vec<f64>,
    /// The gradient's error in that direction, as a multiple of `error`.
    pub spread: f64,
    /// The error that a gradient from samples on the region's edge would have.
    pub error: f64,
    pub slope: f64,
    pub curvature: f64,
    /// The merit at the centre, and the standard deviation of its noise.
    pub merit: f64,
    pub noise: f64,
}

impl ModelStep {
    pub fn new(
        oracle: &Oracle,
        archive: &mut Archive,
        region: &mut Region,
        model: &mut Model,
        merit: &mut ModelMerit,
        ignores_hidden_constraint: bool,
    ) -> Result<Self, Stop> {
        let n = oracle.dimension();
        if !archive.latest(oracle, region).map_or(Ok(false), |sample| model.update(region, &sample))? {
            let observations = archive.observations(oracle, region);
            model.fit(region, &observations)?;
        }

        let mut linear_limits = Rows::of_bounds(oracle.bounds(), region, archive.centre.point.x());
        let plane = if ignores_hidden_constraint { None } else { hidden_constraint::locate(archive, region)? };
        let hidden_constraint =
            plane.map(|it| (it.normal, it.last_good + PLANE_POSITION * (it.first_failed - it.last_good)));
        if let Some((normal, limit)) = &hidden_constraint {
            linear_limits.push(normal, f64::NEG_INFINITY, *limit);
        }
        let step = trust_region_step(model.polynomials(), merit, &linear_limits)?;
        let reached = hidden_constraint.filter(|(normal, limit)| dot(normal, &step.coordinates) > limit - 1e-9);

        let (least_known, spread) = model.least_known()?;
        let outputs = &model.polynomials().values;
        let weights = merit.weights(outputs);
        let noises: Vec<f64> = weights.iter().enumerate().map(|(j, w)| w * archive.centre.noise(oracle, j)).collect();
        Ok(Self {
            linear_limits,
            length: norm(&step.coordinates),
            is_at_hidden_constraint: reached.is_some(),
            least_known,
            spread,
            error: model.difference_error(&weights),
            slope: norm(&step.gradient),
            curvature: norm(step.hessian.as_slice()) / (n as f64).sqrt(),
            merit: merit.value(outputs),
            noise: norm(&noises),
            step,
        })
    }

    /// Whether the geometry of the samples, rather than the radius, is the likely cause of a bad step.
    pub fn is_in_doubt(&self) -> bool {
        let stake = (DOUBT * self.step.predicted).max(DOUBT_IN_CURVATURE * self.curvature);
        self.spread > WORST_SPREAD || (self.spread > POOR_SPREAD && self.spread * self.error > stake)
    }

    /// The merit's variation over the region, relative to NOISE_FLOOR times its noise. Below 1, noise dominates.
    pub fn signal(&self) -> f64 {
        (self.step.predicted.max(0.0) + self.curvature / 2.0) / (NOISE_FLOOR * self.noise)
    }

    pub fn is_short(&self) -> bool {
        self.length < SHORT
    }
}

impl fmt::Display for ModelStep {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (length, predicted, error) = (self.length, self.step.predicted, self.spread * self.error);
        write!(f, "a step of {length:.2} radii promised {predicted:.1e}, give or take {error:.1e}")?;
        write!(f, "{}", if self.is_at_hidden_constraint { ", at the edge of the failures" } else { "" })
    }
}
