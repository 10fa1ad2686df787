//! What families of methods share: line searches, trust regions, QP solvers, secant updates and scaling.

pub mod element_hessian;
pub mod line_search;
pub mod linearised;
pub mod lowest;
pub mod quasi_newton;
pub mod scaling;
pub mod stagnation;
pub mod trust_region;
