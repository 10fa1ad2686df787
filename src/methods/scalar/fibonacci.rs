//! `fibonacci`.
