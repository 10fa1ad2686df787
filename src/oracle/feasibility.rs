//! How much violation each constraint is allowed, and which of two points is the better.

use std::sync::Arc;

use super::noise::Noise;
use super::setting::Setting;
use super::sizes::Sizes;
use super::{Multipliers, Oracle, Point};
use crate::linalg::kernels::{larger, smaller};
use crate::linalg::memory::{OutOfMemory, try_filled};
use crate::problem::bounds::Limits;

/// However large a constraint's terms, it is allowed no more than this many tolerances, unless rounding needs it.
const LARGEST_SCALE: f64 = 50.0;
/// A variable near zero still counts in a constraint's terms with this share of its typical size.
const LEAST_SIZE: f64 = 0.1;
/// The error of a constraint's value, in roundings of its terms.
const ROUNDINGS: f64 = 4.0;
/// The tolerance for rounding is at most this share of a constraint's first terms, however large x grows.
const MOST_HIDDEN: f64 = 1e-3;
/// An objective below minus this many times its first magnitude suggests an unbounded problem.
const PLUNGE: f64 = 1e3;

/// The terms that set the tolerance are at most those at the point itself, or this many times the limit.
const LIMITS: f64 = 1e3;

pub struct Feasibility {
    limits: Arc<Limits>,
    tolerance: f64,
    /// How many rows are nonlinear, and the number that `Noise` gives the first.
    nonlinear: usize,
    first_output: usize,
    first_index: usize,
    rows: Vec<Row>,
    has_been_feasible: bool,
    /// Whether that has happened after a feasible point, which lifts the limit of `MOST_HIDDEN`.
    is_plunging: bool,
}

#[derive(Clone, Copy, Default)]
struct Row {
    /// The size of the constraint's terms, in its own units, at the latest iterate.
    terms: f64,
    /// Σ |x ∂c/∂x| there, and the magnitude of the limit or of a constant that stands for one.
    own_terms: f64,
    constant: f64,
    /// The same at the start, and at least one.
    first_terms: f64,
    allowed: f64,
}

impl Feasibility {
    pub fn new(setting: &Setting) -> Result<Self, OutOfMemory> {
        Ok(Self {
            limits: setting.limits.clone(),
            tolerance: setting.options.feasibility_tolerance,
            first_index: setting.options.first_index,
            nonlinear: setting.problem.nonlinear_count(),
            first_output: 1 + setting.problem.residual_count(),
            rows: try_filled(setting.limits.len(), Row::default())?,
            has_been_feasible: false,
            is_plunging: false,
        })
    }

    /// Learns the constraints' scales from their values alone.
    fn observe_values(&mut self, point: &Point, noise: &Noise) {
        for (i, value) in point.constraints().iter().enumerate() {
            // Values far from the limits say nothing of the rounding near them.
            self.rows[i].terms = larger(self.rows[i].terms, value.abs().min(LARGEST_SCALE));
            self.rows[i].constant = self.limit(i);
            self.update_tolerance(i, noise);
        }
    }

    /// The smaller magnitude of a row's limits.
    fn limit(&self, row: usize) -> f64 {
        smaller(self.limits.lower[row].abs(), self.limits.upper[row].abs())
    }

    /// terms = |c| + Σ |∂c/∂x| size(x), at a point with derivatives.
    fn observe_slopes(&mut self, point: &Point, sizes: &Sizes, noise: &Noise, first_objective: f64) {
        let rows = &mut self.rows;
        rows.iter_mut()
            .zip(point.constraints())
            .for_each(|(row, value)| (row.terms, row.own_terms) = (value.abs(), 0.0));
        for (j, x) in point.x().iter().enumerate().filter(|_| !point.constraints().is_empty()) {
            let size = larger(x.abs(), LEAST_SIZE * sizes.typical()[j].min(1.0));
            for (i, slope) in point.constraint_jacobian().column(j) {
                rows[i].terms += slope.abs() * size;
                rows[i].own_terms += (slope * x).abs();
            }
        }
        self.is_plunging = self.has_been_feasible && point.objective() < -PLUNGE * first_objective.abs();
        for (i, value) in point.constraints().iter().enumerate() {
            // A value far above the terms of the variables is a constant in the function, and acts as a limit does.
            let is_constant = self.limit(i) == 0.0 && value.abs() > 2.0 * self.rows[i].own_terms;
            self.rows[i].constant = if is_constant { value.abs() } else { self.limit(i) };
            self.update_tolerance(i, noise);
        }
        self.has_been_feasible = self.has_been_feasible || self.is_feasible(point);
    }

