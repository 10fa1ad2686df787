//! Lower and upper limits, on variables and on constraints.

use std::sync::Arc;

use super::error::{Error, invalid, require_length};
use crate::linalg::kernels::{larger, smaller, vectorised};
use crate::linalg::memory::try_with_capacity;

/// A limit this far out is absent, as Fortran 77 has no infinity.
const ABSENT: f64 = 1e20;

/// Pairs of limits. An absent one is infinite, and equal ones fix a variable or make an equality.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Limits {
    /// Checks the user's limits for `count` of `what`: "variable", say.
    pub fn new(
        what: &str,
        count: usize,
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
        first: usize,
    ) -> Result<Self, Error> {
        for side in [lower, upper].into_iter().flatten() {
            require_length(format_args!("an array of {what} limits"), side.len(), count)?;
        }
        let mut limits = Self { lower: try_with_capacity(count)?, upper: try_with_capacity(count)? };
        for index in 0..count {
            let mut low = lower.map_or(f64::NEG_INFINITY, |lower| lower[index]);
            let mut high = upper.map_or(f64::INFINITY, |upper| upper[index]);
            let number = first + index;
            if low.is_nan() || low == f64::INFINITY {
                return Err(invalid!("the lower bound of {what} {number} is {low}"));
            }
            if high.is_nan() || high == f64::NEG_INFINITY {
                return Err(invalid!("the upper bound of {what} {number} is {high}"));
            }
            if low != high {
                low = if low <= -ABSENT { f64::NEG_INFINITY } else { low };
                high = if high >= ABSENT { f64::INFINITY } else { high };
            }
            if low > high {
                return Err(invalid!(
                    "the bounds of {what} {number} are crossed: the lower, {low:?}, is above the upper, {high:?}"
                ));
            }
            limits.lower.push(low);
            limits.upper.push(high);
        }
        Ok(limits)
    }

    pub fn len(&self) -> usize {
        self.lower.len()
    }

    pub fn is_equality(&self, index: usize) -> bool {
        self.lower[index] == self.upper[index]
    }

    /// How far a value lies beyond its limits: positive above, negative below, and zero within.
    #[inline]
    pub fn excess(&self, index: usize, value: f64) -> f64 {
        value - smaller(larger(value, self.lower[index]), self.upper[index])
    }

    /// The largest absolute excess.
    pub fn violation(&self, values: &[f64]) -> f64 {
        values.iter().enumerate().fold(0.0, |most, (index, &value)| larger(most, self.excess(index, value).abs()))
    }

    fn project(&self, x: &mut [f64]) {
        vectorised(
            x.len(),
            #[inline(always)]
            || {
                for (x, (&lower, &upper)) in x.iter_mut().zip(self.lower.iter().zip(&self.upper)) {
                    *x = smaller(larger(*x, lower), upper);
                }
            },
        );
    }

    pub fn any_finite(&self) -> bool {
        self.lower.iter().chain(&self.upper).any(|limit| limit.is_finite())
    }
}

/// The bounds on the variables, cheap to clone. A problem with none stores none.
#[derive(Clone, Debug, Default)]
pub struct Bounds(Option<Arc<Limits>>);

impl Bounds {
    pub fn new(limits: Limits) -> Self {
        if limits.any_finite() { Self::stored(limits) } else { Self(None) }
    }

    /// Bounds that count as present even if all are infinite, as on a process whose neighbours have finite ones.
    pub fn stored(limits: Limits) -> Self {
        Self(Some(Arc::new(limits)))
    }

    /// Whether any variable has a bound.
    pub fn any(&self) -> bool {
        self.0.is_some()
    }

    /// Whether every variable has both.
    pub fn is_finite_box(&self) -> bool {
        self.limits().is_some_and(|limits| limits.lower.iter().chain(&limits.upper).all(|limit| limit.is_finite()))
    }

    #[inline]
    pub fn limits(&self) -> Option<&Limits> {
        self.0.as_deref()
    }

    #[inline]
    pub fn lower(&self, index: usize) -> f64 {
        self.limits().map_or(f64::NEG_INFINITY, |limits| limits.lower[index])
    }

    #[inline]
    pub fn upper(&self, index: usize) -> f64 {
        self.limits().map_or(f64::INFINITY, |limits| limits.upper[index])
    }

    /// The nearest value within one variable's bounds. NaN stays NaN.
    #[inline]
    pub fn clamp(&self, index: usize, value: f64) -> f64 {
        smaller(larger(value, self.lower(index)), self.upper(index))
    }

    #[inline]
    pub fn project(&self, x: &mut [f64]) {
        if let Some(limits) = self.limits() {
            limits.project(x);
        }
    }

    /// Whether a variable is on a bound that keeps it from moving against this slope.
    #[inline]
    pub fn blocks(&self, index: usize, x: f64, slope: f64) -> bool {
        (slope > 0.0 && x <= self.lower(index)) || (slope < 0.0 && x >= self.upper(index))
    }

    /// How far a variable can move with the sign of `direction`.
    #[inline]
    pub fn room(&self, index: usize, x: f64, direction: f64) -> f64 {
        if direction > 0.0 { self.upper(index) - x } else { x - self.lower(index) }
    }
}
