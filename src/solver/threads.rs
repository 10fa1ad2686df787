//! The points of a batch, evaluated at the same time. The threads end with the batch, so that none is left to trouble
//! `fork` or `dlclose`.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use super::functions::Functions;
use crate::oracle::exchange::Exchange;
use crate::problem::quantity::Failure;

/// A simulation written for the main thread may keep large arrays on its stack. Pages that it leaves untouched
/// cost nothing.
const STACK_BYTES: usize = 64 << 20;

/// The number of threads that the option stands for.
pub fn count(option: usize) -> usize {
    if option == 0 { thread::available_parallelism().map_or(1, usize::from) } else { option }
}

/// Does the posted jobs. They are taken in order, so those left undone after an abort are ones that it drops anyway.
pub fn evaluate(exchange: &Exchange, functions: &Functions, threads: usize) {
    let is_over = AtomicBool::new(false);
    let work = || {
        while !is_over.load(Ordering::Relaxed) {
            let Some(mut job) = exchange.mailbox().posted.pop_front() else { return };
            let outcome = functions.call_leading(job.request_mut());
            exchange.complete(job, outcome);
            is_over.fetch_or(outcome == Err(Failure::Abort) || exchange.is_ending(), Ordering::Relaxed);
        }
    };
    let helpers = threads.min(exchange.mailbox().posted.len()) - 1;
    // `thread::scope` would leave the host's thread a handle that is never freed, which leak checkers report.
    #[allow(unsafe_code)]
    // SAFETY: every thread is joined below, before anything that `work` borrows can end, even after a panic.
    let spawn = |_| unsafe { thread::Builder::new().stack_size(STACK_BYTES).spawn_unchecked(work) }.ok();
    // Where the system refuses a thread, the others do its share.
    let handles: Vec<_> = (0..helpers).map_while(spawn).collect();
    let own = catch_unwind(AssertUnwindSafe(work));
    handles
        .into_iter()
        .map(thread::JoinHandle::join)
        .fold(own, Result::and)
        .unwrap_or_else(|panic| resume_unwind(panic));
}
