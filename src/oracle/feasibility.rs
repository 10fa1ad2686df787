//! How much violation each constraint is allowed, and which of two points is the better.

use super::setting::Setting;
use super::{Multipliers, Oracle, Point};
use crate::linalg::memory::{OutOfMemory, try_zeros};

pub struct Feasibility {
    /// The size of each constraint's terms, in its own units.
    scales: Vec<f64>,
}

impl Feasibility {
    pub fn new(setting: &Setting) -> Result<Self, OutOfMemory> {
        Ok(Self { scales: try_zeros(setting.limits.len())? })
    }
}

impl Oracle {
    /// Learns the constraints' scales from a point that has just been evaluated.
    pub(super) fn observe_constraints(&mut self, point: &Point) {
        if self.best.is_some() && self.track.iterate.is_some() {
            return;
        }
        for (scale, value) in self.feasibility.scales.iter_mut().zip(point.constraints()) {
            *scale = scale.max(value.abs());
        }
        if point.has_derivatives() && !point.constraints().is_empty() {
            for (row, index, slope) in point.constraint_jacobian().entries() {
                let term = slope.abs() * self.size(index, point.x()[index]);
                self.feasibility.scales[row] = self.feasibility.scales[row].max(term);
            }
        }
    }

    /// The violation that a constraint is allowed.
    pub fn allowance(&self, row: usize) -> f64 {
        self.options().feasibility_tolerance.max(100.0 * f64::EPSILON) * self.feasibility.scales[row].min(10.0)
    }

    pub fn is_feasible(&self, point: &Point) -> bool {
        let is_met = |(row, &value): (usize, &f64)| self.limits().excess(row, value).abs() <= self.allowance(row);
        point.violation() == 0.0 || point.constraints().iter().enumerate().all(is_met)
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
