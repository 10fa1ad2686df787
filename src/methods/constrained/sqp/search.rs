//! Planning a step, and trying it in a shrinking region until one is accepted.

use super::{Sqp, region};
use crate::linalg::kernels::{larger, max_norm};
use crate::oracle::{Oracle, Point, Stop, Want};

/// While the model has not been seen to fail, its own minimum is tried up to this many radii away.
const BOLDNESS: f64 = 1e3;
/// The share of the predicted decrease that a step must achieve.
const ACCEPTABLE: f64 = 1e-4;
/// The QP is solved again with its own multipliers in the Hessian if they differ by this share from those used.
const STALE_MULTIPLIERS: f64 = 0.3;
/// A trial point counts as if it were corrected, if the correction is at most this share of the step.
const SHORT_CORRECTION: f64 = 0.25;
/// ... and the corrected point would achieve this share of the predicted decrease.
const CREDIBLE: f64 = 0.1;
/// A longer correction, up to this share, is worth an evaluation.
const LONG_CORRECTION: f64 = 0.5;
/// Steps in a row whose worth is lost in the noise, before the search gives up.
const MOST_BLIND_STEPS: usize = 4;
const LEAST_LENGTH: f64 = 1e-15;
const MOST_RADIUS: f64 = 1e30;

/// What a step should achieve.
#[derive(Clone, Copy)]
struct Promise {
    predicted: f64,
    /// The least decrease that is accepted. Negative if the recent iterates were worse.
    needed: f64,
    noise: f64,
}

impl Promise {
    fn is_blind(&self) -> bool {
        !(self.predicted > self.noise)
    }

    fn ratio(&self, decrease: f64) -> f64 {
        (decrease + self.noise) / (self.predicted.max(0.0) + self.noise)
    }
}

impl Sqp {
    /// Models the problem at a new iterate, and finds the step and the multipliers.
    pub(super) async fn plan_step(&mut self, oracle: &mut Oracle, here: &Point) -> Result<(), Stop> {
        self.subproblem.move_to(oracle, here);
        self.write_hessian(oracle, here).await?;
        self.solve_in_region(oracle, here)?;
        let knows_curvature = self.curvature.is_exact || oracle.iterate().is_some();
        if knows_curvature
            && !self.subproblem.is_elastic
            && self.subproblem.multiplier_change(oracle) > STALE_MULTIPLIERS
        {
            self.write_hessian(oracle, here).await?;
            self.solve_in_region(oracle, here)?;
        }
        Ok(())
    }

    async fn write_hessian(&mut self, oracle: &mut Oracle, here: &Point) -> Result<(), Stop> {
        let (model, multipliers) = (&mut self.subproblem.model, &self.subproblem.multipliers.constraints);
        self.subproblem.hessian_multipliers.copy_from_slice(multipliers);
        self.curvature.write(oracle, here, (1.0, multipliers), &model.units, &mut model.qp.hessian).await
    }

    /// Finds a step within the region or, if the model is trusted and asks for it, beyond.
    fn solve_in_region(&mut self, oracle: &Oracle, here: &Point) -> Result<(), Stop> {
        let (subproblem, radius) = (&mut self.subproblem, self.region.radius);
        let is_consistent = subproblem.solve_strictly(oracle, here, radius)?;
        if is_consistent && !(self.region.is_trusted && subproblem.reaches_edge()) {
            return Ok(());
        }
        if self.region.is_trusted && subproblem.solve_strictly(oracle, here, BOLDNESS * radius)? {
            if !subproblem.reaches_edge() {
                return Ok(());
            }
            if !is_consistent {
                // The objective has no minimum in reach, so the region grows only as the constraints need.
                subproblem.least_violation(oracle)?;
                self.region.radius = larger(radius, 2.0 * max_norm(subproblem.solver.x()));
            }
            if subproblem.solve_strictly(oracle, here, self.region.radius)? {
                return Ok(());
            }
        }
        subproblem.solve_elastically(oracle, here, radius)
    }

