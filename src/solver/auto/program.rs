//! The choice for an LP or a QP.

use super::in_turn;
use crate::oracle::{Oracle, Stop, Verdict};
use crate::problem::options::Options;

pub async fn solve(oracle: &mut Oracle, options: &Options) -> Result<Verdict, Stop> {
    in_turn(oracle, options, &["interior-point"]).await
}
