//! `lbfgs`: limited-memory BFGS on the variables that no bound holds, with a search along the projected path.

use crate::linalg::kernels::larger;
use crate::oracle::{Oracle, Point, Stop};
use crate::problem::options::Options;
use crate::steps::limited_memory::LimitedMemory;
use crate::steps::line_search::{Line, wolfe};

const DEFAULT_MEMORY: usize = 10;
const CURVATURE: f64 = 0.9;

pub async fn minimize(oracle: &mut Oracle, options: &Options) -> Result<(), Stop> {
    let mut model = oracle.lease::<LimitedMemory>();
    model.reset(oracle, options.memory.unwrap_or(DEFAULT_MEMORY))?;
    let mut here = oracle.start().await?;
    let mut before = None;
    while !oracle.converged(&here).await? {
        let mut slope = model.descend(oracle, before.take().as_ref(), &here);
        let next = loop {
            let first_length = if model.is_informed() { 1.0 } else { blind_length(oracle, &here, &model.direction) };
            let line = Line { origin: &here, direction: &model.direction, slope, first_length };
            if let Some(step) = wolfe::search(oracle, line, CURVATURE).await? {
                break step.point;
            } else if let Some(sharper) = oracle.sharpen(&here).await? {
                here = sharper;
            } else if model.is_informed() {
                model.forget();
            } else {
                return Ok(());
            }
            slope = model.descend(oracle, None, &here);
        };
        before = Some(std::mem::replace(&mut here, next));
    }
    Ok(())
}

/// With no curvature known, the length at which no variable moves by more than the size of x.
fn blind_length(oracle: &Oracle, here: &Point, direction: &[f64]) -> f64 {
    let size = here.x().iter().enumerate().fold(0.0, |most, (index, &x)| larger(most, oracle.size(index, x)));
    let [size, longest] = oracle.reducer().max([size, crate::linalg::kernels::max_norm(direction)]);
    0.5 * size / longest
}
