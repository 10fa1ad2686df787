//! Numerical optimisation for simulations.

mod linalg;
mod steps;
