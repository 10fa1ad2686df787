//! Nonlinear and nonconvex problems: a filter line search after Wächter and Biegler, with an adaptive barrier.

mod barrier;
mod direction;
mod filter;
mod hessian;
mod line_search;
mod model;
mod rescale;
mod restoration;
mod saddle;
mod search;
mod secant;
mod start;
mod stride;

pub use restoration::Restored;
pub use search::Search;
