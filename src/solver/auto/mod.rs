//! `auto`: picks among the flagships by what the problem offers, and hands over when one stalls.

mod constrained;
mod fit;
mod program;
mod smooth;
mod values;

use super::solve::attempt;
use crate::oracle::{Oracle, Stop, Verdict};
use crate::problem::options::Options;

pub async fn solve(oracle: &mut Oracle, options: &Options) -> Result<Verdict, Stop> {
    let problem = oracle.problem();
    if problem.is_program() {
        Box::pin(program::solve(oracle, options)).await
    } else if !problem.supplies_any_derivative() {
        Box::pin(values::solve(oracle, options)).await
    } else if problem.is_constrained() {
        Box::pin(constrained::solve(oracle, options)).await
    } else if problem.residuals().is_some() {
        Box::pin(fit::solve(oracle, options)).await
    } else {
        Box::pin(smooth::solve(oracle, options)).await
    }
}

/// Runs the methods one after another, each from the best point so far, until one converges.
async fn in_turn(oracle: &mut Oracle, options: &Options, methods: &[&'static str]) -> Result<Verdict, Stop> {
    let mut verdict = Verdict::Stalled(String::new());
    for method in methods {
        verdict = attempt(oracle, options, method).await?;
        match &verdict {
            Verdict::Stalled(reason) => oracle.note(|| format!("{method} stalled: {reason}")),
            _ => break,
        }
    }
    Ok(verdict)
}
