//! Sparse Cholesky and LDL' factorisations.
