//! `newton`.
