//! The choice for a nonlinear problem with constraints.
//!
//! `sqp` needs the fewest evaluations, but its algebra is dense. `interior-point` is sparse, and takes another path
//! from a far start, so each is the other's second opinion.

use super::in_turn;
use crate::methods::constrained::{mma, sqp};
use crate::oracle::{Oracle, Stop};
use crate::problem::options::Options;
use crate::verdict::{Judge, Verdict, infeasible};

/// The most work, n (n + m)², at which `sqp` goes first. Beyond it, `interior-point` is nearly as frugal.
const SMALL_WORK: f64 = 1e7;
/// The most at which `sqp` is still worth a try after `interior-point` has failed.
const WORK_AS_LAST_RESORT: f64 = 2e9;
/// The iterations that `interior-point` gets on a small problem before `sqp` has its turn again.
const RATION: usize = 200;

/// `mma` goes first with at most this many constraints.
const FEW_CONSTRAINTS: usize = 10;

type Outcome = Result<Verdict, Stop>;

pub async fn solve(oracle: &mut Oracle, judge: &mut Judge, options: &Options) -> Outcome {
    let (n, m) = (oracle.dimension(), oracle.limits().len());
    let work = n as f64 * ((n + m) as f64).powi(2);
    let is_possible = work <= WORK_AS_LAST_RESORT && oracle.ensure_available(sqp::storage(n, m)).is_ok();
    if is_possible && work <= SMALL_WORK {
        return solve_small(oracle, judge, options).await;
    }
    if suits_mma(oracle)
        && let Some(verdict) = Box::pin(mma_while_it_gains(oracle, judge)).await?
    {
        return Ok(verdict);
    }
    let first = in_turn(oracle, judge, options, &["interior-point"]).await;
    if is_possible && is_doubtful(oracle, &first) { last_word(oracle, judge, options, first).await } else { first }
}

/// A design problem: a box, a few inequalities, and no second derivatives.
fn suits_mma(oracle: &Oracle) -> bool {
    let (m, given) = (oracle.limits().len(), &oracle.problem().second_order);
    m <= FEW_CONSTRAINTS
        && !(0..m).any(|row| oracle.limits().is_equality(row))
        && oracle.bounds().is_finite_box()
        && !(oracle.has_hessian_product() || given.sparsity.is_some() || oracle.problem().residuals().is_some())
}

/// `mma` gains fast at first, but converges only linearly. Returns nothing if another method should finish.
async fn mma_while_it_gains(oracle: &mut Oracle, judge: &mut Judge) -> Result<Option<Verdict>, Stop> {
    oracle.announce("mma");
    match mma::iterate(oracle, judge, true).await {
        Ok(true) => match judge.decide(oracle).await? {
            Verdict::Resume(point) => oracle.hand_over(point),
            Verdict::Stalled(_) => {}
            converged => return Ok(Some(converged)),
        },
        // Its multipliers may be far from those of a solution, and would give too small a barrier.
        Ok(false) | Err(Stop::Infeasible(_)) => {
            oracle.best().cloned().into_iter().for_each(|best| oracle.hand_over_afresh(best))
        }
        Err(stop) => return Err(stop),
    }
    Ok(None)
}

async fn solve_small(oracle: &mut Oracle, judge: &mut Judge, options: &Options) -> Outcome {
    oracle.announce("sqp");
    let start = judge.start(oracle).await?;
    oracle.hand_over(start.clone());
    let first = sqp_while_promising(oracle, judge, options).await;
    if !is_doubtful(oracle, &first) {
        return first;
    }
    // Where no feasible point has been found, the path that was taken is the likely fault.
    oracle.hand_over_afresh(oracle.feasible_best().cloned().unwrap_or(start));
    let second = Box::pin(rationed_interior_point(oracle, judge, options)).await;
    if matches!(second, Ok(Verdict::Stalled(_)) | Err(Stop::Infeasible(_))) {
        if first.is_err() {
            still_infeasible(oracle)?;
        }
        return Box::pin(last_word(oracle, judge, options, second)).await;
    }
    second
}

/// Runs `sqp`, which stalls early if it makes no headway towards a first feasible point.
async fn sqp_while_promising(oracle: &mut Oracle, judge: &mut Judge, options: &Options) -> Outcome {
    if sqp::iterate(oracle, judge, true).await? == sqp::Ending::GaveWay {
        return Ok(Verdict::Stalled("it makes no headway towards a feasible point".into()));
    }
    match judge.decide(oracle).await? {
        Verdict::Resume(point) => {
            oracle.hand_over(point);
            Box::pin(in_turn(oracle, judge, options, &["sqp"])).await
        }
        verdict => Ok(verdict),
    }
}

async fn rationed_interior_point(oracle: &mut Oracle, judge: &mut Judge, options: &Options) -> Outcome {
    let ration = oracle.iterations() + RATION;
    let most = oracle.replace_max_iterations(ration);
    oracle.replace_max_iterations(ration.min(most));
    let outcome = in_turn(oracle, judge, options, &["interior-point"]).await;
    oracle.replace_max_iterations(most);
    match outcome {
        Err(Stop::MaxIterations) if ration < most => Ok(Verdict::Stalled("it is too slow".into())),
        outcome => outcome,
    }
}

/// A stall, or a local minimum of the violation of constraints that may have another.
fn is_doubtful(oracle: &Oracle, outcome: &Outcome) -> bool {
    match outcome {
        Ok(verdict) => matches!(verdict, Verdict::Stalled(_)),
        Err(stop) => matches!(stop, Stop::Infeasible(_)) && oracle.problem().nonlinear_count() > 0,
    }
}

/// Runs `sqp` from the best point. An earlier finding of infeasibility stands if it stalls short of a feasible one.
async fn last_word(oracle: &mut Oracle, judge: &mut Judge, options: &Options, earlier: Outcome) -> Outcome {
    if let Some(best) = oracle.best().cloned() {
        oracle.hand_over_afresh(best);
    }
    let verdict = in_turn(oracle, judge, options, &["sqp"]).await?;
    if matches!(verdict, Verdict::Stalled(_)) && earlier.is_err() {
        still_infeasible(oracle)?;
    }
    Ok(verdict)
}

/// Repeats an earlier finding of infeasibility, for the best point so far.
fn still_infeasible(oracle: &Oracle) -> Result<(), Stop> {
    oracle.best().map_or(Ok(()), |best| infeasible(oracle, best))
}
