//! How much violation each constraint is allowed, and which of two points is the better.

use super::setting::Setting;
use super::{Multipliers, Oracle, Point, Stop};
use crate::linalg::kernels::larger;
use crate::linalg::memory::{OutOfMemory, try_filled};

/// However large a constraint's terms, it is allowed no more than this many tolerances, unless rounding needs it.
const LARGEST_SCALE: f64 = 50.0;
/// A variable near zero still counts in a constraint's terms with this share of its typical size.
const LEAST_SIZE: f64 = 0.1;
/// The error of a constraint's value, in roundings of its terms.
const ROUNDINGS: f64 = 4.0;
/// Where x has grown so large that rounding hides this share of a constraint's first terms, nothing is known of it.
const MOST_HIDDEN: f64 = 1e-3;
/// An objective this many times its first magnitude below zero is on its way to being unbounded.
const PLUNGE: f64 = 1e3;

pub struct Feasibility {
    rows: Vec<Row>,
    has_been_feasible: bool,
    /// The objective has plunged since a feasible point, so the iterates are followed however large they grow.
    is_plunging: bool,
}

#[derive(Clone, Copy, Default)]
struct Row {
    /// The size of the constraint's terms, in its own units, at the latest iterate.
    terms: f64,
    /// The same at the start, and at least one.
    first_terms: f64,
    allowance: f64,
}

impl Feasibility {
    pub fn new(setting: &Setting) -> Result<Self, OutOfMemory> {
        Ok(Self {
            rows: try_filled(setting.limits.len(), Row::default())?,
            has_been_feasible: false,
            is_plunging: false,
        })
    }
}

impl Oracle {
    /// Learns the constraints' scales from the points that are evaluated before there is an iterate.
    pub(super) fn observe_constraints(&mut self, point: &Point) {
        if self.track.iterate.is_some() || self.feasibility.rows.is_empty() {
            return;
        }
        if point.has_derivatives() {
            return self.rescale_constraints(point);
        }
        for (i, value) in point.constraints().iter().enumerate() {
            let row = &mut self.feasibility.rows[i];
            row.terms = larger(row.terms, value.abs());
            self.update_allowance(i);
        }
    }

    /// Takes the constraints' scales from an iterate with derivatives, as those of a far start would mislead.
    pub fn rescale_constraints(&mut self, point: &Point) {
        let rows = &mut self.feasibility.rows;
        rows.iter_mut().zip(point.constraints()).for_each(|(row, value)| row.terms = value.abs());
        for (j, x) in point.x().iter().enumerate().filter(|_| !point.constraints().is_empty()) {
            let size = larger(x.abs(), LEAST_SIZE * self.typical[j].min(1.0));
            point.constraint_jacobian().column(j).for_each(|(i, slope)| rows[i].terms += slope.abs() * size);
        }
        self.feasibility.is_plunging =
            self.feasibility.has_been_feasible && point.objective() < -PLUNGE * self.first_objective().abs();
        (0..point.constraints().len()).for_each(|i| self.update_allowance(i));
        self.feasibility.has_been_feasible = self.feasibility.has_been_feasible || self.is_feasible(point);
    }

    fn update_allowance(&mut self, i: usize) {
        let (row, tolerance) = (self.feasibility.rows[i], self.options().feasibility_tolerance);
        let wanted = tolerance * row.terms.min(LARGEST_SCALE);
        let first_terms = if row.first_terms == 0.0 { larger(row.terms, 1.0) } else { row.first_terms };
        let limit = self.limits().lower[i].abs().min(self.limits().upper[i].abs());
        let most = if self.feasibility.is_plunging { f64::INFINITY } else { MOST_HIDDEN * larger(first_terms, limit) };
        let rounding = ROUNDINGS * self.constraint_precision(i);
        let is_noise = rounding > ROUNDINGS * f64::EPSILON * row.terms;
        let allowance = larger(wanted, if is_noise { rounding } else { rounding.min(most) });
        self.feasibility.rows[i] = Row { first_terms, allowance, ..row };
    }

    /// The error to expect in a constraint's value.
    #[inline]
    pub fn constraint_precision(&self, row: usize) -> f64 {
        let (terms, problem) = (self.feasibility.rows[row].terms, self.problem());
        if row >= problem.nonlinear_count() {
            return f64::EPSILON * terms;
        }
        let limits = [self.limits().lower[row].abs(), self.limits().upper[row].abs()];
        larger(
            f64::EPSILON * terms,
            self.noise.error(1 + problem.residual_count() + row, limits[0].min(limits[1]).min(terms)),
        )
    }

    /// The violation that a constraint is allowed.
    #[inline]
    pub fn allowance(&self, row: usize) -> f64 {
        self.feasibility.rows[row].allowance
    }

    pub fn is_feasible(&self, point: &Point) -> bool {
        let is_met = |(row, &value): (usize, &f64)| self.limits().excess(row, value).abs() <= self.allowance(row);
        point.violation() == 0.0 || point.constraints().iter().enumerate().all(is_met)
    }

    /// The best point, if any feasible one has been found.
    pub fn feasible_best(&self) -> Option<&Point> {
        self.best().filter(|best| self.is_feasible(best))
    }

    /// Feasible before infeasible; then the lower objective, or the lower violation.
    pub fn is_better(&self, point: &Point, other: &Point) -> bool {
        match (self.is_feasible(point), self.is_feasible(other)) {
            (true, true) => point.objective() < other.objective(),
            (false, false) => point.violation() < other.violation(),
            (is_feasible, _) => is_feasible,
        }
    }

    /// How much of the objective the allowed violations can buy.
    pub(super) fn worth_of_allowances(&self, multipliers: &Multipliers) -> f64 {
        multipliers
            .constraints
            .iter()
            .enumerate()
            .map(|(row, multiplier)| 2.0 * multiplier.abs() * self.allowance(row))
            .sum()
    }

    /// The ending for a method that has found the violation to be at a local minimum.
    pub fn infeasible(&self, point: &Point) -> Stop {
        let least = self.best().filter(|best| best.violation() < point.violation()).unwrap_or(point);
        Stop::Infeasible(self.describe_violations(least))
    }

    /// Names the constraints that a point violates most.
    pub fn describe_violations(&self, point: &Point) -> String {
        const NAMED: usize = 3;
        let excess = |row: usize| self.limits().excess(row, point.constraints()[row]).abs();
        let mut rows: Vec<_> = (0..self.limits().len()).filter(|&row| excess(row) > self.allowance(row)).collect();
        rows.sort_by(|&a, &b| excess(b).total_cmp(&excess(a)));
        let name = |&row: &usize| match row.checked_sub(self.problem().nonlinear_count()) {
            None => format!("constraint {row} by {:.3e}", excess(row)),
            Some(linear) => format!("linear constraint {linear} by {:.3e}", excess(row)),
        };
        format!("the point violates {}", rows.iter().take(NAMED).map(name).collect::<Vec<_>>().join(", "))
    }
}
