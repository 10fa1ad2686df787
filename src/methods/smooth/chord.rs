//! `chord`: Newton's method with the factorisation at the start kept throughout.

use crate::oracle::{Oracle, Stop};
use crate::problem::options::Options;
use crate::steps::line_search::newton;

pub async fn minimize(oracle: &mut Oracle, options: &Options) -> Result<(), Stop> {
    newton::iterate(oracle, options, usize::MAX).await
}
