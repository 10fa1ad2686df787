//! When the iterates call for a probe of the curvature, judged at no cost in evaluations.

use super::AUDIBLE;
use super::tolerance::LEAST_SIZE;
use crate::oracle::{Oracle, Point};

/// Supplied slopes can lead on where the values no longer change, so this many idle iterations come before a probe
/// that may settle for the functions' precision, and this many before the method is ended.
const IDLE_BEFORE_PROBE: usize = 10;
const IDLE_BEFORE_INQUEST: usize = 30;
/// Iterations are idle while together they gain nothing audible, or less than these shares of what is known to
/// remain and of the fall since the start.
const SHARE_OF_REMAINDER: f64 = 1e-3;
const SHARE_OF_DESCENT: f64 = 1e-9;
/// From this iteration on, a probe at each power of two finds a method that crawls.
const FIRST_REVIEW: usize = 512;
/// After a probe that fails, the next waits for the slope to fall enough, or for this many times its cost.
const PATIENCE: usize = 10;
/// Up to this many variables, a pass over the gradient is cheap enough to make long before the end.
const SMALL: usize = 500;
/// A guess must pass by this factor where a probe costs evaluations.
const MARGIN: f64 = 10.0;
/// The least share of one iteration's decrease that is believed to remain, without other evidence.
const FASTEST_RATE: f64 = 1e-4;

pub enum Call {
    Nothing,
    Probe,
    LastProbe,
    Inquest,
}

#[derive(Default)]
pub struct State {
    /// The decrease and the distance that the last probe found, until the objective has fallen on.
    pub remainder: Option<(f64, f64)>,
    /// After a probe that failed: the steepness that would have passed, and the count of evaluations to wait for.
    promising_steepness: f64,
    quiet_until: usize,
    idle_iterations: usize,
    idle_gain: f64,
    /// At the last iterate, or zero if it was not taken.
    steepness: f64,
}

impl State {
    pub fn learn(&mut self, decrease: f64, distance: f64, shortfall: f64) {
        (self.remainder, self.promising_steepness) = (Some((decrease, distance)), 0.5 * self.steepness / shortfall);
    }

    pub fn wait_after(&mut self, evaluations: usize, cost: usize) {
        self.quiet_until = evaluations + PATIENCE * cost;
    }
}

impl Oracle {
    pub(super) fn call_for_probe(&mut self, here: &Point) -> Call {
        let fall = self.track.previous_objective.map_or(f64::INFINITY, |previous| previous - here.objective());
        let idle_iterations = self.count_idle_iterations(here, fall);
        let seems_near = self.seems_near(here, fall.abs());
        let state = &self.verdict.smooth;
        let is_awaited = self.evaluations() >= state.quiet_until || state.steepness <= state.promising_steepness;
        let is_due = seems_near && is_awaited;
        let is_reviewed = self.iterations() >= FIRST_REVIEW
            && self.iterations().is_power_of_two()
            && self.global_dimension() <= SMALL;
        match idle_iterations {
            IDLE_BEFORE_INQUEST.. => Call::Inquest,
            IDLE_BEFORE_PROBE => Call::LastProbe,
            1.. if is_due && !self.problem().supplies_all_derivatives() => Call::LastProbe,
            _ if is_due || is_reviewed => Call::Probe,
            _ => Call::Nothing,
        }
    }

    fn count_idle_iterations(&mut self, here: &Point, fall: f64) -> usize {
        let remaining = self.verdict.smooth.remainder.map_or(0.0, |(decrease, _)| decrease.min(here.objective().abs()));
        let slight = (SHARE_OF_REMAINDER * remaining).min(SHARE_OF_DESCENT * self.descent(here));
        let enough = slight.max(AUDIBLE * self.precision(here.objective()));
        let state = &mut self.verdict.smooth;
        (state.idle_iterations, state.idle_gain) = (state.idle_iterations + 1, state.idle_gain + fall);
        if state.idle_gain.abs() > enough {
            (state.idle_iterations, state.idle_gain, state.remainder) = (0, 0.0, None);
        }
        state.idle_iterations
    }

    /// Guesses the remainder from the last fall, and from how much the slope has shrunk since.
    fn seems_near(&mut self, here: &Point, fall: f64) -> bool {
        let is_free = self.has_hessian_product();
        let is_late = self.global_dimension() <= SMALL && fall <= FASTEST_RATE * self.descent(here);
        let last = std::mem::take(&mut self.verdict.smooth.steepness);
        if !(is_free || is_late || fall.is_infinite() || fall <= self.negligible_decrease(here)) {
            return false;
        }
        let steepness = self.steepness(here, None);
        self.verdict.smooth.steepness = steepness;
        let (mut decrease, mut margin) = (fall * (steepness / last).min(1.0).powi(2), 1.0);
        if !is_free {
            // A slope that collapses may only have left a steep wall, unless it is small next to the objective too.
            let by_slope = steepness / here.objective().abs().min(self.descent(here)) * steepness;
            (decrease, margin) = (decrease.max(by_slope.min(FASTEST_RATE * fall)), MARGIN);
        }
        if decrease > self.negligible_decrease(here) {
            return steepness == 0.0;
        }
        // The steepness is measured in the first sizes, which may be far larger than x is now.
        let distance = 2.0 * decrease / steepness / self.shrinkage(here).max(LEAST_SIZE);
        steepness == 0.0
            || decrease * margin * margin <= self.settled_decrease(here)
            || distance * margin <= self.options().tolerance
    }
}
