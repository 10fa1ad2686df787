//! The verdict on a smooth problem with at most bounds.
//!
//! A gradient has units, so it proves nothing by itself. The true curvature turns it into the distance and the
//! decrease that remain, and where the curvature is negative or vanishes, samples decide.

mod factored;
mod krylov;
mod sampling;

use super::Verdict;
use crate::linalg::memory::try_collect;
use crate::oracle::{Oracle, Point, Stop};

/// A decrease counts only above this many errors of the objective.
const AUDIBLE: f64 = 4.0;
/// Supplied slopes can lead on where the values no longer change, for this many iterations.
const MOST_IDLE_ITERATIONS: usize = 10;
/// The distance that may remain once the objective has settled, in tolerances.
const LOOSE: f64 = 100.0;
/// The distance for a variable that ends near zero is measured against this share of its typical size.
const LEAST_SIZE: f64 = 0.01;
/// After a probe that fails, the method gets this many times its cost before the next.
const PATIENCE: usize = 2;
/// Up to this many variables, or with a Hessian at hand, a pass over the gradient in each iteration costs nothing.
const SMALL: usize = 500;

#[derive(Default)]
pub struct State {
    /// The count of evaluations before which there is no new probe.
    quiet_until: usize,
    /// How many iterations in a row have gained nothing audible.
    idle_iterations: usize,
    last_steepness: f64,
}

/// What Newton's method would still gain.
#[derive(Default)]
struct Remainder {
    decrease: f64,
    /// Relative to `resolved_size`.
    distance: f64,
    /// The change of the objective that the rounding of x alone can cause.
    rounding: f64,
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
        let fall = self.track.previous_objective.map_or(f64::INFINITY, |previous| previous - here.objective());
        let is_idle = fall.abs() <= AUDIBLE * self.precision(here.objective());
        let state = &mut self.verdict.smooth;
        state.idle_iterations = if is_idle { state.idle_iterations + 1 } else { 0 };
        let is_stuck = state.idle_iterations > MOST_IDLE_ITERATIONS;
        let is_due =
            (self.seems_near(here, fall.abs()) || is_stuck) && self.evaluations() >= self.verdict.smooth.quiet_until;
        if !is_due {
            return Ok(None);
        }
        let before = self.evaluations();
        let is_last = is_stuck || (is_idle && !self.problem().supplies_all_derivatives());
        let verdict = Box::pin(self.examine(here, is_last)).await?;
        if verdict.is_none() && self.verdict.smooth.idle_iterations > 3 * MOST_IDLE_ITERATIONS {
            return Box::pin(self.inquest_on_smooth(here)).await.map(Some);
        }
        self.verdict.smooth.quiet_until = self.evaluations() + PATIENCE * (self.evaluations() - before);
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
        let advice = "the objective may have a kink or a plateau; set check_derivatives or noise, start elsewhere, or try surrogate";
        Ok(Verdict::Stalled(format!("the slope does not vanish there, yet no step descends: {advice}")))
    }

    /// Guesses the remainder from the last iteration, at no cost, to tell when a probe is worth its evaluations.
    fn seems_near(&mut self, here: &Point, fall: f64) -> bool {
        let negligible = self.negligible_decrease(here).max(self.precision(here.objective()));
        let is_watched = self.global_dimension() <= SMALL || self.has_hessian_product() || fall.is_infinite();
        if !is_watched && fall > negligible {
            return false;
        }
        let steepness = self.steepness(here, None);
        let last = std::mem::replace(&mut self.verdict.smooth.last_steepness, steepness);
        let decrease = fall.max(self.precision(here.objective()))
            * if is_watched { (steepness / last).min(1.0).powi(2) } else { 1.0 };
        let distance = 2.0 * decrease / steepness;
        let is_resolved = decrease <= self.precision(here.objective()) && fall > 0.0;
        steepness == 0.0
            || self.is_within_tolerance(here, decrease, distance / self.shrinkage(here))
            || (is_resolved
                && (self.has_hessian_product() || !self.problem().supplies_all_derivatives() || steepness > last))
    }

    /// About how much smaller the sizes for distances are than those for the steepness.
    fn shrinkage(&self, here: &Point) -> f64 {
        (here.reach() / self.first_reach()).max(LEAST_SIZE).min(1.0)
    }

    /// The size against which the remaining distance of one variable is measured.
    fn resolved_size(&self, index: usize, x: f64) -> f64 {
        x.abs().max(LEAST_SIZE * self.size(index, x))
    }

    fn descent(&self, here: &Point) -> f64 {
        (self.first_objective() - here.objective()).max(0.0)
    }

    /// A decrease that matters neither next to the objective nor next to its fall so far, so that no offset sways it.
    fn settled_decrease(&self, here: &Point) -> f64 {
        self.options().tolerance.powf(1.25) * self.descent(here).min(here.objective().abs())
    }

    fn negligible_decrease(&self, here: &Point) -> f64 {
        self.settled_decrease(here).max(self.options().tolerance.powi(2) * self.descent(here))
    }

    /// An objective that tends to zero never settles, and then x must meet the tolerance itself.
    fn is_within_tolerance(&self, here: &Point, decrease: f64, distance: f64) -> bool {
        let tolerance = self.options().tolerance;
        let settled = self.settled_decrease(here).max(AUDIBLE * self.precision(here.objective()));
        (distance <= LOOSE * tolerance && decrease <= settled)
            || (distance <= tolerance && decrease <= self.negligible_decrease(here))
    }

    /// `is_last` says that the method can do no more, so the functions' precision may stand in for the tolerance.
    async fn examine(&mut self, here: &Point, is_last: bool) -> Result<Option<Verdict>, Stop> {
        let found = if self.can_afford_hessian(here)? {
            self.remainder_by_factors(here).await?
        } else {
            self.remainder_by_products(here).await?
        };
        let Some(remainder) = found else { return self.examine_without_curvature(here, is_last).await };
        let Remainder { decrease, distance, rounding, curvature, .. } = remainder;
        self.note(|| format!("a decrease of {decrease:.1e} remains, at a relative distance of {distance:.1e}"));
        let is_close = self.is_within_tolerance(here, decrease, distance);
        let is_resolved =
            decrease <= AUDIBLE * self.precision(here.objective()) + rounding || distance <= AUDIBLE * f64::EPSILON;
        if !is_close && !is_last {
            return Ok(None);
        }
        if !is_close
            && (!is_resolved || distance > 1.0)
            && let Some(better) = self.try_newton_step(here, &remainder).await?
        {
            return Ok(Some(Verdict::Resume(better)));
        }
        if let Some(better) = self.sample_soft_directions(here, &remainder).await? {
            self.note(|| "the point is no minimum, as the objective falls along its softest direction".into());
            return Ok(Some(Verdict::Resume(better)));
        }
        // Where nothing has ever changed and the curvature is negative, the precision hides a slope, not a minimum.
        let is_plateau = curvature < 0.0 && self.descent(here) <= AUDIBLE * self.precision(here.objective());
        let reason = match () {
            () if is_close => "what remains to gain is within the tolerance",
            () if is_resolved && !is_plateau => "what remains to gain is below the objective's precision",
            () => return Ok(None),
        };
        Ok(Some(Verdict::Converged(here.clone(), reason)))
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
