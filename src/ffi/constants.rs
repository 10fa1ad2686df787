//! The numbers of the ABI, and their meaning on the Rust side.

use std::ffi::{CStr, c_int};

use crate::problem::error::{Error, Status, invalid};
use crate::problem::quantity::{Derivatives, Failure, Outcome, Quantity};

/// Success. From a solve: converged, to the tolerance or to the functions' own precision.
pub const THALWEG_OK: c_int = 0;
/// A feasible point reached the option `target`.
pub const THALWEG_TARGET_REACHED: c_int = 1;
/// The option `max_evaluations` was reached.
pub const THALWEG_MAX_EVALUATIONS: c_int = 2;
/// The option `max_iterations` was reached.
pub const THALWEG_MAX_ITERATIONS: c_int = 3;
/// The option `max_time` was reached.
pub const THALWEG_MAX_TIME: c_int = 4;
/// Stopped by a callback, the monitor or thalweg_stop.
pub const THALWEG_STOPPED: c_int = 5;
/// No more progress, at a point that does not pass as a minimum.
pub const THALWEG_STALLED: c_int = 6;
/// The violation is at a local minimum above the tolerance.
pub const THALWEG_INFEASIBLE: c_int = 7;
/// The objective falls without limit.
pub const THALWEG_UNBOUNDED: c_int = 8;
/// From thalweg_ask only: here is a ticket.
pub const THALWEG_EVALUATE: c_int = 100;
/// From thalweg_ask only: tell an open ticket first.
pub const THALWEG_WAIT: c_int = 101;
/// An argument is wrong; the message says which.
pub const THALWEG_INVALID_ARGUMENT: c_int = -1;
/// This method cannot take this problem; the message names one that can.
pub const THALWEG_UNSUPPORTED: c_int = -2;
/// A setter during a solve, a result before one, and the like.
pub const THALWEG_WRONG_STATE: c_int = -3;
/// The functions cannot be evaluated at or near the start.
pub const THALWEG_BAD_START: c_int = -4;
/// A derivative is wrong, or was never written.
pub const THALWEG_BAD_DERIVATIVE: c_int = -5;
/// Memory could not be had.
pub const THALWEG_OUT_OF_MEMORY: c_int = -6;
/// The journal could not be read or written.
pub const THALWEG_IO_ERROR: c_int = -7;
/// A caught panic: always a bug of ours.
pub const THALWEG_INTERNAL_ERROR: c_int = -8;

/// From a callback, or to thalweg_tell: try elsewhere. So says any positive value, or a NaN or infinite output.
pub const THALWEG_CANNOT_EVALUATE: c_int = 1;
/// From a callback, or to thalweg_tell: end now, with THALWEG_STOPPED and the best point. So says any negative value.
pub const THALWEG_ABORT: c_int = -1;

/// A function supplies no derivatives. They are differenced if needed.
pub const THALWEG_VALUES_ONLY: c_int = 0;
/// A function supplies a gradient; or a Jacobian, by rows or in the order of its sparsity.
pub const THALWEG_DERIVATIVES: c_int = 1;
/// The same, with a dense Jacobian by columns.
pub const THALWEG_COLUMN_MAJOR: c_int = 2;

/// Input: the point.
pub const THALWEG_X: c_int = 0;
/// Input: what a Hessian product or the preconditioner is applied to.
pub const THALWEG_VECTOR: c_int = 1;
/// Input: the weight of the objective in the Lagrangian.
pub const THALWEG_WEIGHT: c_int = 2;
/// Input: the multipliers of the nonlinear constraints in the Lagrangian.
pub const THALWEG_MULTIPLIERS: c_int = 3;
/// Output: the objective's value.
pub const THALWEG_OBJECTIVE: c_int = 10;
/// Output: its gradient.
pub const THALWEG_GRADIENT: c_int = 11;
/// Output: the residuals.
pub const THALWEG_RESIDUALS: c_int = 12;
/// Output: their Jacobian.
pub const THALWEG_RESIDUAL_JACOBIAN: c_int = 13;
/// Output: the values of the nonlinear constraints.
pub const THALWEG_CONSTRAINTS: c_int = 14;
/// Output: their Jacobian.
pub const THALWEG_CONSTRAINT_JACOBIAN: c_int = 15;
/// Output: the Hessian of the Lagrangian.
pub const THALWEG_HESSIAN: c_int = 16;
/// Output: that Hessian times the vector.
pub const THALWEG_HESSIAN_PRODUCT: c_int = 17;
/// Output: the preconditioner applied to the vector.
pub const THALWEG_PRECONDITIONED: c_int = 18;

/// A reduction that adds.
pub const THALWEG_SUM: c_int = 0;
/// A reduction that takes the largest.
pub const THALWEG_MAX: c_int = 1;

