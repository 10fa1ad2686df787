//! Linear and convex quadratic programs, by Mehrotra's predictor-corrector with Gondzio's centrality correctors.

mod errors;
mod path;
mod scaled;
mod start;

pub use path::Path;
pub use scaled::ScaledProgram;
