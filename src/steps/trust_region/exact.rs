//! The trust-region subproblem with bounds: from the projected Cauchy point, Moré-Sorensen solves on a sequence of
//! faces of the box, each followed by a projected search. Compare TRON (Lin and Moré).

use super::Proposal;
use super::accelerated_projection::accelerated_projection;
use super::more_sorensen::{MoreSorensen, Negative};
use super::quadratic::Quadratic;
use crate::linalg::kernels::dot;
use crate::linalg::matrix::Matrix;
use crate::linalg::memory::{try_filled, try_zeros};
use crate::linalg::symmetric::ShiftedSystem;
use crate::oracle::{Oracle, Stop};

/// Relative tolerance on |p| = radius, and on the decrease of a step that the radius limits. Empirical, and loose
/// because the radius is itself a guess.
const ACCURACY: f64 = 0.02;
/// Each face lowers the model, so stopping early still gives a sound step.
const MOST_FACES: usize = 60;
const MOST_HALVINGS: usize = 40;
/// The share of the first-order decrease that the projected Cauchy point must keep.
const SUFFICIENT_DECREASE: f64 = 0.01;

pub struct Exact {
    system: ShiftedSystem,
    more_sorensen: MoreSorensen,
    pub step: Vec<f64>,
    /// The model's value and gradient at `step`.
    value: f64,
    slopes: Vec<f64>,
    is_free: Vec<bool>,
    direction: Vec<f64>,
    trial: Vec<f64>,
    trial_slopes: Vec<f64>,
}

impl Exact {
    /// For Hessians with the pattern of this one.
    pub fn new(hessian: &Matrix, negative: Negative) -> Result<Self, Stop> {
        let n = hessian.columns();
        Ok(Self {
            system: ShiftedSystem::new(hessian)?,
            more_sorensen: MoreSorensen::new(n, ACCURACY, negative)?,
            step: try_zeros(n)?,
            value: 0.0,
            slopes: try_zeros(n)?,
            is_free: try_filled(n, true)?,
            direction: try_zeros(n)?,
            trial: try_zeros(n)?,
            trial_slopes: try_zeros(n)?,
        })
    }

    /// Writes `step`.
    pub fn solve(&mut self, oracle: &Oracle, model: Quadratic, radius: f64) -> Result<Proposal, Stop> {
        self.go_to_cauchy_point(model, radius);
        let (mut is_held_back, mut has_met_bound) = (true, false);
        for face in 0..MOST_FACES {
            oracle.check_interruption()?;
            let before = self.value;
            let has_changed = self.choose_face(model, has_met_bound);
            if face > 0 && !has_changed && !has_met_bound {
                break;
            }
            if face > 0 && self.accelerated_projection(oracle, model, radius)? {
                self.choose_face(model, false);
            }
            let Some(shift) = self.minimize_on_face(model, radius)? else { break };
            is_held_back = shift > 0.0;
            let first_bound = self.first_bound(model);
            let has_moved = self.search_projected_path(model, first_bound.unwrap_or(1.0));
            if !has_moved && has_met_bound == first_bound.is_some() {
                break;
            }
            if face > 0 && is_held_back && before - self.value < -ACCURACY * self.value {
                break;
            }
            has_met_bound = first_bound.is_some();
        }
        Ok(Proposal { decrease: -self.value, length: model.length(&self.step), is_held_back })
    }

    /// Overwrites v with -(H + λ I)⁻¹v, in the scaled variables, on the last face and with the last shift λ.
    pub fn respond(&mut self, sizes: &[f64], gradient: &mut [f64]) {
        for (index, entry) in gradient.iter_mut().enumerate() {
            *entry = if self.system.includes(index) { -*entry * sizes[index] } else { 0.0 };
        }
        self.system.solve(gradient);
        gradient.iter_mut().zip(sizes).for_each(|(entry, size)| *entry *= size);
    }

    fn go_to_cauchy_point(&mut self, model: Quadratic, radius: f64) {
        self.step.fill(0.0);
        self.slopes.copy_from_slice(model.gradient);
        self.value = 0.0;
        let mut length = model.steepest_descent(&mut self.direction, &mut self.trial).min(radius);
        for _ in 0..MOST_HALVINGS {
            let value = self.try_length(model, length);
            if value <= SUFFICIENT_DECREASE * dot(model.gradient, &self.trial) {
                return self.accept(value);
            }
            length /= 2.0;
        }
    }

