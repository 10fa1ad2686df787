//! The one verdict on convergence, which no method can overrule.
//!
//! A method reports each iterate, and leaves its loop when told. Each kind of problem has a `test`, which is cheap
//! until the end seems near, and an `inquest` for the last iterate of a method that could do no more.

mod constrained;
mod fit;
mod samples;
mod smooth;
mod unbounded;

use super::{Multipliers, Oracle, Point, Stop};
use crate::problem::Objective;

pub enum Verdict {
    /// The point has earned it, for this reason.
    Converged(Point, &'static str),
    /// Here is a better point, or the same one with better derivatives: the method should go on from it.
    Resume(Point),
    /// Why the point does not pass, and what to try.
    Stalled(String),
}

#[derive(Default)]
pub struct State {
    /// What a test found, for `judge` to hand on.
    reached: Option<Verdict>,
    smooth: smooth::State,
    fit: fit::State,
    samples: samples::State,
    constrained: constrained::State,
}

impl State {
    /// The tests' memory is of one method's iterates, so it ends with that method.
    pub(super) fn begin_method(&mut self) {
        *self = Self::default();
    }
}

impl Oracle {
    /// Reports an iterate with derivatives, of a problem with at most bounds. True means: leave the loop.
    pub async fn converged(&mut self, here: &Point) -> Result<bool, Stop> {
        self.record(here, None).await?;
        let verdict = if self.is_fit() { self.test_fit(here).await? } else { self.test_smooth(here).await? };
        self.conclude(here, verdict)
    }

    /// Reports an iterate with derivatives and multipliers.
    pub async fn converged_with(&mut self, here: &Point, multipliers: &Multipliers) -> Result<bool, Stop> {
        if !self.problem().is_constrained() && !self.problem().is_program() && multipliers.bounds.is_empty() {
            return Box::pin(self.converged(here)).await;
        }
        self.record(here, Some(multipliers)).await?;
        let verdict = self.test_constrained(here, multipliers).await?;
        self.conclude(here, verdict)
    }

    /// Reports the iterate of a method with values only, and the distance at which its latest samples around that
    /// lie, relative to the variables' sizes.
    pub async fn converged_at_resolution(&mut self, here: &Point, resolution: f64) -> Result<bool, Stop> {
        self.track.resolution = Some(resolution);
        self.record(here, None).await?;
        let verdict = self.test_samples(here, resolution).await?;
        self.conclude(here, verdict)
    }

    /// Reports an iterate that is not to be judged, as in a search for feasibility or a global search.
    pub async fn advance(&mut self, here: &Point) -> Result<(), Stop> {
        self.record(here, None).await?;
        self.conclude(here, None).map(|_| ())
    }

    fn is_fit(&self) -> bool {
        self.problem().residuals().is_some()
    }

    fn conclude(&mut self, here: &Point, verdict: Option<Verdict>) -> Result<bool, Stop> {
        self.check_unbounded(here)?;
        if verdict.is_none() && self.budget.iterations >= self.budget.max_iterations {
            return Err(Stop::MaxIterations);
        }
        self.verdict.reached = verdict;
        Ok(self.verdict.reached.is_some())
    }

    /// The verdict on a method that has returned.
    pub async fn judge(&mut self) -> Result<Verdict, Stop> {
        let verdict = match self.verdict.reached.take() {
            Some(verdict) => verdict,
            None => Box::pin(self.inquest()).await?,
        };
        let Verdict::Converged(point, reason) = verdict else { return Ok(verdict) };
        if self.iterations() == 0 && point.has_derivatives() && self.reducer.max_norm(point.gradient()) == 0.0 {
            Box::pin(self.check_descent(&point)).await?;
        }
        Ok(self.weigh_against_best(point, reason))
    }

    async fn inquest(&mut self) -> Result<Verdict, Stop> {
        let Some(here) = self.iterate().or(self.best()).cloned() else {
            return Ok(Verdict::Stalled("the method could not begin; try another".into()));
        };
        if let Some(resolution) = self.track.resolution {
            return self.inquest_on_samples(&here, resolution).await;
        }
        let Some(here) = self.differentiate(&here).await? else {
            return Ok(Verdict::Stalled("the derivatives cannot be had at the last point; try surrogate".into()));
        };
        if let Some(sharper) = self.sharpen(&here).await? {
            return Ok(Verdict::Resume(sharper));
        }
        let verdict = if self.problem().is_constrained() {
            self.inquest_on_constrained(&here).await?
        } else {
            self.check_descent(&here).await?;
            if self.is_fit() { self.inquest_on_fit(&here).await? } else { self.inquest_on_smooth(&here).await? }
        };
        if self.problem().is_constrained() && matches!(verdict, Verdict::Stalled(_)) {
            self.check_descent(&here).await?;
        }
        Ok(verdict)
    }

    /// The rounding error of a quadratic objective, whose terms may be far larger than their sum.
    fn cancellation(&self, point: &Point) -> f64 {
        let (Objective::Quadratic(quadratic), x) = (&self.problem().objective, point.user_x()) else { return 0.0 };
        let linear = quadratic.linear.iter().zip(x).map(|(weight, x)| weight * x);
        let terms = quadratic.hessian.entries().map(|(row, column, weight)| weight * x[row] * x[column]).chain(linear);
        f64::EPSILON * terms.fold(quadratic.constant.abs(), |sum, term| sum + term.abs())
    }

    /// A converged point is returned only if no clearly better one has been seen.
    fn weigh_against_best(&mut self, point: Point, reason: &'static str) -> Verdict {
        let Some(best) = self.best.as_ref().filter(|best| self.is_better(best, &point)) else {
            return Verdict::Converged(point, reason);
        };
        let (objective, gain) = (point.objective(), point.objective() - best.objective());
        let allowances = self.track.multipliers.as_ref().map_or(0.0, |it| self.worth_of_allowances(it));
        let descent = (self.first_objective() - objective).abs();
        let rounding = 4.0 * (self.precision(objective) + self.cancellation(&point)) + allowances;
        // A method that converges again from the better point, and to no more than before, shows that the gain was
        // an accident of the objective's rounding.
        let is_accident = self.track.resumed_from == Some(best.objective()) && gain <= 1e3 * f64::EPSILON * descent;
        if gain <= rounding || is_accident {
            Verdict::Converged(point, reason)
        } else if gain
            > rounding + self.options().tolerance * descent.min(objective.abs().max(self.options().tolerance * descent))
        {
            self.track.resumed_from = Some(best.objective());
            Verdict::Resume(best.clone())
        } else if self.problem().is_constrained()
            || (point.has_derivatives() && !best.has_derivatives() && gain <= f64::EPSILON * descent)
        {
            // Only the iterate has derivatives and multipliers to report.
            Verdict::Converged(point, reason)
        } else {
            Verdict::Converged(best.clone(), reason)
        }
    }
}
