//! The second-order condition under constraints: the Lagrangian must not curve down within the critical cone.
//!
//! Iterates that start on a plane of symmetry never leave it, so no secant model knows the directions across. Hessian
//! products along a few conjugate directions from a random start look there.

use crate::linalg::kernels::{axpy, dot, larger, max_norm, norm, scale};
use crate::linalg::memory::{try_collect, try_copy, try_resize, try_zeros};
use crate::linalg::qp::{Qp, QpSolver, QpStatus};
use crate::oracle::{Oracle, Point, Stop, Want};

/// The most products: with a Hessian, with supplied derivatives, and with differenced ones.
const FREE_PRODUCTS: usize = 20;
const PRODUCTS: usize = 3;
const DIFFERENCED_PRODUCTS: usize = 2;
/// The most where no constraint has a multiplier, as without constraints.
const IDLE_PRODUCTS: usize = 12;
/// Two readings of a variable's size differ if they are this factor apart.
const MIXED: f64 = 30.0;
/// The cone is projected on by a dense QP, of at most this much work: n² (n + m).
const MOST_WORK: f64 = 2e8;
/// A share of a length that is too small to be real.
const VANISHED: f64 = 1e-6;
/// A constraint whose multiplier term is below this share of the gradient is weakly active, and may be left.
const WEAK: f64 = 1e-7;
/// Curvature counts as negative below this share of the largest seen, and of the gradient.
const CLEARLY_NEGATIVE: f64 = 1e-4;
/// How far beside a saddle the method resumes, in the variables' sizes.
const DISTANCE: f64 = 0.1;
/// It goes no further than this many times the way to a constraint, as the sizes may be far too large.
const MOST_OVERSHOOT: f64 = 100.0;
/// A constraint further than this many tolerances from its limit is not at it, however steep it is.
const AT_LIMIT: f64 = 1e3;

/// The directions that keep the strongly active constraints and do not cross the weakly active ones, in these units.
struct Cone {
    qp: Qp,
    solver: QpSolver,
    is_factored: bool,
    units: Vec<f64>,
    steepest: f64,
}

/// A point beside a stationary one, in a feasible direction of negative curvature, if one is found.
pub async fn escape(oracle: &mut Oracle, here: &Point) -> Result<Option<Point>, Stop> {
    let (n, m) = (oracle.dimension(), oracle.limits().len());
    if (n as f64).powi(2) * (n + m) as f64 > MOST_WORK {
        return Ok(None);
    }
    let mut multipliers = oracle.multipliers().map_or(Ok(Vec::new()), |it| try_copy(&it.constraints))?;
    try_resize(&mut multipliers, m)?;
    // A small size may be a matter of units or of chance, so if there is one, both readings are tried.
    let within = |j: usize, size: f64| size.min(oracle.bounds().upper(j) - oracle.bounds().lower(j));
    let plain = try_collect(here.x().iter().enumerate().map(|(j, &x)| within(j, oracle.size(j, x))))?;
    let raised = |(j, &x): (usize, &f64)| {
        within(j, oracle.sizes().coarse_size(j, x).min(oracle.sizes().fine_size(j, x).max(1.0)))
    };
    let raised = try_collect(here.x().iter().enumerate().map(raised))?;
    let is_mixed = plain.iter().zip(&raised).any(|(plain, raised)| larger(plain / raised, raised / plain) > MIXED);
    for units in [raised, plain].into_iter().take(1 + usize::from(is_mixed)) {
        let mut cone = Cone::new(oracle, here, &multipliers, units)?;
        if let Some(direction) = cone.negative_curvature(oracle, here, &multipliers).await? {
            return step_aside(oracle, here, &cone, direction).await;
        }
    }
    Ok(None)
}

async fn step_aside(
    oracle: &mut Oracle,
    here: &Point,
    cone: &Cone,
    mut direction: Vec<f64>,
) -> Result<Option<Point>, Stop> {
    scale(DISTANCE / max_norm(&direction), &mut direction);
    let share = cone.share_within_reach(oracle, here, &direction);
    direction.iter_mut().zip(&cone.units).for_each(|(entry, unit)| *entry *= unit);
    oracle.note(|| "leaving a saddle point".into());
    oracle.evaluate_step(here.x(), share, &direction, Want::Derivatives).await
}

