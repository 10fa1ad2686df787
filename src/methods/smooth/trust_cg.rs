//! `trust-cg`.
