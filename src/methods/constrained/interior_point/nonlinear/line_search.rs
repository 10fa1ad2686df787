//! Wächter and Biegler's filter line search, with second-order corrections.

use super::acceptance::{NEARLY_FEASIBLE, Reference};
use super::filter::FilterEntry;
use super::search::Search;
use crate::linalg::kernels::{axpby, max_norm, norm};
use crate::linalg::memory::OutOfMemory;
use crate::methods::constrained::interior_point::iterate::Lengths;
use crate::oracle::{Oracle, Point, Stop};

const MOST_CORRECTIONS: usize = 4;
/// Each second-order correction must reduce θ by this factor.
const CORRECTION_GAIN: f64 = 0.9;
/// A correction is short below this share of its step. Only so many points may pass by that against the filter, until
/// the KKT error halves.
const CONTRACTION: f64 = 0.5;
const MOST_RELAXATIONS: usize = 20;
const MOST_TRIALS: usize = 25;
/// A relative step this small is accepted untested, since rounding would decide the test.
const TINY_STEP: f64 = 1e-13;
/// Below this relative step the error of forward differences dominates, so they are refined.
const DIFFERENCE_STEP: f64 = 1e-6;
/// The search fails at an infeasible point if the fraction-to-the-boundary step is below the first value. It also fails
/// once backtracking has cut the step by the second, unless the switching condition holds.
const LEAST_ROOM: f64 = 1e-8;
const LEAST_BACKTRACK: f64 = 1e-4;
/// The least Hessian shift after a line search has failed at a feasible point.
const RECOVERY_DAMPING: f64 = 1e-2;

impl Search {
    /// Moves along the step, and says whether it could.
    pub async fn line_search(&mut self, oracle: &mut Oracle) -> Result<bool, Stop> {
        let (reference, size) = (self.reference(oracle), self.step_size());
        let room = self.iterate.room(&self.step, self.barrier.boundary_fraction());
        let first = room.primal.min(self.control.radius / size);
        if (room.primal < LEAST_ROOM || self.control.is_jammed()) && !oracle.is_feasible(self.point()) {
            return Ok(false);
        }
        self.control.is_capped = first < room.primal || (self.control.is_capped && first == 1.0);
        let mut length = first;
        for cuts in 0..MOST_TRIALS {
            let lengths = Lengths { primal: length, dual: room.dual };
            if let Some((point, lengths)) = self.try_length(oracle, &reference, lengths, cuts == 0).await?
                && self.accept(oracle, &point, lengths).await?
            {
                self.review_step(oracle, &reference, length, cuts);
                if size * length < DIFFERENCE_STEP {
                    self.refine_differences(oracle).await?;
                }
                return Ok(true);
            }
            length *= if cuts < 2 { 0.5 } else { 0.25 };
            if (length < LEAST_BACKTRACK * first && !reference.seeks_descent(length)) || length * size < TINY_STEP {
                break;
            }
        }
        Ok(false)
    }

    fn reference(&self, oracle: &Oracle) -> Reference {
        let (merit, penalty) = (self.merit(), max_norm(&self.iterate.y).max(1.0));
        let precision = oracle.objective_error(self.point().objective()) / self.model.scaling.objective;
        let rounding = 10.0 * precision.max(f64::EPSILON * merit.objective.abs());
        Reference {
            merit,
            objective: self.point().objective(),
            error: self.error(0.0),
            slope: self.slope(),
            rounding,
            penalty,
        }
    }

    /// The point at these lengths, or a corrected one, if it is acceptable.
    async fn try_length(
        &mut self,
        oracle: &mut Oracle,
        reference: &Reference,
        lengths: Lengths,
        may_correct: bool,
    ) -> Result<Option<(Point, Lengths)>, Stop> {
        let Some(point) = self.try_step(oracle, lengths.primal).await? else { return Ok(None) };
        let trial = self.trial_merit(&point);
        if self.step_size() <= TINY_STEP
            || self.is_acceptable(reference, trial, lengths.primal)
            || self.passes_once_corrected(reference, trial, lengths.primal)?
        {
            Ok(Some((point, lengths)))
        } else if may_correct && trial.infeasibility >= reference.merit.infeasibility && trial.infeasibility > 0.0 {
            self.correct(oracle, reference, trial, lengths.primal).await
        } else {
            Ok(None)
        }
    }

