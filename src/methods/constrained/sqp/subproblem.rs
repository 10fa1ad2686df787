//! The QP subproblem, with strict or elastic constraints.

use super::linearisation::Linearisation;
use crate::linalg::kernels::{dot, larger, max_norm, scale};
use crate::linalg::memory::{try_resize, try_zeros};
use crate::linalg::qp::{QpSolver, QpStatus};
use crate::oracle::{Multipliers, Oracle, Point, Stop};

/// Steering (Byrd, Nocedal and Waltz): an elastic step must achieve this fraction of the largest possible decrease of
/// the linearised violation in the trust region.
const STEERING: f64 = 0.5;
/// The share of the violation that the QP solver may leave by rounding.
const ROUNDING: f64 = 1e-9;
/// Until the steering condition holds, the penalty parameter rises by this factor.
const PENALTY_GROWTH: f64 = 10.0;
const MOST_RAISES: usize = 12;
/// At a solution J'y = -g in the free variables. The multipliers are scaled down to keep |J'y| within this multiple of
/// |g|, since large multipliers enlarge the Hessian, which enlarges them further.
const MOST_MULTIPLIER_TERM: f64 = 10.0;
/// A scaled multiplier this many times |g| suggests that the constraint qualification fails.
const DEGENERATE: f64 = 1e3;
/// Within this many feasibility tolerances of its limit, such a constraint is relaxed by half a tolerance, which bounds
/// its multiplier.
const NEAR: f64 = 1e3;
/// Multipliers this many times |g| indicate nearly dependent rows. The QP is then solved again with the rank tolerance
/// `NEARLY_PARALLEL`.
const DEPENDENT: f64 = 1e7;
const NEARLY_PARALLEL: f64 = 1e-6;

pub struct Subproblem {
    pub model: Linearisation,
    pub solver: QpSolver,
    pub step: Vec<f64>,
    pub multipliers: Multipliers,
    pub is_elastic: bool,
    /// The radius of the box for which the step was found.
    pub radius: f64,
    /// The multipliers with which the Hessian was formed.
    pub hessian_multipliers: Vec<f64>,
    spare_linear: Vec<f64>,
    spare_hessian: Vec<f64>,
}

impl Subproblem {
    pub fn new(oracle: &Oracle, start: &Point) -> Result<Self, Stop> {
        let mut multipliers = oracle.initial_multipliers()?.unwrap_or_default();
        try_resize(&mut multipliers.constraints, oracle.limits().len())?;
        try_resize(&mut multipliers.bounds, oracle.dimension())?;
        let (model, step) = (Linearisation::new(oracle, start)?, try_zeros(oracle.dimension())?);
        Ok(Self {
            model,
            solver: QpSolver::default(),
            step,
            hessian_multipliers: try_zeros(multipliers.constraints.len())?,
            multipliers,
            is_elastic: false,
            radius: 0.0,
            spare_linear: Vec::new(),
            spare_hessian: Vec::new(),
        })
    }

    /// Linearises at a new iterate, and safeguards the previous multipliers.
    pub fn move_to(&mut self, oracle: &Oracle, here: &Point) {
        let before = max_norm(&self.model.qp.linear);
        self.model.move_to(oracle, here);
        self.model.hidden_bounds.age();
        let steepest = larger(before, max_norm(&self.model.qp.linear));
        let multipliers = &mut self.multipliers.constraints;
        let free = (0..self.step.len()).filter(|&j| self.multipliers.bounds[j] == 0.0);
        let multiplier_term = |j| here.constraint_jacobian().column_dot(j, multipliers).abs() * self.model.units[j];
        let multiplier_term = free.map(multiplier_term).fold(0.0, larger);
        if multiplier_term > MOST_MULTIPLIER_TERM * steepest {
            scale(MOST_MULTIPLIER_TERM * steepest / multiplier_term, multipliers);
        }
        for (i, margin) in self.model.margins.iter_mut().enumerate() {
            let is_near =
                oracle.limits().excess(i, here.constraints()[i]).abs() <= NEAR * oracle.feasibility_tolerance(i);
            let is_degenerate = *margin > 0.0 || multipliers[i].abs() * self.model.scales[i] > DEGENERATE * steepest;
            *margin = if is_near && is_degenerate { 0.5 * oracle.feasibility_tolerance(i) } else { 0.0 };
        }
        self.model.set_limits(oracle, here, |_| 0.0);
    }

    /// How far the nonlinear constraints' multipliers are from those in the Hessian, relative to their size.
    pub fn multiplier_change(&self, oracle: &Oracle) -> f64 {
        let (mut change, mut size) = (0.0, 0.0);
        for i in 0..oracle.problem().nonlinear_count() {
            change += (self.multipliers.constraints[i] - self.hessian_multipliers[i]).abs() * self.model.scales[i];
            size += self.multipliers.constraints[i].abs() * self.model.scales[i];
        }
        if size > 0.0 { change / size } else { 0.0 }
    }

    pub fn length(&self) -> f64 {
        max_norm(&self.step)
    }

    pub fn reaches_edge(&self) -> bool {
        self.length() >= self.radius
    }

    /// Runs the QP solver on the model as it stands.
    pub fn run(&mut self, oracle: &Oracle) -> Result<QpStatus, Stop> {
        self.run_from(oracle, None)
    }

    /// The same, where only the rows' limits have been shifted since the last run.
    pub fn resume(&mut self, oracle: &Oracle) -> Result<QpStatus, Stop> {
        let status = self.solver.resume(&self.model.qp, &mut || oracle.check_interruption().is_err());
        unless_interrupted(oracle, status)
    }

