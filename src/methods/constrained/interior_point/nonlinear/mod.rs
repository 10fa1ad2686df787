//! The interior-point method for nonlinear or nonconvex problems: a filter line search after Wächter and Biegler.
//!
//! 1. Stop if the iterate passes the convergence test and no negative curvature is found (`saddle`).
//! 2. Shift the Hessian until the KKT matrix has the correct inertia (`direction`).
//! 3. Choose μ adaptively, after Nocedal, Wächter and Waltz (`barrier`), and solve for the Newton step.
//! 4. Backtrack, with second-order corrections, until the filter accepts a point (`line_search`).
//! 5. If none is accepted at an infeasible iterate, minimise the violation (`restoration`).
//!
//! The rescaling, the step bound (`step_control`) and the restarts are our own. Constants with no source or derivation
//! beside them are empirical.

mod acceptance;
mod barrier;
mod compact_lbfgs;
mod direction;
mod filter;
mod hessian;
mod line_search;
mod model;
mod partitioned;
mod rescale;
mod restoration;
mod saddle;
mod search;
mod start;
mod step_control;

use self::restoration::Restored;
use self::search::Search;
use crate::linalg::memory::try_copy;
use crate::oracle::{Oracle, Stop, Want};
use crate::verdict::{Judge, infeasible};

/// Restarts allowed, each with a new scaling and barrier parameter.
const MOST_RESTARTS: usize = 3;

enum Ending {
    Converged,
    Stuck,
    Infeasible,
}

pub async fn minimize(oracle: &mut Oracle, judge: &mut Judge) -> Result<(), Stop> {
    let mut multipliers = oracle.initial_multipliers()?;
    let mut start = judge.start(oracle).await?;
    // Only its x is kept, since a point holds a whole Jacobian.
    let first_x = try_copy(start.x())?;
    for restarts in 0..=MOST_RESTARTS {
        let Some(mut search) = Search::begin(oracle, start, multipliers.take().as_ref(), restarts > 0).await? else {
            break;
        };
        let ending = iterate(oracle, judge, &mut search).await?;
        let best = oracle.best().unwrap_or(search.point()).clone();
        match ending {
            Ending::Converged => {
                judge.evidence.has_left_saddles = search.hessian.is_exact();
                break;
            }
            // A long early step may have caused the local infeasibility, so retry from x0 with short steps.
            Ending::Infeasible if restarts == 0 => {
                start = oracle.evaluate(&first_x, Want::Derivatives).await?.unwrap_or_else(|| search.point().clone())
            }

            Ending::Infeasible => {
                infeasible(oracle, &best)?;
                start = oracle.differentiate(&best).await?.unwrap_or_else(|| search.point().clone());
            }
            Ending::Stuck if oracle.is_feasible(search.point()) && search.is_nearly_optimal() => break,
            Ending::Stuck => start = search.point().clone(),
        }
        oracle.note(|| "restarting".into());
    }
    Ok(())
}

async fn iterate(oracle: &mut Oracle, judge: &mut Judge, search: &mut Search) -> Result<Ending, Stop> {
    loop {
        let has_converged = search.has_converged(oracle, judge).await?;
        if has_converged && !search.may_be_saddle() {
            return Ok(Ending::Converged);
        }
        let has_direction = search.find_direction(oracle).await?;
        let is_saddle = has_direction && search.add_negative_curvature(oracle)?;
        if has_converged && (!is_saddle || search.is_idle()) {
            return Ok(Ending::Converged);
        }
        if search.is_idle() {
            return Ok(Ending::Stuck);
        }
        if (has_direction && search.line_search(oracle).await?) || search.recover(oracle).await? {
            continue;
        }
        match search.restore(oracle, judge).await? {
            Restored::Closer => {}
            Restored::Infeasible => return Ok(Ending::Infeasible),
            Restored::Stuck => return Ok(Ending::Stuck),
        }
    }
}
