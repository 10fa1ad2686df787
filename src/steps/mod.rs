//! What methods share: line searches, subproblems, models of the Hessian, and QP and KKT solves.

pub mod hessian;
pub mod interior;
pub mod interpolation;
pub mod least_squares;
pub mod limited_memory;
pub mod line_search;
pub mod qp;
pub mod sampling;
pub mod subproblem;
pub mod trust_region;
