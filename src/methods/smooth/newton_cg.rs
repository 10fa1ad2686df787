//! `newton-cg`.
