//! The choice for an objective with a gradient and at most bounds.

use super::in_turn;
use crate::oracle::{Oracle, Stop, Verdict};
use crate::problem::options::Options;

/// Up to this many variables, a dense model costs a fraction of a millisecond an iteration, and saves evaluations.
const SMALL: usize = 250;
/// Beyond this order, a dense factorisation takes longer than the products that would replace it.
const LARGEST_DENSE: usize = 2000;

pub async fn solve(oracle: &mut Oracle, options: &Options) -> Result<Verdict, Stop> {
    let is_small = oracle.dimension() <= SMALL && !oracle.reducer().is_distributed();
    let methods: &[&str] = if oracle.has_hessian() && can_factor(oracle) {
        if is_small { &["trust-exact", "bfgs"] } else { &["trust-exact", "lbfgs"] }
    } else if oracle.has_hessian_product() {
        if is_small { &["trust-exact", "bfgs"] } else { &["trust-cg", "lbfgs"] }
    } else if is_small {
        &["bfgs", "trust-exact"]
    } else {
        &["lbfgs", "trust-cg"]
    };
    in_turn(oracle, options, methods).await
}

fn can_factor(oracle: &Oracle) -> bool {
    !oracle.reducer().is_distributed()
        && (oracle.problem().second_order.sparsity.is_some() || oracle.dimension() <= LARGEST_DENSE)
}
