//! The verdict on a problem with constraints: feasible, stationary and complementary.
//!
//! What is left of the Lagrangian's slope in each variable must be explained in one of these ways, none of which
//! depends on units: it is a tiny share of the terms that cancel in it; a bound is so near that little can be gained;
//! the curvature seen between iterates puts the minimum very near; or it is worth nothing even over a long move.

use super::Verdict;
use crate::linalg::kernels::{larger, smaller};
use crate::linalg::memory::{try_resize, try_zeros};
use crate::oracle::{Multipliers, Oracle, Point, Stop};
use crate::problem::Objective;

/// Dependent constraints can cancel each other with huge multipliers, so terms count up to this many gradients.
const MOST_CANCELLATION: f64 = 1e3;
/// Curvature is read from steps up to this long, relative to the variables' sizes.
const LOCAL_STEP: f64 = 0.1;
/// Shorter steps do not replace the curvature that is known, as they may explore few directions.
const SHORT_STEP: f64 = 1e-3;
/// A method that can do no more is held to this many times the tolerance, and the objective's precision.
const LENIENCY: f64 = 100.0;
/// Objectives that agree to this share count as equal, however loose the tolerance.
const TIGHT_TOLERANCE: f64 = 1e-8;

#[derive(Default)]
pub struct State {
    previous: Option<Point>,
    /// For each variable, how much the Lagrangian's slope in it changes over a step of relative length one.
    stiffness: Vec<f64>,
    /// The largest distance of any iterate's objective from the first.
    spread: f64,
}

/// The Lagrangian's slope in one variable, and the sum of the magnitudes of its terms.
fn slope_and_terms(point: &Point, multipliers: &[f64], index: usize) -> (f64, f64) {
    let gradient = point.gradient()[index];
    let pulls = point.constraint_jacobian().column(index).map(|(row, slope)| slope * multipliers[row]);
    pulls.fold((gradient, gradient.abs()), |(slope, terms), pull| (slope + pull, terms + pull.abs()))
}

impl Oracle {
    pub(super) async fn test_constrained(
        &mut self,
        here: &Point,
        multipliers: &Multipliers,
    ) -> Result<Option<Verdict>, Stop> {
        self.rescale_constraints(here);
        self.verdict.constrained.spread =
            larger(self.verdict.constrained.spread, (self.first_objective() - here.objective()).abs());
        let previous = self.verdict.constrained.previous.replace(here.clone());
        if !self.is_feasible(here) {
            self.verdict.constrained.stiffness.clear();
            return Ok(None);
        }
        let mut last_change = f64::INFINITY;
        if let Some(previous) = previous {
            self.read_stiffness(&previous, here, &multipliers.constraints)?;
            last_change = (previous.objective() - here.objective()).abs();
        }
        if !self.is_optimal(here, multipliers, 1.0, last_change) {
            return Ok(None);
        }
        // Forward differences can be wrong enough to make any point look stationary.
        let is_doubtful = self.has_rough_derivatives() && !matches!(self.problem().objective, Objective::None);
        let sharper = if is_doubtful { Box::pin(self.sharpen(here)).await? } else { None };
        if self.is_narrowly_beaten(here, multipliers) {
            return Ok(None);
        }
        Ok(Some(match sharper {
            Some(sharper) if !self.is_optimal(&sharper, multipliers, LENIENCY, 0.0) => Verdict::Resume(sharper),
            sharper => Verdict::Converged(sharper.unwrap_or_else(|| here.clone()), "the optimality conditions hold"),
        }))
    }

    pub(super) async fn inquest_on_constrained(&mut self, here: &Point) -> Result<Verdict, Stop> {
        let mut multipliers = self.track.multipliers.clone().unwrap_or_default();
        try_resize(&mut multipliers.constraints, self.limits().len())?;
        for has_measured in [false, true] {
            self.rescale_constraints(here);
            if self.is_feasible(here) {
                if !has_measured {
                    self.probe_stiffness(here, &multipliers.constraints).await?;
                }
                if self.is_optimal(here, &multipliers, LENIENCY, 0.0) {
                    let reason = "the optimality conditions hold, as far as the functions' precision can tell";
                    return Ok(Verdict::Converged(here.clone(), reason));
                }
            }
            if has_measured || self.problem().is_program() || !self.measure_noise(here).await? {
                break;
            }
        }
        Ok(Verdict::Stalled(if self.is_feasible(here) {
            "the optimality conditions do not hold there; set check_derivatives, or try another method".into()
        } else {
            format!("{}; try another start", self.describe_violations(here))
        }))
    }

    /// Whether the best point is better by so little that a loose tolerance would pass over it. The best point is the
    /// one that must be returned, and only an iterate has multipliers, so the method then goes on until it catches up.
    fn is_narrowly_beaten(&self, here: &Point, multipliers: &Multipliers) -> bool {
        let Some(best) = self.feasible_best() else { return false };
        let (objective, spread) = (here.objective(), self.verdict.constrained.spread);
        let gain =
            objective - best.objective() - self.worth_of_allowances(multipliers) - 4.0 * self.precision(objective);
        let worth = |tolerance: f64| tolerance * larger(objective.abs(), tolerance * spread);
        gain > worth(TIGHT_TOLERANCE) && gain <= worth(self.options().tolerance)
    }

