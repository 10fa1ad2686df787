//! Models of functions that give only values, and the steps that are taken on them.
//!
//! Everything here works in the coordinates of a [`Region`], in which the trust region is the unit ball about the
//! best sample. The functions (the objective or the residuals, then the constraints) are called outputs.

mod ball;
mod fit;
mod kernel;
mod kriging;
mod merit;
mod observations;
mod polynomials;
mod predictor;
mod region;
mod separating_plane;
mod step;
#[cfg(test)]
mod tests;

pub use self::ball::Rows;
pub use self::fit::Model;
pub use self::merit::{Goal, ModelMerit};
pub use self::observations::{Observation, Observations};
pub use self::region::Region;
pub use self::separating_plane::{Plane, separating_plane};
pub use self::step::{Step, farthest_along, restoring_step, trust_region_step};
