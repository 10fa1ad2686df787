//! The parts of the primal-dual interior-point method.
//!
//! Every constraint row has a slack, so the problem is to minimise f(x) with c(x) = s and limits on v = (x, s).
//! Each finite limit is a *side*, with a positive gap and a positive multiplier.

mod iterate;
mod kkt;
mod newton;
pub mod nonlinear;
pub mod program;
mod scaling;
pub mod watch;
