//! The interior-point method, and `auto` on linear and quadratic programs.

mod chain;
mod large;
mod nonlinear;
mod programs;
mod random;

const INF: f64 = f64::INFINITY;

fn solver<'a>(n: usize) -> thalweg::Solver<'a> {
    crate::support::solver(n, "interior-point")
}
