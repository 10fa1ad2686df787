//! `newton-1d`.
