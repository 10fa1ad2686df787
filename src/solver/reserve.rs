//! Under a cap on memory, a solve holds some back. If the user's functions take all the rest, it ends on that.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::linalg::memory::{HEADROOM, OutOfMemory, is_uncapped, probe, try_with_capacity, with_extra_headroom};
use crate::linalg::scratch::prepare_products;
use crate::oracle::exchange::{Ending, Run};
use crate::oracle::setting::Setting;
use crate::oracle::workspace::Workspace;
use crate::problem::error::from_panic;

/// The headroom covers so many copies of the problem's vectors, for a `clone` or a `collect` that cannot fail softly.
const VECTORS: usize = 2;

/// Empty if there is no cap.
#[derive(Default)]
pub struct Reserve {
    held: Vec<u8>,
    extra_headroom: usize,
}

impl Reserve {
    pub fn new(setting: &Setting) -> Result<Self, OutOfMemory> {
        if is_uncapped() {
            return Ok(Self::default());
        }
        let length = setting.problem.n + setting.problem.residual_count() + setting.limits.len();
        let extra_headroom = (VECTORS * length + setting.options.array_entries()).saturating_mul(size_of::<f64>());
        prepare_products()?;
        Ok(Self { held: try_with_capacity(HEADROOM.saturating_add(extra_headroom))?, extra_headroom })
    }

    pub fn is_empty(&self) -> bool {
        self.held.capacity() == 0
    }

    /// Polls a solve, and turns a panic into its ending. If memory is too short for it to go on on this thread, it gets
    /// the reserve, and ends at its next outcome.
    #[inline]
    pub fn poll(&mut self, run: &mut Run) -> Option<(Ending, Workspace)> {
        if self.is_empty() {
            return poll_guarded(run);
        }
        if let Err(refusal) = prepare_products().and_then(|()| probe(HEADROOM / 2 + self.extra_headroom)) {
            self.held = Vec::new();
            run.exchange.mailbox().failure.get_or_insert(refusal.into());
            return poll_guarded(run);
        }
        with_extra_headroom(self.extra_headroom, || poll_guarded(run))
    }
}

#[inline]
fn poll_guarded(run: &mut Run) -> Option<(Ending, Workspace)> {
    catch_unwind(AssertUnwindSafe(|| run.poll()))
        .unwrap_or_else(|panic| Some((Err(from_panic(&*panic)), Workspace::default())))
}
