//! `projected-bfgs`.
