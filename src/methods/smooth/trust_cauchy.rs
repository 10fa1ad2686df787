//! `trust-cauchy`.
