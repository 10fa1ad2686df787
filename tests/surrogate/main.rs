//! The method `surrogate`, the verdict on samples, the estimate of noise, and `auto` with values only.

#[path = "../support/mod.rs"]
mod support;

mod constraints;
mod failures;
mod noise;
mod smooth;
mod units;

use std::hash::{DefaultHasher, Hash, Hasher};

use thalweg::{Solution, Solver};

fn with_objective<'a>(n: usize, objective: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> Solver<'a> {
    let mut solver = support::solver(n, "surrogate");
    solver.set_objective(objective).unwrap();
    solver.set("max_evaluations", 5000).unwrap();
    solver
}

fn minimize(start: &[f64], objective: impl Fn(&[f64]) -> f64 + Send + Sync) -> Solution {
    with_objective(start.len(), objective).minimize(start).unwrap()
}

/// The minimum is 0 at (3, -1).
fn bowl(x: &[f64]) -> f64 {
    let (a, b) = (x[0] - 3.0, x[1] + 1.0);
    a * a + a * b + 5.0 * b * b
}

fn rosenbrock(x: &[f64]) -> f64 {
    support::rosenbrock(x, None)
}

/// Spread evenly over [-1, 1), and always the same for the same key.
fn scatter(key: impl Hash) -> f64 {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    (hasher.finish() >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

fn scatter_at(x: &[f64]) -> f64 {
    scatter(x.iter().map(|x| x.to_bits()).collect::<Vec<_>>())
}
