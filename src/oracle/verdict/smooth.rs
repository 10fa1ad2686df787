//! The verdict on a smooth problem with at most bounds. The gradient alone has units, so it is turned into the
//! distance and the decrease that remain, by a few steps of conjugate gradients on the true curvature.

use super::Verdict;
use crate::linalg::kernels::axpby;
use crate::linalg::memory::try_zeros;
use crate::oracle::{Oracle, Point, Stop};

#[derive(Default)]
pub struct State {
    /// After a probe that did not pass the point, the next waits until so many evaluations have been made.
    quiet_until: usize,
}

/// What Newton's method would still gain.
struct Remainder {
    decrease: f64,
    /// Relative to the variables' sizes.
    distance: f64,
}

impl Oracle {
    pub(super) async fn test_smooth(&mut self, here: &Point) -> Result<Option<Verdict>, Stop> {
        let is_near = match self.track.previous_objective {
            Some(previous) => (previous - here.objective()).abs() <= 100.0 * self.negligible_decrease(here),
            None => self.steepness(here, None) == 0.0,
        };
        if !is_near || self.evaluations() < self.verdict.smooth.quiet_until {
            return Ok(None);
        }
        let before = self.evaluations();
        let verdict = Box::pin(self.probe_smooth(here, 1e-4)).await?;
        self.verdict.smooth.quiet_until = self.evaluations() + 3 * (self.evaluations() - before);
        Ok(verdict)
    }

    pub(super) async fn inquest_on_smooth(&mut self, here: &Point) -> Result<Verdict, Stop> {
        for _ in 0..2 {
            if let Some(verdict) = self.probe_smooth(here, 1.0).await? {
                return Ok(verdict);
            }
            self.measure_noise(here).await?;
        }
        Ok(Verdict::Stalled("the slope does not vanish there; set check_derivatives or noise, or try surrogate".into()))
    }

    fn negligible_decrease(&self, here: &Point) -> f64 {
        let (tolerance, objective) = (self.options().tolerance, here.objective());
        let descent = self.first_objective() - objective;
        (4.0 * self.precision(objective))
            .max(tolerance * tolerance * descent)
            .max(tolerance.powf(1.5) * descent.min(objective.abs()))
    }

    async fn probe_smooth(&mut self, here: &Point, strictness: f64) -> Result<Option<Verdict>, Stop> {
        let Some(Remainder { decrease, distance }) = self.remainder(here).await? else { return Ok(None) };
        let tolerance = self.options().tolerance;
        let reason = if distance <= strictness * tolerance
            || (decrease <= self.negligible_decrease(here) && distance <= tolerance.sqrt())
        {
            "what remains to gain is within the tolerance"
        } else if decrease <= 4.0 * self.precision(here.objective()) {
            "what remains to gain is below the objective's precision"
        } else {
            return Ok(None);
        };
        Ok(Some(Verdict::Converged(here.clone(), reason)))
    }

    async fn remainder(&mut self, here: &Point) -> Result<Option<Remainder>, Stop> {
        self.release_spare_points();
        let (n, reducer) = (self.dimension(), self.reducer().clone());
        let weight = |oracle: &Self, index: usize| {
            let x = here.x()[index];
            if oracle.bounds().blocks(index, x, here.gradient()[index]) { 0.0 } else { oracle.size(index, x) }
        };
        let (mut residual, mut direction, mut product) = (try_zeros(n)?, try_zeros(n)?, try_zeros(n)?);
        (0..n).for_each(|index| residual[index] = -weight(self, index) * here.gradient()[index]);
        let (mut squares, mut beta) = (reducer.dot(&residual, &residual), 0.0);
        let (first, mut remainder) = (squares, Remainder { decrease: 0.0, distance: 0.0 });
        for _ in 0..self.global_dimension().min(20) {
            if squares <= 1e-16 * first {
                break;
            }
            (0..n).for_each(|index| direction[index] = weight(self, index) * residual[index] + beta * direction[index]);
            if !self.hessian_product(here, 1.0, &[], &direction, &mut product).await? {
                return Ok(None);
            }
            let length = squares / reducer.dot(&direction, &product);
            if !(length > 0.0 && length.is_finite()) {
                return Ok(None);
            }
            let stretch =
                (0..n).fold(0.0f64, |most, index| most.max(direction[index].abs() / self.size(index, here.x()[index])));
            remainder.decrease += 0.5 * length * squares;
            remainder.distance += length * reducer.max([stretch])[0];
            (0..n).for_each(|index| product[index] *= weight(self, index));
            axpby(-length, &product, 1.0, &mut residual);
            let next = reducer.dot(&residual, &residual);
            (beta, squares) = (next / squares, next);
        }
        Ok(Some(remainder))
    }
}
