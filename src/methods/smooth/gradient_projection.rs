//! `gradient-projection`.
