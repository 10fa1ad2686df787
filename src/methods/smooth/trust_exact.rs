//! `trust-exact`.
