//! The search direction: a Newton step on the barrier problem, with inertia correction.

use super::rescale::DRIFT;
use super::search::Search;
use crate::linalg::kernels::{dot, max_norm};
use crate::linalg::memory::OutOfMemory;
use crate::methods::constrained::interior_point::newton::Regularisation;
use crate::oracle::{Oracle, Stop};

/// The least primal and dual regularisation, for variables without curvature and for dependent rows.
pub(super) const LEAST_SHIFT: f64 = 1e-20;
const DUAL_SHIFT: f64 = 1e-14;
/// Wächter and Biegler's inertia correction: the first shift, the largest, the factors of growth, and that by which
/// a search begins below the last shift. Theirs are 8 and 3 for the last two, which overshoot further.
const FIRST_SHIFT: f64 = 1e-4;
const LARGEST_SHIFT: f64 = 1e40;
const FIRST_GROWTH: f64 = 100.0;
const GROWTH: f64 = 4.0;
const DECAY: f64 = 10.0;
/// The multipliers have diverged if the Lagrangian's gradient is this many times the objective's.
const RUNAWAY: f64 = 1e4;
/// If |Δy| / |y| exceeds the first value, dual regularisation brings it to about the second. Our own rule.
const EXCESSIVE_CHANGE: f64 = 1e7;
const TARGET_CHANGE: f64 = 1e2;
const MOST_SHORTENINGS: usize = 4;
/// A larger shift is abandoned if it leaves more than this fraction of the step's length.
const USELESS: f64 = 0.8;
/// Mehrotra's corrector is skipped after a predictor step shorter than this.
const SHORTEST_PREDICTOR: f64 = 0.01;

impl Search {
    /// Chooses the barrier parameter and the step, and says whether there is one.
    pub async fn find_direction(&mut self, oracle: &mut Oracle) -> Result<bool, Stop> {
        self.review_units(oracle, DRIFT)?;
        self.review_multipliers(oracle)?;
        let (complementarity, errors) =
            (self.iterate.complementarity(), [0.0, self.barrier.parameter].map(|it| self.error(it)));
        if complementarity > 0.0 && self.barrier.review(errors[0], errors[1], complementarity) {
            self.filter.clear();
        }
        self.hessian.update(oracle, &self.model, 1.0, &self.iterate.y).await?;
        self.newton.kkt.load(&self.hessian.curvature, &self.model.jacobian)?;
        // A dual shift δ leaves δ Δy in the rows, which would freeze large multipliers. Near the end it stays, to bound
        // them where the feasible set has no interior.
        let size = max_norm(&self.iterate.y).max(1.0);
        let dual = DUAL_SHIFT / (size * self.barrier.parameter).max(1.0);
        let mut least = Regularisation { primal: self.control.damping, dual };
        if !self.take_newton_step(oracle, least)? {
            return Ok(false);
        }
        self.hessian.was_indefinite = self.shift > least.primal;
        // Nearly inconsistent linearised rows give a huge Δy. With dual regularisation δ, |Δy| is about |c - s| / δ.
        let dual_shift = max_norm(&self.residuals.rows) / (TARGET_CHANGE * size);
        if max_norm(&self.step.y) > EXCESSIVE_CHANGE * size && dual_shift > DUAL_SHIFT {
            oracle.note(|| "the linearised constraints are nearly inconsistent".into());
            least.dual = dual_shift;
            if !self.take_newton_step(oracle, least)? {
                return Ok(false);
            }
        }
        self.shorten(oracle, least)
    }

    /// Breaks a feedback loop: large multipliers need a large shift, which enlarges them further.
    fn review_multipliers(&mut self, oracle: &Oracle) -> Result<(), OutOfMemory> {
        if self.shift > 1.0 && max_norm(&self.residuals.dual) > RUNAWAY * max_norm(&self.model.gradient).max(1.0) {
            oracle.note(|| "the multipliers have diverged, and are estimated again".into());
            self.estimate_multipliers()?;
            (self.last_shift, self.control.damping) = (0.0, 0.0);
        }
        Ok(())
    }

