//! The types of C callbacks, and the closures that call them.

#![allow(non_camel_case_types)]

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::null_mut;
use std::sync::Arc;

use super::constants::{THALWEG_MAX, THALWEG_OK, THALWEG_SUM, outcome};
use super::handle::thalweg_solver;
use super::host_mode::HostMode;
use crate::linalg::reduction::{Combine, Operation};
use crate::oracle::request::Request;
use crate::problem::quantity::Quantity;
use crate::solver::functions::{Function, Logger, Monitor};

/// Writes the objective, and its gradient unless that is NULL. Outputs arrive undefined, so write every entry.
///
/// At each point the objective or the residuals come first and the constraints next, on the same thread with nothing
/// between, so one simulation run can serve both. That pair, or a ticket for it, is one evaluation, also at a point
/// seen before. Returns THALWEG_OK, THALWEG_CANNOT_EVALUATE or THALWEG_ABORT.
pub type thalweg_objective_fn =
    Option<unsafe extern "C" fn(n: i64, x: *const f64, f: *mut f64, gradient: *mut f64, user: *mut c_void) -> c_int>;

/// Writes m residuals or constraints, and their Jacobian unless that is NULL.
pub type thalweg_vector_fn = Option<
    unsafe extern "C" fn(
        n: i64,
        x: *const f64,
        m: i64,
        values: *mut f64,
        jacobian: *mut f64,
        user: *mut c_void,
    ) -> c_int,
>;

/// Writes the Hessian of weight * f + multipliers . c: the whole n by n matrix, or its sparsity's entries.
///
/// f is the whole objective, however given, and c the nonlinear constraints; where m is 0, weight is always 1. x need
/// not be the last point evaluated. A call of this, its product or the preconditioner is not an evaluation.
pub type thalweg_hessian_fn = Option<
    unsafe extern "C" fn(
        n: i64,
        x: *const f64,
        weight: f64,
        m: i64,
        multipliers: *const f64,
        values: *mut f64,
        user: *mut c_void,
    ) -> c_int,
>;

/// Writes that Hessian times a vector.
pub type thalweg_hessian_product_fn = Option<
    unsafe extern "C" fn(
        n: i64,
        x: *const f64,
        weight: f64,
        m: i64,
        multipliers: *const f64,
        vector: *const f64,
        product: *mut f64,
        user: *mut c_void,
    ) -> c_int,
>;

/// Applies a positive definite approximation of the Hessian's inverse.
pub type thalweg_preconditioner_fn = Option<
    unsafe extern "C" fn(n: i64, x: *const f64, vector: *const f64, result: *mut f64, user: *mut c_void) -> c_int,
>;

/// Called after each iteration. It may read results; anything but THALWEG_OK stops the solve.
pub type thalweg_monitor_fn = Option<unsafe extern "C" fn(solver: *mut thalweg_solver, user: *mut c_void) -> c_int>;

/// Takes one line of the log, with no newline.
pub type thalweg_logger_fn = Option<unsafe extern "C" fn(line: *const c_char, user: *mut c_void)>;

/// Combines `values` in place over all processes, as MPI_Allreduce does. Anything but THALWEG_OK stops the solve.
pub type thalweg_reduction_fn =
    Option<unsafe extern "C" fn(values: *mut f64, count: i64, operation: c_int, user: *mut c_void) -> c_int>;

/// What a callback needs besides its function. Each call below passes buffers of the lengths that it states, to a
/// function that the user has vouched for by setting it.
pub(super) struct Caller {
    user: *mut c_void,
    solver: *mut thalweg_solver,
    host: Arc<HostMode>,
}

// SAFETY: we only hand the pointers back. The header tells the user on which threads that happens.
unsafe impl Send for Caller {}
// SAFETY: as above.
unsafe impl Sync for Caller {}

fn pointer(buffer: Option<&mut [f64]>) -> *mut f64 {
    buffer.map_or(null_mut(), <[f64]>::as_mut_ptr)
}

impl Caller {
    pub(super) fn new(handle: &thalweg_solver, user: *mut c_void) -> Self {
        Self { user, solver: std::ptr::from_ref(handle).cast_mut(), host: handle.host.clone() }
    }

