//! `gauss-newton`: the shortest step that minimises the linearised residuals, damped by a line search.

use crate::oracle::{Oracle, Stop};
use crate::problem::options::{LineSearch, Options};
use crate::steps::least_squares::Straight;

pub async fn minimize(oracle: &mut Oracle, options: &Options) -> Result<(), Stop> {
    let line_search = options.line_search.unwrap_or(LineSearch::Armijo);
    let mut step = Straight::new(oracle)?;
    let mut here = oracle.start().await?;
    while !oracle.converged_fit(&here, &mut step.model).await? && step.solve(oracle, &here, 0.0)?.is_some() {
        let Some(next) = step.search(oracle, &here, line_search).await? else { break };
        here = next;
    }
    Ok(())
}