pub(super) fn status_name(status: c_int) -> &'static CStr {
    match status {
        THALWEG_OK => c"THALWEG_OK",
        THALWEG_TARGET_REACHED => c"THALWEG_TARGET_REACHED",
        THALWEG_MAX_EVALUATIONS => c"THALWEG_MAX_EVALUATIONS",
        THALWEG_MAX_ITERATIONS => c"THALWEG_MAX_ITERATIONS",
        THALWEG_MAX_TIME => c"THALWEG_MAX_TIME",
        THALWEG_STOPPED => c"THALWEG_STOPPED",
        THALWEG_STALLED => c"THALWEG_STALLED",
        THALWEG_INFEASIBLE => c"THALWEG_INFEASIBLE",
        THALWEG_UNBOUNDED => c"THALWEG_UNBOUNDED",
        THALWEG_EVALUATE => c"THALWEG_EVALUATE",
        THALWEG_WAIT => c"THALWEG_WAIT",
        THALWEG_INVALID_ARGUMENT => c"THALWEG_INVALID_ARGUMENT",
        THALWEG_UNSUPPORTED => c"THALWEG_UNSUPPORTED",
        THALWEG_WRONG_STATE => c"THALWEG_WRONG_STATE",
        THALWEG_BAD_START => c"THALWEG_BAD_START",
        THALWEG_BAD_DERIVATIVE => c"THALWEG_BAD_DERIVATIVE",
        THALWEG_OUT_OF_MEMORY => c"THALWEG_OUT_OF_MEMORY",
        THALWEG_IO_ERROR => c"THALWEG_IO_ERROR",
        THALWEG_INTERNAL_ERROR => c"THALWEG_INTERNAL_ERROR",
        _ => c"unknown status",
    }
}

pub(super) fn status_code(status: Status) -> c_int {
    match status {
        Status::Converged => THALWEG_OK,
        Status::TargetReached => THALWEG_TARGET_REACHED,
        Status::MaxEvaluations => THALWEG_MAX_EVALUATIONS,
        Status::MaxIterations => THALWEG_MAX_ITERATIONS,
        Status::MaxTime => THALWEG_MAX_TIME,
        Status::Stopped => THALWEG_STOPPED,
        Status::Stalled => THALWEG_STALLED,
        Status::Infeasible => THALWEG_INFEASIBLE,
        Status::Unbounded => THALWEG_UNBOUNDED,
    }
}

pub(super) fn error_code(error: &Error) -> c_int {
    match error {
        Error::InvalidArgument(_) => THALWEG_INVALID_ARGUMENT,
        Error::Unsupported(_) => THALWEG_UNSUPPORTED,
        Error::WrongState(_) => THALWEG_WRONG_STATE,
        Error::BadStart(_) => THALWEG_BAD_START,
        Error::BadDerivative(_) => THALWEG_BAD_DERIVATIVE,
        Error::OutOfMemory(_) => THALWEG_OUT_OF_MEMORY,
        Error::Io(_) => THALWEG_IO_ERROR,
        Error::Internal(_) => THALWEG_INTERNAL_ERROR,
    }
}

#[inline]
pub(super) fn outcome(code: c_int) -> Outcome {
    match code {
        THALWEG_OK => Ok(()),
        THALWEG_CANNOT_EVALUATE.. => Err(Failure::CannotEvaluate),
        ..=THALWEG_ABORT => Err(Failure::Abort),
    }
}

pub(super) fn derivatives(code: c_int) -> Result<Derivatives, Error> {
    match code {
        THALWEG_VALUES_ONLY => Ok(Derivatives::ValuesOnly),
        THALWEG_DERIVATIVES => Ok(Derivatives::Supplied),
        THALWEG_COLUMN_MAJOR => Ok(Derivatives::ColumnMajor),
        _ => {
            Err(invalid!("derivatives is {code}; use THALWEG_VALUES_ONLY, THALWEG_DERIVATIVES or THALWEG_COLUMN_MAJOR"))
        }
    }
}

pub(super) fn quantity(code: c_int) -> Result<Quantity, Error> {
    Ok(match code {
        THALWEG_X => Quantity::X,
        THALWEG_VECTOR => Quantity::Vector,
        THALWEG_WEIGHT => Quantity::Weight,
        THALWEG_MULTIPLIERS => Quantity::Multipliers,
        THALWEG_OBJECTIVE => Quantity::Objective,
        THALWEG_GRADIENT => Quantity::Gradient,
        THALWEG_RESIDUALS => Quantity::Residuals,
        THALWEG_RESIDUAL_JACOBIAN => Quantity::ResidualJacobian,
        THALWEG_CONSTRAINTS => Quantity::Constraints,
        THALWEG_CONSTRAINT_JACOBIAN => Quantity::ConstraintJacobian,
        THALWEG_HESSIAN => Quantity::Hessian,
        THALWEG_HESSIAN_PRODUCT => Quantity::HessianProduct,
        THALWEG_PRECONDITIONED => Quantity::Preconditioned,
        _ => return Err(invalid!("there is no quantity {code}")),
    })
}
