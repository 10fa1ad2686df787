//! Whether the functions give different values at one point, and the mean of such values.

use super::exchange::exclusive;
use super::noise::output;
use super::point::Knowledge;
use super::{Oracle, Point, Stop, Want};
use crate::linalg::kernels::norm;
use crate::problem::quantity::Quantity;

/// Values that differ by less than this share do so by rounding, as in a sum taken in another order.
const ROUNDING: f64 = 1e-12;
/// A value near zero has the rounding of its terms. Those count as this share of the first value, or of 1 if that is less.
const LEAST_TERMS: f64 = 0.01;
/// A count may come out the same by chance, so it takes this many ties to call the functions deterministic.
const TIES: usize = 2;
/// The values from which a standard deviation is estimated.
const REPEATS: usize = 6;
/// One evaluation in so many of those left is held back for averaging.
const HELD_BACK: usize = 4;
/// Beyond this many variables no regression is fitted, and only enough for a mean is held back.
pub const MOST_REGRESSED: usize = 200;
const ENOUGH_FOR_MEAN: usize = 100;
/// The luckiest of many values is low by up to so many times their error.
const LUCK: f64 = 4.0;

#[derive(Default)]
pub struct Repetition {
    ties: usize,
    has_differed: bool,
    /// The evaluations that are held back from the budget.
    withheld: usize,
    /// The latest mean that a method stands by, and its standard error.
    estimate: Option<(Point, f64)>,
}

/// The mean and the sample standard deviation. The order of the values does not change a bit of them, so neither does
/// the order in which a journal has recorded them.
pub fn moments(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let (least, count) = (values[0], values.len() as f64);
    let mean = least + values.iter().map(|value| (value - least) / count).sum::<f64>();
    values.iter_mut().for_each(|value| *value -= mean);
    (mean, norm(&values) / (count - 1.0).max(1.0).sqrt())
}

/// The moments of one output, as `Noise` numbers them.
fn scatter(repeats: &[Point], k: usize) -> (f64, f64) {
    moments(repeats.iter().map(|it| output(it, k)))
}

impl Oracle {
    /// Whether a point has given different values.
    #[inline]
    pub fn is_stochastic(&self) -> bool {
        self.repetition.has_differed
    }

    /// Whether a point has given the same values twice, and none has differed.
    pub fn has_repeated(&self) -> bool {
        self.repetition.ties > 0 && !self.is_stochastic()
    }

    /// Whether the latest value is far from that at a converged point. The last samples of a solve lie so close to
    /// that point that a smooth function has hardly changed.
    pub fn looks_rough(&self, converged: &Point) -> bool {
        let (objective, tolerance) = (converged.objective(), self.options().tolerance.max(f64::EPSILON));
        let scale = (self.first_objective() - objective).abs().max(objective.abs());
        (self.gate.latest_objective - objective).abs() > tolerance.sqrt() * scale
    }

    /// Evaluates a point again, unless the functions are known to be deterministic. If its values differ, measures
    /// their noise by more repeats, and says so.
    pub async fn repeat(&mut self, point: &Point) -> Result<bool, Stop> {
        let declared = self.options().stochastic;
        let is_suspect = declared.unwrap_or(self.repetition.ties < TIES || self.is_stochastic());
        if !is_suspect || self.reducer.is_distributed() || self.problem().is_program() {
            return Ok(false);
        }
        let outputs = self.outputs();
        let first = self.first_objective().abs().min(1.0);
        let terms = |k: usize| {
            LEAST_TERMS
                * if k == 0 {
                    first
                } else if k <= point.residuals().len() {
                    first.sqrt()
                } else {
                    1.0
                }
        };
        let differs = |values: &[Point], k: usize| {
            let (mean, deviation) = scatter(values, k);
            deviation > ROUNDING * mean.abs().max(terms(k))
        };
        let differ = |values: &[Point]| (0..outputs).any(|k| differs(values, k));
        let mut values = vec![point.clone()];
        if declared.is_none() && !self.is_stochastic() {
            values.extend(self.repeats(point.x(), 1).await?);
            if !differ(&values) {
                self.repetition.ties += values.len() - 1;
                return Ok(false);
            }
        }
        values.extend(self.repeats(point.x(), REPEATS - values.len()).await?);
        // A solver that starts from its last state may change a value once, and then repeat it.
        if !differ(&values[usize::from(values.len() > 2)..]) {
            self.repetition.ties += 1;
            return Ok(false);
        }
        self.find_stochastic();
        self.take_noise_from(&values);
        Ok(true)
    }

    /// Takes the scatter of repeats at one point as the noise.
    pub fn take_noise_from(&mut self, repeats: &[Point]) {
        let deviations = (0..self.outputs()).map(|k| scatter(repeats, k).1).collect();
        self.noise.take_deviations(deviations, scatter(repeats, 0).0);
    }