    /// allowed = max(tolerance min(terms, LARGEST_SCALE), ROUNDINGS error). The rule is our own, and empirical.
    fn update_tolerance(&mut self, i: usize, noise: &Noise) {
        let row = self.rows[i];
        // The terms count variables near zero at a guessed size, which must not swallow a small limit.
        let most_terms = if row.constant > 0.0 { larger(row.own_terms, LIMITS * row.constant) } else { f64::INFINITY };
        let wanted = self.tolerance * row.terms.min(LARGEST_SCALE).min(most_terms);
        let first_terms = if row.first_terms == 0.0 { larger(row.terms, 1.0) } else { row.first_terms };
        let limit = self.limit(i);
        let most = if self.is_plunging { f64::INFINITY } else { MOST_HIDDEN * larger(first_terms, limit) };
        // Nor must the rounding of guessed terms, or of those of a far start.
        let own = larger(0.1 * MOST_HIDDEN * limit, 10.0 * ROUNDINGS * f64::EPSILON * row.own_terms);
        let most = if limit > 0.0 { most.min(own) } else { most };
        let rounding = ROUNDINGS * self.error(i, noise);
        let is_noise = rounding > ROUNDINGS * f64::EPSILON * row.terms;
        let allowed = larger(wanted, if is_noise { rounding } else { rounding.min(most) });
        self.rows[i] = Row { first_terms, allowed, ..row };
    }

    #[inline]
    fn error(&self, row: usize, noise: &Noise) -> f64 {
        let terms = self.rows[row].terms;
        let limit = self.limit(row);
        larger(f64::EPSILON * terms, noise.error(self.first_output + row, smaller(limit, terms)))
    }

    #[inline]
    fn is_feasible(&self, point: &Point) -> bool {
        point.violation() == 0.0 || self.is_within_tolerances(point)
    }

    fn is_within_tolerances(&self, point: &Point) -> bool {
        let is_met = |(row, &value): (usize, &f64)| self.limits.excess(row, value).abs() <= self.rows[row].allowed;
        point.constraints().iter().enumerate().all(is_met)
    }

    /// Feasible before infeasible; then the lower objective, or the lower violation.
    #[inline]
    pub fn is_better(&self, point: &Point, other: &Point) -> bool {
        match (self.is_feasible(point), self.is_feasible(other)) {
            (true, true) => point.objective() < other.objective(),
            (false, false) => point.violation() < other.violation(),
            (is_feasible, _) => is_feasible,
        }
    }

    /// 2 Σ |multiplier| tolerance: to first order, the objective's range within the feasibility tolerances.
    pub fn worth_of_tolerances(&self, multipliers: &Multipliers) -> f64 {
        multipliers
            .constraints
            .iter()
            .zip(&self.rows)
            .map(|(multiplier, row)| 2.0 * multiplier.abs() * row.allowed)
            .sum()
    }

    /// Names the constraints that a point violates most.
    pub fn describe_violations(&self, point: &Point) -> String {
        const NAMED: usize = 3;
        let excess = |row: usize| self.limits.excess(row, point.constraints()[row]).abs();
        let mut rows: Vec<_> = (0..self.limits.len()).filter(|&row| excess(row) > self.rows[row].allowed).collect();
        rows.sort_by(|&a, &b| excess(b).total_cmp(&excess(a)));
        let name = |&row: &usize| match row.checked_sub(self.nonlinear) {
            None => format!("constraint {} by {:.3e}", self.first_index + row, excess(row)),
            Some(linear) => format!("linear constraint {} by {:.3e}", self.first_index + linear, excess(row)),
        };
        format!("the point violates {}", rows.iter().take(NAMED).map(name).collect::<Vec<_>>().join(", "))
    }
}

impl Oracle {
    #[inline]
    pub fn feasibility(&self) -> &Feasibility {
        &self.feasibility
    }

    /// Learns the constraints' scales from the points that are evaluated before there is an iterate.
    pub(super) fn observe_constraints(&mut self, point: &Point) {
        if self.track.iterate.is_some() || self.feasibility.rows.is_empty() {
            return;
        }
        if point.has_derivatives() {
            self.rescale_constraints(point)
        } else {
            self.feasibility.observe_values(point, &self.noise)
        }
    }

    /// Takes the constraints' scales from an iterate with derivatives, as those of a far start would mislead.
    pub fn rescale_constraints(&mut self, point: &Point) {
        self.sizes.forget_tiny_start(point.x());
        self.feasibility.observe_slopes(point, &self.sizes, &self.noise, self.first_objective());
    }

    /// The error to expect in a constraint's value.
    #[inline]
    pub fn constraint_error(&self, row: usize) -> f64 {
        self.feasibility.error(row, &self.noise)
    }

    /// The violation that a constraint is allowed.
    #[inline]
    pub fn feasibility_tolerance(&self, row: usize) -> f64 {
        self.feasibility.rows[row].allowed
    }

    #[inline]
    pub fn is_feasible(&self, point: &Point) -> bool {
        self.feasibility.is_feasible(point)
    }

    /// The best point, if any feasible one has been found.
    pub fn feasible_best(&self) -> Option<&Point> {
        self.best().filter(|best| self.is_feasible(best))
    }
}
