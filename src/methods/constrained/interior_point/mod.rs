//! `interior-point`: a sparse primal-dual method for any smooth problem with constraints.

mod nonlinear;
mod program;

use crate::oracle::{Oracle, Stop};
use crate::problem::options::Options;
use crate::steps::interior::program::ScaledProgram;

pub async fn minimize(oracle: &mut Oracle, _options: &Options) -> Result<(), Stop> {
    let program = oracle.program()?.map(|program| ScaledProgram::new(&program, oracle.bounds())).transpose()?;
    let Some(program) = program else { return nonlinear::minimize(oracle).await };
    if program.is_convex()? { program::minimize(oracle, &program).await } else { nonlinear::minimize(oracle).await }
}
