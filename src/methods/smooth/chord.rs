//! `chord`: Newton's method with the factorisation at the start kept throughout.

use crate::oracle::{Oracle, Stop};
use crate::problem::options::Options;
use crate::steps::line_search::newton;

/// A factorisation that has not led to the minimum in so many iterations is no use there, and is replaced after all.
const LIFETIME: usize = 1000;

pub async fn minimize(oracle: &mut Oracle, options: &Options) -> Result<(), Stop> {
    newton::iterate(oracle, options, LIFETIME).await
}
