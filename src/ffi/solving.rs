//! The entries that solve, by callbacks or by ask and tell.

use std::ffi::c_int;
use std::ptr::null_mut;
use std::sync::atomic::Ordering;

use super::arguments::{array, array_mut, place};
use super::constants::{self, THALWEG_EVALUATE, THALWEG_WAIT};
use super::handle::{guard, status_of, success_of, thalweg_solver};
use crate::problem::quantity::Quantity;
use crate::solver::Asked;

/// Solves by calling the functions. `x` is the start on entry and the best point on return, or untouched if no point
/// could be evaluated. A start that is not finite is an invalid argument.
///
/// With the option `threads` above 1, the objective, residuals and constraints run on several threads at once with the
/// same `user`. They must then be thread-safe, and may call only thalweg_stop. A code that keeps its state in COMMON
/// blocks or globals is not thread-safe: use ask and tell, or MPI.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_minimize(solver: *mut thalweg_solver, x: *mut f64) -> c_int {
    // SAFETY: the contract of every entry. No reference to x is held while the functions run.
    unsafe {
        status_of(solver, |handle| {
            let (engine, n) = (&handle.engine, handle.engine.length(Quantity::X));
            engine.start_with_direct_calls(array("x", x, n)?)?;
            let ending = engine.finish();
            engine.with_progress(|progress| {
                progress
                    .point
                    .as_ref()
                    .map_or(Ok(()), |best| array_mut("x", x, n).map(|x| x.copy_from_slice(best.user_x())))
            })?;
            Ok(handle.report(ending))
        })
    }
}

/// Ends the running solve soon, even with tickets open, or else the next one before it evaluates. Safe from another
/// thread and from a signal handler, but not in a race with thalweg_destroy.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_stop(solver: *mut thalweg_solver) {
    if !solver.is_null() {
        // SAFETY: this refers to one field alone, which never changes and is made for sharing between threads.
        unsafe { &(*solver).stop }.store(true, Ordering::Relaxed);
    }
}

/// Begins a solve by reverse communication, which gives the same points and the same bits as thalweg_minimize.
/// This, thalweg_minimize and thalweg_destroy abandon a running solve and its tickets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_start(solver: *mut thalweg_solver, x: *const f64) -> c_int {
    // SAFETY: the contract of every entry.
    unsafe { success_of(solver, |handle| handle.engine.start(array("x", x, handle.engine.length(Quantity::X))?)) }
}

/// Gives THALWEG_EVALUATE and a ticket; or THALWEG_WAIT once all points of a batch are out; or, from the end of the
/// solve on, its status. Functions that are not NULL are still called, inside this or thalweg_tell, and appear on no
/// ticket.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_ask(solver: *mut thalweg_solver, ticket: *mut i64) -> c_int {
    // SAFETY: the contract of every entry. No reference to the ticket is held while callbacks run.
    unsafe {
        status_of(solver, |handle| {
            place("the place for the ticket", ticket)?;
            Ok(match handle.engine.ask()? {
                Asked::Evaluate(number) => {
                    ticket.write(number);
                    THALWEG_EVALUATE
                }
                Asked::Wait => THALWEG_WAIT,
                Asked::Ended(ending) => handle.report(ending),
            })
        })
    }
}

/// # Safety
/// The contract of every entry.
unsafe fn buffer(solver: *mut thalweg_solver, ticket: i64, quantity: c_int, is_input: bool) -> *mut f64 {
    let find = |handle: &thalweg_solver| {
        let quantity = constants::quantity(quantity)?;
        // The buffer is neither moved nor touched until its ticket is told.
        Ok(handle.engine.with_buffer(ticket, quantity, Vec::as_mut_ptr)?.filter(|_| quantity.is_input() == is_input))
    };
    // SAFETY: the caller's promise.
    unsafe { guard(solver, find) }.ok().flatten().unwrap_or(null_mut())
}

/// An input of a ticket, or NULL if the ticket does not involve it. It stays valid, even past the end of the solve,
/// until the ticket is told or abandoned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_input(solver: *mut thalweg_solver, ticket: i64, quantity: c_int) -> *const f64 {
    // SAFETY: the contract of every entry.
    unsafe { buffer(solver, ticket, quantity, true) }
}

/// Where to write an output of a ticket, or NULL if it is not wanted. It stays valid as an input does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_output(solver: *mut thalweg_solver, ticket: i64, quantity: c_int) -> *mut f64 {
    // SAFETY: the contract of every entry.
    unsafe { buffer(solver, ticket, quantity, false) }
}

/// How many numbers a quantity has: for a sparse matrix, the count of its sparsity. Negative for an unknown quantity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_length(solver: *const thalweg_solver, quantity: c_int) -> i64 {
    // SAFETY: the contract of every entry.
    let length = unsafe { guard(solver, |handle| Ok(handle.engine.length(constants::quantity(quantity)?))) };
    length.map_or_else(i64::from, |length| length.try_into().unwrap_or(i64::MAX))
}

/// Closes a ticket with THALWEG_OK, THALWEG_CANNOT_EVALUATE or THALWEG_ABORT. Outcomes take effect in the order in
/// which their points were issued, whatever the order of telling, and those after one that ends the solve are dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_tell(solver: *mut thalweg_solver, ticket: i64, outcome: c_int) -> c_int {
    let tell = |handle: &thalweg_solver| {
        if let Some(ending) = handle.engine.tell(ticket, constants::outcome(outcome))? {
            handle.report(ending);
        }
        Ok(())
    };
    // SAFETY: the contract of every entry.
    unsafe { success_of(solver, tell) }
}
