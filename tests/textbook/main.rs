//! The classical methods, against their sources' worked examples and their convergence theory.

#[path = "../support/mod.rs"]
mod support;

mod sampling;
