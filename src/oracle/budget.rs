//! Counts and limits, and the requests to stop that come from outside.

use super::setting::Setting;
use super::{Oracle, Stop};

pub struct Budget {
    pub evaluations: usize,
    pub iterations: usize,
    pub max_evaluations: usize,
    pub max_iterations: usize,
    /// A stop that this process has met, and that the others have yet to hear of.
    pending: Option<Interruption>,
}

/// In rising order of precedence, so that processes agree on one by taking the largest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interruption {
    Time = 1,
    Request,
    Monitor,
    Callback,
}

impl Interruption {
    pub fn encode(interruption: Option<Self>) -> f64 {
        interruption.map_or(0.0, |interruption| f64::from(interruption as u8))
    }

    pub fn decode(code: f64) -> Option<Self> {
        [Self::Time, Self::Request, Self::Monitor, Self::Callback]
            .into_iter()
            .find(|&it| Self::encode(Some(it)) == code)
    }
}

impl From<Interruption> for Stop {
    #[cold]
    fn from(interruption: Interruption) -> Self {
        match interruption {
            Interruption::Time => Self::MaxTime,
            Interruption::Request => Self::Stopped("a request to stop"),
            Interruption::Monitor => Self::Stopped("the monitor"),
            Interruption::Callback => Self::Stopped("a function that asked to abort"),
        }
    }
}

impl Budget {
    pub fn new(setting: &Setting) -> Self {
        let (max_evaluations, max_iterations) = setting.options.budgets(setting.space.global_dimension);
        Self { evaluations: 0, iterations: 0, max_evaluations, max_iterations, pending: None }
    }
}

impl Oracle {
    pub fn evaluations(&self) -> usize {
        self.budget.evaluations
    }

    pub fn iterations(&self) -> usize {
        self.budget.iterations
    }

    /// Sets the number of iterations at which the solve is cut short, and gives the number that it replaces.
    pub fn replace_max_iterations(&mut self, most: usize) -> usize {
        std::mem::replace(&mut self.budget.max_iterations, most)
    }

    pub fn remaining_iterations(&self) -> usize {
        self.budget.max_iterations.saturating_sub(self.budget.iterations)
    }

    pub fn remaining_evaluations(&self) -> usize {
        self.budget.max_evaluations - self.budget.evaluations
    }

    /// Ends a loop that evaluates nothing, if time is up or a stop was asked for. Processes that share x must all
    /// stop at once, so they learn of it only with the outcome of their next evaluation.
    #[inline]
    pub fn check_interruption(&self) -> Result<(), Stop> {
        if self.reducer.is_distributed() {
            return if self.reducer.is_broken() { Err(Stop::Stopped("a reduction that failed")) } else { Ok(()) };
        }
        self.local_interruption().map_or(Ok(()), |interruption| Err(interruption.into()))
    }

    #[inline]
    pub(super) fn local_interruption(&self) -> Option<Interruption> {
        (self.budget.pending)
            .or_else(|| self.exchange.is_stop_requested().then_some(Interruption::Request))
            .or_else(|| self.exchange.is_late().then_some(Interruption::Time))
    }

    pub(super) fn interrupt(&mut self, interruption: Interruption) -> Result<(), Stop> {
        self.budget.pending = Some(interruption);
        self.check_interruption()
    }
}
