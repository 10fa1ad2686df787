//! What ends a method from outside, or before it can return.

use crate::linalg::memory::OutOfMemory;
use crate::problem::error::Error;

/// `?` carries this out of the method. A text says why, and what to try.
#[derive(Clone, Debug)]
pub enum Stop {
    TargetReached,
    GradientToleranceReached,
    MaxEvaluations,
    MaxIterations,
    MaxTime,
    /// Single values of a stochastic function can show no more progress, so averaging takes over.
    AtNoiseLevel,
    /// By whom.
    Stopped(&'static str),
    Infeasible(String),
    Unbounded(String),
    Failed(Error),
}

impl Stop {
    /// The refusal of a problem that the method cannot take. The text names one that can.
    pub fn unsupported(text: impl Into<String>) -> Self {
        Self::Failed(Error::Unsupported(text.into()))
    }
}

impl From<Error> for Stop {
    #[cold]
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<OutOfMemory> for Stop {
    #[cold]
    fn from(refusal: OutOfMemory) -> Self {
        Self::Failed(refusal.into())
    }
}
