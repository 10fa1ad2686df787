//! Vector kernels and reductions, matrices, and their factorisations.

pub mod columns;
pub mod dense;
pub mod kernels;
pub mod least_squares;
pub mod lines;
pub mod matrix;
pub mod memory;
pub mod orthogonal;
pub mod qp;
pub mod random;
pub mod reduction;
pub mod rotation;
pub mod scratch;
pub mod sparse;
pub mod sparse_factor;
pub mod symmetric;
pub mod tiny;
