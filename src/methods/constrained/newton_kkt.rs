//! `newton-kkt`.
