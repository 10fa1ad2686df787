//! The verdict on a problem with constraints: feasible, stationary and complementary.

use super::Verdict;
use crate::oracle::{Multipliers, Oracle, Point, Stop};

#[derive(Default)]
pub struct State {}

impl Oracle {
    pub(super) async fn test_constrained(
        &mut self,
        here: &Point,
        multipliers: &Multipliers,
    ) -> Result<Option<Verdict>, Stop> {
        let (limits, reference) = (self.limits(), self.steepness(here, None).max(here.objective().abs()));
        let slack = |row: usize, multiplier: f64| {
            let limit = if multiplier > 0.0 { limits.upper[row] } else { limits.lower[row] };
            if multiplier == 0.0 { 0.0 } else { (multiplier * (limit - here.constraints()[row])).abs() }
        };
        let gap: f64 =
            multipliers.constraints.iter().enumerate().map(|(row, &multiplier)| slack(row, multiplier)).sum();
        let is_stationary = self.steepness(here, Some(multipliers)).max(gap) <= self.options().tolerance * reference;
        Ok((is_stationary && self.is_feasible(here))
            .then(|| Verdict::Converged(here.clone(), "the optimality conditions hold")))
    }

    pub(super) async fn inquest_on_constrained(&mut self, here: &Point) -> Result<Verdict, Stop> {
        Ok(Verdict::Stalled(if self.is_feasible(here) {
            "the optimality conditions do not hold there; set check_derivatives, or try another method".into()
        } else {
            format!("{}; try another start", self.describe_violations(here))
        }))
    }
}
