//! The verdict for a method with values only: samples around its point must show no descent at the final resolution.
//!
//! The verdict takes its own samples. A point may seem a minimum only because the samples are too close to differ,
//! because noise has made it low, or because it lies in a crease, and each of these is looked into.

mod poll;

use self::poll::Poll;
use super::Verdict;
use crate::oracle::{Multipliers, Oracle, Point, Stop, Want};

/// The verdict samples no further out than this many times the method's own resolution.
const LEEWAY: f64 = 1e3;
/// A descent is followed with steps that grow by this factor, so that the method resumes well away.
const STRIDE: f64 = 4.0;
const MOST_STRIDES: usize = 30;
/// The share of the objective's changes by which the Lagrangian may fall along an axis.
const IMBALANCE: f64 = 1e-3;
/// A start beyond this many times a variable's present size was a poor one, and says nothing of its scale.
const OVERSTATED: f64 = 100.0;

#[derive(Default)]
pub struct State {
    /// Whether the method has looked between the axes itself.
    knows_valleys: bool,
}

impl Oracle {
    /// Says that the method's model of the curvature shows no way down between the axes, which saves samples there.
    pub fn vouch_for_valleys(&mut self) {
        self.verdict.samples.knows_valleys = true;
    }

    /// The distance, relative to the variables' sizes, below which sampling has nothing more to show.
    pub fn final_resolution(&self) -> f64 {
        self.options().tolerance.max(self.noise().relative().sqrt() * 0.01)
    }

    /// The least distance, in the same terms, at which the verdict samples. It is above the final resolution, so that
    /// a point which is that close to a minimum passes.
    pub fn verdict_resolution(&self) -> f64 {
        (4.0 * self.final_resolution()).max(0.01 * self.final_resolution().sqrt())
    }

    /// Reports the iterate of a method with values only that decides for itself when to ask for the verdict.
    pub async fn advance_at_resolution(
        &mut self,
        here: &Point,
        multipliers: Option<&Multipliers>,
        resolution: f64,
    ) -> Result<(), Stop> {
        self.track.resolution = Some(resolution);
        self.record(here, multipliers).await?;
        self.conclude(here, None).map(|_| ())
    }

    /// Where the user gave `scales`, the last of them is the final resolution, and the method's whole stencil there,
    /// of which this is the lowest value, is the evidence.
    pub fn weigh_last_scale(&mut self, here: &Point, lowest_sample: f64) {
        if !self.options().scales.is_empty() && lowest_sample.is_finite() && lowest_sample >= here.objective() {
            self.verdict.reached =
                Some(Verdict::Converged(here.clone(), "no sample shows descent at the last of the scales"));
        }
    }

    pub(super) async fn test_samples(&mut self, here: &Point, resolution: f64) -> Result<Option<Verdict>, Stop> {
        if resolution > self.final_resolution() {
            return Ok(None);
        }
        Ok(Some(Box::pin(self.inquest_on_samples(here, resolution)).await?))
    }

    pub(super) async fn inquest_on_samples(&mut self, here: &Point, resolution: f64) -> Result<Verdict, Stop> {
        if self.noise().is_stale(here.objective()) {
            self.measure_noise(here).await?;
        }
        if self.problem().is_constrained() {
            return self.inquest_on_balance(here).await;
        }
        self.forget_far_start(here);
        // A method that has gone far finer than the sizes call for has found that they overstate the scale.
        let resolution = (LEEWAY * resolution).max(8.0 * f64::EPSILON).min(self.verdict_resolution());
        let mut poll = Poll::around(self, here, &[], resolution).await?;
        if poll.is_empty() {
            return Ok(Verdict::Stalled("nothing around it can be evaluated; start elsewhere".into()));
        }
        if !poll.is_smooth(self).await? {
            let assumed = self.precision(here.objective());
            if self.measure_noise_over(here, &poll.lengths(self)).await?
                && self.precision(here.objective()) > 2.0 * assumed
            {
                poll = Poll::around(self, here, &[], resolution).await?;
            }
            if poll.descent(self).is_none() {
                poll.try_diagonals(self, 1.0).await?;
            }
        }
        if poll.descent(self).is_none() && (poll.is_coarse() || !self.verdict.samples.knows_valleys) {
            poll.try_diagonals(self, 2.0).await?;
        }
        if poll.descent(self).is_none() {
            poll.try_flat_axes_together(self).await?;
        }
        let mut lowest = here.clone();
        if let Some(lower) = poll.descent(self) {
            lowest = self.stride_on(here, lower).await?;
            if !self.is_negligible(here, &lowest) {
                return Ok(Verdict::Resume(lowest));
            }
        }
        let reason = if self.is_noisy() {
            "no sample around the point is lower by more than the noise"
        } else {
            "no sample shows descent at the final resolution"
        };
        let real_fall = poll.real_fall(self);
        Ok(Verdict::Converged(self.with_jacobian(lowest, real_fall).await?, reason))
    }