    fn outputs(&self) -> usize {
        1 + self.problem().residual_count() + self.problem().nonlinear_count()
    }

    /// By how much one value may be too low by luck.
    #[inline]
    pub(super) fn luck(&self, point: &Point) -> f64 {
        match () {
            () if !self.is_stochastic() => 0.0,
            // Once there are means, single values count for nothing.
            () if self.estimate().is_some() => f64::INFINITY,
            () => LUCK * self.objective_error(point.objective()).max(self.noise.found_level().unwrap_or(0.0)),
        }
    }

    fn find_stochastic(&mut self) {
        if !std::mem::replace(&mut self.repetition.has_differed, true) {
            self.note(|| "the values differ from call to call".into());
            let most = if self.dimension() > MOST_REGRESSED { ENOUGH_FOR_MEAN } else { usize::MAX };
            self.withhold((self.remaining_evaluations() / HELD_BACK).min(most));
        }
    }

    /// Evaluates x so many times, as far as the budget goes, and gives the outcomes that did not fail.
    pub async fn repeats(&mut self, x: &[f64], count: usize) -> Result<Vec<Point>, Stop> {
        let (count, mut found) = (count.min(self.remaining_evaluations()), Vec::new());
        self.post_each(count, false, &mut |_, target| target.copy_from_slice(x), &mut |_, it| found.extend(it)).await?;
        Ok(found)
    }

    /// Holds so many evaluations back from the budget, in place of those that were.
    pub fn withhold(&mut self, count: usize) {
        self.budget.max_evaluations += self.repetition.withheld;
        self.repetition.withheld = count.min(self.remaining_evaluations());
        self.budget.max_evaluations -= self.repetition.withheld;
    }

    /// A point with the mean objective, residuals and constraints of these evaluations of one x.
    pub fn mean_of(&mut self, repeats: &[Point]) -> Result<Point, Stop> {
        let mut storage = self.workspace.take();
        let evaluation = exclusive(&mut storage);
        evaluation.copy_values_from(&repeats[0].0, &self.setting)?;
        let mean = |k: usize| scatter(repeats, k).0;
        let values = evaluation.request.buffer_mut(Quantity::Residuals).iter_mut().chain(&mut evaluation.constraints);
        values.enumerate().for_each(|(k, value)| *value = mean(1 + k));
        (evaluation.objective, evaluation.knowledge) = (mean(0), Knowledge::Values);
        evaluation.violation = self.setting.limits.violation(&evaluation.constraints);
        Ok(Point(storage))
    }

    /// The same, with the derivatives that one evaluation there has or that differences give.
    pub async fn with_derivatives(&mut self, mean: &Point) -> Result<Point, Stop> {
        let Some(sample) = self.evaluate(mean.x(), Want::Derivatives).await? else { return Ok(mean.clone()) };
        let mut storage = self.workspace.take();
        let evaluation = exclusive(&mut storage);
        evaluation.copy_from(&sample.0, &self.setting)?;
        evaluation.user_residual_jacobian = sample.0.user_residual_jacobian.try_clone()?;
        evaluation.user_constraint_jacobian = sample.0.user_constraint_jacobian.try_clone()?;
        evaluation.copy_values_from(&mean.0, &self.setting)?;
        let defect = evaluation.assemble_derivatives(&self.setting)?;
        Ok(if defect.is_none() { Point(storage) } else { mean.clone() })
    }

    /// Makes a mean the point to return, whatever lucky values come before or after.
    pub fn set_estimate(&mut self, mean: Point, standard_error: f64) {
        self.repetition.estimate = Some((mean, standard_error));
    }

    pub fn estimate(&self) -> Option<&Point> {
        self.repetition.estimate.as_ref().map(|estimate| &estimate.0)
    }

    /// Ends the solve if the estimate is below the target by so many standard errors.
    pub fn check_target(&self, errors: f64) -> Result<(), Stop> {
        let Some(((mean, error), target)) = self.repetition.estimate.as_ref().zip(self.options().target) else {
            return Ok(());
        };
        let is_reached = mean.objective() + errors * error <= self.setting.sign * target && self.is_feasible(mean);
        if is_reached { Err(Stop::TargetReached) } else { Ok(()) }
    }

    /// The error of a point's objective: the standard error if it is the estimate, and otherwise the noise.
    #[inline]
    pub fn error_at(&self, point: &Point) -> f64 {
        let estimate = self.repetition.estimate.as_ref().filter(|estimate| estimate.0.is(point));
        estimate.map_or_else(|| self.objective_error(point.objective()), |estimate| estimate.1)
    }
}
