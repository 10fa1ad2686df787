//! `golden-section`.
