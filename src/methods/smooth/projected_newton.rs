//! `projected-newton`.
