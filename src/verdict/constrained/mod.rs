//! The verdict on a problem with constraints: the KKT conditions, in a form that does not depend on units.
//!
//! The residuals of stationarity and complementarity are converted to changes of the objective; see `is_optimal`.

pub mod saddle;

use super::{Verdict, gradient_rounding};
use crate::linalg::kernels::{larger, smaller};
use crate::linalg::memory::{try_resize, try_zeros};
use crate::oracle::{Multipliers, Oracle, Point, Stop, noise};
use crate::problem::Objective;

/// Dependent constraints can cancel with huge multipliers, so terms count only up to this many objective gradients.
const MOST_CANCELLATION: f64 = 1e3;
/// Curvature is read from steps up to this long, relative to the variables' sizes.
const LOCAL_STEP: f64 = 0.1;
/// Shorter steps do not replace the curvature that is known, as they may explore few directions.
const SHORT_STEP: f64 = 1e-3;
/// The factor on the tolerance and on the objective's error, once the method can make no more progress.
const LENIENCY: f64 = 100.0;
/// That is so once this many iterates in a row have changed the objective by less than the tolerance.
const SETTLED_ITERATES: usize = 3;
/// Objectives that agree to this share count as equal, however loose the tolerance.
const TIGHT_TOLERANCE: f64 = 1e-8;

#[derive(Default)]
pub struct ConstrainedTest {
    previous: Option<Point>,
    /// For each variable, a curvature: the change of the Lagrangian's slope in it over a step of relative length 1.
    stiffness: Vec<f64>,
    /// The largest distance of any iterate's objective from the first.
    spread: f64,
    /// For how many iterates in a row the objective has changed by less than the tolerance.
    settled: usize,
    /// The least scaled gradient of the Lagrangian among them.
    least_residual: f64,
}

/// The Lagrangian's slope in one variable, and the sum of the magnitudes of its terms.
fn slope_and_terms(point: &Point, multipliers: &[f64], index: usize) -> (f64, f64) {
    let gradient = point.gradient()[index];
    let multiplier_terms = point.constraint_jacobian().column(index).map(|(row, slope)| slope * multipliers[row]);
    multiplier_terms.fold((gradient, gradient.abs()), |(slope, terms), multiplier_term| {
        (slope + multiplier_term, terms + multiplier_term.abs())
    })
}

impl ConstrainedTest {
    pub async fn test(
        &mut self,
        oracle: &mut Oracle,
        here: &Point,
        multipliers: &Multipliers,
    ) -> Result<Option<Verdict>, Stop> {
        oracle.rescale_constraints(here);
        self.spread = larger(self.spread, (oracle.first_objective() - here.objective()).abs());
        let previous = self.previous.replace(here.clone());
        let is_stagnant = previous.as_ref().is_some_and(|it| self.has_stagnated(oracle, it, here, multipliers));
        if !oracle.is_feasible(here) {
            self.stiffness.clear();
            return Ok(None);
        }
        let mut last_change = f64::INFINITY;
        if let Some(previous) = previous {
            self.read_stiffness(oracle, &previous, here, &multipliers.constraints)?;
            last_change = (previous.objective() - here.objective()).abs();
        }
        let leniency = if is_stagnant { LENIENCY } else { 1.0 };
        if !self.is_optimal(oracle, here, multipliers, leniency, last_change) {
            return Ok(None);
        }
        // Forward differences can be wrong enough to make any point look stationary.
        let is_doubtful = oracle.has_forward_differences() && !matches!(oracle.problem().objective, Objective::None);
        let refined = if is_doubtful { Box::pin(oracle.refine_differences(here)).await? } else { None };
        if self.is_narrowly_beaten(oracle, here, multipliers) {
            return Ok(None);
        }
        Ok(Some(match refined {
            Some(refined) if !self.is_optimal(oracle, &refined, multipliers, LENIENCY, 0.0) => Verdict::Resume(refined),
            refined => Verdict::Converged(refined.unwrap_or_else(|| here.clone()), "the optimality conditions hold"),
        }))
    }

    pub async fn final_test(&mut self, oracle: &mut Oracle, here: &Point) -> Result<Verdict, Stop> {
        let mut multipliers = oracle.multipliers().cloned().unwrap_or_default();
        try_resize(&mut multipliers.constraints, oracle.limits().len())?;
        for has_measured in [false, true] {
            oracle.rescale_constraints(here);
            if oracle.is_feasible(here) {
                if !has_measured {
                    self.probe_stiffness(oracle, here, &multipliers.constraints).await?;
                }
                if self.is_optimal(oracle, here, &multipliers, LENIENCY, 0.0) {
                    let reason = "the optimality conditions hold, as far as the functions' precision can tell";
                    return Ok(Verdict::Converged(here.clone(), reason));
                }
            }
            if has_measured || oracle.problem().is_program() || !noise::measure(oracle, here).await? {
                break;
            }
        }
        Ok(Verdict::Stalled(if oracle.is_feasible(here) {
            "the optimality conditions do not hold there; set check_derivatives, or try another method".into()
        } else {
            format!("{}; try another start", oracle.feasibility().describe_violations(here))
        }))
    }

