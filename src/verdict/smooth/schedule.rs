//! When to compute the Newton decrement (a probe), decided from the iterates at no cost in evaluations.

use super::ABOVE_NOISE;
use super::tolerance::{descent, negligible_decrease, settled_decrease};
use crate::linalg::kernels::{larger, smaller};
use crate::oracle::hessian::lengths::shrinkage;
use crate::oracle::sizes::LEAST_SIZE;
use crate::oracle::{Oracle, Point};

/// Supplied gradients can make progress where the values no longer change, so this many idle iterations come before a
/// probe that may accept the functions' precision, and this many before the method is ended.
const IDLE_BEFORE_PROBE: usize = 10;
const IDLE_BEFORE_FINAL_TEST: usize = 30;
/// Iterations are idle while their total decrease is below the noise, or below these shares of the last Newton
/// decrement and of the decrease since the start.
const SHARE_OF_DECREMENT: f64 = 1e-3;
const SHARE_OF_DESCENT: f64 = 1e-9;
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
    FinalTest,
}

#[derive(Default)]
pub struct Schedule {
    /// The decrease and the distance that the last probe found, until the objective has fallen on.
    pub decrement: Option<(f64, f64)>,
    /// After a failed probe: the scaled gradient norm that would have passed, and the evaluation count to wait for.
    promising_gradient_norm: f64,
    next_probe_at: usize,
    idle_iterations: usize,
    idle_gain: f64,
    /// At the last iterate, or zero if it was not taken.
    gradient_norm: f64,
}

impl Schedule {
    pub fn learn(&mut self, decrease: f64, distance: f64, shortfall: f64) {
        (self.decrement, self.promising_gradient_norm) =
            (Some((decrease, distance)), 0.5 * self.gradient_norm / shortfall);
    }

    pub fn wait_after(&mut self, evaluations: usize, cost: usize) {
        self.next_probe_at = evaluations + PATIENCE * cost;
    }

    pub fn call_for_probe(&mut self, oracle: &mut Oracle, here: &Point) -> Call {
        let fall = oracle.previous_objective().map_or(f64::INFINITY, |previous| previous - here.objective());
        let idle_iterations = self.count_idle_iterations(oracle, here, fall);
        let seems_near = self.seems_near(oracle, here, fall.abs());
        let is_awaited =
            oracle.evaluations() >= self.next_probe_at || self.gradient_norm <= self.promising_gradient_norm;
        let is_due = seems_near && is_awaited;
        match idle_iterations {
            IDLE_BEFORE_FINAL_TEST.. => Call::FinalTest,
            IDLE_BEFORE_PROBE => Call::LastProbe,
            1.. if is_due && !oracle.problem().supplies_all_derivatives() => Call::LastProbe,
            _ if is_due => Call::Probe,
            _ => Call::Nothing,
        }
    }

    fn count_idle_iterations(&mut self, oracle: &mut Oracle, here: &Point, fall: f64) -> usize {
        let remaining = self.decrement.map_or(0.0, |(decrease, _)| decrease.min(here.objective().abs()));
        let slight = smaller(SHARE_OF_DESCENT * descent(oracle, here), SHARE_OF_DECREMENT * remaining);
        let enough = larger(slight, ABOVE_NOISE * oracle.objective_error(here.objective()));
        (self.idle_iterations, self.idle_gain) = (self.idle_iterations + 1, self.idle_gain + fall);
        if self.idle_gain.abs() > enough {
            (self.idle_iterations, self.idle_gain, self.decrement) = (0, 0.0, None);
        }
        self.idle_iterations
    }

    /// Estimates the remaining decrease as the last one times (|g| / |previous g|)², as on a quadratic.
    fn seems_near(&mut self, oracle: &mut Oracle, here: &Point, fall: f64) -> bool {
        let is_free = oracle.has_hessian_product();
        let is_late = oracle.global_dimension() <= SMALL && fall <= FASTEST_RATE * descent(oracle, here);
        let last = std::mem::take(&mut self.gradient_norm);
        if !(is_free || is_late || fall.is_infinite() || fall <= negligible_decrease(oracle, here)) {
            return false;
        }
        let gradient_norm = oracle.scaled_gradient_norm(here, None);
        self.gradient_norm = gradient_norm;
        let (mut decrease, mut margin) = (fall * (gradient_norm / last).min(1.0).powi(2), 1.0);
        if !is_free {
            // A sudden drop in |g| may only mean that a steep region was left, unless |g| is small next to f too.
            let by_slope = gradient_norm / here.objective().abs().min(descent(oracle, here)) * gradient_norm;
            (decrease, margin) = (decrease.max(by_slope.min(FASTEST_RATE * fall)), MARGIN);
        }
        if decrease > negligible_decrease(oracle, here) {
            return gradient_norm == 0.0;
        }
        // The gradient is scaled by the initial sizes, which may be far larger than x is now.
        let distance = 2.0 * decrease / gradient_norm / shrinkage(oracle, here).max(LEAST_SIZE);
        gradient_norm == 0.0
            || decrease * margin * margin <= settled_decrease(oracle, here)
            || distance * margin <= oracle.options().tolerance
    }
}
