//! `sqp`: sequential quadratic programming with a box trust region and an l1 merit function, after Fletcher.
//!
//! 1. Solve min g'd + d'Hd / 2 subject to the linearised constraints and |d|∞ <= radius (`subproblem`).
//! 2. If they are inconsistent, make them elastic, and steer the penalty as Byrd, Nocedal and Waltz do.
//! 3. Add a second-order correction for the constraints' curvature (`correction`).
//! 4. Accept or reject the step by a nonmonotone test on the merit function, and update the radius (`search`).
//! 5. Update H, which is exact or a sum of quasi-Newton matrices, one for each function (`curvature`).
//! 6. If no step is acceptable, minimise the violation alone, to resume or to report infeasibility (`restoration`).
//!
//! The combination is our own. Constants with no source or derivation beside them are empirical.

mod correction;
mod curvature;
mod hidden_bounds;
mod linearisation;
mod merit;
mod region;
mod restoration;
mod search;
mod stagnation;
mod subproblem;

use self::correction::Aim;
use self::curvature::Curvature;
use self::merit::L1Merit;
use self::region::Region;
use self::stagnation::Progress;
use self::subproblem::Subproblem;
use crate::oracle::{Oracle, Point, Stop};
use crate::problem::options::Options;
use crate::verdict::Judge;

/// The most n by n and m by n matrices that a solve stores.
const SQUARES: usize = 12;
const RECTANGLES: usize = 8;

/// An upper bound on the number of floats that a solve stores.
pub fn storage(variables: usize, constraints: usize) -> usize {
    variables.saturating_mul(SQUARES * variables + RECTANGLES * constraints)
}

struct Sqp {
    subproblem: Subproblem,
    curvature: Curvature,
    merit: L1Merit,
    region: Region,
    aim: Aim,
    progress: Progress,
}

/// How `iterate` ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// It has converged or stalled.
    Done,
    /// It is not approaching feasibility, and another method should take over.
    GaveWay,
}

pub async fn minimize(oracle: &mut Oracle, judge: &mut Judge, _options: &Options) -> Result<(), Stop> {
    iterate(oracle, judge, false).await.map(|_| ())
}

pub async fn iterate(oracle: &mut Oracle, judge: &mut Judge, may_give_way: bool) -> Result<Ending, Stop> {
    oracle.ensure_available(storage(oracle.dimension(), oracle.limits().len()))?;
    let mut here = judge.start(oracle).await?;
    let mut sqp = Sqp::new(oracle, &here)?;
    loop {
        sqp.plan_step(oracle, &here).await?;
        let next = if judge.converged_with(oracle, &here, &sqp.subproblem.multipliers).await?
            || sqp.progress.is_wandering(oracle)
        {
            None
        } else {
            let is_stuck = sqp.progress.is_stuck(oracle, &here, &sqp.subproblem);
            let is_lost = is_stuck || sqp.progress.is_crawling(oracle, &here);
            if may_give_way && is_lost && oracle.feasible_best().is_none() {
                return Ok(Ending::GaveWay);
            }
            match if is_stuck { None } else { sqp.search(oracle, &here).await? } {
                Some(next) => Some(next),
                None => Box::pin(sqp.recover(oracle, judge, &here)).await?,
            }
        };
        let Some(next) = next else { return Ok(Ending::Done) };
        here = next;
    }
}

impl Sqp {
    fn new(oracle: &mut Oracle, start: &Point) -> Result<Self, Stop> {
        oracle.rescale_constraints(start);
        Ok(Self {
            subproblem: Subproblem::new(oracle, start)?,
            curvature: Curvature::new(oracle)?,
            merit: L1Merit::new(oracle)?,
            region: Region::default(),
            aim: Aim::new(oracle)?,
            progress: Progress::default(),
        })
    }

    /// When no step is acceptable: refines the differences, or else restores feasibility.
    async fn recover(&mut self, oracle: &mut Oracle, judge: &mut Judge, here: &Point) -> Result<Option<Point>, Stop> {
        let is_rough = self.region.has_collapsed() || oracle.is_feasible(here);
        let refined = if is_rough { oracle.refine_differences(here).await? } else { None };
        let next = match refined {
            Some(refined) => Some(refined),
            None if oracle.is_feasible(here) || !self.progress.allows_restoration(here) => None,
            None => self.restore(oracle, judge, here).await?,
        };
        self.begin_afresh();
        Ok(next)
    }

    /// Resets the trust region and the merit function.
    fn begin_afresh(&mut self) {
        self.region = Region::default();
        self.merit.forget();
    }

    /// Fits the secant models to the derivatives at the iterate and at another point, if that has them.
    fn learn(&mut self, oracle: &Oracle, other: &Point, here: &Point, was_rejected: bool) -> Result<(), Stop> {
        if other.has_derivatives() {
            let (multipliers, units) = (&self.subproblem.multipliers.constraints, &self.subproblem.model.units);
            self.curvature.learn(oracle, (other, here), was_rejected, multipliers, units)?;
        }
        Ok(())
    }
}
