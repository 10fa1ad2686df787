//! The verdict on a smooth problem with at most bounds.
//!
//! A gradient has units, so its norm proves nothing. The test is on the Newton step p = -H⁻¹g and its decrease g'H⁻¹g /
//! 2, with the true Hessian. Where the curvature is negative or vanishes, samples decide. The thresholds in this folder
//! are our own, and empirical.

mod factored;
mod history;
mod krylov;
pub mod sampling;
mod schedule;
mod tolerance;

use self::factored::{affordable_evaluations, can_afford_hessian, decrement_by_factors};
use self::history::History;
use self::krylov::decrement_by_products;
use self::sampling::{Backtrack, sample_least_curvature, try_newton_step};
use self::schedule::{Call, Schedule};
use self::tolerance::{Distance, descent, is_resolved, is_tolerable, shortfall};
use super::samples::{self, verdict_resolution};
use super::{Evidence, Verdict};
use crate::linalg::memory::try_collect;
use crate::oracle::{Oracle, Point, Stop, noise};
use crate::problem::error::Error;

/// A decrease counts only above this many errors of the objective.
const ABOVE_NOISE: f64 = 4.0;
const BELOW_PRECISION: &str = "what remains to gain is below the objective's precision";

/// The decrease g'H⁻¹g / 2 and the length of the Newton step.
#[derive(Default)]
pub(super) struct NewtonDecrement {
    decrease: f64,
    distance: Distance,
    /// The change of the objective that the rounding of x alone can cause.
    rounding: f64,
    /// The step, if there is room to keep it.
    step: Vec<f64>,
    /// The direction of least curvature, if samples along it are called for, and that curvature.
    least_eigenvector: Vec<f64>,
    curvature: f64,
    /// Variables that are free, and in which the Hessian is zero.
    flat: Vec<usize>,
}

#[derive(Default)]
pub struct SmoothTest {
    schedule: Schedule,
    history: History,
}

impl SmoothTest {
    pub async fn test(&mut self, oracle: &mut Oracle, here: &Point) -> Result<Option<Verdict>, Stop> {
        self.history.observe(oracle, here)?;
        if is_creeping(oracle, here)
            && let Some(refined) = Box::pin(oracle.refine_differences(here)).await?
        {
            return Ok(Some(Verdict::Resume(refined)));
        }
        match self.schedule.call_for_probe(oracle, here) {
            Call::Nothing => Ok(None),
            Call::Probe => Box::pin(self.probe(oracle, here, false)).await,
            Call::LastProbe => Box::pin(self.probe(oracle, here, true)).await,
            Call::FinalTest => Box::pin(self.final_test(oracle, here)).await.map(Some),
        }
    }

    async fn probe(&mut self, oracle: &mut Oracle, here: &Point, is_last: bool) -> Result<Option<Verdict>, Stop> {
        let before = oracle.evaluations();
        let verdict = self.examine(oracle, here, is_last).await?;
        self.schedule.wait_after(oracle.evaluations(), oracle.evaluations() - before);
        if verdict.is_none() && is_last {
            return Ok(oracle.refine_differences(here).await?.map(Verdict::Resume));
        }
        Ok(verdict)
    }

    pub async fn final_test(&mut self, oracle: &mut Oracle, here: &Point) -> Result<Verdict, Stop> {
        if let Some(verdict) = self.examine(oracle, here, true).await? {
            return Ok(verdict);
        }
        if noise::measure(oracle, here).await?
            && let Some(verdict) = self.examine(oracle, here, true).await?
        {
            return Ok(verdict);
        }
        if self.is_within_error_of_differences(oracle, here) {
            return samples::final_test(oracle, here, verdict_resolution(oracle), &Evidence::default()).await;
        }
        let advice = "the objective may have a kink or a plateau; set check_derivatives or noise, start elsewhere, or try surrogate";
        Ok(Verdict::Stalled(format!("the slope does not vanish there, yet no step descends: {advice}")))
    }

    /// Whether the decrement may be an artefact of differencing. Second differences of noisy values overstate it; and
    /// at a start that is a minimum with f = 0, first differences are all error, with no scale to judge them by.
    fn is_within_error_of_differences(&self, oracle: &Oracle, here: &Point) -> bool {
        const OVERSTATEMENT: f64 = 1e4;
        const NEAR: f64 = 1e-4;
        let Some((decrease, distance)) = self.schedule.decrement else { return false };
        let has_no_scale = descent(oracle, here).max(here.objective().abs()) <= decrease && distance <= NEAR;
        !oracle.problem().supplies_all_derivatives()
            && (decrease <= OVERSTATEMENT * oracle.objective_error(here.objective()) || has_no_scale)
    }

