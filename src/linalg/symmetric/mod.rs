//! Factorisations of dense symmetric matrices. Each reads only the lower triangle.

mod cholesky;
mod eigen;

pub use cholesky::Cholesky;
pub use eigen::Eigen;

#[cfg(test)]
mod tests;
