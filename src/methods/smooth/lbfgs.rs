//! `lbfgs`: limited-memory BFGS on the variables that no bound holds, with a search along the projected path.

use crate::oracle::{Oracle, Stop};
use crate::problem::options::{LineSearch, Options};
use crate::steps::limited_memory::LimitedMemory;
use crate::steps::line_search::{self, Line};

const DEFAULT_MEMORY: usize = 10;
const CURVATURE: f64 = 0.9;

pub async fn minimize(oracle: &mut Oracle, options: &Options) -> Result<(), Stop> {
    let mut model = oracle.lease::<LimitedMemory>();
    model.reset(oracle, options.memory.unwrap_or(DEFAULT_MEMORY))?;
    let mut here = oracle.start().await?;
    model.restart(oracle, &here)?;
    let (mut before, kind) = (None, options.line_search.unwrap_or(LineSearch::Wolfe));
    while !oracle.converged(&here).await? {
        let mut slope = model.descend(oracle, before.take().as_ref(), &here);
        let next = loop {
            let first_length = if model.is_informed() { 1.0 } else { model.blind_length(oracle) };
            let line = Line { origin: &here, direction: &model.direction, slope, first_length };
            if let Some(step) = line_search::search(oracle, line, kind, CURVATURE).await? {
                break step.point;
            } else if let Some(sharper) = oracle.sharpen(&here).await? {
                here = sharper;
            } else if model.is_informed() {
                model.restart(oracle, &here)?;
            } else {
                return Ok(());
            }
            slope = model.descend(oracle, None, &here);
        };
        model.review_units(oracle, &here, &next)?;
        before = Some(std::mem::replace(&mut here, next));
    }
    Ok(())
}
