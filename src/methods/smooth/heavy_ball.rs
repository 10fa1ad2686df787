//! `heavy-ball`.
