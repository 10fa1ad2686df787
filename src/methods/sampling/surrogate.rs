//! A trust region on interpolated models, for an objective or for residuals, with or without constraints.
//!
//! Every evaluation is kept, and each iteration fits a polynomial to those nearest the best point: one for the
//! objective or for each residual, and one for each constraint. The fit says how far it can be trusted, which decides
//! between a step, a sample that only improves the model, and a smaller region.

mod approach;
mod archive;
mod fence;
mod plan;
mod resizing;
mod search;
mod stencil;
mod survey;

use self::approach::Approach;
use self::plan::{Plan, Planner};
use self::search::Search;
use crate::oracle::{Oracle, Stop, Want};
use crate::problem::options::Options;

pub async fn minimize(oracle: &mut Oracle, _options: &Options) -> Result<(), Stop> {
    run(oracle, None).await
}

/// Takes a fit as far as models are cheaper than a differenced Jacobian. With noise, that is to the end.
pub async fn approach(oracle: &mut Oracle) -> Result<(), Stop> {
    run(oracle, Some(Approach::default())).await
}

async fn run(oracle: &mut Oracle, mut approach: Option<Approach>) -> Result<(), Stop> {
    let start = oracle.start_with(Want::Values).await?;
    let mut search = Search::new(oracle, start).await?;
    let mut planner = Planner::default();
    loop {
        let survey = search.survey(oracle)?;
        let mut plan = planner.next(oracle, &search, &survey);
        if let Some(approach) = &mut approach {
            plan = approach.revise(oracle, &survey, plan);
        }
        match plan {
            Plan::Step => search.step(oracle, &survey).await?,
            Plan::Explore => search.explore(oracle, &survey).await?,
            Plan::Refine => search.refine(oracle, &survey),
            Plan::MeasureNoise => search.measure_noise(oracle).await?,
            Plan::Restart => search.restart(oracle).await?,
            Plan::Finish => return search.finish(oracle, survey).await,
        }
    }
}
