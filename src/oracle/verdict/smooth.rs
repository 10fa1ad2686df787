//! The verdict on a smooth problem with at most bounds.
//!
//! A gradient has units, so it proves nothing by itself. The true curvature turns it into the distance and the
//! decrease that remain, and where the curvature is negative or vanishes, samples decide.

mod factored;
mod krylov;
mod pace;
mod sampling;
mod tolerance;

use super::Verdict;
use crate::linalg::memory::try_collect;
use crate::oracle::{Oracle, Point, Stop};
use crate::problem::error::Error;
use pace::Call;
pub use pace::State;
use sampling::Backtrack;
use tolerance::Distance;

/// A decrease counts only above this many errors of the objective.
const AUDIBLE: f64 = 4.0;
const BELOW_PRECISION: &str = "what remains to gain is below the objective's precision";

/// What Newton's method would still gain.
#[derive(Default)]
struct Remainder {
    decrease: f64,
    distance: Distance,
    /// The change of the objective that the rounding of x alone can cause.
    rounding: f64,
    /// The least change of the objective when one variable moves by its size, if that is known.
    least_energy: f64,
    /// The step, if there is room to keep it.
    step: Vec<f64>,
    /// The direction of least curvature, if samples along it are called for, and that curvature.
    softest: Vec<f64>,
    curvature: f64,
    /// Variables that are free, and in which the Hessian is zero.
    flat: Vec<usize>,
}

impl Oracle {
    pub(super) async fn test_smooth(&mut self, here: &Point) -> Result<Option<Verdict>, Stop> {
        match self.call_for_probe(here) {
            Call::Nothing => Ok(None),
            Call::Probe => Box::pin(self.probe(here, false)).await,
            Call::LastProbe => Box::pin(self.probe(here, true)).await,
            Call::Inquest => Box::pin(self.inquest_on_smooth(here)).await.map(Some),
        }
    }

    async fn probe(&mut self, here: &Point, is_last: bool) -> Result<Option<Verdict>, Stop> {
        let before = self.evaluations();
        let verdict = self.examine(here, is_last).await?;
        self.verdict.smooth.wait_after(self.evaluations(), self.evaluations() - before);
        if verdict.is_none() && is_last {
            return Ok(self.sharpen(here).await?.map(Verdict::Resume));
        }
        Ok(verdict)
    }

    pub(super) async fn inquest_on_smooth(&mut self, here: &Point) -> Result<Verdict, Stop> {
        if let Some(verdict) = self.examine(here, true).await? {
            return Ok(verdict);
        }
        if self.measure_noise(here).await?
            && let Some(verdict) = self.examine(here, true).await?
        {
            return Ok(verdict);
        }
        if self.is_within_error_of_differences(here) {
            return self.inquest_on_samples(here, self.verdict_resolution()).await;
        }
        let advice = "the objective may have a kink or a plateau; set check_derivatives or noise, start elsewhere, or try surrogate";
        Ok(Verdict::Stalled(format!("the slope does not vanish there, yet no step descends: {advice}")))
    }

    /// Second differences of noisy values overstate what remains. And at a start where the objective is least and
    /// zero, first ones are all error, with no scale to judge them by.
    fn is_within_error_of_differences(&self, here: &Point) -> bool {
        const OVERSTATEMENT: f64 = 1e4;
        const NEAR: f64 = 1e-4;
        let Some((decrease, distance)) = self.verdict.smooth.remainder else { return false };
        let has_no_scale = self.descent(here).max(here.objective().abs()) <= decrease && distance <= NEAR;
        !self.problem().supplies_all_derivatives()
            && (decrease <= OVERSTATEMENT * self.precision(here.objective()) || has_no_scale)
    }

