//! The active-set iteration, on the objective plus the weighted violations of the rows.

use super::ratio::{Line, Move};
use super::solver::Place;
use super::{Qp, QpSolver, QpStatus};
use crate::linalg::kernels::{axpy, copy, dot, fill, larger, max_norm, norm};
use crate::linalg::random::Random;

/// A slope or a multiplier below this fraction of the gradient's terms counts as zero.
const NEGLIGIBLE: f64 = 2e-13;
/// After PATIENCE + n degenerate steps, choices are randomised against cycling. Bland's rule would also prevent it, but
/// is slow and sensitive to rounding.
const PATIENCE: usize = 10;
/// Iterations allowed for each bound and row: a backstop, far above what a solve takes.
const ITERATIONS_EACH: usize = 50;

impl QpSolver {
    /// Minimises the weighted violations, plus the objective if there is one.
    pub(super) fn descend(&mut self, objective: Option<&Qp>, interrupted: &mut dyn FnMut() -> bool) -> QpStatus {
        let quadratic = objective.filter(|qp| !qp.hessian.is_empty());
        let mut random = Random::new(0);
        let mut negligible = if objective.is_none() { larger(NEGLIGIBLE, self.accuracy) } else { NEGLIGIBLE };
        let mut degenerate_steps = 0;
        self.forget_trials();
        if let Some(qp) = quadratic {
            self.find_curved_columns(qp);
        }
        let mut is_stationary = self.basis.curved == 0;
        for _ in 0..ITERATIONS_EACH * (self.constraints.len() + PATIENCE) {
            if interrupted() {
                break;
            }
            if objective.is_none() && !self.constraints.iter().any(|row| row.is_violated() && row.weight > 0.0) {
                return QpStatus::Optimal;
            }
            let mut tie_breaker = (degenerate_steps > PATIENCE + self.dimension).then_some(&mut random);
            let zero = negligible * self.update_gradient(objective) + objective.map_or(0.0, |qp| qp.linear_error);
            let mut released = None;
            let line = if !is_stationary {
                self.newton_line()
            } else if norm(self.basis.idle_components(&self.gradient)) > zero {
                self.basis.align_first_idle();
                self.line_along_first_idle(quadratic)
            } else if let Some((k, place)) = self.price(zero, tie_breaker.as_deref_mut()) {
                released = Some((k, self.constraints[k].place));
                self.release(k, place);
                self.add_violation_to_gradient(k);
                self.line_along_first_idle(quadratic)
            } else if let Some(line) = quadratic.and_then(|qp| self.line_of_negative_curvature(qp, zero)) {
                line
            } else {
                return QpStatus::Optimal;
            };
            self.iterations += 1;
            let Some(Move { distance, is_blocked, reached_minimum }) = self.advance(line, tie_breaker) else {
                return QpStatus::Unbounded;
            };
            if distance > self.slack() {
                degenerate_steps = 0;
                self.forget_trials();
            } else {
                degenerate_steps += 1;
                if let Some((k, _)) = released.filter(|&(k, place)| self.constraints[k].place == place) {
                    self.constraints[k].tried = true;
                }
                if reached_minimum && !line.is_newton {
                    // A descent ray that gave no progress shows that slopes of this size are rounding error.
                    negligible *= 4.0;
                }
            }
            if let Some(qp) = quadratic.filter(|_| is_blocked && self.basis.curved < self.basis.nullity()) {
                self.examine_first_idle(qp);
            }
            is_stationary = reached_minimum || self.basis.curved == 0;
        }
        QpStatus::Unfinished
    }

    fn forget_trials(&mut self) {
        self.constraints.iter_mut().for_each(|constraint| (constraint.tried, constraint.probed) = (false, false));
    }

