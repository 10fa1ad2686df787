//! How a solve ends, and why a call is refused.

use std::fmt::Write;

use crate::linalg::memory::OutOfMemory;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// At a minimum, to the tolerance or to the functions' own precision.
    Converged,
    /// A feasible point reached the option `target`.
    TargetReached,
    /// The option `max_evaluations` was reached.
    MaxEvaluations,
    /// The option `max_iterations` was reached.
    MaxIterations,
    /// The option `max_time` was reached.
    MaxTime,
    /// A function, the monitor or a [`Stopper`](crate::Stopper) asked for the end.
    Stopped,
    /// No more progress, at a point that does not pass as a minimum.
    Stalled,
    /// The violation of the constraints is at a local minimum above the tolerance.
    Infeasible,
    /// The objective falls without limit.
    Unbounded,
}

/// A refused call or a failed solve. The text names the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is wrong.
    #[error("{0}")]
    InvalidArgument(String),
    /// The method cannot take this problem; the text names one that can.
    #[error("{0}")]
    Unsupported(String),
    /// The call does not fit the moment, or the solve did not obtain this result.
    #[error("{0}")]
    WrongState(String),
    /// The functions cannot be evaluated at or near the start.
    #[error("{0}")]
    BadStart(String),
    /// A derivative is wrong, or was never written.
    #[error("{0}")]
    BadDerivative(String),
    /// Memory could not be had.
    #[error("{0}")]
    OutOfMemory(String),
    /// The journal could not be read or written.
    #[error("{0}")]
    Io(String),
    /// A bug in Thalweg.
    #[error("{0}")]
    Internal(String),
}

impl From<OutOfMemory> for Error {
    fn from(refusal: OutOfMemory) -> Self {
        let mut text = String::new();
        // With no memory even for the text, it stays empty.
        if text.try_reserve_exact(160).is_ok() {
            let advice = "give the sparsity of large matrices, or choose a method that stores less, such as lbfgs";
            _ = match refusal {
                OutOfMemory::FACTOR_LIMIT => write!(
                    text,
                    "the sparse factor would exceed the limit of 2^31 entries; coarsen the model, or choose a method that factors nothing, such as trust-cg or mma"
                ),
                OutOfMemory { bytes } => {
                    write!(text, "out of memory: {:.3e} bytes were refused; {advice}", bytes as f64)
                }
            };
        }
        Self::OutOfMemory(text)
    }
}

/// The error for a caught panic.
pub(crate) fn from_panic(payload: &(dyn std::any::Any + Send)) -> Error {
    let text = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
    Error::Internal(format!("a bug in Thalweg, which we ask you to report: {}", text.unwrap_or("a panic")))
}

/// `Error::InvalidArgument` with a formatted text.
macro_rules! invalid {
    ($($text:tt)*) => { $crate::problem::error::Error::InvalidArgument(format!($($text)*)) };
}
pub(crate) use invalid;

/// Refuses an array of the wrong length.
pub(crate) fn require_length(what: impl std::fmt::Display, given: usize, expected: usize) -> Result<(), Error> {
    if given == expected { Ok(()) } else { Err(invalid!("{what} has {expected} entries, but the count is {given}")) }
}

/// Refuses an array with a NaN or an infinity in it. Here and elsewhere, `first` is the option `first_index`.
pub(crate) fn require_finite(what: &str, values: &[f64], first: usize) -> Result<(), Error> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(invalid!("entry {} of {what} is {}, and must be finite", first + index, values[index])),
        None => Ok(()),
    }
}