    /// `is_last` says that the method can do no more, so the functions' precision may stand in for the tolerance.
    async fn examine(&mut self, here: &Point, is_last: bool) -> Result<Option<Verdict>, Stop> {
        let Some(remainder) = self.remainder(here).await? else {
            return self.examine_without_curvature(here, is_last).await;
        };
        let (decrease, distance) = (remainder.decrease, remainder.distance.loose);
        self.note(|| format!("a decrease of {decrease:.1e} remains, at a relative distance of {distance:.1e}"));
        let shortfall = self.shortfall(here, &remainder);
        self.verdict.smooth.learn(decrease, distance, shortfall);
        let is_close = shortfall <= 1.0;
        if !is_close && !is_last {
            return Ok(None);
        }
        let is_resolved = self.is_resolved(here, &remainder);
        if !is_close && (!is_resolved || distance > 1.0) {
            match self.try_newton_step(here, &remainder).await? {
                Backtrack::Lower(better) => return Ok(Some(Verdict::Resume(better))),
                Backtrack::Drowned(noise) if remainder.curvature >= 0.0 => {
                    let lowest = self.best().filter(|best| here.objective() - best.objective() <= AUDIBLE * noise);
                    return Ok(Some(Verdict::Converged(lowest.unwrap_or(here).clone(), BELOW_PRECISION)));
                }
                _ => {}
            }
        }
        if let Some(better) = self.sample_soft_directions(here, &remainder).await? {
            self.note(|| "the point is no minimum, as the objective falls along its softest direction".into());
            return Ok(Some(Verdict::Resume(better)));
        }
        // Where nothing has ever changed and the curvature is negative, the precision hides a slope, not a minimum.
        let is_plateau = remainder.curvature < 0.0 && self.descent(here) <= AUDIBLE * self.precision(here.objective());
        let reason = match () {
            () if is_close || self.is_tolerable(here, &remainder) => "what remains to gain is within the tolerance",
            () if is_resolved && !is_plateau => BELOW_PRECISION,
            () => return Ok(None),
        };
        if !remainder.flat.is_empty() && !self.problem().supplies_all_derivatives() {
            // Values that are rounded have no slope and no curvature anywhere.
            return self.inquest_on_samples(here, self.verdict_resolution()).await.map(Some);
        }
        Ok(Some(Verdict::Converged(here.clone(), reason)))
    }

    async fn remainder(&mut self, here: &Point) -> Result<Option<Remainder>, Stop> {
        if self.can_afford_hessian(here)? {
            match self.remainder_by_factors(here).await {
                Err(Stop::Failed(Error::OutOfMemory(_))) => {}
                outcome => return outcome,
            }
        }
        self.remainder_by_products(here).await
    }

    /// Where the Hessian fails, as at the tip of |x|^1.5, only a slope of zero can pass, and samples must bear it out.
    async fn examine_without_curvature(&mut self, here: &Point, is_last: bool) -> Result<Option<Verdict>, Stop> {
        if !is_last || self.steepness(here, None) > AUDIBLE * self.precision(here.objective()) {
            return Ok(None);
        }
        let flat = try_collect(0..self.dimension())?;
        Ok(Some(match self.sample_soft_directions(here, &Remainder { flat, ..Remainder::default() }).await? {
            Some(better) => Verdict::Resume(better),
            None => Verdict::Converged(here.clone(), "the slope vanishes, and no sample is lower"),
        }))
    }

    /// Whether a bound holds a variable with a force that rounding cannot account for.
    fn is_held(&self, here: &Point, index: usize) -> bool {
        const FIRM: f64 = 100.0;
        let (x, slope) = (here.x()[index], here.gradient()[index]);
        self.bounds().blocks(index, x, slope)
            && slope.abs() * self.size(index, x) > FIRM * f64::EPSILON * here.objective().abs()
    }

    /// The slope, or zero where a bound takes it up.
    fn free_slope(&self, here: &Point, index: usize) -> f64 {
        let slope = here.gradient()[index];
        if self.bounds().blocks(index, here.x()[index], slope) { 0.0 } else { slope }
    }

    /// A curvature that keeps the Newton step of one variable within its room (Coleman and Li).
    fn bound_stiffness(&self, here: &Point, index: usize) -> f64 {
        let slope = self.free_slope(here, index);
        if slope == 0.0 { 0.0 } else { slope.abs() / self.bounds().room(index, here.x()[index], -slope) }
    }
}
