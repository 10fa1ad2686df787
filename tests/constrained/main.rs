//! The methods for constraints.

mod active_set;
mod classical;
mod interior_point;
mod mma;
mod model;
mod sqp;
#[path = "../support/mod.rs"]
mod support;
