//! Whether a trial point improves on the iterate, by the conditions of Wächter and Biegler.

use super::filter::FilterEntry;

/// The Armijo constant.
const ARMIJO: f64 = 1e-8;
/// Below this θ, a step that meets the switching condition must satisfy the Armijo condition.
pub const NEARLY_FEASIBLE: f64 = 1e-4;
/// The exponents s_φ and s_θ of the switching condition.
const SWITCHING_POWERS: (f64, f64) = (2.3, 1.1);
/// φ may rise by at most LARGEST_RISE (1 + |predicted change|).
const LARGEST_RISE: f64 = 1e5;

/// The values at the iterate, with which a trial point is compared.
pub struct Reference {
    pub merit: FilterEntry,
    pub objective: f64,
    pub error: f64,
    pub slope: f64,
    pub rounding: f64,
    /// max(1, |y|∞): the penalty parameter of the merit function φ + penalty θ.
    pub penalty: f64,
}

impl Reference {
    /// The switching condition: slope < 0 and α (-slope)^s_φ > θ^s_θ.
    pub fn seeks_descent(&self, length: f64) -> bool {
        self.slope < 0.0
            && length * (-self.slope).powf(SWITCHING_POWERS.0) > self.merit.infeasibility.powf(SWITCHING_POWERS.1)
    }

    /// The Armijo condition on φ.
    pub fn is_descent(&self, trial: FilterEntry, length: f64) -> bool {
        trial.objective <= self.merit.objective + ARMIJO * length * self.slope + self.rounding
    }

    /// Our own safeguard, since a filter accepts any rise in one measure for a small decrease in the other.
    fn is_excessive(&self, trial: FilterEntry, length: f64) -> bool {
        let (rise, loss) = (trial.objective - self.merit.objective, trial.infeasibility - self.merit.infeasibility);
        rise > LARGEST_RISE * (1.0 + length * self.slope.abs())
            || (loss > self.merit.infeasibility + 1.0 && rise + self.penalty * loss > 0.0)
    }

    pub fn accepts(&self, trial: FilterEntry, length: f64) -> bool {
        let needs_descent = self.merit.infeasibility <= NEARLY_FEASIBLE && self.seeks_descent(length);
        let is_better =
            if needs_descent { self.is_descent(trial, length) } else { trial.improves_on(self.merit, self.rounding) };
        is_better && !self.is_excessive(trial, length)
    }
}
