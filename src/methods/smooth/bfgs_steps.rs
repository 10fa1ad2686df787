//! `bfgs-steps`.
