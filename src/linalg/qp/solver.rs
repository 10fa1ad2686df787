//! The solver's state, its two phases and its results.
//!
//! Bounds and rows are numbered together, bounds first, and every row is scaled to length one.

use super::Qp;
use super::basis::Basis;
use super::problem::refill;
use crate::linalg::kernels::{dot, larger, max_norm, norm};
use crate::linalg::memory::{OutOfMemory, try_resize};

/// The ratio test's feasibility tolerance, relative to the largest |x| so far.
const SLACK: f64 = 2e-14;
/// A row is inconsistent if its least violation is above this fraction of its terms, and well above the slack.
const INCONSISTENT: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QpStatus {
    /// A minimum; a local one if the Hessian is indefinite.
    Optimal,
    /// No point meets the rows that are not elastic. Within the bounds, x has the least sum of distances to them,
    /// and the least objective that leaves none of them further off.
    Infeasible,
    /// The objective falls without limit along a ray from the feasible x.
    Unbounded,
    /// Interrupted, or out of iterations. x is within the bounds, and need not meet the rows.
    Unfinished,
}

/// Where a constraint's value is. Those at a limit form the working set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    Below,
    AtLower,
    Inside,
    AtUpper,
    Above,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Constraint {
    pub place: Place,
    /// Releasing it at this point gave no progress.
    pub tried: bool,
    /// It has been released at this point to look for negative curvature.
    pub probed: bool,
    pub lower: f64,
    pub upper: f64,
    /// The cost of a unit of violation in this phase.
    pub weight: f64,
    /// The length of the row as it was given.
    pub length: f64,
}

impl Constraint {
    const FREE: Self = Self {
        place: Place::Inside,
        tried: false,
        probed: false,
        lower: f64::NEG_INFINITY,
        upper: f64::INFINITY,
        weight: f64::INFINITY,
        length: 1.0,
    };

    #[inline]
    pub fn is_working(&self) -> bool {
        matches!(self.place, Place::AtLower | Place::AtUpper)
    }

    #[inline]
    pub fn is_violated(&self) -> bool {
        matches!(self.place, Place::Below | Place::Above)
    }

    /// The limit at which a working constraint is held.
    #[inline]
    pub fn held_at(&self) -> f64 {
        if self.place == Place::AtLower { self.lower } else { self.upper }
    }
}

/// A workspace, which keeps the last solution and its working set.
#[derive(Clone, Debug, Default)]
pub struct QpSolver {
    pub(super) dimension: usize,
    pub(super) constraints: Vec<Constraint>,
    pub(super) normals: Vec<f64>,
    /// x, then the rows' values.
    pub(super) values: Vec<f64>,
    /// The direction of search, then the rows' rates of change along it.
    pub(super) rates: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    pub(super) product: Vec<f64>,
    /// The square root of the largest magnitude in each column of the Hessian.
    pub(super) hessian_roots: Vec<f64>,
    pub(super) basis: Basis,
    pub(super) accuracy: f64,
    pub(super) largest_x: f64,
    pub(super) iterations: usize,
}

impl QpSolver {
    /// Drops the working set, so that the next solve starts cold.
    pub fn forget(&mut self) {
        self.constraints.clear();
    }

    /// Takes the working set from the signs of multipliers, for the next solve.
    pub fn guess(&mut self, bound_multipliers: &[f64], multipliers: &[f64]) -> Result<(), OutOfMemory> {
        self.dimension = bound_multipliers.len();
        refill(&mut self.constraints, self.dimension + multipliers.len(), Constraint::FREE)?;
        for (constraint, &multiplier) in self.constraints.iter_mut().zip(bound_multipliers.iter().chain(multipliers)) {
            if multiplier != 0.0 {
                constraint.place = if multiplier < 0.0 { Place::AtLower } else { Place::AtUpper };
            }
        }
        Ok(())
    }

