//! What `tolerance` means for a smooth problem.

use super::{AUDIBLE, Remainder};
use crate::oracle::{Oracle, Point};

/// The distance that may remain once the objective has settled, in tolerances.
const LOOSE: f64 = 1e3;
/// The same, where no step can gain more.
const LAST_RESORT: f64 = 1e5;
/// A variable near zero is measured against this share of its typical size.
pub const LEAST_SIZE: f64 = 0.01;

/// The largest step of a variable relative to its size, in two readings of that size.
#[derive(Clone, Copy, Default)]
pub struct Distance {
    /// The size is at least a share of the typical one.
    pub loose: f64,
    /// The size is the variable's own, unless that is zero to within the tolerance.
    pub strict: f64,
}

impl Distance {
    pub fn max(self, other: Self) -> Self {
        Self { loose: self.loose.max(other.loose), strict: self.strict.max(other.strict) }
    }
}

impl Oracle {
    pub(super) fn distance(&self, index: usize, x: f64, step: f64) -> Distance {
        let loose = step.abs() / x.abs().max(LEAST_SIZE * self.size(index, x));
        Distance { loose, strict: step.abs() / self.strict_size(index, x) }
    }

    pub(super) fn strict_size(&self, index: usize, x: f64) -> f64 {
        let floor = LEAST_SIZE * self.size(index, x);
        if x.abs() <= self.options().tolerance.max(f64::EPSILON) * floor { floor } else { x.abs() }
    }

    pub(super) fn descent(&self, here: &Point) -> f64 {
        (self.first_objective() - here.objective()).max(0.0)
    }

    /// A decrease that matters neither next to the objective nor next to its fall so far, so that no offset sways it.
    pub(super) fn settled_decrease(&self, here: &Point) -> f64 {
        let tolerance = self.options().tolerance;
        let by_tolerance = tolerance * tolerance.sqrt().sqrt() * self.descent(here).min(here.objective().abs());
        by_tolerance.max(AUDIBLE * self.precision(here.objective()))
    }

    pub(super) fn negligible_decrease(&self, here: &Point) -> f64 {
        self.settled_decrease(here).max(self.options().tolerance.powi(2) * self.descent(here))
    }

    /// By what factor the remaining step exceeds the tolerance. Either the objective has settled, and x is close; or
    /// x meets the tolerance itself, as it must where the objective tends to zero and so never settles.
    pub(super) fn shortfall(&self, here: &Point, remainder: &Remainder) -> f64 {
        let tolerance = self.options().tolerance;
        let excess = |value: f64, allowed: f64| if value == 0.0 { 0.0 } else { value / allowed };
        let worse = |decrease: f64, distance: f64| excess(remainder.decrease, decrease).sqrt().max(distance);
        // A singular minimum of zero has no Newton step to speak of, but the objective itself bounds what remains.
        let vanished = tolerance * tolerance * self.descent(here).min(remainder.least_energy);
        let by_value = worse(vanished, excess(here.objective().abs(), vanished).sqrt());
        let by_objective = worse(self.settled_decrease(here), excess(remainder.distance.loose, LOOSE * tolerance));
        by_objective
            .min(by_value)
            .min(worse(self.negligible_decrease(here), excess(remainder.distance.strict, tolerance)))
    }

    /// Whether what remains is lost in the error of the objective or in the rounding of x.
    pub(super) fn is_resolved(&self, here: &Point, remainder: &Remainder) -> bool {
        remainder.decrease <= AUDIBLE * self.precision(here.objective()) + remainder.rounding
            || (remainder.curvature >= 0.0 && remainder.distance.strict <= AUDIBLE * f64::EPSILON)
    }

    /// The plain tolerance on the objective, which is enough once no step can gain more.
    pub(super) fn is_tolerable(&self, here: &Point, remainder: &Remainder) -> bool {
        let tolerance = self.options().tolerance;
        remainder.curvature >= 0.0
            && remainder.decrease <= tolerance * self.descent(here).min(here.objective().abs())
            && remainder.distance.loose <= LAST_RESORT * tolerance
    }
}
