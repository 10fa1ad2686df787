//! `sr1`: a trust region on the symmetric rank-one model of the Hessian.

use crate::oracle::{Oracle, Stop};
use crate::problem::options::Options;
use crate::steps::hessian::Formula;
use crate::steps::trust_region::descend;
use crate::steps::trust_region::secant::Secant;

pub async fn minimize(oracle: &mut Oracle, _: &Options) -> Result<(), Stop> {
    let start = oracle.start().await?;
    let mut model = Secant::new(oracle, &start, Formula::SymmetricRankOne)?;
    descend(oracle, start, &mut model).await
}