    /// `is_last` says that the method can do no more, so the functions' precision may stand in for the tolerance.
    async fn examine(&mut self, oracle: &mut Oracle, here: &Point, is_last: bool) -> Result<Option<Verdict>, Stop> {
        let most = affordable_evaluations(oracle)?;
        let recalled = self.history.decrement(oracle, here, most).await?;
        let recalled = recalled.filter(|it| !is_last || shortfall(oracle, here, it) <= 1.0);
        let Some(decrement) = (if recalled.is_some() { recalled } else { decrement(oracle, here).await? }) else {
            return examine_without_curvature(oracle, here, is_last).await;
        };
        let (decrease, distance) = (decrement.decrease, decrement.distance.loose);
        oracle.note(|| format!("a decrease of {decrease:.1e} remains, at a relative distance of {distance:.1e}"));
        let shortfall = shortfall(oracle, here, &decrement);
        self.schedule.learn(decrease, distance, shortfall);
        let is_close = shortfall <= 1.0;
        // Where the minima form a manifold the step stays long, though f is zero to within the rounding of x.
        let is_last = is_last || here.objective().abs().max(decrease) <= decrement.rounding;
        if !is_close && !is_last {
            return Ok(None);
        }
        let is_resolved = is_resolved(oracle, here, &decrement);
        if !is_close && (!is_resolved || distance > 1.0) {
            match try_newton_step(oracle, here, &decrement).await? {
                Backtrack::Lower(better) => return Ok(Some(Verdict::Resume(better))),
                Backtrack::BelowNoise(noise) if decrement.curvature >= 0.0 => {
                    let lowest =
                        oracle.best().filter(|best| here.objective() - best.objective() <= ABOVE_NOISE * noise);
                    return Ok(Some(Verdict::Converged(lowest.unwrap_or(here).clone(), BELOW_PRECISION)));
                }
                _ => {}
            }
        }
        if let Some(better) = sample_least_curvature(oracle, here, &decrement).await? {
            oracle.note(|| {
                "the point is no minimum, as the objective falls along the direction of least curvature".into()
            });
            return Ok(Some(Verdict::Resume(better)));
        }
        // With no decrease since the start and negative curvature, the point is on a plateau and is no minimum.
        let is_plateau = decrement.curvature < 0.0
            && descent(oracle, here) <= ABOVE_NOISE * oracle.objective_error(here.objective());
        let reason = match () {
            () if is_close || is_tolerable(oracle, here, &decrement) => "what remains to gain is within the tolerance",
            () if is_resolved && !is_plateau => BELOW_PRECISION,
            () => return Ok(None),
        };
        if !decrement.flat.is_empty() && !oracle.problem().supplies_all_derivatives() {
            // Coarsely rounded values are piecewise constant, so zero differences prove nothing.
            return samples::final_test(oracle, here, verdict_resolution(oracle), &Evidence::default()).await.map(Some);
        }
        Ok(Some(Verdict::Converged(here.clone(), reason)))
    }
}

/// Whether the last step gained no more than one as short as a forward difference would, so that it followed their error.
fn is_creeping(oracle: &Oracle, here: &Point) -> bool {
    oracle.has_forward_differences()
        && oracle
            .previous_objective()
            .is_some_and(|previous| previous - here.objective() < 1e-9 * oracle.scaled_gradient_norm(here, None))
}

async fn decrement(oracle: &mut Oracle, here: &Point) -> Result<Option<NewtonDecrement>, Stop> {
    if can_afford_hessian(oracle, here)? {
        match decrement_by_factors(oracle, here).await {
            Err(Stop::Failed(Error::OutOfMemory(_))) => {}
            outcome => return outcome,
        }
    }
    decrement_by_products(oracle, here).await
}

/// Where there is no Hessian, as for |x|^1.5 at 0, only a zero gradient can pass, and samples must confirm it.
async fn examine_without_curvature(oracle: &mut Oracle, here: &Point, is_last: bool) -> Result<Option<Verdict>, Stop> {
    if !is_last || oracle.scaled_gradient_norm(here, None) > ABOVE_NOISE * oracle.objective_error(here.objective()) {
        return Ok(None);
    }
    let flat = try_collect(0..oracle.dimension())?;
    Ok(Some(
        match sample_least_curvature(oracle, here, &NewtonDecrement { flat, ..NewtonDecrement::default() }).await? {
            Some(better) => Verdict::Resume(better),
            None => Verdict::Converged(here.clone(), "the slope vanishes, and no sample is lower"),
        },
    ))
}

/// Whether a bound is strongly active: its multiplier is well above rounding.
fn is_held(oracle: &Oracle, here: &Point, index: usize) -> bool {
    const FIRM: f64 = 100.0;
    let (x, slope) = (here.x()[index], here.gradient()[index]);
    oracle.bounds().blocks(index, x, slope)
        && slope.abs() * oracle.size(index, x) > FIRM * f64::EPSILON * here.objective().abs()
}

/// An entry of the projected gradient.
fn free_slope(oracle: &Oracle, here: &Point, index: usize) -> f64 {
    let slope = here.gradient()[index];
    if oracle.bounds().blocks(index, here.x()[index], slope) { 0.0 } else { slope }
}

/// |g_j| / (distance to the bound): a curvature that keeps one variable's Newton step feasible (Coleman and Li).
fn bound_stiffness(oracle: &Oracle, here: &Point, index: usize) -> f64 {
    let slope = free_slope(oracle, here, index);
    if slope == 0.0 { 0.0 } else { slope.abs() / oracle.bounds().room(index, here.x()[index], -slope) }
}