    /// The next iterate, or nothing if no step that the functions can resolve is any good.
    pub(super) async fn search(&mut self, oracle: &mut Oracle, here: &Point) -> Result<Option<Point>, Stop> {
        self.merit.arrive(here);
        let mut has_failed = false;
        loop {
            let (promise, length) = (self.promise(oracle, here)?, self.subproblem.length());
            self.region.blind_steps = if promise.is_blind() { self.region.blind_steps + 1 } else { 0 };
            let is_futile = promise.is_blind() && (has_failed || self.region.blind_steps > MOST_BLIND_STEPS);
            if is_futile || length < LEAST_LENGTH || !self.aim_at_step(oracle, here)? {
                return Ok(None);
            }
            let (trial, decrease) = self.try_step(oracle, here, promise).await?;
            let ratio = promise.ratio(decrease);
            oracle.note(|| {
                let kind = if self.subproblem.is_elastic { "an elastic" } else { "a" };
                format!("{kind} step of {length:.2e} achieves {ratio:.2e} of {:.3e}", promise.predicted)
            });
            if let Some(trial) = trial.as_ref().filter(|_| decrease >= promise.needed)
                && let Some(next) = oracle.differentiate(trial).await?
            {
                self.region.follow_success(length, ratio);
                self.learn(oracle, here, &next, false)?;
                return Ok(Some(next));
            }
            self.region.follow_failure(length, ratio);
            has_failed = true;
            if oracle.has_rough_derivatives() && self.region.has_collapsed() {
                return Ok(None);
            }
            if let Some(trial) = trial.filter(|trial| trial.has_derivatives() && !self.curvature.is_exact) {
                self.learn(oracle, &trial, here, true)?;
                self.write_hessian(oracle, here).await?;
            }
            // A shorter step aims at a like share of the violation, so that the constraints stay consistent (Vardi).
            let share = if self.subproblem.is_elastic { 1.0 } else { self.region.radius / length };
            self.subproblem.model.lower_ambition(oracle, here, share);
            self.solve_in_region(oracle, here)?;
        }
    }

    /// Weighs the step. A region too small for the objective to notice is widened first.
    fn promise(&mut self, oracle: &Oracle, here: &Point) -> Result<Promise, Stop> {
        loop {
            let predicted = self.merit.weigh(oracle, here, &self.subproblem);
            let noise = self.merit.noise(oracle, here, &self.subproblem);
            let is_cramped =
                self.region.is_trusted && self.subproblem.reaches_edge() && self.region.radius < MOST_RADIUS;
            if predicted > noise || !is_cramped {
                let needed = ACCEPTABLE * predicted.max(0.0) - noise - self.merit.leeway(oracle, here);
                return Ok(Promise { predicted, needed, noise });
            }
            self.region.radius *= BOLDNESS;
            self.solve_in_region(oracle, here)?;
        }
    }

    /// Evaluates the point aimed at, or a correction of it, and gives the decrease with which it is credited.
    ///
    /// A short correction shows that the linearisation holds, whatever the weights say of the violation. The next step
    /// includes it, so it need not be evaluated (compare Deuflhard's natural monotonicity).
    async fn try_step(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        promise: Promise,
    ) -> Result<(Option<Point>, f64), Stop> {
        let Some(trial) = oracle.evaluate(&self.aim.point, Want::Supplied).await? else {
            return Ok((None, f64::NEG_INFINITY));
        };
        let decrease = self.merit.decrease(oracle, here, &trial);
        if region::is_good(promise.ratio(decrease)) || promise.is_blind() || trial.violation() == 0.0 {
            return Ok((Some(trial), decrease));
        }
        let correction = self.aim_at_correction(oracle, here, &trial)?;
        let is_credible = correction.share <= SHORT_CORRECTION && correction.decrease >= CREDIBLE * promise.predicted;
        if is_credible && correction.decrease > decrease && self.merit.gives_credit(here, &trial) {
            return Ok((Some(trial), correction.decrease));
        }
        let is_promising =
            correction.share > 0.0 && correction.share <= LONG_CORRECTION && correction.decrease >= promise.needed;
        if decrease < promise.needed
            && is_promising
            && let Some(corrected) = oracle.evaluate(&self.aim.point, Want::Supplied).await?
            && self.merit.decrease(oracle, here, &corrected) > decrease
        {
            self.learn(oracle, &trial, here, true)?;
            let decrease = self.merit.decrease(oracle, here, &corrected);
            return Ok((Some(corrected), decrease));
        }
        Ok((Some(trial), decrease))
    }
}
