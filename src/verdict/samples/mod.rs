//! The verdict for a method with values only: samples around its point must show no descent at the final resolution.
//!
//! The verdict takes its own samples. A point may seem a minimum only because the samples are too close to differ,
//! because noise has made it low, or because it lies on a kink, and each of these is tested. The thresholds in this
//! folder are our own, and empirical.

pub mod poll;

use self::poll::Poll;
use super::fit::prefer_for_its_jacobian;
use super::kink::{AT_KINK, is_at_kink};
use super::smooth::sampling::{sample_both_ways, worthwhile_gain};
use super::{Evidence, Verdict};
use crate::linalg::memory::try_copy;
use crate::oracle::{Oracle, Point, Stop, Want, noise};

/// The verdict samples no further out than this many times the method's own resolution.
const LEEWAY: f64 = 1e3;
/// Along a valley whose curvature is below this share of that along the axes, those show too little of a slope.
const NARROW: f64 = 1e-3;
/// A poll this fine is near the rounding of x.
const NEAR_ROUNDING: f64 = 1e-11;
/// A descent is followed with steps that grow by this factor, so that the method resumes well away.
const GROWTH: f64 = 4.0;
const MOST_EXTRAPOLATIONS: usize = 30;

/// The distance, relative to the variables' sizes, below which sampling has nothing more to show.
pub fn final_resolution(oracle: &Oracle) -> f64 {
    oracle.options().tolerance.max(oracle.noise().relative().sqrt() * 0.01)
}

/// The least distance, in the same terms, at which the verdict samples. It is above the final resolution, so that
/// a point which is that close to a minimum passes.
pub fn verdict_resolution(oracle: &Oracle) -> f64 {
    (4.0 * final_resolution(oracle)).max(0.01 * final_resolution(oracle).sqrt())
}

pub async fn final_test(
    oracle: &mut Oracle,
    here: &Point,
    resolution: f64,
    evidence: &Evidence,
) -> Result<Verdict, Stop> {
    if oracle.noise().is_stale(here.objective()) {
        noise::measure(oracle, here).await?;
    }

    oracle.sizes_mut().forget_far_start(here.x());
    // A method that has gone far finer than the sizes call for has found that they overstate the scale.
    let resolution = (LEEWAY * resolution).max(8.0 * f64::EPSILON).min(verdict_resolution(oracle));
    let mut poll = Poll::around(oracle, here, &[], resolution).await?;
    if poll.is_empty() {
        return Ok(Verdict::Stalled("nothing around it can be evaluated; start elsewhere".into()));
    }
    if poll.is_sharp(oracle) && is_at_kink(oracle, here).await? {
        return Ok(Verdict::Stalled(AT_KINK.into()));
    }
    if !poll.is_smooth(oracle).await? {
        let assumed = oracle.objective_error(here.objective());
        if noise::measure_over(oracle, here, &poll.lengths(oracle)).await?
            && oracle.objective_error(here.objective()) > 2.0 * assumed
        {
            poll = Poll::around(oracle, here, &[], resolution).await?;
        }
        if poll.descent(oracle).is_none() {
            poll.try_diagonals(oracle, 1.0).await?;
        }
    }
    if let Some(lower) = follow_descent(oracle, here, &mut poll).await? {
        return Ok(Verdict::Resume(lower));
    }
    let modelled = evidence.least_curvature.as_ref().filter(|(_, curvature)| *curvature < NARROW);
    if poll.is_coarse() || evidence.least_curvature.is_none() || modelled.is_some() || poll.is_fine() {
        poll.try_diagonals(oracle, 2.0).await?;
    }
    if poll.descent(oracle).is_none() {
        poll.try_flat_axes_together(oracle).await?;
        poll.try_along_edge(oracle).await?;
    }
    for direction in poll.valley.take().iter().chain(modelled.map(|(direction, _)| direction)) {
        if poll.descent(oracle).is_none()
            && let Some(lower) = sample_both_ways(oracle, here, direction, 0.0).await?
        {
            poll.remember(&lower);
        }
    }
    if let Some(lower) = follow_descent(oracle, here, &mut poll).await? {
        return Ok(Verdict::Resume(lower));
    }
    if resolution < NEAR_ROUNDING
        && let Some(lower) = lower_neighbour(oracle, here).await?
    {
        return Ok(Verdict::Resume(lower));
    }
    let reason = if oracle.noise().is_noisy() {
        "no sample around the point is lower by more than the noise"
    } else {
        "no sample shows descent at the final resolution"
    };
    let real_fall = poll.real_fall(oracle);
    Ok(Verdict::Converged(with_jacobian(oracle, poll.accepted, real_fall).await?, reason))
}

