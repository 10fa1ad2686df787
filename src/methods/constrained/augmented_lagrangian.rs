//! `augmented-lagrangian`.
