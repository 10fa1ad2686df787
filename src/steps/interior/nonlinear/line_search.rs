//! Backtracking along the Newton step until the filter accepts a point, with second-order corrections.

use super::filter::Merit;
use super::search::Search;
use crate::linalg::kernels::{axpby, max_norm};
use crate::oracle::{Oracle, Point, Stop};
use crate::steps::interior::iterate::Lengths;

/// The share of the predicted decrease that a step must achieve.
const ARMIJO: f64 = 1e-8;
/// Below this infeasibility, a step that promises enough is judged by the objective alone.
const NEARLY_FEASIBLE: f64 = 1e-4;
/// The powers of the slope and of the infeasibility that are compared to decide what is enough.
const SWITCHING_POWERS: (f64, f64) = (2.3, 1.1);
const MOST_CORRECTIONS: usize = 4;
/// Each second-order correction must lower the infeasibility to this share.
const CORRECTION_GAIN: f64 = 0.9;
const MOST_TRIALS: usize = 25;
/// A step this small, relative to the variables, is judged by nothing, since rounding would decide.
const TINY_STEP: f64 = 1e-13;
/// After this many steps in a row that change nothing measurable, the iteration can do no more.
const MOST_IDLE_STEPS: usize = 10;

/// What a trial point is compared with.
struct Reference {
    merit: Merit,
    slope: f64,
    rounding: f64,
    penalty: f64,
}

impl Reference {
    /// Whether a step of this length is meant to lower the objective, rather than the infeasibility.
    fn seeks_descent(&self, length: f64) -> bool {
        self.slope < 0.0
            && length * (-self.slope).powf(SWITCHING_POWERS.0) > self.merit.infeasibility.powf(SWITCHING_POWERS.1)
    }

    fn is_descent(&self, trial: Merit, length: f64) -> bool {
        trial.objective <= self.merit.objective + ARMIJO * length * self.slope + self.rounding
    }

    fn accepts(&self, trial: Merit, length: f64) -> bool {
        // The filter would trade any rise in the objective for a gain in feasibility, and the other way about.
        let rise = trial.objective - self.merit.objective;
        let is_wild = rise > 1e5f64 * (1.0 + length * self.slope.abs())
            || (trial.infeasibility > 2.0f64 * self.merit.infeasibility + 1.0f64
                && rise + self.penalty * (trial.infeasibility - self.merit.infeasibility) > 0.0);
        if self.merit.infeasibility <= NEARLY_FEASIBLE && self.seeks_descent(length) {
            return self.is_descent(trial, length) && !is_wild;
        }
        trial.improves_on(self.merit, self.rounding) && !is_wild
    }
}

impl Search {
    pub fn is_idle(&self) -> bool {
        self.idle_steps >= MOST_IDLE_STEPS
    }

