//! `shamanskii`: Newton's method with each factorisation kept for `hessian_reuse` iterations.

use crate::oracle::{Oracle, Stop};
use crate::problem::options::Options;
use crate::steps::line_search::newton;

pub async fn minimize(oracle: &mut Oracle, options: &Options) -> Result<(), Stop> {
    newton::iterate(oracle, options, options.hessian_reuse).await
}
