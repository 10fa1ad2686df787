//! Models of functions that give only values, and the steps that are taken on them.
//!
//! Everything here works in the coordinates of a [`Region`], in which the trust region is the unit ball about the
//! best sample. The functions (the objective or the residuals, then the constraints) are called outputs.

mod algebra;
mod ball;
mod holes;
mod merit;
mod model;
mod observations;
mod polynomials;
mod prior;
mod region;
mod regression;
mod step;

pub use ball::Rows;
pub use holes::{Plane, separating_plane};
pub use merit::{Goal, Merit};
pub use model::Model;
pub use observations::Observations;
pub use region::Region;
pub use step::{Step, farthest_along, restoring_step, trust_region_step};
