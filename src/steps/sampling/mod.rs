//! What the classical methods for values only share.

pub mod barycentric;
pub mod frame;
pub mod lattice;
pub mod model;
pub mod polish;
pub mod rectangles;
pub mod simplex;
pub mod stencil;

use crate::oracle::Point;

/// A point where the functions fail is worse than any other.
pub fn value_of(outcome: Option<&Point>) -> f64 {
    outcome.map_or(f64::INFINITY, Point::objective)
}