    #[inline]
    fn call<R>(&self, callback: impl FnOnce(*mut c_void) -> R) -> R {
        self.host.run_theirs(|| callback(self.user))
    }

    fn function(self, call: impl Fn(&mut Request, *mut c_void) -> c_int + Send + Sync + 'static) -> Function<'static> {
        Arc::new(move |request| outcome(self.call(|user| call(request, user))))
    }

    pub(super) fn objective(self, function: thalweg_objective_fn) -> Option<Function<'static>> {
        let function = function?;
        Some(self.function(move |request, user| {
            let (x, f, gradient) = request.first_order(Quantity::Objective, Quantity::Gradient);
            // SAFETY: see `Caller`.
            unsafe { function(x.len() as i64, x.as_ptr(), f.as_mut_ptr(), pointer(gradient), user) }
        }))
    }

    pub(super) fn vector(
        self,
        function: thalweg_vector_fn,
        values: Quantity,
        jacobian: Quantity,
    ) -> Option<Function<'static>> {
        let function = function?;
        Some(self.function(move |request, user| {
            let (x, values, jacobian) = request.first_order(values, jacobian);
            // SAFETY: see `Caller`.
            unsafe {
                function(x.len() as i64, x.as_ptr(), values.len() as i64, values.as_mut_ptr(), pointer(jacobian), user)
            }
        }))
    }

    pub(super) fn hessian(self, function: thalweg_hessian_fn) -> Option<Function<'static>> {
        let function = function?;
        Some(self.function(move |request, user| {
            let (at, values) = request.second_order(Quantity::Hessian);
            let (n, m) = (at.x.len() as i64, at.multipliers.len() as i64);
            // SAFETY: see `Caller`.
            unsafe { function(n, at.x.as_ptr(), at.weight, m, at.multipliers.as_ptr(), values.as_mut_ptr(), user) }
        }))
    }

    pub(super) fn hessian_product(self, function: thalweg_hessian_product_fn) -> Option<Function<'static>> {
        let function = function?;
        Some(self.function(move |request, user| {
            let (at, product) = request.second_order(Quantity::HessianProduct);
            let (n, m, vector) = (at.x.len() as i64, at.multipliers.len() as i64, at.vector.as_ptr());
            // SAFETY: see `Caller`.
            unsafe {
                function(n, at.x.as_ptr(), at.weight, m, at.multipliers.as_ptr(), vector, product.as_mut_ptr(), user)
            }
        }))
    }

    pub(super) fn preconditioner(self, function: thalweg_preconditioner_fn) -> Option<Function<'static>> {
        let function = function?;
        Some(self.function(move |request, user| {
            let (at, result) = request.second_order(Quantity::Preconditioned);
            // SAFETY: see `Caller`.
            unsafe { function(at.x.len() as i64, at.x.as_ptr(), at.vector.as_ptr(), result.as_mut_ptr(), user) }
        }))
    }

    pub(super) fn monitor(self, function: thalweg_monitor_fn) -> Option<Monitor<'static>> {
        let function = function?;
        Some(Box::new(move |_| {
            let caller = &self;
            // SAFETY: see `Caller`. The solver owns this closure, so it is alive.
            caller.call(|user| unsafe { function(caller.solver, user) }) == THALWEG_OK
        }))
    }

    pub(super) fn logger(self, function: thalweg_logger_fn) -> Option<Logger<'static>> {
        let function = function?;
        Some(Box::new(move |line| {
            let line = CString::new(line).unwrap_or_default();
            // SAFETY: see `Caller`.
            self.call(|user| unsafe { function(line.as_ptr(), user) });
        }))
    }

    pub(super) fn reduction(self, function: thalweg_reduction_fn) -> Option<Arc<Combine>> {
        let function = function?;
        Some(Arc::new(move |values, operation| {
            let operation = if operation == Operation::Sum { THALWEG_SUM } else { THALWEG_MAX };
            // SAFETY: see `Caller`.
            self.call(|user| unsafe { function(values.as_mut_ptr(), values.len() as i64, operation, user) })
                == THALWEG_OK
        }))
    }
}
