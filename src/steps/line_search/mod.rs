//! Line searches. With bounds they follow the projected path P(x + t d).

pub mod wolfe;

use crate::oracle::Point;

/// Where to search.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    /// With derivatives.
    pub origin: &'a Point,
    pub direction: &'a [f64],
    /// The gradient times the direction, which must be negative.
    pub slope: f64,
    pub first_length: f64,
}

/// An accepted step. Its point has derivatives.
pub struct Step {
    pub point: Point,
    pub length: f64,
}
