//! The two ways of driving a solve, by callbacks and by ask and tell. Both answer the same jobs.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::functions::{Functions, Logger, Monitor};
use super::idleness::Idleness;
use super::reserve::Reserve;
use super::solve;
use super::threads::{self, Threads};
use crate::oracle::exchange::{Direct, Ending, Exchange, Job, Pause, Run};
use crate::oracle::journal::Reader;
use crate::oracle::setting::Setting;
use crate::oracle::workspace::Workspace;
use crate::problem::error::{Error, invalid};
use crate::problem::quantity::{Outcome, Quantity};
use crate::system::without_signals;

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
    /// The abandoned ticket in whose buffer the start lay. `thalweg_minimize` writes its result there.
    holder_of_start: Option<Job>,
    reserve: Reserve,
    /// No ticket is issued twice, so a stale one is never taken for another.
    last_ticket: i64,
    idleness: Idleness,
}

/// The answer to `ask`.
pub enum Asked {
    Evaluate(i64),
    Wait,
    Ended(Ending),
}

/// Gives a solve the functions to call directly.
pub type Lend<'a> = fn(&Functions<'a>) -> Direct;

impl<'a> Driver<'a> {
    pub fn forget_ending(&mut self) {
        self.ending = None;
    }

    /// Begins a solve, abandoning any that is running, and gives the exchange that holds its results.
    pub fn begin(
        &mut self,
        setting: Setting,
        x: &[f64],
        stop: Arc<AtomicBool>,
        lend: Option<Lend<'a>>,
    ) -> Result<Arc<Exchange>, Error> {
        self.abandon();
        let abandoned = self.tickets.drain(..).map(|(_, job)| job).chain(self.holder_of_start.take());
        self.holder_of_start = abandoned.filter(|job| job.request().holds(x.as_ptr())).last();
        self.ending = None;
        self.idleness = Idleness::new(&setting);
        let reserve = Reserve::new(&setting)?;
        let mut exchange = Exchange::new(stop, &setting.options);
        // Between evaluations the driver serves the log, the journal, the threads and the reserve.
        let is_plain = !setting.is_logged && setting.options.journal.is_empty() && setting.options.threads == 1;
        exchange.direct = lend.filter(|_| is_plain && reserve.is_empty()).map(|lend| lend(&self.functions));
        let run = solve::begin(setting, x, exchange, self.workspace.take().unwrap_or_default())?;
        self.reserve = reserve;
        Ok(self.run.insert(run).exchange.clone())
    }

    pub fn abandon(&mut self) {
        if let Some(run) = self.run.take() {
            self.reserve = Reserve::default();
            run.exchange.close();
        }
    }

    pub fn is_running(&self) -> bool {
        self.run.is_some()
    }

    /// Carries the solve to its end by calling the functions.
    pub fn finish(&mut self, threads: Threads) -> Ending {
        loop {
            self.advance();
            let Some(Run { exchange, .. }) = &self.run else { return self.ended()? };
            let mut mailbox = exchange.mailbox();
            if threads.count > 1 && mailbox.posted.len() > 1 {
                drop(mailbox);
                threads::evaluate(exchange, &self.functions, threads);
            } else {
                let mut job = mailbox.posted.pop_front().expect("a solve waits only for a job");
                if threads.count > 1 {
                    self.idleness.observe(&mut mailbox);
                }
                drop(mailbox);
                let outcome = self.functions.call_leading(job.request_mut());
                exchange.complete(job, outcome);
            }
        }
    }

    pub fn ask(&mut self) -> Result<Asked, Error> {
        loop {
            self.advance();
            let Some(Run { exchange, .. }) = &self.run else { return self.ended().map(Asked::Ended) };
            let Some(mut job) = exchange.mailbox().posted.pop_front() else {
                self.idleness.observe_wait(self.last_ticket, &mut exchange.mailbox());
                return Ok(Asked::Wait);
            };
            let outcome = self.functions.call_leading(job.request_mut());
            if outcome.is_ok() && self.functions.needs_ticket(job.request()) {
                self.last_ticket += 1;
                self.tickets.push_back((self.last_ticket, job));
                return Ok(Asked::Evaluate(self.last_ticket));
            }
            exchange.complete(job, outcome);
        }
    }

    /// Gives `access` a quantity's buffer, if the ticket involves it.
    pub fn with_buffer<R>(
        &mut self,
        ticket: i64,
        quantity: Quantity,
        access: impl FnOnce(&mut Vec<f64>) -> R,
    ) -> Result<Option<R>, Error> {
        let position = self.position(ticket)?;
        let request = self.tickets[position].1.request_mut();
        let is_shown = request.involves(quantity) && self.functions.leaves_to_ticket(quantity);
        Ok(is_shown.then(|| access(request.buffer_mut(quantity))))
    }

    /// Closes a ticket. Returns the ending if the solve is over.
    pub fn tell(&mut self, ticket: i64, outcome: Outcome) -> Result<Option<Ending>, Error> {
        let position = self.position(ticket)?;
        if let (Some((_, mut job)), Some(run)) = (self.tickets.remove(position), &self.run) {
            let outcome = outcome.and_then(|()| self.functions.call_trailing(job.request_mut()));
            run.exchange.complete(job, outcome);
            self.advance();
        }
        Ok(self.ending.clone())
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
    pub fn advance(&mut self) {
        while let Some(run) = &mut self.run {
            let end = self.reserve.poll(run);
            let (lines, pause) = {
                let mut mailbox = run.exchange.mailbox();
                (std::mem::take(&mut mailbox.log), mailbox.pause.take())
            };
            for line in lines {
                match &mut self.logger {
                    Some(logger) => logger(&line),
                    // A closed stream is no reason to end a solve.
                    None => drop(without_signals(|| writeln!(std::io::stderr(), "{line}"))),
                }
            }
            if let Some((ending, workspace)) = end {
                self.reserve = Reserve::default();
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
