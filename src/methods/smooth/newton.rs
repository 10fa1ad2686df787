//! `newton`: a search along Newton's direction, with the Hessian factored anew in every iteration.

use crate::oracle::{Oracle, Stop};
use crate::problem::options::Options;
use crate::steps::line_search::newton;

pub async fn minimize(oracle: &mut Oracle, options: &Options) -> Result<(), Stop> {
    newton::iterate(oracle, options, 1).await
}
