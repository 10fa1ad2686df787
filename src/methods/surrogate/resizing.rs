//! How the trust region changes after an evaluation.

use super::model::{Goal, Region};
use super::model_step::{ModelStep, SHORT};
use crate::linalg::memory::OutOfMemory;

/// Thresholds on the ratio of actual to predicted decrease, for a failed and for a very successful step.
const POOR_RATIO: f64 = 0.1;
const GOOD_RATIO: f64 = 0.7;
/// After a good step, the radius is this many times its length.
const GROWTH: f64 = 2.0;
/// After a failed one, this share of its length; or of the radius, if the samples are poorly poised.
const SHRINKAGE: f64 = 0.6;
const SHRINKAGE_IN_DOUBT: f64 = 0.7;
/// The least that is kept of the radius after a success that was not short, and after any step.
const SHRINKAGE_ON_SUCCESS: f64 = 0.85;
const LEAST_FACTOR: f64 = 0.2;
/// The growth of a region that is too small for the noise.
const NOISE_GROWTH: f64 = 1.1;
/// The region lengthens along a good step.
const GOOD_STRETCH: f64 = 1.2;
/// Each failure at a hidden constraint corrects its plane, so the radius halves only in this many per variable.
const HIDDEN_CONSTRAINT_PATIENCE: f64 = 1.5;
/// The exponent of `Region::reshape` for each evaluation. It is smaller with residuals or constraints, whose models have
/// other Hessians and must hold in the same region.
const SHAPING: f64 = 0.2;
const SHAPING_FOR_MANY: f64 = 0.1;
/// In one change of shape, each evaluation after the first counts half, up to this total.
const MOST_SHAPING: f64 = 4.0;
/// Curvature below these shares of the predicted decrease and of the model's error does not affect the shape.
const SHAPE_FLOOR: f64 = 0.5;
const SHAPE_ERROR: f64 = 0.3;

/// Factors on the radius, and on the region's extent along the step.
pub struct Resizing {
    pub radius: f64,
    along_step: f64,
    /// How many evaluations it follows.
    pub evaluations: usize,
    /// Whether the step was evaluated and fell far short of its prediction.
    pub has_failed: bool,
}

impl Resizing {
    /// `fall` is that of the merit, or None if the point could not be evaluated.
    pub fn after_step(proposal: &ModelStep, fall: Option<f64>) -> Self {
        // ρ = (actual + noise) / (predicted + noise), which tends to 1 where both are below the noise.
        let ratio = fall.map_or(0.0, |fall| (fall + proposal.noise) / (proposal.step.predicted + proposal.noise));
        let radius = if ratio >= GOOD_RATIO {
            (GROWTH * proposal.length).max(SHRINKAGE_ON_SUCCESS * (proposal.length / SHORT).min(1.0))
        } else if ratio >= POOR_RATIO {
            proposal.length.max(SHRINKAGE_ON_SUCCESS)
        } else if fall.is_none() && proposal.is_at_hidden_constraint {
            0.5_f64.powf((HIDDEN_CONSTRAINT_PATIENCE * proposal.step.coordinates.len() as f64).recip())
        } else if proposal.is_in_doubt() {
            SHRINKAGE_IN_DOUBT
        } else {
            SHRINKAGE * proposal.length
        };
        let is_good_and_full = ratio >= GOOD_RATIO && proposal.length > 0.9 && !proposal.is_at_hidden_constraint;
        Self {
            radius: radius.max(LEAST_FACTOR),
            along_step: if is_good_and_full { GOOD_STRETCH } else { 1.0 },
            evaluations: 1,
            has_failed: fall.is_some() && !(ratio >= POOR_RATIO),
        }
    }

    pub fn after_exploration(fall: Option<f64>) -> Self {
        let radius = if fall.is_some() { 1.0 } else { SHRINKAGE_IN_DOUBT };
        Self { radius, along_step: 1.0, evaluations: 1, has_failed: false }
    }

    /// `is_below_noise` says that noise hides what happens within the region, which must then not shrink. The shape
    /// changes as for so many `evaluations`, which may be none.
    pub fn apply(
        &self,
        region: &mut Region,
        goal: &Goal,
        proposal: &ModelStep,
        step: &[f64],
        is_below_noise: bool,
        evaluations: usize,
    ) -> Result<(), OutOfMemory> {
        region.stretch(step, self.along_step);
        if evaluations > 0 {
            let shaping = if goal.residuals.is_none() && goal.constraints() == 0 { SHAPING } else { SHAPING_FOR_MANY };
            let floor = SHAPE_FLOOR * proposal.step.predicted.max(0.0) + SHAPE_ERROR * proposal.error;
            region.reshape(
                &proposal.step.hessian,
                floor,
                1f64.midpoint(evaluations as f64).min(MOST_SHAPING) * shaping,
            )?;
        }
        region.scale(if is_below_noise { self.radius.max(NOISE_GROWTH) } else { self.radius });
        Ok(())
    }
}

/// After how many evaluations the region is reshaped and the model fitted afresh. In between, the model is updated, as
/// one sample changes little where there are many variables and many samples.
pub fn period(n: usize, samples: usize) -> usize {
    /// With fewer, short solves take a tenth more evaluations.
    const SAMPLES_PER_EVALUATION: usize = 25;
    const LONGEST: usize = 10;
    (2 * n.saturating_sub(7) / 3).min(samples / SAMPLES_PER_EVALUATION).min(LONGEST)
}
