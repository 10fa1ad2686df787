//! The choice where no derivative is supplied.

use super::in_turn;
use crate::oracle::{Oracle, Stop, Verdict};
use crate::problem::options::Options;

pub async fn solve(oracle: &mut Oracle, options: &Options) -> Result<Verdict, Stop> {
    let problem = oracle.problem();
    let differenced = match (problem.is_constrained(), problem.residuals()) {
        (true, _) => "sqp",
        (false, Some(_)) => "levenberg-marquardt",
        (false, None) => "lbfgs",
    };
    let methods = if oracle.dimension() <= 40 { ["surrogate", differenced] } else { [differenced, "surrogate"] };
    in_turn(oracle, options, &methods[..1 + usize::from(oracle.dimension() <= 100)]).await
}