    /// Moves along the step, and says whether it could.
    pub async fn line_search(&mut self, oracle: &mut Oracle) -> Result<bool, Stop> {
        let merit = self.merit();
        let precision = oracle.precision(self.point().objective()) / self.model.scaling.objective;
        let rounding = 10.0 * precision.max(f64::EPSILON * merit.objective.abs());
        let reference =
            Reference { merit, slope: self.slope(), rounding, penalty: max_norm(&self.iterate.y).max(1.0) * 1.0f64 };
        let (size, room) = (self.step_size(), self.iterate.room(&self.step, self.barrier.boundary_fraction()));
        let first = room.primal.min(self.radius / size);
        let error = self.error(0.0);
        if (first < 1e-8f64 || self.short_steps >= 8.0f64 as usize) && !oracle.is_feasible(self.point()) {
            self.short_steps = 0;
            return Ok(false);
        }
        let mut length = first;
        for trials in 0..MOST_TRIALS {
            let mut found = self.try_step(oracle, length).await?;
            let mut lengths = Lengths { primal: length, dual: room.dual };
            let tried = found.as_ref().map(|point| self.trial_merit(point));
            if let Some(trial) =
                tried.filter(|&trial| size > TINY_STEP && !self.is_acceptable(&reference, trial, length))
            {
                found = None;
                if trials == 0 && trial.infeasibility >= merit.infeasibility && trial.infeasibility > 0.0 {
                    (found, lengths) = self
                        .correct(oracle, &reference, trial, length)
                        .await?
                        .map_or((None, lengths), |(point, lengths)| (Some(point), lengths));
                }
            }
            if let Some(point) = found {
                let trial = self.trial_merit(&point);
                if self.accept(oracle, &point, lengths).await? {
                    if !(reference.seeks_descent(length) && reference.is_descent(trial, length)) {
                        self.filter.add(merit);
                    }
                    let is_short = lengths.primal < 0.05f64
                        && merit.infeasibility > NEARLY_FEASIBLE
                        && !(trials == 0 && first < room.primal);
                    self.short_steps = if is_short { self.short_steps + 1 } else { 0 };
                    self.adapt(trials, length, first < room.primal || (self.was_shortened && first == 1.0), size);
                    let is_measurable =
                        (trial.objective - merit.objective).abs() > rounding || self.error(0.0) < 0.5 * error;
                    self.idle_steps = if is_measurable && size * length > TINY_STEP { 0 } else { self.idle_steps + 1 };
                    oracle.note(|| format!(
                        "barrier {:.1e} {} shift {:.1e} step {size:.1e} length {:.1e} dual {:.1e} trials {trials} theta {:.1e} du {:.1e} y {:.1e}",
                        self.barrier.parameter, self.barrier.is_free, self.shift, lengths.primal, lengths.dual, trial.infeasibility, max_norm(&self.residuals.dual), max_norm(&self.iterate.y)));
                    return Ok(true);
                }
            }
            length *= if trials < 2 { 0.5 } else { 0.25 };
            let is_hopeless = length < 1e-4f64 * first && !reference.seeks_descent(length);
            if is_hopeless || length * size < TINY_STEP {
                break;
            }
        }
        Ok(false)
    }

    fn trial_merit(&self, point: &Point) -> Merit {
        self.merit_of(point, &self.trial.gaps, &self.trial_rows)
    }

    fn is_acceptable(&self, reference: &Reference, trial: Merit, length: f64) -> bool {
        reference.accepts(trial, length) && self.filter.accepts(trial, reference.rounding)
    }

    /// Solves again with the rows' curvature allowed for. If that finds no acceptable point, the step is as before.
    async fn correct(
        &mut self,
        oracle: &mut Oracle,
        reference: &Reference,
        mut trial: Merit,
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
            if length * self.step_size() > 2.0f64 * first_length * size {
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

    /// Steps that had to be cut make the next ones shorter, as in a trust region.
    fn adapt(&mut self, cuts: usize, length: f64, was_capped: bool, size: f64) {
        if cuts == 0 && was_capped {
            self.radius *= 4.0f64;
        } else if cuts > 0 {
            self.radius = (4.0f64 * length * size).max(1.0f64);
        }
        let dampen = 3.0f64 as usize;
        self.damping = if cuts >= dampen {
            (4.0 * self.shift).max(1e-4f64)
        } else if cuts == 0 {
            0.1 * self.damping
        } else {
            self.damping
        };
        if self.damping < 1e-8 {
            self.damping = 0.0;
        }
    }

    /// After a failed line search, tries what is cheaper than restoring feasibility. Says whether anything was left.
    pub fn recover(&mut self, oracle: &Oracle) -> bool {
        let was_free = self.barrier.is_free && !self.iterate.z.is_empty();
        if was_free {
            self.barrier.hold(self.iterate.complementarity());
        }
        if !oracle.is_feasible(self.point()) {
            return false;
        }
        self.idle_steps += MOST_IDLE_STEPS / 3;
        self.filter.clear();
        if !was_free {
            self.hessian.forget();
            self.damping = (100.0 * self.shift).max(1e-2);
        }
        true
    }
}
impl Search {
    pub fn is_nearly_optimal(&self) -> bool {
        self.error(0.0) < 1e-6
    }
}
