//! A step bound and a Hessian shift that adapt to the latest line searches, and tests for stagnation.
//!
//! These rules are our own, and their constants empirical.

use crate::steps::stagnation::Stagnation;

const FIRST_RADIUS: f64 = 100.0;
const CAUTIOUS_RADIUS: f64 = 0.3;
const LEAST_RADIUS: f64 = 0.2;
/// The factor by which the radius and the damping grow.
const GROWTH: f64 = 4.0;
/// After this many backtracks, the next steps have a shift of at least `FIRST_DAMPING`.
const MANY_CUTS: usize = 3;
const FIRST_DAMPING: f64 = 1e-4;
const NEGLIGIBLE_DAMPING: f64 = 1e-8;
/// Jamming: this many consecutive steps at infeasible points, each with a step length below this.
const JAM: (usize, f64) = (8, 0.05);
/// After each so many steps that change the objective by less than the tolerance, the shift grows by this factor.
const SETTLING: (usize, f64) = (3, 100.0);
/// Stagnation: this many consecutive steps without measurable change, or `PATIENCE` without halving the KKT error.
const MOST_IDLE_STEPS: usize = 10;
const PATIENCE: usize = 500;

pub struct StepControl {
    /// How far a step may move a variable, relative to its size.
    pub radius: f64,
    /// The least shift of the Hessian's diagonal.
    pub damping: f64,
    /// Whether the radius has limited the present step.
    pub is_capped: bool,
    pub stagnation: Stagnation,
    /// How many points have passed against the filter since the KKT error last halved.
    pub relaxations: usize,
    short_steps: usize,
    idle_steps: usize,
    settled_steps: usize,
}

impl StepControl {
    pub fn new(is_cautious: bool) -> Self {
        Self {
            radius: if is_cautious { CAUTIOUS_RADIUS } else { FIRST_RADIUS },
            damping: 0.0,
            is_capped: false,
            stagnation: Stagnation::new(0.5),
            relaxations: 0,
            short_steps: 0,
            idle_steps: 0,
            settled_steps: 0,
        }
    }

    /// Backtracking makes the next steps shorter, as in a trust region.
    pub fn adapt(&mut self, cuts: usize, distance: f64, shift: f64) {
        if cuts > 0 {
            self.radius = (GROWTH * distance).max(LEAST_RADIUS);
        } else if self.is_capped {
            self.radius *= GROWTH;
        }
        if cuts >= MANY_CUTS {
            self.damping = (GROWTH * shift).max(FIRST_DAMPING);
        } else if cuts == 0 {
            self.damping = if self.damping > NEGLIGIBLE_DAMPING { 0.1 * self.damping } else { 0.0 };
        }
    }

    /// In a flat valley the steps stay long, and so the iterates infeasible, after the objective has settled. A short
    /// step now and then gives the verdict a feasible point to judge.
    pub fn record_settling(&mut self, has_settled: bool, shift: f64) {
        self.settled_steps = if has_settled { self.settled_steps + 1 } else { 0 };
        if has_settled && self.settled_steps.is_multiple_of(SETTLING.0) {
            self.damping = self.damping.max(SETTLING.1 * shift);
        }
    }

    /// Counts consecutive short steps.
    pub fn record_length(&mut self, length: f64) {
        self.short_steps = if length < JAM.1 { self.short_steps + 1 } else { 0 };
    }

    pub fn record_progress(&mut self, is_measurable: bool, error: f64) {
        self.idle_steps = if is_measurable { 0 } else { self.idle_steps + 1 };
        match self.stagnation.observe(error) {
            0 => self.relaxations = 0,
            PATIENCE.. => self.idle_steps = MOST_IDLE_STEPS,
            _ => {}
        }
    }

    /// A failed line search counts as several steps without progress.
    pub fn record_failure(&mut self) {
        self.short_steps = 0;
        self.idle_steps += MOST_IDLE_STEPS / 3;
    }

    /// Resets the shift and the counters after restoration.
    pub fn begin_again(&mut self) {
        (self.damping, self.short_steps, self.idle_steps) = (0.0, 0, 0);
    }

    pub fn is_jammed(&self) -> bool {
        self.short_steps >= JAM.0
    }

    pub fn is_idle(&self) -> bool {
        self.idle_steps >= MOST_IDLE_STEPS
    }
}
