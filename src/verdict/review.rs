//! What every finding must still face, whichever test made it: a kink, a wrong derivative, a pole, a saddle under
//! constraints, a degenerate fit, and a valley that the last two ends point along.

use super::constrained::saddle;
use super::smooth::sampling::worthwhile_gain;
use super::{Evidence, Verdict, degenerate, kink, samples, unbounded};
use crate::linalg::memory::{OutOfMemory, try_copy};
use crate::oracle::{Oracle, Point, Stop, check};
use crate::problem::Objective;

/// A method that has been resumed this often may be creeping along a kink.
const RESUMPTIONS_BEFORE_KINK: usize = 3;

/// What lasts from one run of a method to the next.
#[derive(Default)]
pub struct Review {
    /// Where a fit began.
    start: Vec<f64>,
    /// The last end from which a lower point was found, and how many there have been in a row.
    last_end: Option<Point>,
    resumptions: usize,
    /// The objective at the last saddle that was left.
    last_saddle: Option<f64>,
    pub has_degenerated: bool,
}

impl Review {
    pub fn remember_start(&mut self, oracle: &Oracle, start: &Point) -> Result<(), OutOfMemory> {
        if self.start.is_empty() && !start.residuals().is_empty() && oracle.dimension() <= degenerate::MOST_VARIABLES {
            self.start = try_copy(start.x())?;
        }
        Ok(())
    }

    /// The verdict that stands on a method's last iterate, or nothing if that lies on a kink.
    pub async fn review(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        verdict: Verdict,
        evidence: &Evidence,
    ) -> Result<Option<Verdict>, Stop> {
        if oracle.problem().is_program() {
            return Ok(Some(verdict));
        }
        let is_whole = !oracle.reducer().is_distributed();
        let is_known = matches!(&verdict, Verdict::Stalled(reason) if reason == kink::AT_KINK);
        if is_known || (is_whole && self.suspects_kink(oracle, &verdict) && kink::is_at_kink(oracle, here).await?) {
            return Ok(None);
        }
        let has_no_slope =
            oracle.iterations() == 0 && here.has_derivatives() && oracle.reducer().max_norm(here.gradient()) == 0.0;
        if has_no_slope || matches!(verdict, Verdict::Stalled(_)) {
            check::check_descent(oracle, here).await?;
        }
        if is_whole {
            unbounded::check_pole(oracle, here).await?;
        }
        let verdict = if is_whole { self.follow_valley(oracle, here, verdict).await? } else { verdict };
        let Verdict::Converged(point, _) = &verdict else { return Ok(Some(verdict)) };
        if oracle.problem().is_constrained()
            && !evidence.has_left_saddles
            && let Some(beside) = self.leave_saddle(oracle, point).await?
        {
            return Ok(Some(Verdict::Resume(beside)));
        }
        if !self.start.is_empty() && point.has_derivatives() {
            if let Some(fault) = degenerate::fault(oracle, &self.start, point).await? {
                self.has_degenerated = true;
                return Ok(Some(Verdict::Stalled(fault)));
            }
            if !oracle.problem().is_constrained()
                && let Some(lower) = degenerate::leave_plateau(oracle, point).await?
            {
                return Ok(Some(Verdict::Resume(lower)));
            }
        }
        Ok(Some(verdict))
    }

    /// At a smooth minimum the slope all but vanishes, and there is no noise to find.
    fn suspects_kink(&self, oracle: &Oracle, verdict: &Verdict) -> bool {
        match verdict {
            Verdict::Stalled(_) => true,
            Verdict::Resume(_) => self.resumptions >= RESUMPTIONS_BEFORE_KINK,
            Verdict::Converged(point, _) => {
                let descent = (oracle.first_objective() - point.objective()).abs();
                let share = (10.0 * oracle.options().tolerance.sqrt()).max(1e-3);
                let small = share * descent.min(point.objective().abs()) + 1e-8 * descent;
                let multipliers = oracle.multipliers().filter(|it| !it.constraints.is_empty());
                (oracle.noise().found_level().is_some() && oracle.noise().precision().is_none())
                    || (point.has_derivatives()
                        && point.residuals().is_empty()
                        // With no slope at all, as for a constant objective, any multipliers are only rounding.
                        && oracle.reducer().max_norm(point.gradient()) > 0.0
                        && oracle.scaled_gradient_norm(point, multipliers) > small)
            }
        }
    }

    /// In a narrow valley a method ends on the floor, so two ends give its direction far better than any model.
    async fn follow_valley(&mut self, oracle: &mut Oracle, here: &Point, verdict: Verdict) -> Result<Verdict, Stop> {
        let (Verdict::Converged(point, _) | Verdict::Resume(point)) = &verdict else { return Ok(verdict) };
        let is_resumed = matches!(verdict, Verdict::Resume(_));
        if is_resumed && point.x() == here.x() {
            return Ok(verdict);
        }
        self.resumptions = if is_resumed { self.resumptions + 1 } else { 0 };
        let gain = worthwhile_gain(oracle, here);
        let last = std::mem::replace(&mut self.last_end, is_resumed.then(|| here.clone()));
        if let Some(last) =
            last.filter(|last| here.objective() < last.objective() - gain && !oracle.problem().is_constrained())
        {
            let lowest = samples::extrapolate(oracle, &last, here.clone()).await?;
            if lowest.objective() < point.objective() - gain - oracle.options().tolerance * point.objective().abs() {
                self.last_end = Some(here.clone());
                return Ok(Verdict::Resume(lowest));
            }
        }
        Ok(verdict)
    }

    /// If the method comes back from beside a saddle with no gain, the point is taken for a minimum after all.
    async fn leave_saddle(&mut self, oracle: &mut Oracle, point: &Point) -> Result<Option<Point>, Stop> {
        let least_gain = oracle.options().tolerance.sqrt() * point.objective().abs();
        let is_new = self.last_saddle.is_none_or(|last| last - point.objective() > least_gain);
        if !is_new || !point.has_derivatives() || matches!(oracle.problem().objective, Objective::None) {
            return Ok(None);
        }
        self.last_saddle = Some(point.objective());
        saddle::escape(oracle, point).await
    }
}
