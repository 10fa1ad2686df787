//! `gauss-newton`.