    /// Solves from `start` or the origin, and from the last working set if the problem has the same shape.
    /// `interrupted` is asked in each iteration.
    pub fn resolve_from(
        &mut self,
        qp: &Qp,
        start: Option<&[f64]>,
        interrupted: &mut dyn FnMut() -> bool,
    ) -> Result<QpStatus, OutOfMemory> {
        let is_warm = self.load(qp)?;
        self.start(qp, start, is_warm)?;
        Ok(self.solve_from_working_set(qp, interrupted))
    }

    /// Solves the last problem again, from its solution and with its factors. Only the linear term may have changed, and
    /// the rows' limits been shifted.
    pub fn resume(&mut self, qp: &Qp, interrupted: &mut dyn FnMut() -> bool) -> QpStatus {
        for (i, row) in self.constraints[self.dimension..].iter_mut().enumerate() {
            let inverse = 1.0 / row.length;
            (row.lower, row.upper) = (qp.row_lower[i] * inverse, qp.row_upper[i] * inverse);
            if row.is_violated() {
                row.place = Place::Inside;
            }
        }
        (self.accuracy, self.iterations) = (qp.accuracy, 0);
        self.solve_from_working_set(qp, interrupted)
    }

    fn solve_from_working_set(&mut self, qp: &Qp, interrupted: &mut dyn FnMut() -> bool) -> QpStatus {
        self.largest_x = 0.0;
        self.evaluate_rows();
        self.reach_working_rows();
        let mut is_consistent = true;
        self.weigh_rows(qp, |penalty, _| if penalty.is_finite() { 0.0 } else { 1.0 });
        if self.constraints.iter().any(|constraint| constraint.is_violated() && constraint.weight > 0.0) {
            // Phase one has no curvature.
            self.basis.curved = 0;
            if self.descend(None, interrupted) == QpStatus::Unfinished {
                self.finish();
                return QpStatus::Unfinished;
            }
            self.settle_on_working_set();
            is_consistent = self.widen_violated_limits();
        }
        self.weigh_rows(qp, |penalty, length| penalty * length);
        let status = self.descend(Some(qp), interrupted);
        if status == QpStatus::Optimal {
            self.settle_on_working_set();
        }
        self.finish();
        if is_consistent || status == QpStatus::Unfinished { status } else { QpStatus::Infeasible }
    }

    #[inline]
    pub fn x(&self) -> &[f64] {
        &self.values[..self.dimension]
    }