    /// Whether the objective has long stopped changing, and the last step has not cut the residual tenfold either.
    fn has_stagnated(&mut self, oracle: &Oracle, previous: &Point, here: &Point, multipliers: &Multipliers) -> bool {
        let allowed = oracle.options().tolerance * smaller(self.spread, here.objective().abs());
        if !((previous.objective() - here.objective()).abs() <= allowed) {
            (self.settled, self.least_residual) = (0, f64::INFINITY);
            return false;
        }
        let residual = oracle.scaled_gradient_norm(here, Some(multipliers));
        let is_converging = residual < 0.1 * self.least_residual;
        (self.settled, self.least_residual) = (self.settled + 1, smaller(self.least_residual, residual));
        self.settled >= SETTLED_ITERATES && !is_converging
    }

    /// Whether the best point is better, but by less than a loose tolerance. It must be returned, and only an iterate
    /// has multipliers, so the method then goes on until it is as good.
    fn is_narrowly_beaten(&self, oracle: &Oracle, here: &Point, multipliers: &Multipliers) -> bool {
        let Some(best) = oracle.feasible_best() else { return false };
        let (objective, spread) = (here.objective(), self.spread);
        let gain = objective
            - best.objective()
            - oracle.feasibility().worth_of_tolerances(multipliers)
            - 4.0 * oracle.objective_error(objective);
        let worth = |tolerance: f64| tolerance * larger(objective.abs(), tolerance * spread);
        gain > worth(TIGHT_TOLERANCE) && gain <= worth(oracle.options().tolerance)
    }

    fn read_stiffness(
        &mut self,
        oracle: &mut Oracle,
        from: &Point,
        to: &Point,
        multipliers: &[f64],
    ) -> Result<(), Stop> {
        let moves = to.x().iter().zip(from.x()).enumerate();
        let length = moves.fold(0.0, |most, (index, (&x, before))| {
            larger(most, (x - before).abs() / oracle.sizes().fine_size(index, x))
        });
        // Over a shorter step than this, a change of slope may be the slope's own error.
        let resolution =
            if oracle.problem().supplies_all_derivatives() { oracle.noise().relative().powf(0.75) } else { 1e-5 };
        let stiffness = &mut self.stiffness;
        if length == 0.0 && !oracle.setting().problem.supplies_all_derivatives() {
            // The differences were refined at the same point, and the old curvatures may have been their error.
            stiffness.clear();
            return Ok(());
        }
        if length > SHORT_STEP {
            stiffness.clear();
        }
        try_resize(stiffness, to.x().len())?;
        for (index, stiffness) in stiffness.iter_mut().enumerate().filter(|_| length <= LOCAL_STEP) {
            let change = slope_and_terms(to, multipliers, index).0 - slope_and_terms(from, multipliers, index).0;
            *stiffness = larger(*stiffness, change.abs() / larger(length, resolution));
        }
        Ok(())
    }

    /// Estimates the curvatures from one Hessian product, along a random descent direction in the free variables.
    async fn probe_stiffness(&mut self, oracle: &mut Oracle, here: &Point, multipliers: &[f64]) -> Result<(), Stop> {
        let (mut direction, mut product) = (try_zeros(oracle.dimension())?, try_zeros(oracle.dimension())?);
        for (index, (entry, &x)) in direction.iter_mut().zip(here.x()).enumerate() {
            let slope = slope_and_terms(here, multipliers, index).0;
            if !oracle.bounds().blocks(index, x, slope) {
                *entry = -(oracle.sizes().fine_size(index, x) * (0.5 + 0.5 * oracle.random().unit())).copysign(slope);
            }
        }
        if Box::pin(oracle.hessian_product(here, 1.0, multipliers, &direction, &mut product)).await? {
            let stiffness = &mut self.stiffness;
            try_resize(stiffness, product.len())?;
            stiffness
                .iter_mut()
                .zip(product)
                .for_each(|(stiffness, change)| *stiffness = larger(*stiffness, change.abs()));
        }
        Ok(())
    }

