//! `penalty`.
