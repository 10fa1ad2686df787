//! The signs of an objective that falls without limit.

use crate::oracle::{Oracle, Point, Stop};

/// x has run away once it is this many times its first size, and beyond where the contract calls a bound absent.
const FAR: f64 = 1e20;
/// No model's values span so many orders of magnitude downwards.
const DEEP: f64 = 1e100;

impl Oracle {
    pub(super) fn check_unbounded(&self, here: &Point) -> Result<(), Stop> {
        let (first, objective) = (self.first_objective(), here.objective());
        let has_run_away = here.reach() > FAR * self.first_reach().max(1.0) && objective < first;
        if (has_run_away || objective < -DEEP * first.abs().max(1.0)) && self.is_feasible(here) {
            return Err(Stop::Unbounded(format!(
                "it has reached {:.3e}, with a variable of size {:.3e}",
                self.setting.sign * objective,
                here.reach()
            )));
        }
        Ok(())
    }
}
