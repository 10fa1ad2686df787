//! The two ways of driving a solve, by callbacks and by ask and tell. Both answer the same jobs.

use std::collections::VecDeque;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;

use super::engine::Engine;
use super::functions::{Functions, Logger, Monitor};
use super::{solve, threads};
use crate::oracle::exchange::{Ending, Exchange, Job, Pause, Run};
use crate::oracle::journal::Reader;
use crate::oracle::workspace::Workspace;
use crate::problem::error::{Error, from_panic, invalid};
use crate::problem::quantity::{Outcome, Quantity};

#[derive(Default)]
pub struct Driver<'a> {
    pub functions: Functions<'a>,
    pub monitor: Option<Monitor<'a>>,
    pub logger: Option<Logger<'a>>,
    /// The journal that was opened for reading.
    pub journal: Option<Box<Reader>>,
    run: Option<Run>,
    ending: Option<Ending>,
    workspace: Option<Workspace>,
    /// In rising order. They outlast the end of their solve, as the user may still be writing to them.
    tickets: VecDeque<(i64, Job)>,
    /// No ticket is issued twice, so a stale one is never taken for another.
    last_ticket: i64,
}

/// The answer to `ask`.
pub enum Asked {
    Evaluate(i64),
    Wait,
    Ended(Ending),
}

impl Driver<'_> {
    pub fn forget_ending(&mut self) {
        self.ending = None;
    }

    fn position(&self, ticket: i64) -> Result<usize, Error> {
        self.tickets.binary_search_by_key(&ticket, |open| open.0).map_err(|_| {
            let why = if (1..=self.last_ticket).contains(&ticket) {
                "is stale: it was told already, or its solve was abandoned"
            } else {
                "was never issued"
            };
            invalid!("ticket {ticket} {why}")
        })
    }

    /// Polls the solve, and serves its logger and monitor, until it waits for a job or ends.
    fn advance(&mut self) {
        while let Some(run) = &mut self.run {
            let end = catch_unwind(AssertUnwindSafe(|| run.poll()))
                .unwrap_or_else(|panic| Some((Err(from_panic(&*panic)), Workspace::default())));
            let (lines, pause) = {
                let mut mailbox = run.exchange.mailbox();
                (std::mem::take(&mut mailbox.log), mailbox.pause.take())
            };
            for line in lines {
                match &mut self.logger {
                    Some(logger) => logger(&line),
                    // A closed stream is no reason to end a solve.
                    None => drop(writeln!(std::io::stderr(), "{line}")),
                }
            }
            if let Some((ending, workspace)) = end {
                run.exchange.close();
                (self.run, self.ending, self.workspace) = (None, Some(ending), Some(workspace));
            } else if let (Some(Pause::ForMonitor), Some(monitor)) = (pause, &mut self.monitor) {
                let goes_on = monitor(&run.exchange);
                run.exchange.mailbox().monitor_stops = !goes_on;
            } else if pause.is_none() {
                return;
            }
        }
    }

    fn ended(&self) -> Result<Ending, Error> {
        self.ending
            .clone()
            .ok_or_else(|| Error::WrongState("no solve has been started since the problem was set".into()))
    }
}

impl<'a> Engine<'a> {
    /// Begins a solve, abandoning any that is running.
    pub fn start(&self, x: &[f64]) -> Result<(), Error> {
        self.begin(&mut *self.driver()?, x)
    }

    fn begin(&self, driver: &mut Driver, x: &[f64]) -> Result<(), Error> {
        let (problem, options) = (self.problem.borrow().clone(), self.options.borrow().clone());
        let setting = solve::prepare(problem, options, x, driver.monitor.is_some())?;
        if let Some(abandoned) = driver.run.take() {
            abandoned.exchange.close();
        }
        driver.tickets.clear();
        driver.ending = None;
        self.exchange.take();
        let exchange = Exchange::new(self.stop.clone(), &setting.options);
        let run = solve::begin(setting, x, exchange, driver.workspace.take().unwrap_or_default())?;
        self.exchange.replace(Some(run.exchange.clone()));
        driver.run = Some(run);
        Ok(())
    }