/// Where a method has gone on nearly to the rounding of x, as towards a pole, the poll may step over all that is lower.
/// So the adjacent numbers are tried.
async fn lower_neighbour(oracle: &mut Oracle, here: &Point) -> Result<Option<Point>, Stop> {
    let mut x = try_copy(here.x())?;
    let gain = worthwhile_gain(oracle, here) + oracle.options().tolerance * here.objective().abs();
    for (j, &own) in here.x().iter().enumerate() {
        for adjacent in [own.next_down(), own.next_up()] {
            x[j] = adjacent;
            let found = oracle.evaluate(&x, Want::Values).await?;
            if let Some(lower) = found.filter(|it| it.objective() < here.objective() - gain) {
                return extrapolate(oracle, here, lower).await.map(Some);
            }
        }
        x[j] = own;
    }
    Ok(None)
}

/// Follows any descent that the poll has found. If that comes to little, the poll accepts it and can go on.
async fn follow_descent(oracle: &mut Oracle, here: &Point, poll: &mut Poll<'_>) -> Result<Option<Point>, Stop> {
    let Some(lower) = poll.descent(oracle) else { return Ok(None) };
    let lowest = extrapolate(oracle, here, lower).await?;
    if !is_negligible(oracle, here, &lowest) {
        return Ok(Some(lowest));
    }
    poll.accepted = lowest;
    Ok(None)
}

/// The same point, with the Jacobian that the covariance needs if this is a fit and the budget allows.
async fn with_jacobian(oracle: &mut Oracle, point: Point, real_fall: f64) -> Result<Point, Stop> {
    if oracle.problem().residuals().is_none() || oracle.derivative_cost()? > oracle.remaining_evaluations() {
        return Ok(point);
    }
    let Some(point) = oracle.differentiate(&point).await? else { return Ok(point) };
    prefer_for_its_jacobian(oracle, &point, real_fall);
    Ok(point)
}

/// Whether two points agree to half the digits that are sought.
pub fn are_near(oracle: &Oracle, first: &Point, second: &Point) -> bool {
    distance_between(oracle, first, second) <= oracle.options().tolerance.sqrt()
}

/// Relative to the variables' sizes.
fn distance_between(oracle: &Oracle, first: &Point, second: &Point) -> f64 {
    let apart = |(j, (&a, b)): (usize, (&f64, &f64))| (a - b).abs() / oracle.sizes().fine_size(j, a);
    first.x().iter().zip(second.x()).enumerate().map(apart).fold(0.0, f64::max)
}

/// At a degenerate minimum or a cusp there is always a lower point. It does not count if both the decrease and the
/// distance are negligible.
fn is_negligible(oracle: &Oracle, here: &Point, lower: &Point) -> bool {
    let share = (here.objective() - lower.objective()) / (oracle.first_objective() - here.objective()).abs();
    // After a far start every decrease is a small share, but that of the objective itself tells.
    let matters = !oracle.noise().is_noisy()
        && share > f64::EPSILON
        && (oracle.options().tolerance..0.5).contains(&(1.0 - lower.objective() / here.objective()).abs());
    !matters
        && ((share <= f64::EPSILON && are_near(oracle, here, lower))
            || (share <= oracle.options().tolerance
                && distance_between(oracle, here, lower) <= final_resolution(oracle)))
}

/// Goes on from `here` past `lower` for as long as the objective falls, and then to the vertex of a parabola.
pub async fn extrapolate(oracle: &mut Oracle, here: &Point, mut lower: Point) -> Result<Point, Stop> {
    let along = |lower: &Point, t: f64| -> Vec<f64> {
        here.x().iter().zip(lower.x()).map(|(from, to)| from + t * (to - from)).collect()
    };
    for _ in 0..MOST_EXTRAPOLATIONS {
        let Some(next) = oracle.evaluate(&along(&lower, GROWTH), Want::Values).await? else { break };
        if next.objective() < lower.objective() {
            lower = next;
            continue;
        }
        let (near, far) = (lower.objective() - here.objective(), next.objective() - here.objective());
        let half_curvature = (far / GROWTH - near) / (GROWTH - 1.0);
        if next.objective() > lower.objective() {
            let vertex =
                oracle.evaluate(&along(&lower, (half_curvature - near) / (2.0 * half_curvature)), Want::Values).await?;
            lower = vertex.filter(|vertex| vertex.objective() < lower.objective()).unwrap_or(lower);
        }
        break;
    }
    Ok(lower)
}