    /// Fixes the variables whose bounds are binding or, with `keep_all`, all on a bound. Says whether the face changed.
    fn choose_face(&mut self, model: Quadratic, keep_all: bool) -> bool {
        let mut has_changed = false;
        for (index, is_free) in self.is_free.iter_mut().enumerate() {
            let ((least, greatest), step, slope) = (model.limits(index), self.step[index], self.slopes[index]);
            let is_held =
                (step <= least && (keep_all || slope > 0.0)) || (step >= greatest && (keep_all || slope < 0.0));
            has_changed |= std::mem::replace(is_free, !is_held) == is_held;
        }
        has_changed
    }

    /// Points `direction` at the minimum on the face, and returns its shift.
    fn minimize_on_face(&mut self, model: Quadratic, radius: f64) -> Result<Option<f64>, Stop> {
        let weight = |index: usize| if self.is_free[index] { model.sizes[index] } else { 0.0 };
        for (index, held) in self.trial.iter_mut().enumerate() {
            *held = if self.is_free[index] { 0.0 } else { self.step[index] };
        }
        let spare = 1.0 - (model.length(&self.trial) / radius).powi(2);
        if !(spare > ACCURACY * ACCURACY) {
            return Ok(None);
        }
        model.evaluate(&self.trial, &mut self.trial_slopes);
        self.trial_slopes.iter_mut().enumerate().for_each(|(index, slope)| *slope *= weight(index));
        self.system.load(model.hessian, weight);
        let shift = self.more_sorensen.solve(
            &mut self.system,
            &self.trial_slopes,
            radius * spare.sqrt(),
            &mut self.direction,
        )?;
        for (index, entry) in self.direction.iter_mut().enumerate() {
            *entry = *entry * weight(index) + self.trial[index] - self.step[index];
        }
        Ok(shift)
    }

    /// The first breakpoint of the projected path, as a fraction of `direction`, if that crosses a bound.
    fn first_bound(&self, model: Quadratic) -> Option<f64> {
        let shares = self.step.iter().zip(&self.direction).enumerate().filter_map(|(index, (&step, &entry))| {
            let end = model.clamp(index, step + entry);
            (end != step + entry).then(|| if end == step { 1.0 } else { (end - step) / entry })
        });
        shares.reduce(f64::min)
    }

    /// Backtracks along the projected path until the model decreases.
    fn search_projected_path(&mut self, model: Quadratic, first_bound: f64) -> bool {
        // Just past the breakpoint, so that rounding cannot leave the variable short of its bound.
        let nearest = (first_bound * (1.0 + 1e-8)).min(1.0);
        let halvings = (0..MOST_HALVINGS as i32).map(|count| 0.5f64.powi(count)).take_while(|&share| share > nearest);
        for share in halvings.chain([nearest]) {
            let value = self.try_length(model, share);
            if value < self.value {
                self.accept(value);
                return true;
            }
        }
        false
    }

    fn accelerated_projection(&mut self, oracle: &Oracle, model: Quadratic, radius: f64) -> Result<bool, Stop> {
        self.trial.copy_from_slice(&self.step);
        if !accelerated_projection(oracle, model, radius, self.system.products_per_factorisation(), &mut self.trial)? {
            return Ok(false);
        }
        let value = model.evaluate(&self.trial, &mut self.trial_slopes);
        let is_lower = value < self.value;
        if is_lower {
            self.accept(value);
        }
        Ok(is_lower)
    }

    fn try_length(&mut self, model: Quadratic, length: f64) -> f64 {
        for (index, entry) in self.trial.iter_mut().enumerate() {
            *entry = model.clamp(index, self.step[index] + length * self.direction[index]);
        }
        model.evaluate(&self.trial, &mut self.trial_slopes)
    }

    fn accept(&mut self, value: f64) {
        std::mem::swap(&mut self.step, &mut self.trial);
        std::mem::swap(&mut self.slopes, &mut self.trial_slopes);
        self.value = value;
    }
}
