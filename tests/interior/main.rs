//! The interior-point method, and `auto` on linear and quadratic programs.

mod large;
mod nonlinear;
mod programs;
mod random;
#[path = "../support/mod.rs"]
mod support;

const INF: f64 = f64::INFINITY;

fn solver<'a>(n: usize) -> thalweg::Solver<'a> {
    support::solver(n, "interior-point")
}
