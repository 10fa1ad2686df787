//! Making and destroying a solver, and its texts.

use std::ffi::{c_char, c_int};
use std::ptr::null_mut;

use super::constants::status_name;
use super::handle::thalweg_solver;

/// The library's version, as "major.minor.patch".
#[unsafe(no_mangle)]
pub extern "C" fn thalweg_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// A solver for n variables, or NULL if n is negative or too large.
#[unsafe(no_mangle)]
pub extern "C" fn thalweg_create(n: i64) -> *mut thalweg_solver {
    let solver = usize::try_from(n).ok().and_then(|n| thalweg_solver::new(n).ok());
    solver.map_or(null_mut(), |solver| Box::into_raw(Box::new(solver)))
}

/// Frees a solver, abandoning any running solve. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_destroy(solver: *mut thalweg_solver) {
    if !solver.is_null() {
        // SAFETY: it came from `thalweg_create`, and a callback must not destroy its own solver.
        drop(unsafe { Box::from_raw(solver) });
    }
}

/// The name of a status's constant, such as "THALWEG_OK".
#[unsafe(no_mangle)]
pub extern "C" fn thalweg_status_name(status: c_int) -> *const c_char {
    status_name(status).as_ptr()
}

/// Why the last solve ended or the last refused call was refused. Never NULL; owned by the solver.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thalweg_message(solver: *const thalweg_solver) -> *const c_char {
    // SAFETY: the contract of every entry.
    unsafe { solver.as_ref() }.map_or(c"the solver is NULL".as_ptr(), |handle| handle.message.pointer())
}