    fn take_newton_step(&mut self, oracle: &Oracle, least: Regularisation) -> Result<bool, Stop> {
        Ok(self.convexify(oracle, least)? && self.solve_barrier_problem(least)?)
    }

    /// Shortens a step far outside the radius by raising the shift. Unlike backtracking, this keeps the step's progress
    /// towards feasibility. Our own rule.
    fn shorten(&mut self, oracle: &Oracle, least: Regularisation) -> Result<bool, Stop> {
        self.control.is_capped = false;
        for _ in 0..MOST_SHORTENINGS {
            let (size, shift, moves) = (self.step_size(), self.shift, &self.step.v[..self.model.gradient.len()]);
            if size <= 2.0 * self.control.radius {
                break;
            }
            // If the shift δ dominates the Hessian, then -slope = δ |Δx|², and the length is proportional to 1 / δ.
            let wanted = self.slope().abs() / dot(moves, moves) * size / self.control.radius;
            if !self.take_newton_step(oracle, Regularisation { primal: wanted.max(4.0 * shift), ..least })? {
                return Ok(false);
            }
            if self.step_size() > USELESS * size {
                // The constraints determine the length, and a shift would only inflate their multipliers.
                return self.take_newton_step(oracle, Regularisation { primal: shift, ..least });
            }
            self.control.is_capped = true;
        }
        Ok(true)
    }

    /// Inertia correction: raises the shift geometrically until the reduced Hessian is positive definite.
    pub(super) fn convexify(&mut self, oracle: &Oracle, least: Regularisation) -> Result<bool, Stop> {
        let mut dual = least.dual;
        self.shift = least.primal;
        loop {
            let shifts = Regularisation { primal: self.shift + LEAST_SHIFT, dual };
            if self.newton.factor(&self.model.domain, &self.iterate, shifts)? {
                self.last_shift = if self.shift > least.primal { self.shift } else { self.last_shift };
                return Ok(true);
            }
            oracle.check_interruption()?;
            dual = dual.max(DUAL_SHIFT * max_norm(&self.residuals.rows));
            let (first, growth) =
                if self.last_shift > 0.0 { (self.last_shift / DECAY, GROWTH) } else { (FIRST_SHIFT, FIRST_GROWTH) };
            self.shift = if self.shift < first { first } else { self.shift * growth };
            if self.shift > LARGEST_SHIFT {
                return Ok(false);
            }
        }
    }

    fn solve_barrier_problem(&mut self, least: Regularisation) -> Result<bool, OutOfMemory> {
        let complementarity = self.iterate.complementarity();
        if !(self.barrier.is_free && complementarity > 0.0) {
            self.aim();
            return self.solve();
        }
        self.newton.aim(&self.iterate, 0.0);
        self.newton.kkt.may_be_rough = true;
        if !self.solve()? {
            return Ok(false);
        }
        let lengths = self.iterate.room(&self.step, 1.0);
        self.barrier.choose(
            complementarity,
            self.iterate.complementarity_after(&self.step, lengths),
            self.residual(),
            self.shift <= least.primal,
        );
        if lengths.shorter() > SHORTEST_PREDICTOR && self.shift <= least.primal {
            self.aim();
            self.newton.add_corrector(&self.step, lengths.primal * lengths.dual);
            let keeps_length = self.solve()? && self.iterate.room(&self.step, 1.0).shorter() >= lengths.shorter();
            // The corrector may give an ascent direction. Keep it only if it descends on φ + |y|∞ θ.
            if keeps_length && self.slope() < max_norm(&self.iterate.y) * self.merit().infeasibility {
                return Ok(true);
            }
        }
        self.aim();
        self.solve()
    }

    /// The directional derivative of the barrier objective φ along the step.
    pub(super) fn slope(&self) -> f64 {
        dot(&self.model.gradient, &self.step.v[..self.model.gradient.len()]) + self.barrier_slope()
    }
}
