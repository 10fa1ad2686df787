//! `surrogate`: a derivative-free trust-region method for an objective or residuals, with or without constraints.
//!
//! Its models are kriging with a polynomial kernel, fitted by restricted maximum likelihood (Patterson and Thompson).
//!
//! 1. Sample once along each axis, which sets the first trust region, an ellipsoid (`stencil`).
//! 2. Fit the objective or each residual, and each constraint, to the samples nearest the best point (`model`). With
//!    many variables, do so only every few evaluations, and in between add each sample to the last fit.
//! 3. Minimise an l1 merit function of the models in the region, by Byrd-Omojokun steps under constraints.
//! 4. Evaluate that step; or, if the kriging variance of the gradient is too large, a geometry-improving point; or,
//!    if the predicted decrease is negligible, shrink the region (`plan`).
//! 5. Resize the region by the ratio of actual to predicted decrease, and before a fit reshape it (`resizing`).
//! 6. Repeat from 2 until the minimum is located to the tolerance. Under noise, restart a few times first.
//!
//! The framework is that of Powell, and of Conn, Scheinberg and Vicente. The kernel, the shaping of the region and the
//! rules of step 4 are our own, and the thresholds in this folder are empirical.

mod approach;
mod archive;
pub mod averaging;
mod batch;
mod hidden_constraint;
mod model;
mod model_step;
mod plan;
mod resizing;
mod search;
mod stencil;

use self::approach::Approach;
use self::plan::{Plan, Planner};
use self::search::Search;
use crate::oracle::sizes::measure;
use crate::oracle::{Oracle, Stop, Want, noise};
use crate::problem::options::Options;
use crate::verdict::Judge;

/// The error of an adaptive solver is smooth over shorter distances than this share of the sizes.
const NOISE_SPACING: f64 = 1e-3;

pub async fn minimize(oracle: &mut Oracle, judge: &mut Judge, _options: &Options) -> Result<(), Stop> {
    run(oracle, judge, None).await
}

/// Runs a fit for as long as models are cheaper than a differenced Jacobian. With noise and few data, that is to the end.
pub async fn approach(oracle: &mut Oracle, judge: &mut Judge) -> Result<(), Stop> {
    run(oracle, judge, Some(Approach::default())).await
}

async fn run(oracle: &mut Oracle, judge: &mut Judge, mut approach: Option<Approach>) -> Result<(), Stop> {
    let start = judge.start_with(oracle, Want::Values).await?;
    // Single values of a stochastic function say nothing of a size.
    let is_random = oracle.is_stochastic() || oracle.options().stochastic == Some(true);
    let may_measure = oracle.iterations() == 0 && !is_random;
    let nearby = if may_measure { Box::pin(measure::from_values(oracle, &start)).await? } else { None };
    let mut search = Search::new(oracle, judge, start).await?;
    let is_useful = !oracle.noise().is_noisy() && oracle.problem().residuals().is_none();
    nearby.into_iter().filter(|_| is_useful).for_each(|point| search.add(point));
    let mut planner = Planner::default();
    loop {
        let proposal = search.propose(oracle)?;
        let mut plan = planner.next(oracle, &search, &proposal);
        if let Some(approach) = &mut approach {
            plan = approach.revise(oracle, &proposal, search.has_failed(), plan);
        }
        match plan {
            Plan::Step | Plan::Explore if oracle.batch_size() > 1 => search.round(oracle, judge, &proposal).await?,
            Plan::Restart | Plan::Finish if oracle.is_stochastic() && oracle.feasible_best().is_some() => {
                return Err(Stop::AtNoiseLevel);
            }
            Plan::Step => search.step(oracle, judge, &proposal).await?,
            Plan::Explore => search.explore(oracle, judge, &proposal).await?,
            Plan::Refine => search.refine(oracle, &proposal),
            Plan::MeasureNoise => {
                search.measure_noise(oracle, judge).await?;
                if judge.is_at_kink {
                    return Ok(());
                }
            }
            Plan::MeasureResiduals => _ = noise::measure_residuals(oracle, search.centre(), NOISE_SPACING).await?,
            Plan::Restart => search.restart(oracle, judge).await?,
            Plan::Finish => return search.finish(oracle, judge, proposal).await,
        }
    }
}
