//! Leaving a stationary point that is no minimum.
//!
//! Iterates that start on a line of symmetry, or on a bound with no slope, never leave it, so the secant models know
//! nothing of the directions across. A few products with the true Hessian look there.

use super::Sqp;
use crate::linalg::kernels::{axpy, dot, larger, max_norm, norm, scale};
use crate::linalg::memory::{try_copy, try_zeros};
use crate::oracle::{Oracle, Point, Stop, Want};
use crate::steps::qp::QpStatus;

/// The most directions that are probed.
const PROBES: f64 = 3.0;
/// A constraint whose pull is below this share of the gradient's terms may be left.
const WEAK: f64 = 1e-7;
/// Curvature counts as negative below this share of the largest seen, and of the gradient.
const CLEARLY_NEGATIVE: f64 = 1e-4;
/// How far beside a saddle the iteration resumes, in units of the variables.
const DISTANCE: f64 = 0.1;

impl Sqp {
    /// A point beside a stationary one, in a feasible direction of negative curvature, if one is found.
    pub(super) async fn leave_saddle(&mut self, oracle: &mut Oracle, here: &Point) -> Result<Option<Point>, Stop> {
        let gain = self.last_saddle - here.objective();
        if self.curvature.is_exact || !(gain > oracle.options().tolerance.sqrt() * here.objective().abs()) {
            return Ok(None);
        }
        self.last_saddle = here.objective();
        let Some(direction) = Box::pin(self.find_negative_curvature(oracle, here)).await? else { return Ok(None) };
        let mut x = try_zeros(direction.len())?;
        self.subproblem.model.place(oracle, here, &direction, &mut x);
        let beside = oracle.evaluate(&x, Want::Derivatives).await?;
        if let Some(beside) = &beside {
            oracle.note(|| "leaving a saddle point".into());
            self.learn(oracle, here, beside, false)?;
            self.begin_afresh();
        }
        Ok(beside)
    }

    async fn find_negative_curvature(&mut self, oracle: &mut Oracle, here: &Point) -> Result<Option<Vec<f64>>, Stop> {
        let n = here.x().len();
        let steepest = max_norm(&self.subproblem.model.qp.linear);
        self.confine_to_critical_cone(oracle, here);
        let mut aim = try_zeros(n)?;
        aim.fill_with(|| oracle.random().signed());
        let mut probes: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        let (mut raw, mut largest) = (try_zeros(n)?, steepest);
        for _ in 0..PROBES as usize {
            let Some(direction) = self.project_on_cone(oracle, &aim)? else { break };
            let units = &self.subproblem.model.units;
            (0..n).for_each(|j| raw[j] = direction[j] * units[j]);
            if !oracle.hessian_product(here, 1.0, &self.subproblem.multipliers.constraints, &raw, &mut aim).await? {
                break;
            }
            aim.iter_mut().zip(units).for_each(|(entry, unit)| *entry *= unit);
            largest = larger(largest, norm(&aim));
            // Conjugate directions: the curvature is positive on their span only if it is along each.
            let (mut conjugate, mut product) = (direction, try_copy(&aim)?);
            aim.fill(0.0);
            for (earlier, its_product) in &probes {
                let share = dot(&conjugate, its_product) / dot(earlier, its_product);
                axpy(-share, earlier, &mut conjugate);
                axpy(-share, its_product, &mut product);
            }
            let curvature = dot(&conjugate, &product) / dot(&conjugate, &conjugate);
            if curvature < -CLEARLY_NEGATIVE * largest {
                let Some(mut direction) = self.project_on_cone(oracle, &conjugate)? else { break };
                scale(DISTANCE / max_norm(&direction), &mut direction);
                return Ok(Some(direction));
            }
            aim.copy_from_slice(&product);
            if curvature > CLEARLY_NEGATIVE * largest {
                probes.push((conjugate, product));
            }
            let Some(projected) = self.project_on_cone(oracle, &aim)? else { break };
            aim.copy_from_slice(&projected);
            aim.iter_mut().for_each(|entry| *entry += 0.3 * oracle.random().signed() / (n as f64).sqrt());
            for (earlier, its_product) in &probes {
                let share = dot(&aim, its_product) / dot(earlier, its_product);
                axpy(-share, earlier, &mut aim);
            }
            if norm(&aim) < 1e-6 {
                break;
            }
        }
        Ok(None)
    }

    /// Makes the QP that of the nearest direction which keeps the constraints that matter, and does not cross the rest.
    fn confine_to_critical_cone(&mut self, oracle: &Oracle, here: &Point) {
        let (model, multipliers) = (&mut self.subproblem.model, &self.subproblem.multipliers);
        model.set_limits(oracle, here, |_| 0.0);
        model.set_radius(oracle, here, f64::INFINITY);
        let (n, weak) = (model.units.len(), WEAK * max_norm(&model.qp.linear));
        let confine = |lower: &mut f64, upper: &mut f64, pull: f64, scale: f64| {
            let is_held = pull.abs() > weak;
            *lower = if is_held || *lower > -1e-6 * scale { 0.0 } else { f64::NEG_INFINITY };
            *upper = if is_held || *upper < 1e-6 * scale { 0.0 } else { f64::INFINITY };
        };
        let qp = &mut model.qp;
        (0..n).for_each(|j| confine(&mut qp.lower[j], &mut qp.upper[j], multipliers.bounds[j] * model.units[j], 1.0));
        for (i, &scale) in model.scales.iter().enumerate() {
            confine(&mut qp.row_lower[i], &mut qp.row_upper[i], multipliers.constraints[i] * scale, scale);
        }
        qp.penalties.fill(f64::INFINITY);
        qp.hessian.fill(0.0);
        (0..n).for_each(|j| qp.hessian[j * n + j] = 1.0);
    }

    /// The unit direction in the cone that is nearest to a vector or to its opposite.
    fn project_on_cone(&mut self, oracle: &Oracle, vector: &[f64]) -> Result<Option<Vec<f64>>, Stop> {
        let (mut best, mut longest) = (None, 1e-6 * norm(vector));
        for sign in [-1.0, 1.0] {
            self.subproblem.model.qp.linear.iter_mut().zip(vector).for_each(|(entry, aim)| *entry = sign * aim);
            let is_solved = self.subproblem.run(oracle)? == QpStatus::Optimal;
            let length = norm(self.subproblem.solver.x());
            if is_solved && length > 1.001 * longest {
                let mut direction = try_copy(self.subproblem.solver.x())?;
                scale(1.0 / length, &mut direction);
                (best, longest) = (Some(direction), length);
            }
        }
        Ok(best)
    }
}