impl Cone {
    fn new(oracle: &Oracle, here: &Point, multipliers: &[f64], units: Vec<f64>) -> Result<Self, Stop> {
        let (n, bounds, limits, mut qp) = (oracle.dimension(), oracle.bounds(), oracle.limits(), Qp::default());
        let steepest =
            here.gradient().iter().zip(&units).fold(0.0, |most, (slope, unit)| larger(most, slope.abs() * unit));
        qp.reset(n)?;
        qp.reset_rows(limits.len())?;
        try_resize(&mut qp.hessian, n * n)?;
        qp.hessian.iter_mut().step_by(n + 1).for_each(|entry| *entry = 1.0);
        qp.convex = true;
        qp.accuracy = if oracle.problem().supplies_all_derivatives() { 0.0 } else { here.difference_error() };
        let sides = |force: f64, [below, above]: [f64; 2], near: f64| {
            let is_held =
                force.abs() > WEAK * steepest && if force > 0.0 { above } else { below } <= near / VANISHED.sqrt();
            let side = |room: f64| if is_held || room <= near { 0.0 } else { f64::INFINITY };
            (-side(below), side(above))
        };
        for (j, (&x, unit)) in here.x().iter().zip(&units).enumerate() {
            here.constraint_jacobian().column(j).for_each(|(i, slope)| qp.rows[i * n + j] = slope * unit);
            let force = -(here.gradient()[j] + here.constraint_jacobian().column_dot(j, multipliers)) * unit;
            (qp.lower[j], qp.upper[j]) = sides(force, [x - bounds.lower(j), bounds.upper(j) - x], VANISHED * unit);
        }
        for (i, value) in here.constraints().iter().enumerate() {
            let (length, tolerance) = (max_norm(qp.row(i)), oracle.feasibility_tolerance(i));
            let near = larger(tolerance, (VANISHED * length).min(AT_LIMIT * tolerance));
            let rooms = [value - limits.lower[i], limits.upper[i] - value];
            (qp.row_lower[i], qp.row_upper[i]) = sides(multipliers[i] * length, rooms, near);
        }
        Ok(Self { qp, solver: QpSolver::default(), is_factored: false, units, steepest })
    }

    /// The share of a step that does not go far beyond the constraints that it is free to approach.
    fn share_within_reach(&self, oracle: &Oracle, here: &Point, step: &[f64]) -> f64 {
        let (qp, limits) = (&self.qp, oracle.limits());
        here.constraints().iter().enumerate().fold(1.0, |share: f64, (i, value)| {
            let change = dot(qp.row(i), step);
            let (side, limit) =
                if change > 0.0 { (qp.row_upper[i], limits.upper[i]) } else { (qp.row_lower[i], limits.lower[i]) };
            if side == 0.0 { share } else { share.min(MOST_OVERSHOOT * ((limit - value) / change).abs()) }
        })
    }

    /// The curvature is positive on the span of conjugate directions only if it is along each.
    async fn negative_curvature(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        multipliers: &[f64],
    ) -> Result<Option<Vec<f64>>, Stop> {
        let (n, mut largest) = (self.units.len(), self.steepest);
        let (mut aim, mut unscaled) = (try_zeros(n)?, try_zeros(n)?);
        aim.fill_with(|| oracle.random().signed());
        let mut probes: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        let count = match oracle.problem().supplies_all_derivatives() {
            _ if oracle.has_hessian_product() => FREE_PRODUCTS,
            true if multipliers.iter().all(|&multiplier| multiplier == 0.0) => IDLE_PRODUCTS,
            true => PRODUCTS,
            false => DIFFERENCED_PRODUCTS,
        };
        for _ in 0..count {
            let Some(mut direction) = self.project(oracle, &aim)? else { break };
            for (earlier, its_product) in &probes {
                axpy(-dot(&direction, its_product) / dot(earlier, its_product), earlier, &mut direction);
            }
            let length = norm(&direction);
            if length < VANISHED {
                break;
            }
            scale(1.0 / length, &mut direction);
            if !probes.is_empty() && !self.is_subspace() {
                let Some(projected) = self.project(oracle, &direction)? else { break };
                direction = projected;
            }
            (0..n).for_each(|j| unscaled[j] = direction[j] * self.units[j]);
            if !oracle.hessian_product(here, 1.0, multipliers, &unscaled, &mut aim).await? {
                break;
            }
            aim.iter_mut().zip(&self.units).for_each(|(entry, unit)| *entry *= unit);
            largest = larger(largest, norm(&aim));
            let curvature = dot(&direction, &aim);
            if curvature < -CLEARLY_NEGATIVE * largest {
                return Ok(Some(direction));
            }
            if curvature > CLEARLY_NEGATIVE * largest {
                probes.push((direction, try_copy(&aim)?));
            }
            // The product leads on as in Lanczos's method, and a random part keeps it from closing on itself.
            let spread = 0.1 * max_norm(&aim);
            aim.iter_mut().for_each(|entry| *entry += spread * oracle.random().signed());
        }
        Ok(None)
    }

    /// Whether the cone holds the opposite of each of its directions.
    fn is_subspace(&self) -> bool {
        let qp = &self.qp;
        qp.lower
            .iter()
            .zip(&qp.upper)
            .chain(qp.row_lower.iter().zip(&qp.row_upper))
            .all(|(lower, upper)| *lower == -upper)
    }

    /// The unit direction in the cone that is nearest to a vector or to its opposite.
    fn project(&mut self, oracle: &Oracle, vector: &[f64]) -> Result<Option<Vec<f64>>, Stop> {
        let (mut best, mut longest) = (None, VANISHED * norm(vector));
        self.qp.linear.copy_from_slice(vector);
        for _ in 0..if self.is_subspace() { 1 } else { 2 } {
            scale(-1.0, &mut self.qp.linear);
            let interrupted = &mut || oracle.check_interruption().is_err();
            let status = if std::mem::replace(&mut self.is_factored, true) {
                self.solver.resume(&self.qp, interrupted)
            } else {
                self.solver.resolve_from(&self.qp, None, interrupted)?
            };
            oracle.check_interruption()?;
            let length = norm(self.solver.x());
            if status == QpStatus::Optimal && length > (1.0 + VANISHED) * longest {
                (best, longest) = (Some(try_collect(self.solver.x().iter().map(|entry| entry / length))?), length);
            }
        }
        Ok(best)
    }
}
