//! `parabolic`.
