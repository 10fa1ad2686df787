//! Methods for constraints.

pub mod active_set;
pub mod augmented_lagrangian;
pub mod barrier;
pub mod cutting_plane;
pub mod interior_point;
pub mod newton_kkt;
pub mod penalty;
pub mod sqp;
pub mod zoutendijk;
