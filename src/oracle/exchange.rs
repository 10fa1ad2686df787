//! Where a suspended solve and its driver meet. The solve posts jobs and waits; the driver has them done, by
//! callbacks, tickets or threads, and polls the solve again. Only a `Direct` call runs inside the solve.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use super::Stop;
use super::journal::{Answer, Journal};
use super::point::Evaluation;
use super::request::Request;
use super::snapshot::Progress;
use super::workspace::Workspace;
use crate::linalg::memory::try_grow;
use crate::problem::error::{Error, Status};
use crate::problem::options::Options;
use crate::problem::quantity::Outcome;

/// Calls the user's functions for a single point, which spares it the mailbox and a suspension. It must not unwind.
pub type Direct = Box<dyn Fn(&mut Request) -> Outcome + Send + Sync>;

pub struct Exchange {
    pub direct: Option<Direct>,
    stop: Arc<AtomicBool>,
    deadline: Option<Instant>,
    mailbox: Mutex<Mailbox>,
}

#[derive(Default)]
pub struct Mailbox {
    /// Jobs that no driver has taken yet.
    pub posted: VecDeque<Job>,
    /// A place for each job whose outcome has yet to take effect, in the order of issue.
    outcomes: VecDeque<Option<(Job, Outcome)>>,
    collected: usize,
    /// Lines for the logger.
    pub log: Vec<String>,
    /// Why the solve has paused, if not for a job.
    pub pause: Option<Pause>,
    pub monitor_stops: bool,
    pub progress: Progress,
    pub journal: Option<Box<Journal>>,
    /// What ends the solve at its next outcome: a record could not be written, or memory ran out.
    pub failure: Option<Error>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pause {
    ForLogger,
    ForMonitor,
}

/// One call of the user's functions.
pub struct Job {
    number: usize,
    /// What the journal knows it by, if it is to be recorded.
    key: Option<u64>,
    pub(super) evaluation: Arc<Evaluation>,
}

impl Job {
    #[inline]
    pub fn request(&self) -> &Request {
        &self.evaluation.request
    }

    #[inline]
    pub fn request_mut(&mut self) -> &mut Request {
        &mut exclusive(&mut self.evaluation).request
    }
}

/// Storage fresh from the workspace, or in a job, has one owner.
#[inline]
pub(super) fn exclusive(evaluation: &mut Arc<Evaluation>) -> &mut Evaluation {
    Arc::get_mut(evaluation).expect("an evaluation is shared only once it is complete")
}

impl Exchange {
    pub fn new(stop: Arc<AtomicBool>, options: &Options) -> Self {
        let allowed = Duration::try_from_secs_f64(options.max_time).ok();
        Self {
            direct: None,
            stop,
            deadline: allowed.and_then(|allowed| Instant::now().checked_add(allowed)),
            mailbox: Mutex::default(),
        }
    }

    #[inline]
    pub fn mailbox(&self) -> MutexGuard<'_, Mailbox> {
        self.mailbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub fn is_stop_requested(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Whether the solve will end rather than wait for another job.
    pub fn is_ending(&self) -> bool {
        self.is_stop_requested() || self.is_late()
    }

    /// Lets go of all but the results, once the solve is over. A request to stop was meant for this solve.
    pub fn close(&self) {
        let mut mailbox = self.mailbox();
        // A solve that came to its end has closed the journal itself, and reported any error.
        _ = mailbox.close_journal();
        mailbox.posted.clear();
        mailbox.outcomes.clear();
        mailbox.journal = None;
        self.stop.store(false, Ordering::Relaxed);
    }

    /// An error that leaves jobs out is final, as a method that took over would get their outcomes for its own.
    #[cold]
    pub(super) fn cut_batch(&self, stop: Stop) -> Stop {
        let mut mailbox = self.mailbox();
        if let Stop::Failed(error) = &stop
            && !mailbox.outcomes.is_empty()
        {
            mailbox.failure.get_or_insert_with(|| error.clone());
        }
        stop
    }

    /// Hands back a job. Whatever the order of these calls, outcomes take effect in the order of issue.
    #[inline]
    pub fn complete(&self, job: Job, outcome: Outcome) {
        self.mailbox().complete(job, outcome);
    }
}

impl Mailbox {
    /// Gives a job its place in the order.
    pub(super) fn issue(&mut self, evaluation: Arc<Evaluation>) -> Job {
        self.outcomes.push_back(None);
        Job { number: self.collected + self.outcomes.len() - 1, key: None, evaluation }
    }

