//! `linear-cg`.
