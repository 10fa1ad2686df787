//! Fits that are stationary only because the model has degenerated on the way.
//!
//! Where a parameter has run off or lost its effect, the objective has a plateau and no minimum. A parameter that was
//! redundant all along is no such fault, so the end is compared with a random point near the start.

use super::smooth::sampling::worthwhile_gain;
use crate::linalg::kernels::norm;
use crate::linalg::memory::{OutOfMemory, try_collect, try_copy};
use crate::linalg::orthogonal::Qr;
use crate::oracle::{Oracle, Point, Stop, Want};

/// The test is dense, and made up to this many parameters.
pub const MOST_VARIABLES: usize = 250;
/// A parameter has an effect if a move by its size changes the residuals by the first share, and none below the second.
const EFFECT: f64 = 1e-3;
const NO_EFFECT: f64 = 1e-6;
/// A parameter has run off once it is this many times its first size.
const FAR: f64 = 1e3;
/// Columns of length 1 that are this close to the others' span are dependent.
const DEPENDENT: f64 = 1e-6;
/// How far from the start the point for comparison lies, and how far a parameter is moved, in sizes.
const NEAR: f64 = 0.1;
const VANISHED: f64 = 1e-8;
/// So many faint parameters are each tried at these shares of their values.
const MOST_FADED: usize = 4;
const SHRINKINGS: [f64; 4] = [0.1, 0.02, 4e-3, 1e-3];

/// Why the end of a fit from this start is no success, if it is not.
pub async fn fault(oracle: &mut Oracle, start: &[f64], end: &Point) -> Result<Option<String>, Stop> {
    let (n, x, first) = (start.len(), end.x(), oracle.options().first_index);
    let name = |oracle: &Oracle, j: usize| first + oracle.space().user_index(j);
    let advice = "so the fit is on a plateau; start nearer the answer, or set bounds";
    let is_large = |j: usize| (x[j] - start[j]).abs() > FAR * oracle.sizes().coarse_size(j, start[j]);
    let is_tiny = |j: usize| x[j].abs() < f64::EPSILON * start[j].abs();
    // Residuals that a move of a sound parameter by 1e-8 of itself could account for are zero, and nothing is better.
    let can_account =
        |j: usize| !is_large(j) && VANISHED * effect(oracle, end, j) * x[j].abs() > oracle.sizes().coarse_size(j, x[j]);
    let is_exact = end.objective() <= VANISHED * VANISHED * oracle.first_objective() && (0..n).any(can_account);
    if end.objective() == 0.0 || (is_exact && !(0..n).any(is_tiny)) {
        return Ok(None);
    }
    let is_singular = (0..n).any(|j| is_large(j) || is_tiny(j)) && rank(end)? < n;
    let has_vanished = |j: usize| is_tiny(j) && oracle.bounds().room(j, x[j], -start[j]) > 0.0;
    // A term that explodes is quickest tamed by taking its factor to zero, which hides its other parameters.
    if is_singular
        && end.objective() < f64::EPSILON * oracle.first_objective()
        && let Some(j) = (0..n).find(|&j| has_vanished(j))
    {
        return Ok(Some(format!("parameter {} has vanished and hides others, {advice}", name(oracle, j))));
    }
    let run_off = (0..n).find(|&j| is_singular && is_large(j));
    let mut faded = try_collect(0..n)?;
    faded.retain(|&j| effect(oracle, end, j) < NO_EFFECT);
    if run_off.is_none() && faded.is_empty() {
        return Ok(None);
    }
    let nearby = try_collect((0..n).map(|j| start[j] + NEAR * oracle.size(j, start[j]) * oracle.random().signed()))?;
    let Some(nearby) = oracle.evaluate(&nearby, Want::Derivatives).await? else { return Ok(None) };
    if let Some(j) = run_off
        && rank(&nearby)? > rank(end)?
    {
        return Ok(Some(format!(
            "parameter {} has run off to {:.1e}, {advice}",
            name(oracle, j),
            end.user_x()[oracle.space().user_index(j)]
        )));
    }
    for j in faded {
        let gain = (norm(nearby.residuals()) / norm(end.residuals())).max(1.0);
        if gain * effect(oracle, &nearby, j) > EFFECT && !has_effect_nearby(oracle, end, j).await? {
            return Ok(Some(format!("parameter {} has lost its effect, {advice}", name(oracle, j))));
        }
    }
    Ok(None)
}

/// A parameter may have been faint from the start and yet matter nearer zero, as a rate of decay that is far too high
/// does. Returns a clearly better point there.
pub async fn leave_plateau(oracle: &mut Oracle, end: &Point) -> Result<Option<Point>, Stop> {
    let is_faded = |&j: &usize| end.x()[j] != 0.0 && effect(oracle, end, j) < NO_EFFECT;
    let faded: Vec<_> = (0..end.x().len()).filter(is_faded).take(MOST_FADED).collect();
    let enough = (1.0 - EFFECT) * end.objective() - worthwhile_gain(oracle, end);
    for j in faded {
        let mut x = try_copy(end.x())?;
        for share in SHRINKINGS {
            x[j] = share * end.x()[j];
            let Some(there) = oracle.evaluate(&x, Want::Values).await? else { break };
            if there.objective() < enough {
                return Ok(Some(there));
            }
            if there.objective() > (1.0 + EFFECT) * end.objective() {
                break;
            }
        }
    }
    Ok(None)
}

/// To first order, the share by which a move of a parameter by its size changes the residuals.
fn effect(oracle: &Oracle, point: &Point, j: usize) -> f64 {
    let jacobian = point.residual_jacobian();
    jacobian.column_norm(j) * oracle.sizes().coarse_size(j, point.x()[j]) / norm(point.residuals())
}

/// A parameter whose slope vanishes, as that of a square does at zero, still has an effect on either side.
async fn has_effect_nearby(oracle: &mut Oracle, point: &Point, j: usize) -> Result<bool, Stop> {
    for sign in [1.0, -1.0] {
        let mut x = try_copy(point.x())?;
        x[j] = oracle.bounds().clamp(j, x[j] + sign * NEAR * oracle.size(j, x[j]));
        if x[j] != point.x()[j]
            && let Some(there) = oracle.evaluate(&x, Want::Values).await?
            && there.residual_distance(point)? < NO_EFFECT * norm(point.residuals())
        {
            return Ok(false);
        }
    }
    Ok(true)
}

fn rank(point: &Point) -> Result<usize, OutOfMemory> {
    let (jacobian, mut qr) = (point.residual_jacobian(), Qr::default());
    let entries = qr.matrix(jacobian.rows(), jacobian.columns())?;
    entries.fill(0.0);
    for j in 0..jacobian.columns() {
        let length = jacobian.column_norm(j).max(f64::MIN_POSITIVE);
        jacobian.column(j).for_each(|(i, slope)| entries[j * jacobian.rows() + i] = slope / length);
    }
    qr.factor(DEPENDENT);
    Ok(qr.rank())
}
