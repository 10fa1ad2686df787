//! Factorisations of symmetric matrices. The dense ones read only the lower triangle.

mod cholesky;
mod eigen;
mod shifted;

pub use cholesky::Cholesky;
pub use eigen::Eigen;
pub use shifted::{ShiftedSystem, read_diagonal};

#[cfg(test)]
mod tests;
