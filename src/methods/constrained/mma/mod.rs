//! `mma`: Svanberg's method of moving asymptotes, in its globally convergent form.
//!
//! 1. Approximate each function by a separable convex one with the same value and gradient (`approximation`).
//! 2. Minimise that problem through its dual (`dual`), in time proportional to n m².
//! 3. Where an approximation fell short of its function at the new point, make it more conservative. Go back to 2
//!    unless the point is acceptable.
//!
//! Svanberg accepts a point only if no approximation fell short. Here sufficient decrease at a feasible point is
//! enough too, which saves evaluations.

mod approximation;
mod dual;

use self::approximation::Approximation;
use self::dual::Dual;
use super::refuse_equalities;
use crate::linalg::memory::try_zeros;
use crate::oracle::{Multipliers, Oracle, Point, Stop, Want};
use crate::problem::options::Options;
use crate::verdict::{Judge, infeasible};

/// A step must gain this share of the decrease that the approximation promised.
const SUFFICIENT: f64 = 0.1;
const MOST_TRIALS: usize = 30;
/// A step of less than this share of each variable's range is lost in rounding.
const TINY_STEP: f64 = 1e-14;
/// Progress is measured over this many iterations.
const WINDOW: usize = 10;
/// It gives way once they add less than this share to the objective's change. It does so too if they reject more trials
/// than this, since the functions are then not of the approximations' kind.
const LEAST_GAIN: f64 = 1e-5;
const MOST_REJECTIONS: usize = 5;

pub async fn minimize(oracle: &mut Oracle, judge: &mut Judge, _options: &Options) -> Result<(), Stop> {
    iterate(oracle, judge, false).await.map(|_| ())
}

/// Returns false if it has given way, as it may, to a method that would now do better.
pub async fn iterate(oracle: &mut Oracle, judge: &mut Judge, may_give_way: bool) -> Result<bool, Stop> {
    let (n, m) = (oracle.dimension(), oracle.limits().len());
    refuse_equalities(oracle, m, "needs room inside the constraints")?;
    oracle.ensure_available((n + 12 * m).saturating_mul(2 * m + 7))?;
    let given = oracle.initial_multipliers()?;
    let mut here = judge.start(oracle).await?;
    let mut model = Approximation::new(oracle)?;
    let mut dual = Dual::new(model.inequalities.len())?;
    if let Some(given) = given.filter(|given| given.constraints.len() == m) {
        let sides = model.inequalities.iter().map(|it| (it.sign * given.constraints[it.row]).max(0.0));
        dual.multipliers.iter_mut().zip(sides).for_each(|(multiplier, given)| *multiplier = given);
    }
    let bound_count = if m > 0 || oracle.bounds().any() { n } else { 0 };
    let mut multipliers = Multipliers { constraints: try_zeros(m)?, bounds: try_zeros(bound_count)? };
    let (mut mark, mut rejections) = (here.clone(), 0);
    for iteration in 1.. {
        oracle.rescale_constraints(&here);
        model.centre(oracle, &here);
        dual.solve(oracle, &mut model)?;
        read_multipliers(oracle, &here, &model, &dual, &mut multipliers);
        if judge.converged_with(oracle, &here, &multipliers).await? {
            break;
        }
        let next = step(oracle, &here, &mut model, &mut dual, &mut rejections).await?;
        let is_due = iteration % WINDOW == 0;
        let (gain, violation) = ((mark.objective() - here.objective()).abs(), here.violation());
        let is_idle = is_due
            && gain <= oracle.objective_error(here.objective())
            && (oracle.is_feasible(&here) || violation >= mark.violation());
        let Some(next) = next.filter(|_| !is_idle) else {
            if dual.is_elastic(&model) {
                infeasible(oracle, &here)?;
            }
            break;
        };
        if is_due {
            let is_slow = gain <= LEAST_GAIN * (oracle.first_objective() - here.objective()).abs();
            let stays_infeasible = !oracle.is_feasible(&mark) && !oracle.is_feasible(&here) && iteration > WINDOW;
            if may_give_way && (is_slow || stays_infeasible || rejections > MOST_REJECTIONS) {
                return Ok(false);
            }
            (mark, rejections) = (here, 0);
        }
        here = next;
    }
    Ok(true)
}

/// The constraints' multipliers are the subproblem's. Those of the bounds that x lies on balance the rest.
fn read_multipliers(oracle: &Oracle, here: &Point, model: &Approximation, dual: &Dual, multipliers: &mut Multipliers) {
    multipliers.constraints.fill(0.0);
    for (inequality, multiplier) in model.inequalities.iter().zip(&dual.multipliers) {
        multipliers.constraints[inequality.row] += inequality.sign * multiplier;
    }
    for (j, multiplier) in multipliers.bounds.iter_mut().enumerate() {
        let slope = here.gradient()[j] + here.constraint_jacobian().column_dot(j, &multipliers.constraints);
        *multiplier = if oracle.bounds().blocks(j, here.x()[j], slope) { -slope } else { 0.0 };
    }
}

/// The inner iterations: the next iterate, if there is one.
async fn step(
    oracle: &mut Oracle,
    here: &Point,
    model: &mut Approximation,
    dual: &mut Dual,
    rejections: &mut usize,
) -> Result<Option<Point>, Stop> {
    let mut x = try_zeros(oracle.dimension())?;
    for _ in 0..MOST_TRIALS {
        if !(model.step_length() > TINY_STEP) {
            break;
        }
        model.place(oracle.bounds(), here.x(), &mut x);
        match oracle.evaluate(&x, Want::Supplied).await? {
            Some(trial) if review(oracle, here, &trial, model) => match oracle.differentiate(&trial).await? {
                None => model.retreat(),
                next => return Ok(next),
            },
            Some(_) => *rejections += 1,
            None => model.retreat(),
        }
        dual.solve(oracle, model)?;
    }
    Ok(None)
}

/// Tightens each approximation that fell short at a trial point, and says whether the point is acceptable.
fn review(oracle: &Oracle, here: &Point, trial: &Point, model: &mut Approximation) -> bool {
    let mut is_acceptable = true;
    for function in 0..model.values.len() {
        let promised = model.values[function];
        let (value, allowed, error) = match function.checked_sub(1).map(|index| model.inequalities[index]) {
            None => {
                let change = trial.objective() - here.objective();
                (change, promised.max(SUFFICIENT * promised), 2.0 * oracle.objective_error(here.objective()))
            }
            Some(it) => (it.value(trial), promised.max(0.0), 0.1 * oracle.feasibility_tolerance(it.row)),
        };
        is_acceptable &= value <= allowed + error;
        if value > promised + error {
            model.tighten(function, value - promised);
        }
    }
    is_acceptable
}