    /// Posts an evaluation, unless the journal can answer it.
    pub(super) fn post_evaluation(&mut self, evaluation: Arc<Evaluation>) -> Result<(), Error> {
        try_grow(&mut self.posted)?;
        try_grow(&mut self.outcomes)?;
        let mut job = self.issue(evaluation);
        match self.journal.as_mut().map(|journal| journal.ask(job.number, job.request_mut())).transpose()? {
            Some(Answer::Recorded(outcome)) => self.complete(job, outcome),
            Some(Answer::Awaited(key)) => self.posted.push_back(Job { key: Some(key), ..job }),
            None => self.posted.push_back(job),
        }
        Ok(())
    }

    /// Posts a call that the journal has no part in.
    pub(super) fn post(&mut self, evaluation: Arc<Evaluation>) {
        let job = self.issue(evaluation);
        self.posted.push_back(job);
    }

    pub(super) fn complete(&mut self, job: Job, outcome: Outcome) {
        let (place, key) = (job.number - self.collected, job.key);
        self.outcomes[place] = Some((job, outcome));
        if let Some(key) = key {
            while let Some(number) = self.journal.as_ref().and_then(|journal| journal.next_at(key))
                && self.record(number - self.collected)
            {}
        }
    }

    /// Gives the journal the outcome at this place in the order, and says whether there is one yet.
    fn record(&mut self, place: usize) -> bool {
        let (Some((job, outcome)), Some(journal)) = (&self.outcomes[place], &mut self.journal) else { return false };
        if let Some(Err(error)) = job.key.map(|key| journal.append(key, job.number, job.request(), *outcome)) {
            self.failure.get_or_insert(error);
        }
        true
    }

    /// Records the outcomes that still wait for an earlier one at their point, and closes the file.
    pub(super) fn close_journal(&mut self) -> Result<(), Error> {
        (0..self.outcomes.len()).for_each(|place| _ = self.record(place));
        let closed = self.journal.as_mut().map_or(Ok(()), |journal| journal.close());
        self.failure.take().filter(|failure| matches!(failure, Error::Io(_))).map_or(closed, Err)
    }

    /// The oldest job, if it is done.
    pub(super) fn collect(&mut self) -> Option<(Job, Outcome)> {
        if let Some(line) = self.journal.as_mut().and_then(|journal| journal.departure()) {
            self.log.push(line);
        }
        let done = self.outcomes.front_mut()?.take()?;
        self.outcomes.pop_front();
        self.collected += 1;
        Some(done)
    }
}

/// Gives the driver a turn.
pub(super) async fn suspend() {
    let mut has_waited = false;
    std::future::poll_fn(|_| if std::mem::replace(&mut has_waited, true) { Poll::Ready(()) } else { Poll::Pending })
        .await;
}

/// How a solve ended, and why.
pub type Ending = Result<(Status, String), Error>;

/// A solve under way.
pub struct Run {
    pub exchange: Arc<Exchange>,
    pub solve: Pin<Box<dyn Future<Output = (Ending, Workspace)> + Send>>,
}

impl Run {
    /// Goes on until the solve has to wait or ends. After the end, the results are in the mailbox, and this must
    /// not be called again.
    #[inline]
    pub fn poll(&mut self) -> Option<(Ending, Workspace)> {
        match self.solve.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(end) => Some(end),
            Poll::Pending => None,
        }
    }
}
