//! The entries that describe a problem.

use std::ffi::{c_int, c_void};

use super::arguments::{self, Positions, optional, positions, sides, with_matrix};
use super::callbacks::*;
use super::constants;
use super::handle::{success_of, thalweg_solver};
use crate::problem::matrices::Entries;
use crate::problem::quantity::Quantity;
use crate::solver::functions::Role;

/// Makes a function the objective. `derivatives` says whether it writes a gradient.
///
/// The objective is the last one set of a function, residuals and a quadratic; with none, any feasible point is a
/// solution. Replacing it drops the Hessian, its product and the preconditioner. Here and below, a NULL function is
/// served by thalweg_ask, and thalweg_minimize then gets THALWEG_WRONG_STATE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_objective(
    solver: *mut thalweg_solver,
    function: thalweg_objective_fn,
    derivatives: c_int,
    user: *mut c_void,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe {
        success_of(solver, |handle| {
            handle
                .engine
                .set_objective(Caller::new(handle, user).objective(function), constants::derivatives(derivatives)?)
        })
    }
}

/// Makes the objective half the sum of the squares of m residuals. This drops their sparsity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_residuals(
    solver: *mut thalweg_solver,
    m: i64,
    function: thalweg_vector_fn,
    derivatives: c_int,
    user: *mut c_void,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe {
        success_of(solver, |handle| {
            let function = Caller::new(handle, user).vector(function, Quantity::Residuals, Quantity::ResidualJacobian);
            handle.engine.set_residuals(
                arguments::count("the count of residuals, m,", m)?,
                function,
                constants::derivatives(derivatives)?,
            )
        })
    }
}

/// Makes the objective constant + linear . x + x . Q x / 2. A NULL `linear` is zero.
///
/// Q is symmetric: `count` triplets, or with NULL `rows` and `columns` a dense matrix of n * n entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_quadratic(
    solver: *mut thalweg_solver,
    constant: f64,
    linear: *const f64,
    count: i64,
    rows: *const i64,
    columns: *const i64,
    values: *const f64,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe {
        success_of(solver, |handle| {
            let linear = optional(linear, handle.engine.length(Quantity::X));
            with_matrix(count, rows, columns, values, |hessian| handle.engine.set_quadratic(constant, linear, hessian))
        })
    }
}

/// Sets bounds that no evaluation crosses. Here and below, a NULL `lower` or `upper` is no limit on that side, and
/// equal limits fix or equate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_bounds(
    solver: *mut thalweg_solver,
    lower: *const f64,
    upper: *const f64,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe {
        success_of(solver, |handle| handle.engine.set_bounds(sides(lower, upper, handle.engine.length(Quantity::X))))
    }
}

/// Sets m nonlinear constraints, lower <= c(x) <= upper, and drops their sparsity. m = 0 removes them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_constraints(
    solver: *mut thalweg_solver,
    m: i64,
    function: thalweg_vector_fn,
    derivatives: c_int,
    lower: *const f64,
    upper: *const f64,
    user: *mut c_void,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe {
        success_of(solver, |handle| {
            let m = arguments::count("the count of constraints, m,", m)?;
            let function =
                Caller::new(handle, user).vector(function, Quantity::Constraints, Quantity::ConstraintJacobian);
            handle.engine.set_constraints(m, function, constants::derivatives(derivatives)?, sides(lower, upper, m))
        })
    }
}

/// Sets m linear constraints, lower <= A x <= upper. m = 0 removes them.
///
/// A is `count` triplets, or with NULL `rows` and `columns` a dense m by n matrix by rows, and `count` is m * n.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_linear_constraints(
    solver: *mut thalweg_solver,
    m: i64,
    count: i64,
    rows: *const i64,
    columns: *const i64,
    values: *const f64,
    lower: *const f64,
    upper: *const f64,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe {
        success_of(solver, |handle| {
            let m = arguments::count("the count of linear constraints, m,", m)?;
            let set = |matrix: Entries| handle.engine.set_linear_constraints(m, matrix, sides(lower, upper, m));
            with_matrix(count, rows, columns, values, set)
        })
    }
}

/// Supplies the Hessian of the Lagrangian, and drops its sparsity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_hessian(
    solver: *mut thalweg_solver,
    function: thalweg_hessian_fn,
    user: *mut c_void,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe {
        success_of(solver, |handle| {
            handle.engine.set_second_order(Role::Hessian, Caller::new(handle, user).hessian(function))
        })
    }
}

/// Supplies products of that Hessian with a vector.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_hessian_product(
    solver: *mut thalweg_solver,
    function: thalweg_hessian_product_fn,
    user: *mut c_void,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe {
        success_of(solver, |handle| {
            handle.engine.set_second_order(Role::HessianProduct, Caller::new(handle, user).hessian_product(function))
        })
    }
}

/// Supplies a preconditioner for the methods that use conjugate gradients.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_preconditioner(
    solver: *mut thalweg_solver,
    function: thalweg_preconditioner_fn,
    user: *mut c_void,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe {
        success_of(solver, |handle| {
            handle.engine.set_second_order(Role::Preconditioner, Caller::new(handle, user).preconditioner(function))
        })
    }
}

/// Says where either Jacobian or the Hessian has entries, after its function is set. Where the matrix is differenced,
/// the pattern cuts the number of evaluations.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_sparsity(
    solver: *mut thalweg_solver,
    quantity: c_int,
    count: i64,
    rows: *const i64,
    columns: *const i64,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe {
        success_of(solver, |handle| {
            let Positions(rows, columns) = positions(arguments::count("the count of entries", count)?, rows, columns)?;
            handle.engine.set_sparsity(constants::quantity(quantity)?, &rows, &columns)
        })
    }
}

/// Sets the function that is called after each iteration. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_monitor(
    solver: *mut thalweg_solver,
    function: thalweg_monitor_fn,
    user: *mut c_void,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe { success_of(solver, |handle| handle.engine.set_monitor(Caller::new(handle, user).monitor(function))) }
}

/// Sets the function that takes the lines that `verbosity` asks for. With NULL they go to standard error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_logger(
    solver: *mut thalweg_solver,
    function: thalweg_logger_fn,
    user: *mut c_void,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe { success_of(solver, |handle| handle.engine.set_logger(Caller::new(handle, user).logger(function))) }
}

/// Makes x this process's slice of a distributed vector. The objective's value is the global one. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_set_reduction(
    solver: *mut thalweg_solver,
    function: thalweg_reduction_fn,
    user: *mut c_void,
) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe { success_of(solver, |handle| handle.engine.set_reduction(Caller::new(handle, user).reduction(function))) }
}
