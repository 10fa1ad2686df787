//! The one place where sums and maxima over x are taken, so that x may be spread over processes.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::kernels;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Sum,
    Max,
}

/// Combines values in place over all processes, and says whether it could.
pub type Combine = dyn Fn(&mut [f64], Operation) -> bool + Send + Sync;

/// Reductions over all of x. Each is one message between processes, so gather several values into one call.
#[derive(Clone, Default)]
pub struct Reducer(Option<Arc<Link>>);

struct Link {
    combine: Arc<Combine>,
    broken: AtomicBool,
}

impl Reducer {
    pub fn new(combine: Option<Arc<Combine>>) -> Self {
        Self(combine.map(|combine| Arc::new(Link { combine, broken: AtomicBool::new(false) })))
    }

    pub fn is_distributed(&self) -> bool {
        self.0.is_some()
    }

    /// Whether a reduction has failed. From then on, values stay local and mean nothing.
    pub fn is_broken(&self) -> bool {
        self.0.as_ref().is_some_and(|link| link.broken.load(Ordering::Relaxed))
    }

    #[inline]
    pub fn combine(&self, values: &mut [f64], operation: Operation) {
        if let Some(link) = &self.0
            && !self.is_broken()
            && !(link.combine)(values, operation)
        {
            link.broken.store(true, Ordering::Relaxed);
        }
    }

    #[inline]
    pub fn sum<const N: usize>(&self, mut local: [f64; N]) -> [f64; N] {
        self.combine(&mut local, Operation::Sum);
        local
    }

    #[inline]
    pub fn max<const N: usize>(&self, mut local: [f64; N]) -> [f64; N] {
        self.combine(&mut local, Operation::Max);
        local
    }

    /// Whether the condition holds on any process.
    #[inline]
    pub fn any(&self, local: bool) -> bool {
        self.max([f64::from(local)])[0] > 0.0
    }

    #[inline]
    pub fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.sum([kernels::dot(a, b)])[0]
    }

    pub fn max_norm(&self, a: &[f64]) -> f64 {
        self.max([kernels::max_norm(a)])[0]
    }
}
