//! The classical methods, against their sources' worked examples and their convergence theory.

#[path = "../support/mod.rs"]
mod support;

mod direct;
mod sampling;
mod scalar;
mod theory;
mod worked;