    /// The same point, with the Jacobian that the covariance needs if this is a fit and the budget allows.
    async fn with_jacobian(&mut self, point: Point, real_fall: f64) -> Result<Point, Stop> {
        if !self.is_fit() || self.derivative_cost()? > self.remaining_evaluations() {
            return Ok(point);
        }
        let Some(point) = self.differentiate(&point).await? else { return Ok(point) };
        self.prefer_for_its_jacobian(&point, real_fall);
        Ok(point)
    }

    /// Cuts the sizes that a far start has left too large, for the verdict's samples and for a method that resumes.
    fn forget_far_start(&mut self, here: &Point) {
        if self.options().scale.is_empty() {
            for (typical, x) in self.typical.iter_mut().zip(here.x()) {
                *typical = typical.min(OVERSTATED * x.abs().max(1.0));
            }
        }
    }

    /// Under constraints, the samples must show the objective's slopes balanced by those of the constraints.
    async fn inquest_on_balance(&mut self, here: &Point) -> Result<Verdict, Stop> {
        if !self.is_feasible(here) {
            return Ok(Verdict::Stalled(format!("{}; try sqp, or another start", self.describe_violations(here))));
        }
        let multipliers = self.track.multipliers.as_ref().map_or(Vec::new(), |it| it.constraints.clone());
        let poll = Poll::around(self, here, &multipliers, self.verdict_resolution()).await?;
        let allowed = self.track.multipliers.as_ref().map_or(0.0, |it| self.worth_of_allowances(it));
        let slack = |(row, &multiplier): (usize, &f64)| {
            let limit = if multiplier > 0.0 { self.limits().upper[row] } else { self.limits().lower[row] };
            if multiplier == 0.0 { 0.0 } else { (multiplier * (limit - here.constraints()[row])).abs() }
        };
        let is_complementary =
            multipliers.iter().enumerate().map(slack).sum::<f64>() <= allowed + poll.largest_objective_change();
        Ok(if is_complementary && !poll.is_empty() && poll.is_balanced(self, IMBALANCE) {
            Verdict::Converged(here.clone(), "no sample shows a descent that the constraints allow")
        } else {
            Verdict::Stalled("the samples around it show a slope that the constraints do not balance; try sqp".into())
        })
    }

    /// Whether two points agree to half the digits that are sought.
    pub fn are_near(&self, first: &Point, second: &Point) -> bool {
        self.distance_between(first, second) <= self.options().tolerance.sqrt()
    }

    /// Relative to the variables' sizes, among which that of a large start does not count.
    fn distance_between(&self, first: &Point, second: &Point) -> f64 {
        let apart = |((a, b), typical): ((&f64, &f64), &f64)| (a - b).abs() / typical.min(1.0).max(a.abs());
        first.x().iter().zip(second.x()).zip(self.typical()).map(apart).fold(0.0, f64::max)
    }

    /// At a degenerate minimum or a cusp there is always a lower point. It does not count if it is both hardly lower
    /// and hardly elsewhere.
    fn is_negligible(&self, here: &Point, lower: &Point) -> bool {
        let share = (here.objective() - lower.objective()) / (self.first_objective() - here.objective()).abs();
        (share <= f64::EPSILON && self.are_near(here, lower))
            || (share <= self.options().tolerance && self.distance_between(here, lower) <= self.final_resolution())
    }

    /// Goes on from `here` past `lower` for as long as the objective falls, and then to the vertex of a parabola.
    async fn stride_on(&mut self, here: &Point, mut lower: Point) -> Result<Point, Stop> {
        let along = |lower: &Point, t: f64| -> Vec<f64> {
            here.x().iter().zip(lower.x()).map(|(from, to)| from + t * (to - from)).collect()
        };
        for _ in 0..MOST_STRIDES {
            let Some(next) = self.evaluate(&along(&lower, STRIDE), Want::Values).await? else { break };
            if next.objective() < lower.objective() {
                lower = next;
                continue;
            }
            let (near, far) = (lower.objective() - here.objective(), next.objective() - here.objective());
            let bend = (far / STRIDE - near) / (STRIDE - 1.0);
            if next.objective() > lower.objective() {
                let vertex = self.evaluate(&along(&lower, (bend - near) / (2.0 * bend)), Want::Values).await?;
                lower = vertex.filter(|vertex| vertex.objective() < lower.objective()).unwrap_or(lower);
            }
            break;
        }
        Ok(lower)
    }
}
