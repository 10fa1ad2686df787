//! `dichotomous`.
