//! What the least-squares methods share: the damped step within bounds, and a trust region around it.

mod bend;
mod broyden;
mod region;
mod scaling;
mod secant;
mod straight;
mod subproblem;

pub use region::{Strategy, minimize_in_region, work_of_a_step};
pub use straight::Straight;
