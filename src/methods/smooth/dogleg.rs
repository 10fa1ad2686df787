//! `dogleg`.
