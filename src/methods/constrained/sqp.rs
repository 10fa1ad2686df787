//! `sqp`: sequential quadratic programming in a trust region.
//!
//! Each step solves a QP on the linearised constraints, made elastic where they are inconsistent, and is bent to
//! follow their curvature. A weighted sum of the objective and the violations judges it. Where that leads nowhere,
//! the violation alone is minimised, which either finds a way on or shows that there is none.

mod curvature;
mod element;
mod linearisation;
mod merit;
mod restoration;
mod saddle;
mod search;
mod subproblem;

use crate::oracle::{Oracle, Point, Stop};
use crate::problem::options::Options;
use curvature::Curvature;
use merit::Merit;
use subproblem::Subproblem;

/// Dense matrices of the order of the variables, and of the shape of the Jacobian, that a solve holds.
const SQUARES: usize = 8;
const RECTANGLES: usize = 6;

/// A bound on the numbers that a solve holds, for `variables` and `constraints`.
pub fn storage(variables: usize, constraints: usize) -> usize {
    variables.saturating_mul(SQUARES * variables + RECTANGLES * constraints)
}

struct Sqp {
    subproblem: Subproblem,
    curvature: Curvature,
    merit: Merit,
    region: search::Region,
    watch: restoration::Watch,
    /// The objective at the last stationary point that was left.
    last_saddle: f64,
}

pub async fn minimize(oracle: &mut Oracle, _options: &Options) -> Result<(), Stop> {
    oracle.ensure_available(storage(oracle.dimension(), oracle.limits().len()))?;
    let mut here = oracle.start().await?;
    let mut sqp = Sqp::new(oracle, &here)?;
    loop {
        sqp.plan_step(oracle, &here).await?;
        if oracle.converged_with(&here, &sqp.subproblem.multipliers).await? {
            match sqp.leave_saddle(oracle, &here).await? {
                Some(beside) => here = beside,
                None => return Ok(()),
            }
            continue;
        }
        let is_stuck = sqp.watch.is_stuck(oracle, &here, sqp.subproblem.is_elastic);
        let next = if is_stuck { None } else { sqp.search(oracle, &here).await? };
        let next = match next {
            Some(next) => Some(next),
            None => Box::pin(sqp.recover(oracle, &here)).await?,
        };
        let Some(next) = next else { return Ok(()) };
        here = next;
    }
}

impl Sqp {
    fn new(oracle: &Oracle, start: &Point) -> Result<Self, Stop> {
        Ok(Self {
            subproblem: Subproblem::new(oracle, start)?,
            curvature: Curvature::new(oracle)?,
            merit: Merit::new(oracle)?,
            region: search::Region::default(),
            watch: restoration::Watch::default(),
            last_saddle: f64::INFINITY,
        })
    }

    /// Finds a point to go on from when no step succeeds: one with better derivatives, or with less violation.
    async fn recover(&mut self, oracle: &mut Oracle, here: &Point) -> Result<Option<Point>, Stop> {
        let next = match oracle.sharpen(here).await? {
            Some(sharper) => Some(sharper),
            None if oracle.is_feasible(here) => return Ok(None),
            None => self.restore(oracle, here).await?,
        };
        self.begin_afresh();
        Ok(next)
    }

    /// Forgets what held only for the iterates before a jump.
    fn begin_afresh(&mut self) {
        self.region = search::Region::default();
        self.merit.forget();
    }
}