    fn run_from(&mut self, oracle: &Oracle, start: Option<&[f64]>) -> Result<QpStatus, Stop> {
        let status = self.solver.resolve_from(&self.model.qp, start, &mut || oracle.check_interruption().is_err())?;
        unless_interrupted(oracle, status)
    }

    /// Tries to meet the linearised constraints within a radius. If it can, that becomes the step.
    pub fn solve_strictly(&mut self, oracle: &Oracle, here: &Point, radius: f64) -> Result<bool, Stop> {
        self.model.set_radius(oracle, here, radius);
        self.model.qp.penalties.fill(f64::INFINITY);
        self.solver.guess(&self.multipliers.bounds, &self.multipliers.constraints)?;
        let mut status = self.run(oracle)?;
        let steepest = max_norm(&self.model.qp.linear);
        if steepest > 0.0
            && self.model.penalty(self.solver.multipliers()) > DEPENDENT * steepest
            && self.model.qp.accuracy == 0.0
        {
            self.model.qp.accuracy = NEARLY_PARALLEL;
            status = self.run(oracle)?;
            self.model.qp.accuracy = 0.0;
        }
        // Errors in dependent rows can make them slightly inconsistent.
        let is_met = |i| self.model.qp.excess(i, self.solver.x()) <= 0.1 * oracle.feasibility_tolerance(i);
        let is_consistent = status == QpStatus::Optimal || (0..self.model.scales.len()).all(is_met);
        if is_consistent {
            self.adopt(here, radius, false);
        }
        Ok(is_consistent)
    }

    /// Solves the l1-penalised QP, raising the penalty parameter until the steering condition holds.
    pub fn solve_elastically(&mut self, oracle: &Oracle, here: &Point, radius: f64) -> Result<(), Stop> {
        self.model.set_radius(oracle, here, radius);
        let before = self.violation(None);
        let least = self.least_violation(oracle)?;
        let mut penalty = self.model.penalty(&self.multipliers.constraints);
        for _ in 0..MOST_RAISES {
            self.set_penalties(oracle, penalty);
            self.solver.forget();
            self.run(oracle)?;
            if before - self.violation(Some(self.solver.x())) >= STEERING * (before - least) - ROUNDING * before {
                break;
            }
            penalty *= PENALTY_GROWTH;
        }
        self.adopt(here, radius, true);
        Ok(())
    }

    /// Minimises the linearised violation alone, and returns the minimum.
    pub fn least_violation(&mut self, oracle: &Oracle) -> Result<f64, Stop> {
        try_resize(&mut self.spare_linear, self.step.len())?;
        self.spare_linear.fill(0.0);
        self.spare_hessian.clear();
        self.set_penalties(oracle, 1.0);
        self.solver.forget();
        self.run_on_spare_objective(oracle, None)?;
        Ok(self.violation(Some(self.solver.x())))
    }

    /// Projects a target onto the rows and bounds. The result is in `solver`.
    pub fn project(&mut self, oracle: &Oracle, target: &[f64]) -> Result<QpStatus, Stop> {
        let n = target.len();
        try_resize(&mut self.spare_linear, n)?;
        self.spare_hessian.clear();
        try_resize(&mut self.spare_hessian, n * n)?;
        (0..n).for_each(|j| (self.spare_linear[j], self.spare_hessian[j * n + j]) = (-target[j], 1.0));
        self.model.qp.penalties.fill(f64::INFINITY);
        self.run_on_spare_objective(oracle, Some(target))
    }

    fn run_on_spare_objective(&mut self, oracle: &Oracle, start: Option<&[f64]>) -> Result<QpStatus, Stop> {
        let exchange = |it: &mut Self| {
            std::mem::swap(&mut it.model.qp.linear, &mut it.spare_linear);
            std::mem::swap(&mut it.model.qp.hessian, &mut it.spare_hessian);
            it.model.qp.convex ^= true;
        };
        exchange(self);
        let status = self.run_from(oracle, start);
        exchange(self);
        status
    }

    /// Linear constraints that are met stay so, as the functions may be undefined beyond them.
    fn set_penalties(&mut self, oracle: &Oracle, penalty: f64) {
        let qp = &mut self.model.qp;
        for (i, &scale) in self.model.scales.iter().enumerate() {
            let is_met = larger(qp.row_lower[i], -qp.row_upper[i]) <= oracle.feasibility_tolerance(i);
            let is_kept = i >= oracle.problem().nonlinear_count() && is_met;
            qp.penalties[i] = if is_kept { f64::INFINITY } else { penalty / scale };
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

    /// Takes the solver's solution as the step, without the multipliers of the trust region and of hidden bounds.
    fn adopt(&mut self, here: &Point, radius: f64, is_elastic: bool) {
        (self.radius, self.is_elastic) = (radius, is_elastic);
        self.step.copy_from_slice(self.solver.x());
        self.multipliers.constraints.copy_from_slice(self.solver.multipliers());
        for (j, (multiplier, found)) in
            self.multipliers.bounds.iter_mut().zip(self.solver.bound_multipliers()).enumerate()
        {
            let is_at_hidden_bound =
                self.model.hidden_bounds.furthest(j, here.x()[j]).is_some_and(|change| change * found > 0.0);
            *multiplier =
                if self.step[j].abs() < radius && !is_at_hidden_bound { found / self.model.units[j] } else { 0.0 };
        }
    }
}

fn unless_interrupted(oracle: &Oracle, status: QpStatus) -> Result<QpStatus, Stop> {
    if status == QpStatus::Unfinished {
        oracle.check_interruption()?;
    }
    Ok(status)
}
