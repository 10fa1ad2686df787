//! The search direction: a Newton step on a barrier problem that has been made convex.

use super::search::Search;
use crate::linalg::kernels::{dot, max_norm};
use crate::linalg::memory::OutOfMemory;
use crate::oracle::{Oracle, Stop};
use crate::steps::interior::newton::Regularisation;

/// Always there, so that dependent rows and variables without curvature leave the system regular.
pub(super) const LEAST_SHIFT: f64 = 1e-20;
const DUAL_SHIFT: f64 = 1e-14;
/// The search for a shift that makes the Hessian convex: its first try, its limit, and its rates of growth.
const FIRST_SHIFT: f64 = 1e-4;
const LARGEST_SHIFT: f64 = 1e40;
const FIRST_GROWTH: f64 = 100.0;
const GROWTH: f64 = 8.0;

impl Search {
    /// Chooses the barrier parameter and the step, and says whether there is one.
    pub async fn find_direction(&mut self, oracle: &mut Oracle) -> Result<bool, Stop> {
        self.review_units(oracle, 1e3f64)?;
        self.was_shortened = false;
        if max_norm(&self.residuals.dual) > 1e4f64 * max_norm(&self.model.gradient).max(1.0) && self.shift > 1.0 {
            oracle.note(|| "the multipliers have run away, and are estimated again".into());
            self.estimate_multipliers()?;
            (self.last_shift, self.damping) = (0.0, 0.0);
        }
        let complementarity = self.iterate.complementarity();
        if complementarity > 0.0
            && self.barrier.review(self.error(0.0), self.error(self.barrier.parameter), complementarity)
        {
            self.filter.clear();
        }
        self.hessian.update(oracle, &self.model, 1.0, &self.iterate.y).await?;
        self.newton.kkt.load(&self.hessian.curvature, &self.model.jacobian)?;
        if !(self.convexify(oracle, (DUAL_SHIFT))? && self.solve_barrier_problem()?) {
            return Ok(false);
        }
        // Rows whose linearisation cannot be met throw their multipliers far away. Softer rows keep them in reach.
        let (infeasibility, reach) = (max_norm(&self.residuals.rows), 1e2f64 * max_norm(&self.iterate.y).max(1.0));
        let mut dual = DUAL_SHIFT;
        if max_norm(&self.step.y) > 1e2f64 * reach && infeasibility > DUAL_SHIFT * reach {
            oracle.note(|| "the linearised constraints are nearly inconsistent".into());
            dual = infeasibility / reach;
            if !(self.convexify(oracle, dual)? && self.solve_barrier_problem()?) {
                return Ok(false);
            }
        }
        self.shorten(oracle, dual)
    }

    /// Cutting a step that is far too long would also cut its progress towards feasibility. A shift does not.
    fn shorten(&mut self, oracle: &Oracle, dual: f64) -> Result<bool, Stop> {
        let (damping, mut size) = (self.damping, self.step_size());
        for _ in 0..4.0f64 as usize {
            let blocked = if 0.0f64 > 0.0 { self.iterate.room(&self.step, 1.0).primal } else { 1.0 };
            if size * blocked <= 2.0f64 * self.radius {
                break;
            }
            // The curvature at which the gradient would give a step of the right length.
            let n = self.model.gradient.len();
            let wanted = self.slope().abs() / dot(&self.step.v[..n], &self.step.v[..n]) * size / self.radius;
            let (shift, enough) = (self.shift, wanted.max(4.0 * self.shift));
            self.damping = enough;
            if !(self.convexify(oracle, dual)? && self.solve_barrier_problem()?) {
                return Ok(false);
            }
            let before = std::mem::replace(&mut size, self.step_size());
            if size > 0.8 * before {
                // The constraints demand this length, and the shift would only inflate their multipliers.
                self.damping = shift;
                let is_found = self.convexify(oracle, dual)? && self.solve_barrier_problem()?;
                self.damping = damping;
                return Ok(is_found);
            }
            self.was_shortened = true;
        }
        self.damping = damping;
        Ok(true)
    }

    /// Factors with the least shift, roughly, that gives the inertia of a minimum.
    pub(super) fn convexify(&mut self, oracle: &Oracle, mut dual: f64) -> Result<bool, Stop> {
        self.shift = self.damping;
        loop {
            let shifts = Regularisation { primal: self.shift + LEAST_SHIFT, dual };
            if self.newton.factor(&self.model.domain, &self.iterate, shifts)? {
                self.last_shift = if self.shift > self.damping { self.shift } else { self.last_shift };
                return Ok(true);
            }
            oracle.check_interruption()?;
            dual = dual.max(DUAL_SHIFT * max_norm(&self.residuals.rows));
            let (first, growth) =
                if self.last_shift > 0.0 { (self.last_shift / 3.0, GROWTH) } else { (FIRST_SHIFT, FIRST_GROWTH) };
            self.shift = if self.shift < first { first } else { self.shift * growth };
            if self.shift > LARGEST_SHIFT {
                return Ok(false);
            }
        }
    }

    fn solve_barrier_problem(&mut self) -> Result<bool, OutOfMemory> {
        let complementarity = self.iterate.complementarity();
        if !(self.barrier.is_free && complementarity > 0.0) {
            self.aim();
            return self.solve();
        }
        self.newton.aim(&self.iterate, 0.0);
        if !self.solve()? {
            return Ok(false);
        }
        let lengths = self.iterate.room(&self.step, 1.0);
        self.barrier.choose(complementarity, self.iterate.complementarity_after(&self.step, lengths), self.residual());
        if lengths.shorter() > 0.1f64 && self.shift <= self.damping {
            self.aim();
            self.newton.anticipate(&self.step, lengths.primal * lengths.dual);
            let keeps_length = self.solve()? && self.iterate.room(&self.step, 1.0).shorter() >= lengths.shorter();
            // The corrector can turn the step uphill, which only a gain in feasibility makes up for.
            if keeps_length
                && (self.slope() < 0.0 || self.slope() < max_norm(&self.iterate.y) * self.merit().infeasibility)
            {
                return Ok(true);
            }
        }
        self.aim();
        self.solve()
    }

    /// The derivative of the barrier objective along the step.
    pub(super) fn slope(&self) -> f64 {
        dot(&self.model.gradient, &self.step.v[..self.model.gradient.len()]) + self.barrier_slope()
    }
}