    /// Whether a feasible point satisfies the KKT conditions. `last_change` is that of f over the step to it.
    ///
    /// The test is our own. With r = ∇f + J'λ, it estimates how much f could still decrease:
    /// - `gap`, the complementarity gap: Σ |λ_i| slack_i, plus |r_j| times the distance to a bound that is nearly
    ///   active;
    /// - `curved_gain`: Σ r_j² / (2 h_j), the Newton decrease, where a curvature h_j puts the minimum near;
    /// - `flat_gain`: Σ |r_j| times a long step, the first-order decrease in the other variables.
    ///
    /// These estimates follow from Taylor's theorem, a variable at a time. The thresholds on them do not: the powers of
    /// the tolerance τ and the factors 4, 0.01 and 0.5 are empirical. Below, L is `leniency`, D is `spread`, s_j is a
    /// variable's size and G = max |∂f/∂x_j| s_j.
    fn is_optimal(
        &self,
        oracle: &Oracle,
        here: &Point,
        multipliers: &Multipliers,
        leniency: f64,
        last_change: f64,
    ) -> bool {
        // Where the gradient of a quadratic is all rounding, so are the multipliers.
        let is_level = |j: usize| here.gradient()[j].abs() <= gradient_rounding(oracle, here, j);
        let is_stationary =
            matches!(oracle.problem().objective, Objective::Quadratic(_)) && (0..here.x().len()).all(is_level);
        if matches!(oracle.problem().objective, Objective::None) || is_stationary {
            return true;
        }
        let objective = here.objective();
        let tolerance = oracle.options().tolerance.max(f64::EPSILON);
        let slopes = here.gradient().iter().zip(here.x()).enumerate();
        let steepest = slopes
            .fold(0.0, |most, (index, (slope, &x))| larger(most, slope.abs() * oracle.sizes().fine_size(index, x)));
        let (mut gap, mut noise) = (0.0, 0.0);
        for (row, &multiplier) in multipliers.constraints.iter().enumerate().filter(|(_, it)| **it != 0.0) {
            let limit = if multiplier > 0.0 { oracle.limits().upper[row] } else { oracle.limits().lower[row] };
            gap += multiplier.abs()
                * larger(0.0, (limit - here.constraints()[row]).abs() - oracle.feasibility_tolerance(row));
            noise += multiplier.abs() * oracle.constraint_error(row);
        }
        // The error of the Lagrangian's value: 4 L (error(f) + min(Σ |λ_i| error(c_i), τ G)).
        let noise = 4.0 * leniency * (oracle.objective_error(objective) + smaller(noise, tolerance * steepest));
        // An offset inflates |f|, and a far start inflates D, so the scale of f is F = min(D, |f|).
        // negligible = noise + L (τ^1.5 F + τ² D), and affordable = negligible + L τ (F + 0.01 min(D, G)).
        let scale = smaller(self.spread, objective.abs());
        let negligible = noise + leniency * tolerance * (tolerance.sqrt() * scale + tolerance * self.spread);
        let affordable = negligible + leniency * tolerance * (scale + 1e-2 * smaller(self.spread, steepest));
        let has_settled = last_change <= affordable + oracle.feasibility().worth_of_tolerances(multipliers);
        let (mut curved_gain, mut flat_gain) = (0.0, 0.0);
        for (index, &x) in here.x().iter().enumerate() {
            let (slope, terms) = slope_and_terms(here, &multipliers.constraints, index);
            let (size, room) = (oracle.sizes().fine_size(index, x), oracle.bounds().room(index, x, -slope));
            // r_j counts as zero below L τ times the sum of the magnitudes of its terms.
            let cancelled = leniency * tolerance * smaller(terms, MOST_CANCELLATION * steepest / size);
            if slope.abs() <= cancelled + gradient_rounding(oracle, here, index) || room <= f64::EPSILON * size {
                continue;
            }
            let bound_multiplier = multipliers.bounds.get(index).copied().unwrap_or(0.0);
            // The Newton step relative to s_j. It is trusted up to √(L τ), once f has stopped changing.
            let distance = slope.abs() / self.stiffness.get(index).unwrap_or(&0.0);
            if has_settled && distance <= (leniency * tolerance).sqrt() {
                curved_gain += 0.5 * slope.abs() * distance * size;
            } else if room.is_finite()
                && (room <= tolerance.sqrt() * size || (slope + bound_multiplier).abs() <= 0.5 * bound_multiplier.abs())
            {
                gap += slope.abs() * room;
            } else {
                // A start near zero is no evidence that the variable is small.
                flat_gain += slope.abs() * smaller(room, oracle.sizes().coarse_size(index, x));
            }
        }
        gap <= affordable && curved_gain + flat_gain <= negligible
    }
}
