//! `bfgs`.
