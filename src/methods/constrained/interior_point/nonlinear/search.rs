//! The state of the iteration on a nonlinear problem, and the operations that its phases share.

use super::barrier::Barrier;
use super::filter::{Filter, FilterEntry};
use super::hessian::Hessian;
use super::model::Model;
use super::step_control::StepControl;
use crate::linalg::kernels::{add_scaled, axpy, larger, max_norm};
use crate::linalg::memory::{OutOfMemory, try_assign};
use crate::methods::constrained::interior_point::iterate::{Iterate, Lengths, Residuals};
use crate::methods::constrained::interior_point::newton::Newton;
use crate::oracle::{Multipliers, Oracle, Point, Stop, Want};
use crate::verdict::Judge;

/// A bound's slack below this fraction of |limit| is lost in the rounding of v.
const RESOLVED_SLACK: f64 = 1e3 * f64::EPSILON;
/// A reset must leave a slack this share of its distance from its nearest bound.
const RESET_SHARE: f64 = 0.3;
/// z stays within this factor of μ / w, as in Wächter and Biegler.
const MULTIPLIER_BAND: f64 = 1e10;
/// If the mean multiplier exceeds this, the KKT error is scaled down in proportion, as in Wächter and Biegler.
const LARGE_MULTIPLIER: f64 = 100.0;
/// Below this scaled KKT error, a restart is not tried.
const NEARLY_OPTIMAL: f64 = 1e-6;
/// A variable within this fraction of its unit from a bound counts as active.
const NEAR_BOUND: f64 = 1e-6;

pub struct Search {
    pub(super) model: Model,
    pub(super) hessian: Hessian,
    pub(super) newton: Newton,
    pub(super) iterate: Iterate,
    pub(super) residuals: Residuals,
    pub(super) step: Iterate,
    /// A second step, to compare with the first.
    pub(super) other_step: Iterate,
    /// The primal part of the latest trial point, and its c(x) - s.
    pub(super) trial: Iterate,
    pub(super) trial_rows: Vec<f64>,
    pub(super) barrier: Barrier,
    pub(super) filter: Filter,
    /// What was added to the Hessian's diagonal for this step, and for the latest step that needed any.
    /// The first is NaN until there has been a step.
    pub(super) shift: f64,
    pub(super) last_shift: f64,
    pub(super) control: StepControl,
    pub(super) is_cautious: bool,
    pub(super) restorations: i32,
    pub(super) unit_changes: usize,
    /// Whether differenced derivatives have been made as accurate as they can be.
    pub(super) is_refined: bool,
    pub(super) multipliers: Multipliers,
}

impl Search {
    pub fn point(&self) -> &Point {
        &self.model.point
    }

    /// Whether the iteration has stagnated.
    pub fn is_idle(&self) -> bool {
        self.control.is_idle()
    }

    pub fn is_nearly_optimal(&self) -> bool {
        self.error(0.0) < NEARLY_OPTIMAL
    }

    /// Reports the iterate to the judge, and returns its verdict.
    pub async fn has_converged(&mut self, oracle: &mut Oracle, judge: &mut Judge) -> Result<bool, Stop> {
        self.model.scaling.unscale_multipliers(&self.model.domain, &self.iterate, &mut self.multipliers)?;
        self.settle_bound_multipliers(oracle);
        judge.converged_with(oracle, &self.model.point, &self.multipliers).await
    }

    /// Near a bound z may converge slowly, so the multiplier is taken from the Lagrangian's gradient instead.
    fn settle_bound_multipliers(&mut self, oracle: &Oracle) {
        let (point, Multipliers { constraints, bounds }) = (&self.model.point, &mut self.multipliers);
        for (index, multiplier) in bounds.iter_mut().enumerate() {
            let is_near = |direction| {
                oracle.bounds().room(index, point.x()[index], direction)
                    <= NEAR_BOUND * self.model.scaling.variables[index]
            };
            if is_near(-1.0) || is_near(1.0) {
                let slope = point.gradient()[index] + point.constraint_jacobian().column_dot(index, constraints);
                *multiplier = if is_near(-slope) { -slope } else { 0.0 };
            }
        }
        // With no constraints or bounds, the unconstrained test applies.
        if constraints.is_empty() && !oracle.bounds().any() {
            bounds.clear();
        }
    }

