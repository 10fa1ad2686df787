//! `structured-qn`: J'J exactly, plus a secant model of the second-order term, in a trust region, as in NL2SOL.

use crate::oracle::{Oracle, Stop};
use crate::problem::options::Options;
use crate::steps::least_squares::{Strategy, minimize_in_region};

/// The secant matrix and its copy, J'J, their sum and its factor.
const SQUARE_MATRICES: usize = 5;

pub async fn minimize(oracle: &mut Oracle, _options: &Options) -> Result<(), Stop> {
    oracle.ensure_available(oracle.dimension().saturating_pow(2).saturating_mul(SQUARE_MATRICES))?;
    minimize_in_region(oracle, Strategy::Structured).await
}
