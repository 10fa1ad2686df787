//! `trust-cg`: a trust region whose steps come from truncated, preconditioned conjugate gradients.

use crate::oracle::{Oracle, Stop};
use crate::problem::options::Options;
use crate::steps::trust_region::descend;
use crate::steps::trust_region::steihaug::Steihaug;

/// Rounding delays conjugate gradients beyond the n steps of the theory.
const PRODUCTS_PER_VARIABLE: usize = 3;

pub async fn minimize(oracle: &mut Oracle, _: &Options) -> Result<(), Stop> {
    let start = oracle.start().await?;
    let mut model = Steihaug::new(oracle, &start, PRODUCTS_PER_VARIABLE * oracle.global_dimension())?;
    descend(oracle, start, &mut model).await
}
