//! Each variable's size: the distance over which the functions change with it.
//!
//! Until more is known, that is guessed from its magnitude. But a wavelength or a date is large and changes little. So a
//! size that `scale` gives, or that is [measured](measure), counts from the variable's start, and its magnitude then
//! sets only the rounding.

pub mod measure;

use super::setting::Setting;
use super::step_limit::StepLimit;
use crate::linalg::kernels::{larger, smaller};
use crate::linalg::memory::{OutOfMemory, try_collect, try_filled};

/// A variable near zero is measured against this share of its typical size.
pub const LEAST_SIZE: f64 = 0.01;
/// A start beyond this many times a variable's present size was a poor one, and says nothing of its scale.
const OVERSTATED: f64 = 100.0;
/// A known size counts from zero if the start is within this many sizes of that.
const NEAR_ZERO: f64 = 4.0;

pub struct Sizes {
    typical: Vec<f64>,
    /// Where the size of each variable counts from, if it is known and not guessed. Empty if none is.
    origins: Vec<Option<f64>>,
}

impl Sizes {
    pub fn new(setting: &Setting, start: &[f64], step_limit: Option<&StepLimit>) -> Result<Self, OutOfMemory> {
        /// Below this, squares of steps underflow, so such a start counts as zero.
        const LEAST: f64 = 1e-100;
        let (space, scale) = (&setting.space, &setting.options.scale);
        let guess = |(j, x): (usize, &f64)| {
            if x.abs() >= LEAST { x.abs() } else { (space.bounds.upper(j) - space.bounds.lower(j)).min(1.0) }
        };
        let mut sizes = Self { typical: try_collect(start.iter().enumerate().map(guess))?, origins: Vec::new() };
        for (j, &x) in start.iter().enumerate() {
            if !scale.is_empty() {
                sizes.learn(j, x, scale[space.user_index(j)] / space.unit(j))?;
            } else if let Some(limit) = step_limit.filter(|limit| limit.lengths[j] < sizes.coarse_size(j, x)) {
                sizes.learn(j, x, limit.lengths[j])?;
            }
        }
        Ok(sizes)
    }

    /// Replaces the guess for a variable that starts here.
    fn learn(&mut self, index: usize, start: f64, size: f64) -> Result<(), OutOfMemory> {
        if self.origins.is_empty() {
            self.origins = try_filled(self.typical.len(), None)?;
        }
        self.typical[index] = size;
        self.origins[index] = Some(if start.abs() > NEAR_ZERO * size { start } else { 0.0 });
        Ok(())
    }

    /// Each variable's size at the start.
    pub fn typical(&self) -> &[f64] {
        &self.typical
    }

    /// Whether the size was given or measured. A guess may be far off: a start can lie near zero, or far out, by chance.
    #[inline]
    pub fn is_known(&self, index: usize) -> bool {
        self.origins.get(index).is_some_and(Option::is_some)
    }

    /// Where a variable's size counts from.
    #[inline]
    pub fn origin(&self, index: usize) -> f64 {
        self.origins.get(index).copied().flatten().unwrap_or(0.0)
    }

    /// The distance from there.
    #[inline]
    pub fn offset(&self, index: usize, x: f64) -> f64 {
        (x - self.origin(index)).abs()
    }

    /// max(typical, offset).
    #[inline]
    pub fn size(&self, index: usize, x: f64) -> f64 {
        larger(self.typical[index], self.offset(index, x))
    }

    /// max(size, |x|), which sets the rounding.
    #[inline]
    pub fn magnitude(&self, index: usize, x: f64) -> f64 {
        larger(self.size(index, x), x.abs())
    }

    /// A size that errs low, for judging that a distance is small: a large start is no evidence of a large solution.
    #[inline]
    pub fn fine_size(&self, index: usize, x: f64) -> f64 {
        let most = if self.is_known(index) { f64::INFINITY } else { 1.0 };
        larger(self.offset(index, x), smaller(self.typical[index], most))
    }

    /// A size that errs high, for how far to look: a small start is no evidence of a small solution.
    #[inline]
    pub fn coarse_size(&self, index: usize, x: f64) -> f64 {
        larger(self.size(index, x), if self.is_known(index) { 0.0 } else { 1.0 })
    }

    /// The offset, but at least a share of the typical size.
    #[inline]
    pub fn loose_size(&self, index: usize, x: f64) -> f64 {
        larger(self.offset(index, x), LEAST_SIZE * self.typical[index])
    }

    /// The loose size, or |x| if that is smaller and not zero to within the tolerance.
    pub fn strict_size(&self, index: usize, x: f64, tolerance: f64) -> f64 {
        let size = self.loose_size(index, x);
        if x.abs() <= tolerance.max(f64::EPSILON) * size { size } else { smaller(x.abs(), size) }
    }

    /// Raises the guesses from starts that have proved to stand for zero, as 1e-30 often does.
    pub fn forget_tiny_start(&mut self, x: &[f64]) {
        for (index, x) in x.iter().enumerate() {
            if self.typical[index] < f64::EPSILON * x.abs().min(1.0) && !self.is_known(index) {
                self.typical[index] = x.abs().min(1.0);
            }
        }
    }

    /// Cuts the guesses that a far start has left too large.
    pub fn forget_far_start(&mut self, x: &[f64]) {
        for (index, x) in x.iter().enumerate() {
            if !self.is_known(index) {
                self.typical[index] = self.typical[index].min(OVERSTATED * x.abs().max(1.0));
            }
        }
    }
}

/// The step of a difference: a share of the size, but at least √(ε |x| size), where the errors of truncation and of
/// rounding x balance.
#[inline]
pub fn difference_step(share: f64, size: f64, x: f64) -> f64 {
    size * larger(share, (f64::EPSILON * x.abs() / size).sqrt())
}

#[test]
fn a_start_that_stood_for_zero_is_forgotten_and_a_small_one_is_not() {
    let mut sizes = Sizes { typical: vec![1e-30, 1e-30, 1e-9], origins: Vec::new() };
    sizes.forget_tiny_start(&[0.2, 3e-29, 0.2]);
    assert_eq!(sizes.typical(), [0.2, 1e-30, 1e-9]);
}
