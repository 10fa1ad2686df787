//! The calls that run a solve.

use super::{Engine, ROOM_FOR_A_CALL};
use crate::linalg::memory::probe;
use crate::oracle::exchange::Ending;
use crate::problem::error::Error;
use crate::problem::quantity::{Outcome, Quantity};
use crate::solver::driver::{Asked, Driver, Lend};
use crate::solver::solve;
use crate::solver::threads::Threads;

impl Engine<'static> {
    /// As `start_with_callbacks`, for functions that never unwind: the solve may call those itself.
    pub fn start_with_direct_calls(&self, x: &[f64]) -> Result<(), Error> {
        let lend: Lend<'static> = |functions| {
            let functions = functions.clone();
            Box::new(move |request| functions.call_leading(request))
        };
        self.begin_with_callbacks(x, Some(lend))
    }
}

impl<'a> Engine<'a> {
    /// Begins a solve, abandoning any that is running.
    pub fn start(&self, x: &[f64]) -> Result<(), Error> {
        self.begin(&mut *self.driver()?, x, None)
    }

    fn begin(&self, driver: &mut Driver<'a>, x: &[f64], lend: Option<Lend<'a>>) -> Result<(), Error> {
        probe(ROOM_FOR_A_CALL)?;
        let (problem, options) = (self.problem.borrow().clone(), self.options.borrow().clone());
        let setting = solve::prepare(problem, options, x, driver.monitor.is_some())?;
        self.exchange.take();
        self.exchange.replace(Some(driver.begin(setting, x, self.stop.clone(), lend)?));
        Ok(())
    }

    /// Begins a solve for `finish` to carry through.
    pub fn start_with_callbacks(&self, x: &[f64]) -> Result<(), Error> {
        self.begin_with_callbacks(x, None)
    }

    fn begin_with_callbacks(&self, x: &[f64], lend: Option<Lend<'a>>) -> Result<(), Error> {
        let mut driver = self.driver()?;
        if let Some(role) = driver.functions.missing(&self.problem.borrow()) {
            let quantity =
                role.outputs()[usize::from(role.outputs().len() > 2 && self.length(Quantity::Residuals) > 0)];
            return Err(Error::WrongState(format!(
                "there is no function for {quantity}, which only ask and tell can serve"
            )));
        }
        self.begin(&mut driver, x, lend)
    }

    /// Carries the solve to its end by calling the functions.
    pub fn finish(&self) -> Ending {
        // Processes that share x must all evaluate the same point at the same time.
        let is_distributed = self.problem.borrow().reduction.is_some();
        let threads = if is_distributed { Threads::ONE } else { Threads::new(&self.options.borrow()) };
        self.driver()?.finish(threads)
    }

    pub fn ask(&self) -> Result<Asked, Error> {
        self.driver()?.ask()
    }

    pub fn with_buffer<R>(
        &self,
        ticket: i64,
        quantity: Quantity,
        access: impl FnOnce(&mut Vec<f64>) -> R,
    ) -> Result<Option<R>, Error> {
        self.driver()?.with_buffer(ticket, quantity, access)
    }

    pub fn tell(&self, ticket: i64, outcome: Outcome) -> Result<Option<Ending>, Error> {
        self.driver()?.tell(ticket, outcome)
    }

    /// Drops a solve that a panic has left half done.
    pub fn abandon(&self) {
        if let Ok(mut driver) = self.driver() {
            driver.abandon();
        }
    }
}
