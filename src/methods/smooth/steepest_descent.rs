//! `steepest-descent`: a search along the negative gradient.

use crate::linalg::memory::try_zeros;
use crate::oracle::{Oracle, Stop};
use crate::problem::options::Options;
use crate::steps::line_search::descent::{Descent, LOOSE};

pub async fn minimize(oracle: &mut Oracle, options: &Options) -> Result<(), Stop> {
    let (mut descent, mut direction) = (Descent::new(options, LOOSE), try_zeros(oracle.dimension())?);
    let mut here = oracle.start().await?;
    while !oracle.converged(&here).await? {
        let Some(step) = descent.steepest(oracle, &here, &mut direction).await? else { break };
        here = step.point;
    }
    Ok(())
}