    /// The rows' multipliers λ, with gradient + A'λ + bound_multipliers = 0. Positive at an upper limit.
    #[inline]
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers[self.dimension..]
    }

    #[inline]
    pub fn bound_multipliers(&self) -> &[f64] {
        &self.multipliers[..self.dimension]
    }

    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Copies the constraints, and says whether their places are those of an earlier problem.
    fn load(&mut self, qp: &Qp) -> Result<bool, OutOfMemory> {
        let (n, total) = (qp.dimension(), qp.dimension() + qp.row_count());
        let is_warm = self.dimension == n && self.constraints.len() == total;
        if !is_warm {
            refill(&mut self.constraints, total, Constraint::FREE)?;
        }
        (self.dimension, self.accuracy, self.iterations) = (n, qp.accuracy, 0);
        try_resize(&mut self.normals, qp.rows.len())?;
        for buffer in [&mut self.values, &mut self.rates, &mut self.multipliers] {
            try_resize(buffer, total)?;
        }
        for buffer in [&mut self.gradient, &mut self.product, &mut self.hessian_roots] {
            try_resize(buffer, n)?;
        }
        for (root, column) in self.hessian_roots.iter_mut().zip(qp.hessian.chunks_exact(n.max(1))) {
            *root = max_norm(column).sqrt();
        }
        for (j, bound) in self.constraints[..n].iter_mut().enumerate() {
            *bound = Constraint { place: bound.place, lower: qp.lower[j], upper: qp.upper[j], ..Constraint::FREE };
        }
        for (i, row) in self.constraints[n..].iter_mut().enumerate() {
            let length = Some(norm(qp.row(i))).filter(|length| length.is_normal()).unwrap_or(1.0);
            let inverse = 1.0 / length;
            self.normals[i * n..].iter_mut().zip(qp.row(i)).for_each(|(normal, given)| *normal = given * inverse);
            let (lower, upper) = (qp.row_lower[i] * inverse, qp.row_upper[i] * inverse);
            *row = Constraint { place: row.place, lower, upper, length, ..Constraint::FREE };
        }
        Ok(is_warm)
    }

    /// Begins a phase: sets each row's weight from its penalty and length, and finds the violated ones.
    fn weigh_rows(&mut self, qp: &Qp, weight: impl Fn(f64, f64) -> f64) {
        let (n, slack) = (self.dimension, self.slack());
        for (i, row) in self.constraints[n..].iter_mut().enumerate() {
            row.weight = weight(qp.penalties[i], row.length);
            if !row.is_working() {
                row.place = match self.values[n + i] {
                    _ if row.weight.is_infinite() => Place::Inside,
                    value if value < row.lower - slack => Place::Below,
                    value if value > row.upper + slack => Place::Above,
                    _ => Place::Inside,
                };
            }
        }
    }

    /// After phase one, relaxes the violated limits to the rows' values. Says whether the violations were rounding
    /// error.
    fn widen_violated_limits(&mut self) -> bool {
        let mut is_consistent = true;
        for k in self.dimension..self.constraints.len() {
            let (row, value) = (self.constraints[k], self.values[k]);
            if row.is_violated() && row.weight > 0.0 {
                let terms: f64 = self.normal(k).iter().zip(self.x()).map(|(a, x)| (a * x).abs()).sum();
                is_consistent &=
                    larger(row.lower - value, value - row.upper) <= INCONSISTENT * terms + 1e3 * self.slack();
                self.constraints[k] = Constraint { lower: row.lower.min(value), upper: row.upper.max(value), ..row };
            }
        }
        is_consistent
    }

    /// Clamps x to its bounds, and gives the multipliers their proper signs and the caller's units.
    fn finish(&mut self) {
        for (x, bound) in self.values[..self.dimension].iter_mut().zip(&self.constraints) {
            *x = x.max(bound.lower).min(bound.upper);
        }
        for (multiplier, constraint) in self.multipliers.iter_mut().zip(&self.constraints) {
            let signed = match constraint.place {
                Place::Below => -constraint.weight,
                Place::Above => constraint.weight,
                Place::Inside => 0.0,
                _ if constraint.lower == constraint.upper => *multiplier,
                Place::AtLower => multiplier.min(0.0),
                Place::AtUpper => multiplier.max(0.0),
            };
            *multiplier = signed / constraint.length;
        }
    }

    #[inline]
    pub(super) fn slack(&self) -> f64 {
        SLACK * self.largest_x
    }

    #[inline]
    pub(super) fn normal(&self, constraint: usize) -> &[f64] {
        &self.normals[(constraint - self.dimension) * self.dimension..][..self.dimension]
    }

    /// Computes the rows' values afresh from x.
    pub(super) fn evaluate_rows(&mut self) {
        for k in self.dimension..self.constraints.len() {
            self.values[k] = dot(self.normal(k), self.x());
        }
        self.largest_x = larger(self.largest_x, max_norm(self.x()));
    }

    /// Adds a constraint to the working set, unless its normal is within `least` of the span of the others.
    pub(super) fn hold(&mut self, k: usize, place: Place, least: f64) -> bool {
        let n = self.dimension;
        let added = if k < n {
            self.basis.add_bound(k, least)
        } else {
            self.basis.add_row(k, &self.normals[(k - n) * n..][..n], least)
        };
        if added {
            self.constraints[k].place = place;
            if k < n {
                self.values[k] = self.constraints[k].held_at();
            }
        }
        added
    }

    /// Takes a constraint out of the working set.
    pub(super) fn release(&mut self, k: usize, place: Place) {
        let n = self.dimension;
        if k < n {
            self.basis.release_bound(k, |row| self.normals[(row - n) * n + k]);
        } else {
            self.basis.release_row(k);
        }
        self.constraints[k].place = place;
    }
}
