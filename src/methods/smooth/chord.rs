//! `chord`.