    /// The restrictive monotonicity test of Bock, Kostina and Schlöder. A trial point passes if the step that would undo
    /// the constraints' second-order terms is short, and would lead to an acceptable point. The next Newton step
    /// includes that correction, so it needs no evaluation of its own.
    fn passes_once_corrected(
        &mut self,
        reference: &Reference,
        trial: FilterEntry,
        length: f64,
    ) -> Result<bool, OutOfMemory> {
        if self.control.relaxations >= MOST_RELAXATIONS || self.trial_rows.is_empty() {
            return Ok(false);
        }
        let n = self.model.domain.variables;
        self.other_step.copy_from(&self.step);
        axpby(1.0, &self.trial_rows, length - 1.0, &mut self.residuals.rows);
        self.residuals.dual.fill(0.0);
        self.newton.changes.fill(0.0);
        let is_found = self.solve()?;
        let is_short = norm(&self.step.v[..n]) <= CONTRACTION * length * norm(&self.other_step.v[..n]);
        let infeasibility = (1.0 - length) * reference.merit.infeasibility;
        let corrected = FilterEntry { infeasibility, objective: trial.objective + self.slope() };
        std::mem::swap(&mut self.step, &mut self.other_step);
        self.measure();
        self.aim();
        let passes = is_found && is_short && reference.accepts(corrected, length);
        if passes {
            self.control.relaxations += 1;
            self.filter.clear();
        }
        Ok(passes)
    }

    /// Updates the filter and the step control after an accepted step.
    fn review_step(&mut self, oracle: &Oracle, before: &Reference, length: f64, cuts: usize) {
        let (merit, error, distance) = (self.merit(), self.error(0.0), length * self.step_size());
        if !(before.seeks_descent(length) && before.is_descent(merit, length)) {
            self.filter.add(before.merit);
        }
        let is_excused = before.merit.infeasibility <= NEARLY_FEASIBLE || (cuts == 0 && self.control.is_capped);
        self.control.record_length(if is_excused { 1.0 } else { length });
        let has_gained =
            (merit.objective - before.merit.objective).abs() > before.rounding || error < 0.5 * before.error;
        self.control.record_progress(has_gained && distance > TINY_STEP, error);
        self.control.adapt(cuts, distance, self.shift);
        let change = (self.point().objective() - before.objective).abs();
        self.control.record_settling(change <= oracle.options().tolerance * before.objective.abs(), self.shift);
        oracle.note(|| {
            format!("barrier {:.1e}, shift {:.1e}, step length {length:.1e}", self.barrier.parameter, self.shift)
        });
    }

    /// Asks once for more accurate differences, and says whether there are any.
    async fn refine_differences(&mut self, oracle: &mut Oracle) -> Result<bool, Stop> {
        if std::mem::replace(&mut self.is_refined, true) {
            return Ok(false);
        }
        let Some(point) = oracle.refine_differences(&self.model.point).await? else { return Ok(false) };
        self.model.move_to(point);
        self.measure();
        Ok(true)
    }

    fn trial_merit(&self, point: &Point) -> FilterEntry {
        self.merit_of(point, &self.trial.bound_slacks, &self.trial_rows)
    }

    fn is_acceptable(&self, reference: &Reference, trial: FilterEntry, length: f64) -> bool {
        reference.accepts(trial, length) && self.filter.accepts(trial, reference.rounding)
    }

    /// Second-order correction: solves again with the row residual r = α r + (c - s at the trial point). If no
    /// corrected point is acceptable, the original step is restored.
    async fn correct(
        &mut self,
        oracle: &mut Oracle,
        reference: &Reference,
        mut trial: FilterEntry,
        first_length: f64,
    ) -> Result<Option<(Point, Lengths)>, Stop> {
        let size = self.step_size();
        self.other_step.copy_from(&self.step);
        let mut length = first_length;
        for _ in 0..MOST_CORRECTIONS {
            axpby(1.0, &self.trial_rows, length, &mut self.residuals.rows);
            if !self.solve()? {
                break;
            }
            let lengths = self.iterate.room(&self.step, self.barrier.boundary_fraction());
            length = lengths.primal;
            // A correction as long as the step itself is not of second order.
            if length * self.step_size() > 2.0 * first_length * size {
                break;
            }
            let Some(point) = self.try_step(oracle, length).await? else { break };
            let before = std::mem::replace(&mut trial, self.trial_merit(&point));
            if self.is_acceptable(reference, trial, first_length) {
                self.measure();
                return Ok(Some((point, lengths)));
            }
            if !(trial.infeasibility < CORRECTION_GAIN * before.infeasibility) {
                break;
            }
        }
        std::mem::swap(&mut self.step, &mut self.other_step);
        self.measure();
        Ok(None)
    }

    /// After a failed line search, fixes μ and, at a feasible point, refines the differences or resets the Hessian.
    /// Returns false if restoration is needed.
    pub async fn recover(&mut self, oracle: &mut Oracle) -> Result<bool, Stop> {
        let was_free = self.barrier.is_free && !self.iterate.z.is_empty();
        if was_free {
            self.barrier.hold(self.iterate.complementarity());
        }
        if !oracle.is_feasible(self.point()) {
            return Ok(false);
        }
        self.control.record_failure();
        self.filter.clear();
        if !self.refine_differences(oracle).await? && !was_free {
            self.hessian.forget();
            self.control.damping = (100.0 * self.shift).max(RECOVERY_DAMPING);
        }
        Ok(true)
    }
}
