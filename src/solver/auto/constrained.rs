//! The choice for a nonlinear problem with constraints.
//!
//! `sqp` needs the fewest evaluations, but its algebra is dense. `interior-point` is sparse, and takes another path
//! from a far start, so each is the other's second opinion.

use super::in_turn;
use crate::methods::constrained::sqp;
use crate::oracle::{Oracle, Stop, Verdict};
use crate::problem::options::Options;

/// The most work, n² (n + m), at which `sqp` goes first: with a Hessian, `interior-point` is nearly as frugal, and
/// without one it is not.
const WORK_WITH_HESSIAN: f64 = 1e7;
const WORK_WITHOUT_HESSIAN: f64 = 5e7;
/// The most at which `sqp` is still worth a try after `interior-point` has failed.
const WORK_AS_LAST_RESORT: f64 = 2e9;

pub async fn solve(oracle: &mut Oracle, options: &Options) -> Result<Verdict, Stop> {
    let (n, m) = (oracle.dimension(), oracle.limits().len());
    let work = (n as f64).powi(2) * (n + m) as f64;
    let is_possible = work <= WORK_AS_LAST_RESORT && oracle.ensure_available(sqp::storage(n, m)).is_ok();
    if !is_possible {
        return in_turn(oracle, options, &["interior-point"]).await;
    }
    let is_small = work <= if oracle.has_hessian() { WORK_WITH_HESSIAN } else { WORK_WITHOUT_HESSIAN };
    if !is_small {
        let first = in_turn(oracle, options, &["interior-point"]).await;
        return if is_doubtful(oracle, &first) {
            second_opinion(oracle, options, first, &["sqp"]).await
        } else {
            first
        };
    }

    let start = oracle.start().await?;
    oracle.hand_over(start.clone());
    let first = in_turn(oracle, options, &["sqp"]).await;
    if !is_doubtful(oracle, &first) {
        return first;
    }
    // Where no feasible point has been found, the path that was taken is the likely fault.
    let best = oracle.best().filter(|best| oracle.is_feasible(best)).cloned();
    oracle.hand_over_afresh(best.unwrap_or(start));
    let methods: &[_] = if first.is_ok() { &["interior-point", "sqp"] } else { &["interior-point"] };
    second_opinion(oracle, options, first, methods).await
}

/// A stall, or a local minimum of the violation of constraints that may have another.
fn is_doubtful(oracle: &Oracle, outcome: &Result<Verdict, Stop>) -> bool {
    match outcome {
        Ok(verdict) => matches!(verdict, Verdict::Stalled(_)),
        Err(stop) => matches!(stop, Stop::Infeasible(_)) && oracle.problem().nonlinear_count() > 0,
    }
}

/// Runs more methods. A finding of infeasibility stands unless they come upon a feasible point, and falls if they do.
async fn second_opinion(
    oracle: &mut Oracle,
    options: &Options,
    first: Result<Verdict, Stop>,
    methods: &[&'static str],
) -> Result<Verdict, Stop> {
    let second = in_turn(oracle, options, methods).await;
    let Some(best) = oracle.best().cloned() else { return second };
    match second {
        Err(Stop::Infeasible(_)) if oracle.is_feasible(&best) => in_turn(oracle, options, &["sqp"]).await,
        Ok(Verdict::Stalled(_)) | Err(Stop::MaxEvaluations | Stop::MaxIterations)
            if first.is_err() && !oracle.is_feasible(&best) =>
        {
            Err(oracle.infeasible(&best))
        }
        second => second,
    }
}
