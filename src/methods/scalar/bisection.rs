//! `bisection`.