    pub(super) fn measure(&mut self) {
        let Self { model, iterate, residuals, .. } = self;
        residuals.measure_dual(&model.domain, iterate, &model.gradient, &model.jacobian);
        model.mismatch(&model.point, &iterate.v, &mut residuals.rows);
    }

    fn multiplier_size(&self) -> f64 {
        let Iterate { y, z, .. } = &self.iterate;
        let total: f64 = y.iter().chain(z).map(|multiplier| multiplier.abs()).sum();
        (total / (LARGE_MULTIPLIER * (y.len() + z.len()).max(1) as f64)).max(1.0)
    }

    /// The error in stationarity and in feasibility.
    pub(super) fn residual(&self) -> f64 {
        (max_norm(&self.residuals.dual) / self.multiplier_size()).max(max_norm(&self.residuals.rows))
    }

    /// The KKT error of the barrier problem: the larger of `residual` and the scaled |w z - μ|∞.
    pub(super) fn error(&self, barrier: f64) -> f64 {
        let products = self.iterate.bound_slacks.iter().zip(&self.iterate.z);
        let off_centre = products.fold(0.0, |most, (slack, z)| larger(most, (slack * z - barrier).abs()));
        self.residual().max(off_centre / self.multiplier_size())
    }

    /// μ Σ (κ w - ln w). Wächter and Biegler's linear term keeps the barrier from driving w to infinity.
    pub(super) fn barrier_term(&self, bound_slacks: &[f64]) -> f64 {
        let terms = bound_slacks.iter().enumerate().map(|(k, slack)| self.linear_damping(k) * slack - slack.ln());
        self.barrier.parameter * terms.sum::<f64>()
    }

    pub(super) fn barrier_slope(&self) -> f64 {
        let rate = |(k, slack): (usize, &f64)| (self.linear_damping(k) - slack.recip()) * self.step.bound_slacks[k];
        self.barrier.parameter * self.iterate.bound_slacks.iter().enumerate().map(rate).sum::<f64>()
    }

    /// κ for a bound: zero if its entry of v is bounded on both sides.
    pub(super) fn linear_damping(&self, bound: usize) -> f64 {
        const SLOPE: f64 = 1e-4;
        let domain = &self.model.domain;
        if domain.width(domain.bounds[bound].index).is_finite() { 0.0 } else { SLOPE }
    }

    /// Sets the complementarity right-hand side to μ (1 - κ w) - w z.
    pub(super) fn aim(&mut self) {
        self.newton.aim(&self.iterate, self.barrier.parameter);
        for k in 0..self.iterate.bound_slacks.len() {
            self.newton.changes[k] -= self.barrier.parameter * self.linear_damping(k) * self.iterate.bound_slacks[k];
        }
    }

    /// Loads the KKT matrix with H = 0.
    pub(super) fn drop_curvature(&mut self) -> Result<(), OutOfMemory> {
        let curvature = &mut self.hessian.curvature;
        curvature.matrix.values_mut().fill(0.0);
        curvature.terms.iter_mut().for_each(|term| term.rows.values_mut().fill(0.0));
        self.newton.kkt.load(curvature, &self.model.jacobian)
    }

    pub(super) fn solve(&mut self) -> Result<bool, OutOfMemory> {
        self.newton.solve(&self.model.domain, &self.iterate, &self.residuals, &mut self.step)
    }

    pub(super) fn merit(&self) -> FilterEntry {
        self.merit_of(&self.model.point, &self.iterate.bound_slacks, &self.residuals.rows)
    }

