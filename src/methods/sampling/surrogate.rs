//! `surrogate`.
