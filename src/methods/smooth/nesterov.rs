//! `nesterov`.