    /// Begins a solve for `finish` to carry through.
    pub fn start_with_callbacks(&self, x: &[f64]) -> Result<(), Error> {
        let mut driver = self.driver()?;
        if let Some(role) = driver.functions.missing(&self.problem.borrow()) {
            let quantity =
                role.outputs()[usize::from(role.outputs().len() > 2 && self.length(Quantity::Residuals) > 0)];
            return Err(Error::WrongState(format!(
                "there is no function for {quantity}, which only ask and tell can serve"
            )));
        }
        self.begin(&mut driver, x)
    }

    /// Carries the solve to its end by calling the functions.
    pub fn finish(&self) -> Ending {
        let driver = &mut *self.driver()?;
        // Processes that share x must all evaluate the same point at the same time.
        let is_distributed = self.problem.borrow().reduction.is_some();
        let threads = if is_distributed { 1 } else { threads::count(self.options.borrow().threads) };
        loop {
            driver.advance();
            let Some(Run { exchange, .. }) = &driver.run else { return driver.ended()? };
            let mut mailbox = exchange.mailbox();
            if threads > 1 && mailbox.posted.len() > 1 {
                drop(mailbox);
                threads::evaluate(exchange, &driver.functions, threads);
            } else {
                let mut job = mailbox.posted.pop_front().expect("a solve waits only for a job");
                drop(mailbox);
                let outcome = driver.functions.call_leading(job.request_mut());
                exchange.complete(job, outcome);
            }
        }
    }

    pub fn ask(&self) -> Result<Asked, Error> {
        let driver = &mut *self.driver()?;
        loop {
            driver.advance();
            let Some(Run { exchange, .. }) = &driver.run else { return driver.ended().map(Asked::Ended) };
            let Some(mut job) = exchange.mailbox().posted.pop_front() else { return Ok(Asked::Wait) };
            let outcome = driver.functions.call_leading(job.request_mut());
            if outcome.is_ok() && driver.functions.needs_ticket(job.request()) {
                driver.last_ticket += 1;
                driver.tickets.push_back((driver.last_ticket, job));
                return Ok(Asked::Evaluate(driver.last_ticket));
            }
            exchange.complete(job, outcome);
        }
    }

    /// Gives `access` a quantity's buffer, if the ticket involves it.
    pub fn with_buffer<R>(
        &self,
        ticket: i64,
        quantity: Quantity,
        access: impl FnOnce(&mut Vec<f64>) -> R,
    ) -> Result<Option<R>, Error> {
        let driver = &mut *self.driver()?;
        let position = driver.position(ticket)?;
        let request = driver.tickets[position].1.request_mut();
        let is_shown = request.involves(quantity) && driver.functions.leaves_to_ticket(quantity);
        Ok(is_shown.then(|| access(request.buffer_mut(quantity))))
    }

    /// Closes a ticket. Returns the ending if the solve is over.
    pub fn tell(&self, ticket: i64, outcome: Outcome) -> Result<Option<Ending>, Error> {
        let driver = &mut *self.driver()?;
        let position = driver.position(ticket)?;
        if let (Some((_, mut job)), Some(run)) = (driver.tickets.remove(position), &driver.run) {
            let outcome = outcome.and_then(|()| driver.functions.call_trailing(job.request_mut()));
            run.exchange.complete(job, outcome);
            driver.advance();
        }
        Ok(driver.ending.clone())
    }

    /// Lets a solve that was asked to stop do so, and says whether one is still running.
    pub(super) fn heed_stop(&self, driver: &mut Driver) -> bool {
        if self.stop.load(Ordering::Relaxed) {
            driver.advance();
        }
        driver.run.is_some()
    }

    /// Drops a solve that a panic has left half done.
    pub fn abandon(&self) {
        if let Some(run) = self.driver().ok().and_then(|mut driver| driver.run.take()) {
            run.exchange.close();
        }
    }
}
