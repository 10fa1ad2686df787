//! The option `max_step`. The gate declines a point that is too far, at no cost, as if it could not be evaluated.

use super::Point;
use super::setting::Setting;
use crate::linalg::kernels::larger;
use crate::linalg::memory::{OutOfMemory, try_collect, try_copy};
use crate::linalg::reduction::Reducer;

pub struct StepLimit {
    /// For each variable of a method's.
    pub lengths: Vec<f64>,
    /// The last point that was let through, and at first the start.
    last: Vec<f64>,
}

impl StepLimit {
    pub fn new(setting: &Setting, start: &[f64]) -> Result<Option<Self>, OutOfMemory> {
        let (options, space) = (&setting.options, &setting.space);
        let Some(most) = options.max_step else { return Ok(None) };
        let length = |j: usize| most * options.scale.get(space.user_index(j)).unwrap_or(&1.0) / space.unit(j);
        Ok(Some(Self { lengths: try_collect((0..start.len()).map(length))?, last: try_copy(start)? }))
    }

    /// The largest entry of a step, in multiples of its limit.
    pub fn excess(&self, step: impl Iterator<Item = f64>) -> f64 {
        step.zip(&self.lengths).fold(0.0, |most, (entry, length)| larger(most, entry.abs() / length))
    }

    /// Whether x is within the limit of the last point or of one of two others. If so, it becomes the last point.
    pub fn admits(&mut self, x: &[f64], others: [&Option<Point>; 2], reducer: &Reducer) -> bool {
        let to = |from: &[f64]| self.excess(x.iter().zip(from).map(|(x, from)| x - from));
        let [first, second] = others.map(|other| other.as_ref().map_or(f64::INFINITY, |other| to(other.x())));
        let is_too_far = reducer.max([to(&self.last), first, second]).iter().all(|&excess| excess > 1.0);
        if !is_too_far {
            self.last.copy_from_slice(x);
        }
        !is_too_far
    }
}
