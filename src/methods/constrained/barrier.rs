//! `barrier`.
