//! What `tolerance` means for a smooth problem.

use super::{ABOVE_NOISE, NewtonDecrement};
use crate::linalg::kernels::{larger, smaller};
use crate::oracle::{Oracle, Point};

/// The distance that may remain once the objective has settled, in tolerances.
const LOOSE: f64 = 1e3;
/// The same, where no step can gain more.
const LAST_RESORT: f64 = 1e5;

/// The largest step of a variable relative to its size, for two definitions of that size.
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

pub fn distance(oracle: &Oracle, index: usize, x: f64, step: f64) -> Distance {
    let loose = step.abs() / oracle.sizes().loose_size(index, x);
    Distance { loose, strict: step.abs() / oracle.sizes().strict_size(index, x, oracle.options().tolerance) }
}

pub fn descent(oracle: &Oracle, here: &Point) -> f64 {
    larger(0.0, oracle.first_objective() - here.objective())
}

/// τ^1.25 min(f(x₀) - f, |f|), for the tolerance τ, or the noise if more. A large offset in f does not loosen it.
pub fn settled_decrease(oracle: &Oracle, here: &Point) -> f64 {
    let tolerance = oracle.options().tolerance;
    let by_tolerance = tolerance * tolerance.sqrt().sqrt() * smaller(descent(oracle, here), here.objective().abs());
    larger(ABOVE_NOISE * oracle.objective_error(here.objective()), by_tolerance)
}

/// The same, but at least τ² (f(x₀) - f), for an objective that tends to zero.
pub fn negligible_decrease(oracle: &Oracle, here: &Point) -> f64 {
    larger(settled_decrease(oracle, here), oracle.options().tolerance.powi(2) * descent(oracle, here))
}

/// The factor by which the Newton step exceeds the tolerance; at most 1 passes. Either the objective has settled and x
/// is close, or x itself meets the tolerance, as it must where f tends to zero and so never settles. Decreases enter by
/// their square roots, as they are quadratic in the step.
pub fn shortfall(oracle: &Oracle, here: &Point, decrement: &NewtonDecrement) -> f64 {
    let tolerance = oracle.options().tolerance;
    let excess = |value: f64, allowed: f64| if value == 0.0 { 0.0 } else { value / allowed };
    let worse = |decrease: f64, distance: f64| excess(decrement.decrease, decrease).sqrt().max(distance);
    let by_objective = worse(settled_decrease(oracle, here), excess(decrement.distance.loose, LOOSE * tolerance));
    by_objective.min(worse(negligible_decrease(oracle, here), excess(decrement.distance.strict, tolerance)))
}

/// Whether what remains is lost in the error of the objective or in the rounding of x.
pub fn is_resolved(oracle: &Oracle, here: &Point, decrement: &NewtonDecrement) -> bool {
    decrement.decrease <= ABOVE_NOISE * oracle.objective_error(here.objective()) + decrement.rounding
        || (decrement.curvature >= 0.0 && decrement.distance.strict <= ABOVE_NOISE * f64::EPSILON)
}

/// The plain tolerance on the objective, which is enough once no step can gain more.
pub fn is_tolerable(oracle: &Oracle, here: &Point, decrement: &NewtonDecrement) -> bool {
    let tolerance = oracle.options().tolerance;
    decrement.curvature >= 0.0
        && decrement.decrease <= tolerance * descent(oracle, here).min(here.objective().abs())
        && decrement.distance.loose <= LAST_RESORT * tolerance
}
