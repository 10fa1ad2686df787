//! The step's quadratic program: with its constraints as they are, elastic, or bent.

use super::linearisation::Linearisation;
use crate::linalg::kernels::{dot, larger, max_norm};
use crate::linalg::memory::{try_resize, try_zeros};
use crate::oracle::{Multipliers, Oracle, Point, Stop};
use crate::steps::qp::{QpSolver, QpStatus};

/// Rows that are inconsistent by less than this share of the violation are so by rounding or by second-order terms.
const NEARLY_CONSISTENT: f64 = 1e-3;
/// An elastic step must remove this share of the violation that any step in the region could.
const STEERING: f64 = 0.5;
const PENALTY_GROWTH: f64 = 10.0;
const MOST_RAISES: usize = 12;
const ELASTIC_MEMORY: f64 = 1.0;

pub struct Subproblem {
    pub model: Linearisation,
    pub solver: QpSolver,
    pub step: Vec<f64>,
    pub multipliers: Multipliers,
    pub is_elastic: bool,
    /// The radius of the box for which the step was found.
    pub radius: f64,
}

impl Subproblem {
    pub fn new(oracle: &Oracle, start: &Point) -> Result<Self, Stop> {
        let mut multipliers = oracle.initial_multipliers()?.unwrap_or_default();
        try_resize(&mut multipliers.constraints, oracle.limits().len())?;
        try_resize(&mut multipliers.bounds, oracle.dimension())?;
        let (model, step) = (Linearisation::new(oracle, start)?, try_zeros(oracle.dimension())?);
        Ok(Self { model, solver: QpSolver::default(), step, multipliers, is_elastic: false, radius: 0.0 })
    }

    pub fn length(&self) -> f64 {
        max_norm(&self.step)
    }

    pub fn reaches_edge(&self) -> bool {
        self.length() >= self.radius
    }

    /// Runs the QP solver on the model as it stands.
    pub fn run(&mut self, oracle: &Oracle) -> Result<QpStatus, Stop> {
        let status = self.solver.resolve_from(&self.model.qp, None, &mut || oracle.check_interruption().is_err())?;
        if status == QpStatus::Unfinished {
            oracle.check_interruption()?;
        }
        Ok(status)
    }

    /// Tries to meet the linearised constraints within a radius. If it can, that becomes the step.
    pub fn solve_strictly(&mut self, oracle: &Oracle, here: &Point, radius: f64) -> Result<bool, Stop> {
        self.model.set_radius(oracle, here, radius);
        self.model.qp.penalties.fill(f64::INFINITY);
        self.solver.guess(&self.multipliers.bounds, &self.multipliers.constraints)?;
        let mut status = self.run(oracle)?;
        if status == QpStatus::Optimal && self.model.qp.objective(self.solver.x()) > 0.0 && self.violation(None) == 0.0
        {
            // The old working set has led to a local minimum that is worse than staying put.
            self.solver.forget();
            status = self.run(oracle)?;
        }
        let is_met = |i| self.model.qp.excess(i, self.solver.x()) <= 0.1 * oracle.allowance(i);
        let is_consistent = status == QpStatus::Optimal
            || (0..self.model.scales.len()).all(is_met)
            || self.violation(Some(self.solver.x())) <= NEARLY_CONSISTENT * self.violation(None);
        if is_consistent {
            self.adopt(radius, false);
        }
        Ok(is_consistent)
    }

    /// Finds a step that trades the objective against the violation, at a rate that leaves fair progress on the latter.
    pub fn solve_elastically(&mut self, oracle: &Oracle, here: &Point, radius: f64) -> Result<(), Stop> {
        self.model.set_radius(oracle, here, radius);
        let before = self.violation(None);
        let least = self.least_violation(oracle)?;
        let prices = self.multipliers.constraints.iter().zip(&self.model.scales);
        let price = prices.fold(0.0, |most, (multiplier, scale)| larger(most, multiplier.abs() * scale));
        let mut price = Some(larger(max_norm(&self.model.qp.linear), ELASTIC_MEMORY * price))
            .filter(|price| *price > 0.0)
            .unwrap_or(1.0);
        for _ in 0..MOST_RAISES {
            self.set_penalties(oracle, price);
            self.solver.forget();
            self.run(oracle)?;
            if before - self.violation(Some(self.solver.x())) >= STEERING * (before - least) - 1e-9 * before {
                break;
            }
            price *= PENALTY_GROWTH;
        }
        self.adopt(radius, true);
        Ok(())
    }

    /// Minimises the violation alone, and gives what is left.
    pub fn least_violation(&mut self, oracle: &Oracle) -> Result<f64, Stop> {
        let zeros = try_zeros(self.step.len())?;
        let objective =
            (std::mem::replace(&mut self.model.qp.linear, zeros), std::mem::take(&mut self.model.qp.hessian));
        self.set_penalties(oracle, 1.0);
        self.solver.forget();
        self.run(oracle)?;
        (self.model.qp.linear, self.model.qp.hessian) = objective;
        Ok(self.violation(Some(self.solver.x())))
    }

    /// Linear constraints that are met stay so, as the functions may be undefined beyond them.
    fn set_penalties(&mut self, oracle: &Oracle, price: f64) {
        let qp = &mut self.model.qp;
        for (i, &scale) in self.model.scales.iter().enumerate() {
            let is_met = larger(qp.row_lower[i], -qp.row_upper[i]) <= oracle.allowance(i);
            let is_kept = i >= oracle.problem().nonlinear_count() && is_met;
            qp.penalties[i] = if is_kept || !scale.is_normal() { f64::INFINITY } else { price / scale };
        }
    }

    /// The sum of the rows' scaled violations after a step, or before any.
    pub fn violation(&self, step: Option<&[f64]>) -> f64 {
        let qp = &self.model.qp;
        let scaled = |(i, scale): (usize, &f64)| {
            let value = step.map_or(0.0, |step| dot(qp.row(i), step));
            larger(0.0, larger(qp.row_lower[i] - value, value - qp.row_upper[i]) / scale)
        };
        self.model.scales.iter().enumerate().map(scaled).sum()
    }

    /// Takes the solver's solution as the step. The region's own multipliers are dropped.
    fn adopt(&mut self, radius: f64, is_elastic: bool) {
        (self.radius, self.is_elastic) = (radius, is_elastic);
        self.step.copy_from_slice(self.solver.x());
        self.multipliers.constraints.copy_from_slice(self.solver.multipliers());
        for (j, (multiplier, found)) in
            self.multipliers.bounds.iter_mut().zip(self.solver.bound_multipliers()).enumerate()
        {
            *multiplier = if self.step[j].abs() < radius { found / self.model.units[j] } else { 0.0 };
        }
    }
}