    pub(super) fn merit_of(&self, point: &Point, bound_slacks: &[f64], rows: &[f64]) -> FilterEntry {
        let infeasibility = rows.iter().map(|row| row.abs()).sum();
        FilterEntry { infeasibility, objective: self.model.objective(point) + self.barrier_term(bound_slacks) }
    }

    /// max |Δx| / max(1, |x|) over the scaled variables.
    pub(super) fn step_size(&self) -> f64 {
        let moves = self.step.v.iter().zip(&self.iterate.v).take(self.model.domain.variables);
        moves.fold(0.0, |most, (change, v)| larger(most, change.abs() / v.abs().max(1.0)))
    }

    /// Evaluates a point along the step, and leaves its v and w in `trial`.
    pub(super) async fn try_step(&mut self, oracle: &mut Oracle, length: f64) -> Result<Option<Point>, Stop> {
        add_scaled(&self.iterate.v, length, &self.step.v, &mut self.trial.v);
        add_scaled(&self.iterate.bound_slacks, length, &self.step.bound_slacks, &mut self.trial.bound_slacks);
        for (bound, slack) in self.model.domain.bounds.iter().zip(&mut self.trial.bound_slacks) {
            let measured = bound.slack(&self.trial.v);
            if measured > RESOLVED_SLACK * bound.limit.abs() {
                *slack = measured;
            } else {
                self.trial.v[bound.index] = bound.limit + bound.sign * *slack;
            }
        }
        let place = &mut |_, x: &mut [f64]| self.model.scaling.unscale_x(&self.trial, x);
        let found = oracle.evaluate_placed(place, Want::Supplied).await?;
        if let Some(point) = &found {
            self.reset_slacks(point);
            self.model.mismatch(point, &self.trial.v, &mut self.trial_rows);
        }
        Ok(found)
    }

    /// Slack reset: s = c(x), unless that brings s far nearer to a bound. So the curvature of a constraint that is well
    /// within its limits does not count as infeasibility.
    fn reset_slacks(&mut self, point: &Point) {
        let domain = &self.model.domain;
        let mut first = domain.bounds.partition_point(|bound| bound.index < domain.variables);

        for bounds in domain.bounds[first..].chunk_by(|a, b| a.index == b.index) {
            let (value, bound_slacks) =
                (self.model.value(point, bounds[0].index), &mut self.trial.bound_slacks[first..first + bounds.len()]);
            let nearest = bound_slacks.iter().copied().fold(f64::INFINITY, f64::min);
            if bounds.iter().all(|bound| bound.sign * (value - bound.limit) > RESET_SHARE * nearest) {
                self.trial.v[bounds[0].index] = value;
                bound_slacks.iter_mut().zip(bounds).for_each(|(slack, bound)| *slack = bound.slack(&self.trial.v));
            }
            first += bounds.len();
        }
    }

    /// Moves to the latest trial point, unless its derivatives cannot be evaluated.
    pub(super) async fn accept(&mut self, oracle: &mut Oracle, point: &Point, lengths: Lengths) -> Result<bool, Stop> {
        let Some(point) = oracle.differentiate(point).await? else { return Ok(false) };
        self.model.move_to(point);
        try_assign(&mut self.iterate.v, &self.trial.v)?;
        try_assign(&mut self.iterate.bound_slacks, &self.trial.bound_slacks)?;
        axpy(lengths.primal, &self.step.y, &mut self.iterate.y);
        axpy(lengths.dual, &self.step.z, &mut self.iterate.z);
        for (z, slack) in self.iterate.z.iter_mut().zip(&self.iterate.bound_slacks) {
            let implied = self.barrier.parameter / slack;
            *z = z.max(implied / MULTIPLIER_BAND).min(implied * MULTIPLIER_BAND);
        }
        self.measure();
        Ok(true)
    }
}
