//! The subproblem, solved through its dual: a concave function of one multiplier for each inequality.
//!
//! Newton's method maximises it, with a small QP for each step. An upper limit on the multipliers makes the
//! inequalities elastic, so that there is always a solution. The constants are empirical.

use super::approximation::Approximation;
use crate::linalg::kernels::dot;
use crate::linalg::memory::{OutOfMemory, try_zeros};
use crate::linalg::qp::{Qp, QpSolver};
use crate::oracle::{Oracle, Stop};

/// The largest multiplier, as a multiple of the objective's unit over the inequality's.
const PENALTY: f64 = 1e6;
/// A step changes a multiplier by at most this many times the sum of its value and that ratio of units.
const REACH: f64 = 10.0;
/// An inequality is met to this share of its feasibility tolerance.
const ACCURACY: f64 = 1e-3;
const MOST_STEPS: usize = 50;
const MOST_CUTS: usize = 20;
/// A step may pass the maximum along it, until the slope has fallen to minus this share of the first.
const OVERSHOOT: f64 = 0.3;

pub struct Dual {
    pub multipliers: Vec<f64>,
    trial: Vec<f64>,
    step: Vec<f64>,
    curvature: Vec<f64>,
    qp: Qp,
    solver: QpSolver,
}

/// The multiplier at which an inequality weighs as much as the objective.
fn unit(model: &Approximation, index: usize) -> f64 {
    model.units[0] / model.units[1 + index]
}

impl Dual {
    pub fn new(count: usize) -> Result<Self, OutOfMemory> {
        let (multipliers, trial, step) = (try_zeros(count)?, try_zeros(count)?, try_zeros(count)?);
        let (curvature, qp, solver) = (try_zeros(count.saturating_mul(count))?, Qp::default(), QpSolver::default());
        Ok(Self { multipliers, trial, step, curvature, qp, solver })
    }

    /// Whether the subproblem has left an inequality violated, at the full penalty.
    pub fn is_elastic(&self, model: &Approximation) -> bool {
        (0..self.multipliers.len()).any(|k| self.is_capped(model, k))
    }

    fn is_capped(&self, model: &Approximation, index: usize) -> bool {
        self.multipliers[index] >= 0.999 * PENALTY * unit(model, index)
    }

    /// Goes on from the last multipliers, and leaves the model at the subproblem's solution.
    pub fn solve(&mut self, oracle: &Oracle, model: &mut Approximation) -> Result<(), Stop> {
        self.multipliers.iter_mut().enumerate().for_each(|(k, it)| *it = it.min(PENALTY * unit(model, k)));
        model.minimise(&self.multipliers, &mut self.curvature);
        for _ in 0..MOST_STEPS {
            if self.is_solved(oracle, model) {
                break;
            }
            self.find_step(oracle, model)?;
            if !self.search(model) {
                model.minimise(&self.multipliers, &mut self.curvature);
                break;
            }
        }
        Ok(())
    }

    fn is_solved(&self, oracle: &Oracle, model: &Approximation) -> bool {
        model.inequalities.iter().zip(&model.values[1..]).enumerate().all(|(k, (inequality, &value))| {
            let accuracy = (ACCURACY * oracle.feasibility_tolerance(inequality.row))
                .max(4.0 * oracle.constraint_error(inequality.row).min(f64::EPSILON * model.units[1 + k]));
            value.abs() <= accuracy || if value < 0.0 { self.multipliers[k] == 0.0 } else { self.is_capped(model, k) }
        })
    }

    /// The Newton step within the multipliers' limits.
    fn find_step(&mut self, oracle: &Oracle, model: &Approximation) -> Result<(), Stop> {
        let (count, qp, sizes) = (self.multipliers.len(), &mut self.qp, &mut self.step);
        sizes.iter_mut().enumerate().for_each(|(k, size)| *size = self.multipliers[k] + unit(model, k));
        qp.reset(count)?;
        qp.set_hessian(&self.curvature)?;
        qp.convex = true;
        for (k, (&multiplier, &size)) in self.multipliers.iter().zip(&*sizes).enumerate() {
            qp.linear[k] = -model.values[1 + k] * size;
            qp.lower[k] = -multiplier / size;
            qp.upper[k] = ((PENALTY * unit(model, k) - multiplier) / size).clamp(0.0, REACH);
            (0..count).for_each(|l| qp.hessian[k * count + l] *= size * sizes[l]);
        }
        self.solver.forget();
        self.solver.resolve_from(qp, None, &mut || oracle.check_interruption().is_err())?;
        for (k, (step, &found)) in sizes.iter_mut().zip(self.solver.x()).enumerate() {
            *step = if found <= qp.lower[k] { -self.multipliers[k] } else { *step * found };
        }
        oracle.check_interruption()
    }

    /// Moves along the step to where the dual function is higher, and says whether it could.
    fn search(&mut self, model: &mut Approximation) -> bool {
        let height =
            |model: &Approximation, multipliers: &[f64]| model.values[0] + dot(multipliers, &model.values[1..]);
        let (before, first_slope) = (height(model, &self.multipliers), dot(&self.step, &model.values[1..]));
        let rounding = 1e3 * f64::EPSILON * (model.units[0] + before.abs());
        let mut length = 1.0;
        for _ in 0..if first_slope > 0.0 { MOST_CUTS } else { 0 } {
            (0..self.trial.len()).for_each(|k| self.trial[k] = (self.multipliers[k] + length * self.step[k]).max(0.0));
            if self.trial == self.multipliers {
                break;
            }
            model.minimise(&self.trial, &mut self.curvature);
            let slope = dot(&self.step, &model.values[1..]);
            if slope >= 0.0 || (slope >= -OVERSHOOT * first_slope && height(model, &self.trial) >= before - rounding) {
                std::mem::swap(&mut self.multipliers, &mut self.trial);
                return true;
            }
            length *= (first_slope / (first_slope - slope)).clamp(0.1, 0.5);
        }
        false
    }
}
