//! Choosing the first working set, and moving onto a working set.

use super::solver::Place;
use super::{Qp, QpSolver};
use crate::linalg::kernels::{axpy, dot, larger};
use crate::linalg::memory::OutOfMemory;

/// A warm-start constraint this close to linear dependence is left out. The ratio test adds it later if it blocks.
const NEARLY_DEPENDENT: f64 = 1e-7;

impl QpSolver {
    /// Sets x within the bounds, and factors a working set of the equalities and of what was working before.
    pub(super) fn start(&mut self, qp: &Qp, start: Option<&[f64]>, is_warm: bool) -> Result<(), OutOfMemory> {
        let n = self.dimension;
        for (j, bound) in self.constraints[..n].iter_mut().enumerate() {
            let x = start.map_or(0.0, |start| start[j]).max(bound.lower).min(bound.upper);
            if bound.lower == bound.upper || (!is_warm && x == bound.lower) {
                bound.place = Place::AtLower;
            } else if !is_warm && x == bound.upper {
                bound.place = Place::AtUpper;
            } else if !bound.held_at().is_finite() {
                bound.place = Place::Inside;
            }
            self.values[j] = if bound.is_working() { bound.held_at() } else { x };
        }
        let free = (0..n).filter(|&j| !self.constraints[j].is_working());
        self.basis.reset(n, qp.row_count(), !qp.hessian.is_empty(), free)?;
        for equalities in [true, false] {
            for k in n..self.constraints.len() {
                let row = self.constraints[k];
                if (row.lower == row.upper) == equalities {
                    let is_required = equalities && qp.penalties[k - n].is_infinite();
                    let place = if row.is_working() { row.place } else { Place::AtUpper };
                    self.constraints[k].place = Place::Inside;
                    if (is_required || row.is_working()) && row.held_at().is_finite() {
                        self.hold(k, place, larger(NEARLY_DEPENDENT, qp.accuracy));
                    }
                }
            }
        }
        Ok(())
    }

    /// Moves onto the working rows. A blocking bound joins the working set or, if dependent on it, releases a row.
    pub(super) fn reach_working_rows(&mut self) {
        let n = self.dimension;
        while !self.basis.rows.is_empty() {
            self.aim_at_working_rows();
            let (mut length, mut obstacle) = (1.0, None);
            for &j in &self.basis.free {
                let (bound, rate) = (&self.constraints[j], self.rates[j]);
                let (limit, place) =
                    if rate < 0.0 { (bound.lower, Place::AtLower) } else { (bound.upper, Place::AtUpper) };
                if rate != 0.0 && (limit - self.values[j]) / rate < length {
                    (length, obstacle) = (larger(0.0, (limit - self.values[j]) / rate), Some((j, place)));
                }
            }
            axpy(length, &self.rates[..n], &mut self.values[..n]);
            let is_reached = match obstacle {
                Some((j, place)) if !self.hold(j, place, NEARLY_DEPENDENT) => {
                    self.release(self.row_that_moves(j), Place::Inside);
                    false
                }
                _ => obstacle.is_none(),
            };
            self.evaluate_rows();
            if is_reached {
                break;
            }
        }
    }

    fn aim_at_working_rows(&mut self) {
        let (constraints, values) = (&self.constraints, &self.values);
        self.basis.range_step(|k| constraints[k].held_at() - values[k], &mut self.rates[..self.dimension]);
    }

    /// The working row with the largest coefficient of a variable, an inequality if possible.
    fn row_that_moves(&self, variable: usize) -> usize {
        let claim = |k: usize| {
            let (row, coefficient) = (&self.constraints[k], self.normal(k)[variable].abs());
            if row.lower < row.upper && coefficient > 0.0 { 1.0 + coefficient } else { coefficient }
        };
        self.basis.rows.iter().fold(self.basis.rows[0], |best, &k| if claim(k) >= claim(best) { k } else { best })
    }

    /// One refinement step back onto the working rows, unless it would violate another constraint by more.
    pub(super) fn settle_on_working_set(&mut self) {
        let n = self.dimension;
        self.evaluate_rows();
        let drift = |k: usize| (self.constraints[k].held_at() - self.values[k]).abs();
        let drift = self.basis.rows.iter().fold(0.0, |most, &k| larger(most, drift(k)));
        if drift == 0.0 {
            return;
        }
        self.aim_at_working_rows();
        for k in n..self.constraints.len() {
            self.rates[k] = dot(self.normal(k), &self.rates[..n]);
        }
        let is_harmless =
            self.constraints.iter().zip(self.values.iter().zip(&self.rates)).all(|(row, (value, rate))| {
                let excess = |value: f64| larger(larger(row.lower - value, value - row.upper), 0.0);
                row.place != Place::Inside || excess(value + rate) <= excess(*value) + drift
            });
        if is_harmless {
            axpy(1.0, &self.rates, &mut self.values);
        }
    }
}