    /// A variable's size for judging a distance. A large start is no evidence that the solution is large.
    #[inline]
    fn fine_size(&self, index: usize, x: f64) -> f64 {
        larger(x.abs(), smaller(self.typical[index], 1.0))
    }

    fn read_stiffness(&mut self, from: &Point, to: &Point, multipliers: &[f64]) -> Result<(), Stop> {
        let moves = to.x().iter().zip(from.x()).enumerate();
        let length =
            moves.fold(0.0, |most, (index, (&x, before))| larger(most, (x - before).abs() / self.fine_size(index, x)));
        // Over a shorter step than this, a change of slope may be the slope's own error.
        let resolution =
            if self.problem().supplies_all_derivatives() { self.noise.relative().powf(0.75) } else { 1e-5 };
        let stiffness = &mut self.verdict.constrained.stiffness;
        if length == 0.0 && !self.setting.problem.supplies_all_derivatives() {
            // The differences have been taken anew, and what was read from the old ones may have been their error.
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

    /// Adds the curvature along a move of every free variable downhill.
    async fn probe_stiffness(&mut self, here: &Point, multipliers: &[f64]) -> Result<(), Stop> {
        let (mut direction, mut product) = (try_zeros(self.dimension())?, try_zeros(self.dimension())?);
        for (index, (entry, &x)) in direction.iter_mut().zip(here.x()).enumerate() {
            let slope = slope_and_terms(here, multipliers, index).0;
            if !self.bounds().blocks(index, x, slope) {
                *entry = -(self.fine_size(index, x) * (0.5 + 0.5 * self.random.unit())).copysign(slope);
            }
        }
        if Box::pin(self.hessian_product(here, 1.0, multipliers, &direction, &mut product)).await? {
            let stiffness = &mut self.verdict.constrained.stiffness;
            try_resize(stiffness, product.len())?;
            stiffness
                .iter_mut()
                .zip(product)
                .for_each(|(stiffness, change)| *stiffness = larger(*stiffness, change.abs()));
        }
        Ok(())
    }

    /// Whether a feasible point is a solution. `last_change` is that of the objective over the step to it.
    fn is_optimal(&self, here: &Point, multipliers: &Multipliers, leniency: f64, last_change: f64) -> bool {
        if matches!(self.problem().objective, Objective::None) {
            return true;
        }
        let (state, objective) = (&self.verdict.constrained, here.objective());
        let tolerance = self.options().tolerance.max(f64::EPSILON);
        let slopes = here.gradient().iter().zip(here.x()).enumerate();
        let steepest =
            slopes.fold(0.0, |most, (index, (slope, &x))| larger(most, slope.abs() * self.fine_size(index, x)));
        let (mut gap, mut noise) = (0.0, 0.0);
        for (row, &multiplier) in multipliers.constraints.iter().enumerate().filter(|(_, it)| **it != 0.0) {
            let limit = if multiplier > 0.0 { self.limits().upper[row] } else { self.limits().lower[row] };
            gap += multiplier.abs() * larger(0.0, (limit - here.constraints()[row]).abs() - self.allowance(row));
            noise += multiplier.abs() * self.constraint_precision(row);
        }
        let noise = 4.0 * leniency * (self.precision(objective) + smaller(noise, tolerance * steepest));
        // An offset inflates the objective, and a far start its spread, so the smaller of the two is its scale.
        let scale = smaller(state.spread, objective.abs());
        let negligible = noise + leniency * tolerance * (tolerance.sqrt() * scale + tolerance * state.spread);
        let affordable = negligible + leniency * tolerance * (scale + 1e-2 * smaller(state.spread, steepest));
        let has_settled = last_change <= affordable + self.worth_of_allowances(multipliers);
        let (mut curved_gain, mut flat_gain) = (0.0, 0.0);
        for (index, &x) in here.x().iter().enumerate() {
            let (slope, terms) = slope_and_terms(here, &multipliers.constraints, index);
            let (size, room) = (self.fine_size(index, x), self.bounds().room(index, x, -slope));
            let cancelled = leniency * tolerance * smaller(terms, MOST_CANCELLATION * steepest / size);
            if slope.abs() <= cancelled || room <= f64::EPSILON * size {
                continue;
            }
            let push = multipliers.bounds.get(index).copied().unwrap_or(0.0);
            let distance = slope.abs() / state.stiffness.get(index).unwrap_or(&0.0);
            if has_settled && distance <= (leniency * tolerance).sqrt() {
                curved_gain += 0.5 * slope.abs() * distance * size;
            } else if room.is_finite() && (room <= tolerance.sqrt() * size || (slope + push).abs() <= 0.5 * push.abs())
            {
                gap += slope.abs() * room;
            } else {
                // A start near zero is no evidence that the variable is small.
                flat_gain += slope.abs() * smaller(room, larger(self.size(index, x), 1.0));
            }
        }
        gap <= affordable && curved_gain + flat_gain <= negligible
    }
}
