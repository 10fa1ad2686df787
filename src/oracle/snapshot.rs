//! The state of a solve, as the results are read from it.

use std::sync::Arc;

use super::Point;
use super::setting::Setting;
use crate::linalg::memory::{OutOfMemory, try_assign};

/// With the contract's signs: gradient + J' constraints + bounds = 0, positive at an upper limit.
#[derive(Clone, Debug, Default)]
pub struct Multipliers {
    /// One for each constraint, the nonlinear ones first.
    pub constraints: Vec<f64>,
    /// One for each free variable; or none, and then they follow from the others where x is exactly on a bound.
    pub bounds: Vec<f64>,
}

impl Multipliers {
    pub(super) fn assign(&mut self, source: &Self) -> Result<(), OutOfMemory> {
        try_assign(&mut self.constraints, &source.constraints)?;
        try_assign(&mut self.bounds, &source.bounds)
    }
}

/// What the results are read from.
#[derive(Clone, Default)]
pub struct Progress {
    pub setting: Option<Arc<Setting>>,
    pub point: Option<Point>,
    /// Those of `point`, if it has any.
    pub multipliers: Option<Multipliers>,
    pub optimality: Option<f64>,
    pub objective_error: f64,
    pub evaluations: usize,
    pub iterations: usize,
    pub failures: usize,
    pub replayed: usize,
    pub found_at: Option<usize>,
    pub method: &'static str,
}