    /// Computes the gradient, and gives the size of the terms in its free entries.
    fn update_gradient(&mut self, objective: Option<&Qp>) -> f64 {
        let n = self.dimension;
        let mut terms = 0.0;
        match objective {
            Some(qp) => {
                copy(&qp.linear, &mut self.gradient);
                let mut largest_term = 0.0;
                for (j, column) in qp.hessian.chunks_exact(n.max(1)).enumerate() {
                    if self.values[j] != 0.0 {
                        axpy(self.values[j], column, &mut self.gradient);
                        largest_term = larger(largest_term, self.hessian_roots[j] * self.values[j].abs());
                    }
                }
                for &j in &self.basis.free {
                    terms = larger(terms, qp.linear[j].abs() + largest_term * self.hessian_roots[j]);
                }
            }
            None => fill(0.0, &mut self.gradient),
        }
        for k in n..self.constraints.len() {
            terms = larger(terms, self.add_violation_to_gradient(k));
        }
        terms
    }

    /// Adds the gradient of a row's weighted violation, and returns its norm.
    #[inline]
    fn add_violation_to_gradient(&mut self, k: usize) -> f64 {
        let (n, row) = (self.dimension, &self.constraints[k]);
        if !row.is_violated() || row.weight == 0.0 {
            return 0.0;
        }
        let weight = if row.place == Place::Above { row.weight } else { -row.weight };
        axpy(weight, &self.normals[(k - n) * n..][..n], &mut self.gradient);
        row.weight
    }

    /// Pricing by Dantzig's rule: computes the multipliers, and picks a constraint to release and its new place.
    fn price(&mut self, zero: f64, mut tie_breaker: Option<&mut Random>) -> Option<(usize, Place)> {
        let n = self.dimension;
        let (of_bounds, of_rows) = self.multipliers.split_at_mut(n);
        fill(0.0, of_rows);
        of_bounds.iter_mut().zip(&self.gradient).for_each(|(multiplier, slope)| *multiplier = -slope);
        self.basis.row_multipliers(&self.gradient, &mut self.multipliers);
        if self.basis.free.len() < n {
            for &k in &self.basis.rows {
                axpy(-self.multipliers[k], &self.normals[(k - n) * n..][..n], &mut self.multipliers[..n]);
            }
        }
        let zero = larger(zero, NEGLIGIBLE * max_norm(&self.multipliers[n..]));
        let (mut best, mut choice) = (0.0, None);
        for (k, constraint) in self.constraints.iter().enumerate().filter(|(_, c)| c.is_working() && !c.tried) {
            let multiplier = self.multipliers[k];
            let leads_inside =
                constraint.lower < constraint.upper && (multiplier > 0.0) == (constraint.place == Place::AtLower);
            let gain = multiplier.abs() - if leads_inside { 0.0 } else { constraint.weight };
            if gain > zero {
                let score = tie_breaker.as_mut().map_or(gain, |tie_breaker| 1.0 + tie_breaker.unit());
                if score > best {
                    let outside = if multiplier > 0.0 { Place::Above } else { Place::Below };
                    (best, choice) = (score, Some((k, if leads_inside { Place::Inside } else { outside })));
                }
            }
        }
        choice
    }

    fn newton_line(&mut self) -> Line {
        let curvature = self.basis.newton_step(&self.gradient, &mut self.rates[..self.dimension]);
        Line { slope: -curvature, curvature, is_newton: true }
    }

    /// The Newton step if R can be extended by the first idle column, and otherwise a descent ray.
    fn line_along_first_idle(&mut self, quadratic: Option<&Qp>) -> Line {
        let curvature = match quadratic {
            Some(qp) => match self.examine_first_idle(qp) {
                Some(flat) => flat.curvature,
                None => return self.newton_line(),
            },
            None => {
                self.basis.null_vector(self.basis.curved, &mut self.rates[..self.dimension]);
                0.0
            }
        };
        self.downhill_ray(curvature)
    }

    /// Signs the search direction so that it descends.
    pub(super) fn downhill_ray(&mut self, curvature: f64) -> Line {
        let direction = &mut self.rates[..self.dimension];
        let slope = dot(&self.gradient, direction);
        if slope > 0.0 {
            direction.iter_mut().for_each(|entry| *entry = -*entry);
        }
        Line { slope: -slope.abs(), curvature, is_newton: false }
    }
}
